"""Finding an export's header by what lies below it, whatever its language."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from hushnash.files.tables.cells import Cells, Found, Row, folded
from hushnash.files.tables.times import Form, form_of, split_span
from hushnash.files.tables.units import UNITS, is_blank, is_number

# A row with so many times of day heads a table of one row a day.
FEWEST_TIMES_ACROSS = 12
_HOURS = " ".join(map(str, range(1, 23)))  # which any day has, counted from 0 or from 1
_CELLS_JUDGED = 1 + 24 * 60  # of a row; a day of minutes fits
_PATTERN = re.compile("(?i)yy|hh|dd|tt|jj")  # as in hh:mm, which is no unit and no zone
_SHAPE = str.maketrans("023456789", "111111111")


def header_above_values(rows: Iterable[Row]) -> Found:
    """The row above the longest run of rows with numbers or times, or the first if none is above.

    The score is the count of those values, which is highest at the right delimiter.
    """
    scores: dict[int, int] = {}
    place, header, below = 0, list[str](), 0
    for position, (_, row) in enumerate(rows):
        filled = sum(not is_blank(cell) for cell in row[:_CELLS_JUDGED])
        values = count_values(row)
        # Among the values may be a label, or the header again.
        label = below > 1 and (row == header or 2 * filled < len(header))
        if filled and (not header or not (values or label)):
            place, header, below = position, row, 0
            scores[place] = 0
        if values and not "".join(row[len(header) :]).strip():
            scores[place] += values
            below += 1
    best = max(scores, key=scores.__getitem__, default=0)
    return (scores.get(best, 0), len(scores) > 0), best


def as_typed(header: list[str]) -> list[str]:
    """A header without the places by which its empty and repeated names were told apart."""
    return [re.sub(r" ?column \d+$", "", name) for name in header]


def with_units_row(cells: Cells) -> Cells:
    """Join a row of units to the row of names above it, whichever was taken for the header."""
    first = [column[0] for column in cells.columns if column]
    if _states_units(first):
        names, units = cells.header, first
        joined = replace(cells, columns=[c[1:] for c in cells.columns], lines=cells.lines[1:])
    elif cells.titles and _states_units(as_typed(cells.header)):
        names, units = cells.titles[-1][1], as_typed(cells.header)
        joined = replace(cells, titles=cells.titles[:-1])
    else:
        return cells
    if len(names) != len(units) or not all(names[1:]) or count_values(names):
        return cells
    kept = [unit.strip() * (not _PATTERN.search(unit)) for unit in units]
    header = [f"{n.strip()} {k}".strip() or u for n, k, u in zip(names, kept, units, strict=True)]
    distinct = len(set(map(folded, header)) - {""}) == len(header)
    return replace(joined, header=header) if distinct else cells


def _states_units(row: list[str]) -> bool:
    units = (cell.strip("[]() ").lower().rpartition("/")[2] for cell in row)
    return any(unit in UNITS for unit in units) and not count_values(row)


def count_values(row: list[str]) -> int:
    """How many of a row's cells are numbers or times. None are, in a header of times."""
    kinds = _kinds(row)
    counting = len(row) > FEWEST_TIMES_ACROSS and _HOURS in " ".join(row[:_CELLS_JUDGED])
    heads = counting or kinds.count("clock") >= FEWEST_TIMES_ACROSS
    return 0 if heads else len(kinds) - kinds.count("text")


def numbered_across(header: list[str]) -> list[int]:
    """The positions of the most names that differ only in their numbers, as H1, H2, ... do."""
    shapes = [re.sub(r"\d+", "1", name[:40]) for name in header]
    usual = Counter(shapes).most_common(1)[0][0]
    return [k for k, shape in enumerate(shapes) if shape == usual]


def times_across(row: list[str]) -> list[int]:
    """The positions of the cells that are times of day, or spans of them."""
    return [k for k, kind in enumerate(_kinds(row)) if kind == "clock"]


def _kinds(row: list[str]) -> list[str]:
    return [_kind(cell[:160].translate(_SHAPE)) for cell in row[:_CELLS_JUDGED]]


@lru_cache(maxsize=4096)
def _kind(shape: str) -> str:
    """Of a cell whose digits are all 1, so that a column's cells are judged but once."""
    if form_of((split_span(shape) or (shape,))[0]) is Form.CLOCK:
        return "clock"
    return "value" if is_number(shape) or form_of(shape) else "text"

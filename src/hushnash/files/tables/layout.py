"""Finding an export's header by what lies below it, whatever its language."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from hushnash.files.tables.cells import Found, Row
from hushnash.files.tables.times import Form, form_of, split_span
from hushnash.files.tables.units import is_blank, is_number

# A row with so many times of day heads a table of one row a day.
FEWEST_TIMES_ACROSS = 12
_CELLS_JUDGED = 1 + 24 * 60  # of a row; a day of minutes fits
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


def count_values(row: list[str]) -> int:
    """How many of a row's cells are numbers or times. None are, in a header of times."""
    kinds = _kinds(row)
    return 0 if kinds.count("clock") >= FEWEST_TIMES_ACROSS else len(kinds) - kinds.count("text")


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

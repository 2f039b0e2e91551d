"""A file of loads or prices as a table of one row a reading, however it is laid out."""

from __future__ import annotations

import re
from dataclasses import replace

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.loads.options import Request
from hushnash.files.tables.cells import Cells, split_text
from hushnash.files.tables.layout import (
    FEWEST_TIMES_ACROSS,
    as_typed,
    count_values,
    header_above_values,
    times_across,
    with_units_row,
)
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import Table, is_workbook, read_export
from hushnash.files.text import decode, read_bytes

BARE = "base_load"  # the header that a bare list of numbers is given


def read_sheet(path: PathLike, encoding: str | None, request: Request) -> tuple[Table, list[str]]:
    """The rows that the request keeps, and the lines of text above their header."""
    data = read_bytes(path)
    if not is_workbook(data):
        text = decode(data, path, encoding)
        first = re.match(r"\s*+([^\r\n]*+)", text)
        if first and parse_number(first[1]) is not None:
            return Table(path, _bare_list(text, path)), []
        data = text.encode()
    cells = _lengthwise(_with_header(read_export(data, path, header_above_values, None)))
    if not len(cells.lines):
        raise InputError("has no rows", path)
    if request.options.rows:
        cells = _rows_with(cells, request.options.rows, path)
    return Table(path, cells), [" ; ".join(row) for _, row in cells.titles]


def _bare_list(text: str, path: PathLike) -> Cells:
    if re.search(r"^\s*+([01]),[0-9]++\s++(?!\1)[12],[0-9]", text):
        raise InputError("may hold slots and loads, or decimal commas. Add a header.", path, 1)
    cells = split_text(f"sep=\t\n{BARE}\n{text}", path, [BARE])
    return replace(cells, header_line=1, lines=[line - 2 for line in cells.lines])


def _with_header(cells: Cells) -> Cells:
    """Name the columns of a table that has no header, and join a row of units to the one above."""
    typed = as_typed(cells.header)
    if count_values(typed):
        return replace(
            cells,
            header=[f"column {k + 1}" for k in range(len(typed))] if typed[1:] else [BARE],
            columns=[[cell, *column] for cell, column in zip(typed, cells.columns, strict=True)],
            lines=[cells.header_line, *cells.lines],
        )
    return with_units_row(cells)


def _lengthwise(cells: Cells) -> Cells:
    """Unfold a table with one row a day and one column a time of day."""
    times = times_across(cells.header)
    if len(times) < FEWEST_TIMES_ACROSS:
        return cells
    # The numbers beside the times of day are their sums.
    labels = [k for k in range(len(cells.header)) if k < times[0]]
    places = [(row, k) for row in range(len(cells.lines)) for k in times]
    return replace(
        cells,
        header=[*(cells.header[k] for k in labels), "(the header)", "(the cells)"],
        columns=[
            *([cells.columns[label][row] for row, _ in places] for label in labels),
            [cells.header[k] for _, k in places],
            [cells.columns[k][row] for row, k in places],
        ],
        lines=[cells.lines[row] for row, _ in places],
    )


def _rows_with(cells: Cells, text: str, path: PathLike) -> Cells:
    """The rows in which a cell is `text`, or else those in which one contains it."""
    wanted = text.strip().casefold()
    rows = [[cell.strip().casefold() for cell in row] for row in zip(*cells.columns, strict=True)]
    kept = [k for k, row in enumerate(rows) if wanted in row]
    kept = kept or [k for k, row in enumerate(rows) if any(wanted in cell for cell in row)]
    if not kept:
        raise InputError(f"no row has the text {text!r}", path)
    columns = [[column[k] for k in kept] for column in cells.columns]
    return replace(cells, columns=columns, lines=[cells.lines[k] for k in kept])

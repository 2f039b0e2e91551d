"""A file of loads or prices as a table of one row a reading, however it is laid out."""

import re
from dataclasses import replace

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.loads.options import PERIODS_A_DAY, Request
from hushnash.files.tables import layout
from hushnash.files.tables.cells import Cells, Row, gather, split_text
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import Table, is_workbook, read_export
from hushnash.files.tables.times import Form, form_of
from hushnash.files.text import decode, read_bytes

BARE = "base_load"  # the header that a bare list of numbers is given
CELLS = "(the cells)"  # and that of the values, in a table that had a day to a row
_NEM12 = re.compile(r'(?ms)(?>.*?^"?200\W+\w+\W+[A-Z]\w+\W).*?^"?300\W+\d{8}\W')


def read_sheet(path: PathLike, encoding: str | None, request: Request) -> tuple[Table, list[str]]:
    """The rows that the request keeps, and the lines of text above their header."""
    data = read_bytes(path)
    text = "" if is_workbook(data) else decode(data, path, encoding)
    first = re.match(r"\s*+([^\r\n]*+)", text)
    if first and parse_number(first[1]) is not None:
        return Table(path, _bare_list(text, path)), []
    if _NEM12.match(text[: 1 << 16]):
        cells = _nem12(text, path)
    else:
        cells = read_export(text.encode() or data, path, layout.header_above_values, None)
        cells = _with_header(cells)
        cells = _lengthwise(cells, path) if len(cells.lines) else cells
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
    typed = layout.as_typed(cells.header)
    if not layout.count_values(typed):
        return layout.with_units_row(cells)
    header = [f"column {k + 1}" for k in range(len(typed))] if typed[1:] else [BARE]
    columns = [[cell, *column] for cell, column in zip(typed, cells.columns, strict=True)]
    return replace(cells, header=header, columns=columns, lines=[cells.header_line, *cells.lines])


def _lengthwise(cells: Cells, path: PathLike) -> Cells:
    """Unfold a table with one row a day, and one column a time of day or a numbered period."""
    header, columns = cells.header, cells.columns
    across, titled = {k: header[k] for k in layout.times_across(header)}, []
    if len(across) < layout.FEWEST_TIMES_ACROSS:
        alike = [k for k in layout.numbered_across(header) if form_of(columns[k][0]) != Form.DATE]
        across = {k: str(number) for number, k in enumerate(alike, 1)}
        # Numbered columns may also be meters, unless a date is all that says when a row is.
        before = [cell for column in columns[: min(across, default=0)] for cell in column[:2]]
        if not layout.count_values(before):
            titled = [c for _, row in cells.titles for c in row if form_of(c) is Form.DATE][-1:]
        dated = {*map(form_of, before + titled)} - {None, Form.COUNT} == {Form.DATE}
        if not (dated and any(abs(len(across) - n) <= n / 24 for n in PERIODS_A_DAY)):
            return cells
    # The numbers after the times of day are their sums. A short day ends in empty cells.
    names = [*["(the title)"] * len(titled), *header[: min(across)], "(the header)", CELLS]
    rows: list[Row] = [(cells.header_line, names)]
    for line, *row in zip(cells.lines, *columns, strict=True):
        labels = titled + row[: min(across)]
        rows += [(line, [*labels, head, row[k]]) for k, head in across.items() if row[k].strip()]
    unit = (cells.header_line, [re.sub(r"\d", "", header[min(across)])])  # as in "H1 (MWh)"
    return replace(gather(iter(rows), path, cells.delimiter), titles=[*cells.titles, unit])


def _nem12(text: str, path: PathLike) -> Cells:
    """AEMO's meter data: a 200 record names a channel, and each 300 record is a day of it."""
    rows: list[Row] = [(1, ["channel", "unit", "start (UTC+10)", CELLS])]
    channel, unit, minutes = "", "", 0
    parting = max(",;\t", key=text.count)
    for line, whole in enumerate(text.splitlines(), 1):
        record = [cell.strip('" ') for cell in whole.split(parting)]
        if record[:1] == ["200"] and record[8:] and record[8].isdecimal():
            way = {"E": "import", "B": "export"}.get(record[4][:1])  # the others are reactive
            channel, unit = f"{record[1]} {record[4]} {way}", record[7]
            minutes = int(record[8]) if way else 0
        elif record[:1] == ["300"] and minutes:
            for at, value in zip(range(0, 24 * 60, minutes), record[2:], strict=False):
                rows.append((line, [channel, unit, f"{record[1]} {at // 60}:{at % 60:02}", value]))
    return gather(iter(rows), path, parting)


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

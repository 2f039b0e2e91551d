"""Tables of named columns: reading CSV, TSV and xlsx, and writing CSV."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, listing, suggestion
from hushnash.files.atomic import PathLike, write_text
from hushnash.files.tables import numbers
from hushnash.files.tables.cells import ABSENT, Cells, Expected, folded, split_text
from hushnash.files.tables.formats import text_format
from hushnash.files.tables.records import split_records
from hushnash.files.text import decode, note, quoted, read_bytes

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_LIKE_FORMULA = re.compile(r"'*+[=+\-@\s]")
_NEEDS_QUOTES = re.compile(r'[,;\t|"\r\n]')
_NAME_COLUMNS = ("player", "unit")
_DISTINCT = 1 << 16  # cells of a column whose values are remembered


class Table:
    """Columns by name. A name finds its exact header, or else one in another letter case."""

    def __init__(self, path: PathLike, cells: Cells) -> None:
        self.path, self.header, self.header_line = path, cells.header, cells.header_line
        self.lines, self._cells = cells.lines, cells
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            self._positions.setdefault(folded(name), []).append(position)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return folded(name) in self._positions

    def header_for(self, name: str, unit: str) -> str:
        """`name`, unless the table has it only with its unit after it, as in "Energy (kWh)"."""
        spellings = (
            f"{name}{gap}{form}" for form in (f"({unit})", f"[{unit}]", unit) for gap in ("_", "")
        )
        return next((spelling for spelling in (name, *spellings) if spelling in self), name)

    def line(self, row: int) -> int:
        """The line of the file on which a row starts."""
        return self.lines[row]

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error at a row, or else at the header."""
        return InputError(cause, self.path, self.header_line if row is None else self.line(row))

    def text(self, name: str, *, allow_empty: bool = False) -> list[str]:
        """A column as typed, without the spaces around each cell."""
        cells = list(map(str.strip, self.cells(name)))
        if not allow_empty and "" in cells:
            raise self.error(f"the cell in column {name!r} is empty. Fill it in.", cells.index(""))
        if "'" not in "".join(cells):
            return cells
        return [c[1:] if c[:1] == "'" and _LIKE_FORMULA.match(c) else c for c in cells]

    def numbers(self, name: str, default: float | None = None) -> Floats:
        """A column of numbers, finite or not. `default` fills empty cells or an absent column.

        A default of NaN is for a caller that reports gaps itself, and stands for NA and null too.
        """
        if default is not None and name not in self:
            return np.full(len(self), default, dtype=float)
        cells = self.cells(name)
        column = self.parse(name, cells)
        if unread := np.flatnonzero(np.isnan(column)).tolist():
            column[unread] = self._filling(name, cells, unread, default)
        return column

    def parse(self, name: str, cells: list[str]) -> Floats:
        """The numbers in cells of the column `name`, with NaN for whatever is none."""
        values = numbers.plain_numbers(cells, ".", settled=self._points_only)
        if values is None:
            values = numbers.plain_numbers(cells, ",", settled=False)
        if values is None:
            decimal = self._decimal_mark(name, cells)
            read = lru_cache(_DISTINCT, typed=True)(numbers.parse_number)
            parsed = (read(cell, decimal) for cell in cells)
            values = [math.nan if value is None else value for value in parsed]
        return np.array(values, dtype=float)

    def unnamed_columns(self) -> list[int]:
        """The positions, from 1, of the columns that have content and no header."""
        pairs = enumerate(zip(self.header, self._cells.columns, strict=True), 1)
        return [k for k, (name, cells) in pairs if not name and "".join(cells).strip(ABSENT + " ")]

    def cells(self, name: str) -> list[str]:
        """A column as stored, for a reader that deals with faulty cells itself."""
        positions = self._positions.get(folded(name), [])
        if not positions:
            known = [header for header in self.header if header]
            hint = suggestion(name, known)
            found = f"The header has {listing(known, 12)}." if hint.startswith("Known") else ""
            raise self.error(
                f"there is no column {name!r}. "
                + (found or f"Should {hint.removeprefix('Did you mean ')[:-1]} be renamed?")
            )
        spellings = [self.header[position] for position in positions]
        if len(positions) > 1 and (name in _NAME_COLUMNS or spellings.count(name) != 1):
            raise self.error(f"{len(positions)} columns are named {name!r}. Keep one.")
        cells = self._cells.columns[positions[spellings.index(name) if name in spellings else 0]]
        if ABSENT in cells:
            raise self.error(f"the row ends before column {name!r}", cells.index(ABSENT))
        return cells

    def _filling(
        self, name: str, cells: list[str], rows: list[int], default: float | None
    ) -> float:
        """The default, if it may stand for the cells of `rows`, which hold no number."""
        if default is not None and math.isnan(default):
            rows = [row for row in rows if not numbers.is_missing(cells[row])]
        for row in rows:
            if cell := cells[row].strip():
                unsaved = cell.startswith("=") and not self._cells.delimiter
                remedy = (
                    "Open and save the workbook, so that it holds the formula's result."
                    if unsaved
                    else "Write a finite number alone, such as 12.5."
                )
                cause = f"{quoted(cell)} in column {name!r} is not a number"
                raise self.error(f"{cause}. {remedy}", row)
        if default is None:
            raise self.error(f"the cell in column {name!r} is empty. Fill it in.", rows[0])
        if rows:
            where = f"{len(rows):,} of {len(cells):,} rows, from line {self.line(rows[0])}"
            note(self.path, f"{name!r} is {default:g} where empty ({where}).")
        return default

    def _decimal_mark(self, name: str, cells: list[str]) -> str:
        """Settle 1.234 or 1,234 by its column, else by the other columns, else by the delimiter."""
        row = numbers.first_ambiguous(cells)
        if row is None:
            return "."
        own = numbers.decimal_mark_of(cells)
        if len(own) == 1:
            return own.pop()
        used = {m for m in ".," if any(numbers.is_ambiguous(cell) for cell in cells if m in cell)}
        semicolons, shown = self._cells.delimiter == ";", self._marks
        if not own:
            # Beside commas that separate cells, "1,5" in another column may be a list.
            if len(shown) == 1 and (semicolons or shown == {"."} or used == {","}):
                return next(iter(shown))
            if shown == {","} and self._cells.delimiter == "\t":
                return ","
            if used == {","} and semicolons:
                return ","
            if used == {"."} and not semicolons and shown != {","}:
                return "."
        text = numbers.tidy(cells[row])
        whole, fraction = re.sub("[.,]", "", text), text.replace(",", ".") + "0"
        raise self.error(
            f"{text!r} in column {name!r} is ambiguous: its mark may be decimal or separate "
            f"thousands. Write {whole} or {fraction}.",
            row,
        )

    @cached_property
    def _value_columns(self) -> list[list[str]]:
        """The columns that do not hold players' names."""
        pairs = zip(self.header, self._cells.columns, strict=True)
        return [cells for name, cells in pairs if folded(name) not in _NAME_COLUMNS]

    @cached_property
    def _marks(self) -> set[str]:
        return set().union(*map(numbers.decimal_mark_of, self._value_columns))

    @cached_property
    def _points_only(self) -> bool:
        commas = any("," in "".join(cells) for cells in self._value_columns)
        return not commas and self._cells.delimiter != ";"


def read_table(
    path: PathLike, expected: Collection[str] = (), *, encoding: str | None = None
) -> Table:
    """Read CSV, TSV or xlsx, told apart by content.

    `expected` names columns that the table may have; they find the header below any title.
    """
    return parse_table(read_bytes(path), path, expected, encoding)


def parse_table(
    data: bytes, path: PathLike, expected: Collection[str], encoding: str | None = None
) -> Table:
    """`read_table`, for content that is already read."""
    return Table(path, _split(data, path, expected, encoding))


def read_export(data: bytes, path: PathLike, expected: Expected, encoding: str | None) -> Cells:
    """The cells of another program's export, which may also be a list of JSON records.

    A row that ends early has empty cells, since its reader reports rows that it cannot use. A
    column without a name of its own is named by its place.
    """
    cells = _split(data, path, expected, encoding, records=True)
    for column in cells.columns:
        if ABSENT in column:
            column[:] = ["" if cell == ABSENT else cell for cell in column]
    uses = Counter(map(folded, cells.header))
    header = [
        name if name and uses[folded(name)] == 1 else f"{name} column {place}".strip()
        for place, name in enumerate(cells.header, 1)
    ]
    return replace(cells, header=header)


def _split(
    data: bytes, path: PathLike, expected: Expected, encoding: str | None, records: bool = False
) -> Cells:
    if is_workbook(data):
        from hushnash.files.tables.workbook import split_workbook

        return split_workbook(data, path, expected)
    text = decode(data, path, encoding)
    if (other := text_format(text)) == "JSON" and records:
        return split_records(text, path)
    if other:
        raise InputError(f"is {other}, not a table. Give a CSV or xlsx file.", path)
    return split_text(text, path, expected)


def is_workbook(data: bytes) -> bool:
    """Whether the content is a zip archive, as xlsx is, or a compound file, as xls is."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def write_table(
    path: PathLike,
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
    *,
    mode: int = 0o666,
    overwrite: bool = True,
) -> None:
    """Write `format_table(header, rows)` atomically."""
    write_text(path, format_table(header, rows), mode=mode, overwrite=overwrite)


def format_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV with floats in full, None as an empty cell, and text that no spreadsheet will run."""
    lines = [",".join(map(_cell, header)), *(",".join(map(_cell, row)) for row in rows)]
    return "\n".join(lines) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if _LIKE_FORMULA.match(value):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value

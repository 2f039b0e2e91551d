"""The cells of an xlsx workbook, as text."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import openpyxl

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.tables.cells import (
    HEADER_WITHIN,
    MAX_CELLS,
    Cells,
    Expected,
    Row,
    find_header,
    gather,
)
from hushnash.files.tables.numbers import Stored
from hushnash.files.text import MIB, note

MAX_UNPACKED_BYTES = 512 * MIB
MAX_SHEET_ROWS = 1 << 20  # the format's own limit


def split_workbook(data: bytes, path: PathLike, expected: Expected) -> Cells:
    """Read the first visible sheet among those with the most expected headers."""
    if not data.startswith(b"PK"):
        raise InputError("is an old or encrypted Excel file. Save it as xlsx or CSV.", path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not any(name.startswith("xl/") for name in archive.namelist()):
                what = (
                    "an OpenDocument file" if "mimetype" in archive.namelist() else "a zip archive"
                )
                raise InputError(f"is {what}, not xlsx. Give the table as xlsx or CSV.", path)
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // MIB} MiB", path
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _best_sheet(data, path, expected)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        cause = f"is not a readable xlsx workbook ({type(error).__name__}). Save it as xlsx or CSV."
        raise InputError(cause, path) from None


def _best_sheet(data: bytes, path: PathLike, expected: Expected) -> Cells:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
    found = {
        sheet.title: find_header(
            itertools.islice(_rows(data, sheet, path), HEADER_WITHIN), expected
        )
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    title = max(found, key=lambda title: (found[title][0][0], found[title][0][1] > 0))
    score, above = found[title]
    if sum(other[0] == score[0] and other[1] > 0 for other, _ in found.values()) > 1:
        note(path, f"several sheets could be the table; the first, {title!r}, was read.")
    rows = _rows(data, book[title], path)
    titles = list(itertools.islice(rows, above))
    return replace(gather(rows, path, ""), titles=titles)


def _rows(data: bytes, sheet: Any, path: PathLike) -> Iterator[Row]:
    """A formula gives its saved result. One never calculated stays a formula, not an empty cell."""
    sheet.reset_dimensions()
    results, count = None, 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if line > MAX_SHEET_ROWS or count > MAX_CELLS:
            raise InputError(
                f"is past the limit of {MAX_SHEET_ROWS:,} rows or {MAX_CELLS:,} cells", path
            )
        if results is None and any(cell.data_type == "f" for cell in row):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            book[sheet.title].reset_dimensions()
            results = book[sheet.title].iter_rows(min_row=line)
        if results is not None:
            row = [
                cell if result.value is None and result.data_type == "n" else result
                for cell, result in zip(row, next(results), strict=True)
            ]
        yield line, [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if abs(value) < 1e15 and value == int(value):
        padded = re.fullmatch("0+", cell.number_format or "")  # 7 shown as 007
        return Stored(str(int(value)).zfill(len(padded[0]) if padded else 0))
    return Stored(repr(value))

"""Telling a file's format by its content, so that one given by mistake is named as what it is."""

import re

MATPOWER = "a MATPOWER case"

_SIGNATURES = {
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "a gzip archive. Unpack it first",
    b"\xfd7zXZ": "an xz archive. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"PK\x03\x04": "a workbook or a zip archive",
    b"PAR1\x15": "Parquet",
    b"ARROW1\0": "Arrow",
    b"\x89HDF": "HDF5 or NetCDF",
    b"SQLite format 3\0": "an SQLite database",
    b"MATLAB 5.0 MAT": "a MAT-file",
    b"\x93NUMPY": "a NumPy array",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_OPENINGS = {
    "JSON": (
        r'\s*+(\{\s*+("[^"]*+"\s*+:|\}\s*+$)'
        r'|\[\s*+([{\]]|\[\s*+["\d-]|("[^"]*+"|-?[\d.]++)\s*+,))'
    ),
    "a web page": r"(?i)\s*+<(!doctype html|html|table)\b",
    "XML": r"\s*+<(\?xml|[\w:]++\s++xmlns)",
    MATPOWER: r"(\s*+%.*+)*+\s*+function\s[^=\n]*+=",
}
_SAMPLE = 1 << 16  # characters


def binary_format(data: bytes) -> str | None:
    """The name of a well-known format that is not text."""
    return next((name for start, name in _SIGNATURES.items() if data.startswith(start)), None)


def text_format(text: str) -> str | None:
    """The name of a well-known format that is text, and no table."""
    start = text[:_SAMPLE].replace("\r", "\n")
    return next((name for name, opening in _OPENINGS.items() if re.match(opening, start)), None)


def table_format(text: str) -> str | None:
    """The name for text that is rows of cells, and assigns nothing as a program would."""
    start = text[:_SAMPLE].replace("\r", "\n")
    lines = [line for line in start.splitlines() if line.strip()[:1] not in ("", "%", "#")]
    parted = sum(bool(re.search("[,;\t|]", line)) for line in lines)
    assigns = re.search(r"(?m)^\s*+(?!sep=)[A-Za-z\[][\w.()\[\]:, ]*+=", start)
    return "a table (CSV)" if 2 * parted > len(lines) and not assigns else None

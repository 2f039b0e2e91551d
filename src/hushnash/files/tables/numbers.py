"""Numbers as people and spreadsheets write them.

Most cells have one reading: 0,5 and 1.234,5 and 1,234.5 and 1 234. Only a cell like 1.234 or
1,234 has two, a thousand apart, and for it the caller must know the decimal mark.
"""

import math
import re
from collections.abc import Sequence

_SPELLING = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
) | {0xFEE0 + ord(char): char for char in "0123456789.,+-"}  # full-width forms
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|\u221e)", re.IGNORECASE)
_TWO_READINGS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_AMBIGUOUS = re.compile(_TWO_READINGS)
_ANY_AMBIGUOUS = re.compile(rf"\n *+{_TWO_READINGS} *+(?=\n)")
_WITHOUT_PLAIN = dict.fromkeys(b"0123456789eE+-.\n ")
_SHAPE = str.maketrans("23456789", "11111111")


def _form(mark: str, other: str) -> str:
    groups = "|".join(rf"[{by}](?:[0-9]{{2,3}}[{by}])*" for by in f"{other} '")
    whole = rf"[1-9][0-9]{{0,2}}(?:{groups})[0-9]{{3}}|[0-9]++"
    digits = rf"(?:{whole})(?:[{mark}][0-9]*+)?|[{mark}][0-9]++"
    return rf"[+-]?(?:{digits})(?:[eE][+-]?[0-9]++)?"


_OTHER = {".": ",", ",": "."}
_FORMS = {mark: re.compile(_form(mark, other)) for mark, other in _OTHER.items()}


class Stored(str):
    """The text of a number that a workbook stores as a number, so that its point is decimal."""


def tidy(cell: str) -> str:
    """The cell without padding or typographic signs."""
    return (cell if cell.isascii() else cell.translate(_SPELLING)).strip()


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or is what a program writes for a value that it lacks."""
    return cell.strip().lower() in ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none")


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is like 1.234 or 1,234."""
    return not isinstance(cell, Stored) and _AMBIGUOUS.fullmatch(tidy(cell)) is not None


def first_ambiguous(cells: Sequence[str]) -> int | None:
    """The first row whose cell is like 1.234 or 1,234."""
    marked = (row for row, cell in enumerate(cells) if not cell.isdigit() and cell)
    return next((row for row in marked if is_ambiguous(cells[row])), None)


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The cell's value, or None. `decimal` is heeded only where there are two readings."""
    text = tidy(cell)
    for mark in "." if isinstance(cell, Stored) else (decimal, _OTHER[decimal]):
        if _FORMS[mark].fullmatch(text):
            value = float(_bare(text, mark))
            return value if math.isfinite(value) else None
    if infinite := _INFINITE.fullmatch(text):
        return -math.inf if infinite[1] == "-" else math.inf
    return None


def decimal_mark_of(cells: Sequence[str]) -> set[str]:
    """The decimal marks that a column shows beyond doubt. A column with words shows none."""
    marks = set()
    for cell in {cell.translate(_SHAPE) for cell in cells if not isinstance(cell, Stored)}:
        text = tidy(cell)
        fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if not fits and text and not _INFINITE.fullmatch(text):
            return set()
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def _bare(text: str, mark: str) -> str:
    return text.replace(_OTHER[mark], "").replace(" ", "").replace("'", "").replace(mark, ".")


def plain_numbers(cells: Sequence[str], mark: str, *, settled: bool) -> list[float] | None:
    """A fast way for a column of bare digits with one mark, or empty cells; None for any other.

    Unless that mark is `settled` as the decimal one, some cell must show that it is.
    """
    text = "\n".join(cells)
    if mark == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if text.replace("inf", "").translate(_WITHOUT_PLAIN):
        return None
    if not settled and 0 < text.count(".") == len(_ANY_AMBIGUOUS.findall(f"\n{text}\n")):
        return None
    try:
        values = [float(cell or "nan") for cell in (text.split("\n") if mark == "," else cells)]
    except ValueError:
        return None
    overflowed = values.count(math.inf) + values.count(-math.inf) != text.count("inf")
    return None if overflowed or len(values) != len(cells) else values

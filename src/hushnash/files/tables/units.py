"""Units of power and energy, and columns of numbers that may carry them."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.tables.cells import words_of
from hushnash.files.tables.numbers import is_missing, parse_number
from hushnash.files.tables.table import Table


@dataclass(frozen=True)
class Unit:
    """`watts` is the number of W, or of Wh, in one."""

    name: str
    watts: float
    is_energy: bool

    def in_kilo(self, values: Floats) -> Floats:
        """The values in kW, or in kWh."""
        return values / 1e3 if self.watts == 1 else values * (self.watts / 1e3)


UNITS = {
    f"{prefix}w{hours}".lower(): Unit(f"{prefix}W{hours}", watts, bool(hours))
    for hours in ("", "h")
    for prefix, watts in (("", 1.0), ("k", 1e3), ("M", 1e6), ("G", 1e9))
}
KW, KWH = UNITS["kw"], UNITS["kwh"]

_SPELT = [
    (re.compile(pattern, re.IGNORECASE), symbol)
    for pattern, symbol in (
        (r"kilo[ _-]?(?=watt)|\u043a(?=\u0432\u0442)", "k"),  # with Cyrillic symbols
        (r"mega[ _-]?(?=watt)|\u043c(?=\u0432\u0442)", "M"),
        ("\u5343\u74e6[\u65f6\u6642]", " kWh "),  # Chinese
        ("\u5343\u74e6", " kW "),
        (r"watts?|\u0432\u0442", "W"),
        (r"(?<=w)[ _*.\u00b7\u22c5-]?(?:hours?|hrs?|stunden?|heures?|h|\u0447)(?![a-z])", "h"),
        (r"(?<![a-z])k[ _](?=wh?(?![a-z]))", "k"),
        (r"(?<=w)h ?/ ?h(?![a-z])", ""),  # kWh/h is kW
    )
]
_MOST_LABELS = 20  # distinct cells by which a column of units is judged
_LARGEST = 1e15  # no meter counts so far: a larger number is a program's mark for an error
_NO_VALUE = ("-", "--", "\u2013", "\u2014", "?", "n/e")
_SIGN = re.compile("[$€£¥]")
_SUFFIX = re.compile(r"(?i)(?<=\d)\s*([kmg]?wh?)\s*$")


def unit_of(header: str) -> Unit | None:
    """The unit of power or energy that a header, or a cell of a column of units, states."""
    text = unicodedata.normalize("NFKC", header[:200])
    for pattern, symbol in _SPELT:
        text = pattern.sub(symbol, text)
    if many := re.search(r"(?i)(\u4e07|(?<![\d.,])1[,.]?000) ?(kwh?)", text):  # 10,000 in Japan
        unit = UNITS[many[2].lower()]
        return Unit(many[0], unit.watts * (1e3 if many[1][1:] else 1e4), unit.is_energy)
    if "kwh" in text.lower():
        return KWH
    if re.search("kW(?![a-z])", text):
        return KW
    words = [re.sub("[^a-z]", "", word) for word in words_of(text)]
    for form in ("([kmg]wh?|wh)", ".*?(kw|mwh?|wh)"):  # a word, or else a word's end
        if found := [match[1] for word in words if (match := re.fullmatch(form, word))]:
            return UNITS[found[-1]]
    # Amid other words, a small w is Polish for "in".
    watts = words[-1:] == ["w"] or re.search(r"[(\[]w[)\]]|(?<![A-Z])W(?![a-zA-Z])", text)
    return UNITS["w"] if watts else None


def given_unit(name: str, option: str, *, energy: bool | None = None) -> Unit:
    """The unit that an option gives. `energy` confines it to energy, or to power."""
    fitting = {key: u for key, u in UNITS.items() if energy in (None, u.is_energy)}
    if name.lower() not in fitting:
        *first, last = (unit.name for unit in fitting.values() if unit.watts < 1e9)
        raise InputError(f"{option} is {', '.join(first)} or {last}, not {name!r}")
    return fitting[name.lower()]


def is_blank(cell: str) -> bool:
    """Whether an export's cell stands for no value."""
    return is_missing(cell) or cell.strip().lower() in _NO_VALUE


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a unit or without."""
    return parse_number(_SUFFIX.sub("", cell[:80])) is not None


def holds_numbers(table: Table, name: str) -> bool:
    """Whether most of a column's cells that are not blank are numbers, with a unit or without."""
    filled = [cell for cell in dict.fromkeys(table.cells(name)) if not is_blank(cell)]
    sample = filled[:: len(filled) // 200 + 1]
    return 2 * sum(map(is_number, sample)) >= len(sample) > 0


def unit_columns(table: Table) -> list[str]:
    """The columns in which most cells state a unit, as "kWh" and "Import (kW)" do."""
    found = []
    for name in filter(None, table.header):
        counts = Counter(table.cells(name)).most_common(_MOST_LABELS)
        stating = sum(n for cell, n in counts if unit_of(cell) and not re.search(r"\d", cell))
        if 2 * stating > len(table):
            found.append(name)
    return found


def read_quantity(
    table: Table, name: str, money: bool = False
) -> tuple[Floats, Unit | None, list[int]]:
    """A column's numbers, their unit if the cells or the header state one, and the faulty rows.

    Blank and faulty cells are NaN. If they are `money`, they may have a currency's sign.
    """
    cells, unit = table.cells(name), unit_of(name)
    if money:
        cells = [_SIGN.sub("", cell) if _SIGN.search(cell) else cell for cell in cells]
    suffixes = {
        m[1].lower() for c in cells if not c[-1:].isdigit() and (m := _SUFFIX.search(c[:80]))
    }
    if len(suffixes) > 1:
        raise table.error(f"the column {name!r} mixes units. Convert it to one.")
    if suffixes:
        cells, unit = [_SUFFIX.sub("", cell[:80]) for cell in cells], UNITS[suffixes.pop()]
    # A word among the numbers would hide which mark is their decimal one.
    words = {c for c in set(cells) if not c.isdigit() and parse_number(c) is None}
    values = table.parse(name, ["" if cell in words else cell for cell in cells])
    values[abs(values) > _LARGEST] = np.nan
    unread = np.flatnonzero(np.isnan(values)).tolist()
    return values, unit, [row for row in unread if not is_blank(cells[row])]

"""A feeder's load without the cars: one number a slot."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.cells import folded, split_text
from hushnash.files.numbers import parse_number
from hushnash.files.tables import Table, is_workbook, parse_table, table_of_text
from hushnash.files.text import decode, read_bytes

_LOAD = ("base_load", "load", "kw", "kwh", "power", "demand")
_CLOCK = ("slot", "hour", "time", "start", "t", "index", "period", "timestamp")
_OTHER_UNITS = {"w", "wh", "mw", "mwh", "gw", "gwh"}


def read_base_load(
    path: PathLike, encoding: str | None = None, slot_hours: float | None = None
) -> Floats:
    """The load in kW, from a bare list or from a table's one column of loads.

    A column in kWh is divided by the slot's length: by default, a day over the number of rows.
    """
    table = _table(path, encoding)
    words = {name: set(re.findall("[a-z]+", folded(name))) for name in table.header if name}
    others = [name for name in words if folded(name) not in _CLOCK]
    named = [name for name in others if words[name] & {*_LOAD, *_OTHER_UNITS}]
    exact = [name for name in named if folded(name) == "base_load"]
    choices = exact or named or others
    if len(choices) != 1 or parse_number(choices[0]) is not None:
        raise table.error(
            f"cannot tell which column is the load, among {listing(words)}. Name it 'base_load'."
        )
    (name,) = choices
    if words[name] & _OTHER_UNITS:
        raise table.error(f"the column {name!r} is not in kW. Convert it, and name it 'base_load'.")
    load = table.numbers(name)
    if not len(load):
        raise InputError("has no rows", path)
    if not np.isfinite(load).all():
        raise table.error("a load must be finite", int(np.argmin(np.isfinite(load))))
    _refuse_disorder(table)
    return load / (slot_hours or 24 / len(load)) if "kwh" in words[name] else load


def _table(path: PathLike, encoding: str | None) -> Table:
    data = read_bytes(path)
    if is_workbook(data):
        return parse_table(data, path, _LOAD + _CLOCK)
    text = decode(data, path, encoding)
    first = re.match(r"\s*+([^\r\n]*+)", text)
    if not first or parse_number(first[1]) is None:
        return table_of_text(text, path, _LOAD + _CLOCK)
    if re.search(r"^\s*+([01]),[0-9]++\s++(?!\1)[12],[0-9]", text):
        raise InputError("may hold slots and loads, or decimal commas. Add a header.", path, 1)
    cells = split_text(f"sep=\t\nbase_load\n{text}", path, ["base_load"])  # one number a line
    return Table(path, replace(cells, header_line=1, lines=[line - 2 for line in cells.lines]))


def _refuse_disorder(table: Table) -> None:
    """Rows are slots by position, so one that is out of place or missing would shift the rest."""
    if "slot" in table or "hour" in table:
        name = "slot" if "slot" in table else "hour"
        order = [parse_number(cell) for cell in table.text(name, allow_empty=True)]
        for row, (before, after) in enumerate(pairwise(order), 1):
            next_day = name == "hour" and (before or 0) >= 22 and (after or 0) <= 1
            if before is not None and after is not None and after < before and not next_day:
                raise table.error(f"the rows are not in the order of {name!r}", row)
    elif len(table.header) == 1:
        gaps = [before + 1 for before, after in pairwise(table.lines) if after > before + 1]
        if 0 < len(gaps) < len(table) - 1:
            raise InputError("a load is missing. Fill the row, or remove it.", table.path, gaps[0])

"""A feeder's load without the cars: one number a slot."""

from __future__ import annotations

import math
import re
import statistics
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.tables.cells import folded, split_text
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import Table, is_workbook, parse_table, table_of_text
from hushnash.files.text import decode, note, quoted, read_bytes
from hushnash.files.toml_file import Section, Text

_LOAD = ("base_load", "load", "kw", "kwh", "power", "demand")
_TIMES = ("time", "start", "timestamp", "datetime", "hour")
_CLOCK = (*_TIMES, "slot", "t", "index", "period")
_TIME_OF_DAY = re.compile(r"(?<![0-9])([0-9]{1,2}):([0-9]{2})(?::[0-9.]++)? ?([AaPp])?")
_DIGIT = re.compile(r"\d")
_OTHER_UNITS = {"w", "wh", "mw", "mwh", "gw", "gwh"}


class _Clock(NamedTuple):
    """The first row's time of day and the time between rows, in hours."""

    start: float
    step: float


class SeriesFile(Section):
    """A file of loads or prices, with what settles how to read it."""

    file: Text
    column: Text | None = None
    rows: Text | None = None
    unit: Text | None = None
    readings: Literal["interval", "running"] | None = None
    stamps: Literal["start", "end"] | None = None
    minutes: int | None = None
    day: date | str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    timezone: Text | None = None
    file_timezone: Text | None = None


def read_tariff(
    path: PathLike,
    encoding: str | None = None,
    slot_hours: float | None = None,
    options: SeriesFile | None = None,
    *,
    version: int = 2,
) -> Floats:
    """The price per kWh in each slot."""
    return read_base_load(path, encoding, 1.0)


def read_base_load(
    path: PathLike,
    encoding: str | None = None,
    slot_hours: float | None = None,
    options: SeriesFile | None = None,
    *,
    version: int = 1,
) -> Floats:
    """The load in kW, from a bare list or from a table's one column of loads.

    A column in kWh is divided by the slot's length: by default, a day over the number of rows.
    """
    table = _table(path, encoding)
    load, clock = _load(table, slot_hours), _clock(table)
    if clock and slot_hours and not math.isclose(clock.step, slot_hours, rel_tol=0.02):
        note(path, f"its rows are {clock.step:g} h apart, but each is a slot of {slot_hours:g} h.")
    return load


def read_daily_load(path: PathLike, encoding: str | None = None) -> Floats:
    """One day's load in kW, in equal steps from midnight."""
    table = _table(path, encoding)
    load, clock = _load(table, None), _clock(table)
    if clock is None:
        return load
    if not math.isclose(clock.step * len(load), 24, rel_tol=0.005):
        cause = f"its {len(load):,} rows cover {clock.step * len(load):g} hours. Give one day."
        raise InputError(cause, path)
    late = round(clock.start / clock.step)
    return load if late == 1 else np.roll(load, late)  # hours 1 to 24 are named for their ends


def _load(table: Table, slot_hours: float | None) -> Floats:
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
        raise InputError("has no rows", table.path)
    if not np.isfinite(load).all():
        raise table.error("a load must be finite", int(np.argmin(np.isfinite(load))))
    _refuse_gaps(table)
    _refuse_summary(table)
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


def _refuse_gaps(table: Table) -> None:
    """Rows are slots by position, so one that is out of place or missing would shift the rest."""
    if "slot" in table:
        slots = [parse_number(cell) for cell in table.text("slot", allow_empty=True)]
        for row, (before, after) in enumerate(pairwise(slots), 1):
            if before is not None and after is not None and after != before + 1:
                raise _out_of_step(table, "slot", row)
    elif len(table.header) == 1:
        gaps = [before + 1 for before, after in pairwise(table.lines) if after > before + 1]
        if 0 < len(gaps) < len(table) - 1:
            raise InputError("a load is missing. Fill the row, or remove it.", table.path, gaps[0])


def _refuse_summary(table: Table) -> None:
    """A last row of sums or means would otherwise be one more slot."""
    last = len(table) - 1
    for name in _CLOCK:
        if last and name in table:
            *slots, label = table.text(name, allow_empty=True)
            if all(map(_DIGIT.search, slots)) and not _DIGIT.search(label):
                cause = f"{quoted(label)} in column {name!r} is not a slot or a time"
                raise table.error(f"{cause}. If the row is a sum, remove it.", last)


def _clock(table: Table) -> _Clock | None:
    """When the rows are, if a column says so."""
    for name in _TIMES:
        cells = table.text(name, allow_empty=True) if name in table else []
        hours = [hour for cell in cells if (hour := _hour(cell, name)) is not None]
        if len(hours) == len(cells) > 1:
            steps = [(after - before) % 24 for before, after in pairwise(hours)]
            usual = statistics.median_low(steps)
            for row, step in enumerate(steps, 1):
                if usual and not math.isclose(step, usual, rel_tol=0.15):
                    raise _out_of_step(table, name, row)
            if usual > 12:
                raise _out_of_step(table, name, 1)
            return _Clock(hours[0] % 24, statistics.fmean(steps)) if usual else None
    return None


def _hour(cell: str, column: str) -> float | None:
    if match := _TIME_OF_DAY.search(cell[:80]):
        half = (match[3] or "").lower()
        hour = int(match[1]) % 12 + 12 * (half == "p") if half else int(match[1])
        return hour + int(match[2]) / 60
    hours = parse_number(cell) if column == "hour" else None
    return hours if hours is not None and math.isfinite(hours) else None


def _out_of_step(table: Table, name: str, row: int) -> InputError:
    return table.error(f"a row is missing, repeated or out of the order of {name!r}", row)

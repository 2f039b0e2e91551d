"""A load or a tariff for each slot, and the rows of a file as those slots."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.loads.clock import moment_of
from hushnash.files.loads.options import HOUR
from hushnash.files.loads.readings import Readings
from hushnash.files.loads.timeline import Timeline
from hushnash.files.tables.cells import folded
from hushnash.files.text import quoted
from hushnash.wording import counted

SAME_LENGTH = 0.02  # a slot of 20 minutes may be given as 0.33 h

_SAME_STEP = 0.15  # stamps may be so far off their step, as a share of it


@dataclass(frozen=True)
class Series:
    """`account` names the column, the unit and the day; `remarks` are whole sentences."""

    values: Floats
    account: str
    remarks: tuple[str, ...] = ()
    day: date | None = None  # of the calendar, if the values are those of one
    note: str = ""  # all of that for the user, unless the file is a bare list of numbers


def by_position(readings: Readings, hours: float) -> Series:
    """Each row as one slot of `hours`, so that none may be missing or out of place."""
    table, values, line = readings.table, readings.values, readings.timeline
    _refuse_gaps(readings)
    if np.isnan(values).any():
        if readings.column in table:
            table.numbers(readings.column)
        raise table.error("a value must be finite", int(np.isnan(values).argmax()))
    if readings.running:
        values = np.diff(values)
        if (values < 0).any() or not len(values):
            raise table.error("a running reading must not fall", int(np.argmin([0, *values])))
    unit = readings.unit_for(hours * HOUR if line or readings.unit else None)
    account = f"{readings.in_words(unit)}; {counted(len(values), 'row')} in order"
    remarks = []
    if line:
        account += f", from {moment_of(line.starts[0]):%R} by {line.clock.label!r}"
        if len(values) > 1 and not math.isclose(line.step, hours * HOUR, rel_tol=SAME_LENGTH):
            step = line.step / HOUR
            cause = f"rows are {step:g} h apart, but each is a slot of {hours:g} h"
            if not (readings.request.lenient or readings.request.options.day):
                remedy = "Give a whole day, or rows of one slot each."
                raise InputError(f"its {cause}. {remedy}", table.path)
            remarks.append(f"Its {cause}.")
    return Series(readings.converted(values, hours, unit), account, tuple(remarks))


def _refuse_gaps(readings: Readings) -> None:
    """Under format 1 a row is a slot though its label cannot be read, unless it may be a sum."""
    table, line, lenient = readings.table, readings.timeline, readings.request.lenient
    places = [(line.clock.label, line.clock.written)] if line else [*readings.counters.items()]
    for name, numbers in places[:1]:
        unread = np.flatnonzero(np.isnan(numbers)).tolist()
        if unread and (not lenient or unread == [len(table) - 1]):
            cell = (line.clock.cells if line else table.cells(name))[unread[0]].strip()
            cause = f"{quoted(cell)} in column {name!r} is not a slot or a time"
            raise table.error(f"{cause}. If the row is a sum, remove it.", unread[0])
        odd = out_of_step(numbers, line)
        if odd is not None and (line or not lenient or folded(name) == "slot"):
            raise table.error(f"a row is missing, repeated or out of the order of {name!r}", odd)
    gaps = np.flatnonzero(np.diff(table.lines) > 1)
    if len(table.header) == 1 and 0 < len(gaps) < len(table) - 1:
        cause = "a value is missing. Fill the row, or remove it."
        raise InputError(cause, table.path, table.line(gaps[0]) + 1)


def out_of_step(numbers: Floats, line: Timeline | None) -> int | None:
    """The first row whose number, or time, is not a step for each row after the last one above."""
    rows = np.flatnonzero(~np.isnan(numbers))
    if line:
        numbers = np.full(len(numbers), np.nan)
        numbers[line.rows] = line.instants
    steps = np.diff(numbers[rows]) / np.diff(rows)
    even = (steps > 0).all() and np.allclose(steps, steps[:1], rtol=_SAME_STEP)
    wrong = ~np.isclose(steps, line.step if line else steps if even else 1, rtol=_SAME_STEP)
    return int(rows[wrong.argmax() + 1]) if wrong.any() else None

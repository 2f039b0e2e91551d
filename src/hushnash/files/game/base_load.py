"""A game file's base load or tariff, from the file that it names: one number a slot."""

from __future__ import annotations

import math

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.loads import series
from hushnash.files.loads.options import DAY, HOUR, Request, SeriesOptions
from hushnash.files.loads.readings import Readings, read_readings
from hushnash.files.loads.sheet import BARE
from hushnash.files.text import note
from hushnash.files.toml_file import Text

_MOST_SLOTS = 1_440  # of a charging game


class SeriesFile(SeriesOptions):
    """A file of loads or prices, with what settles how to read it."""

    file: Text


def read_base_load(
    path: PathLike,
    encoding: str | None = None,
    slot_hours: float | None = None,
    options: SeriesFile | None = None,
    *,
    version: int = 1,
) -> Floats:
    """The load in kW in each slot. `version` is the game file's format."""
    request = Request(options or SeriesOptions(), "base_load", version)
    return _in_slots(read_readings(path, encoding, request), slot_hours)


def read_tariff(
    path: PathLike,
    encoding: str | None = None,
    slot_hours: float | None = None,
    options: SeriesFile | None = None,
    *,
    version: int = 2,
) -> Floats:
    """The price per kWh in each slot."""
    request = Request(options or SeriesOptions(), "intercept", version, prices=True)
    return _in_slots(read_readings(path, encoding, request), slot_hours)


def _in_slots(readings: Readings, slot_hours: float | None) -> Floats:
    table, request = readings.table, readings.request
    hours = slot_hours if slot_hours and slot_hours > 0 else 24 / len(table)
    slots = round(24 / hours) if hours > 1 / HOUR else 0
    if _rows_are_slots(readings, hours):
        read = series.by_position(readings, hours)
    elif (
        not slots or DAY % slots or not math.isclose(slots * hours, 24, rel_tol=series.SAME_LENGTH)
    ):
        cause = f"slots of {hours:g} h do not divide a day, so its rows cannot be placed by time"
        raise InputError(f"{cause}. {request.give('day', 'all')}", table.path)
    elif readings.timeline:
        series.refuse_unknown_zone(readings)
        read = series.by_clock(readings, slots)
    else:
        read = series.spread_over_a_day(readings, slots)
    if table.header != [BARE]:
        note(table.path, " ".join([f"{request.key} is {read.account}.", *read.remarks]))
    return read.values


def _rows_are_slots(readings: Readings, hours: float) -> bool:
    """Whether the rows are the game's slots as they stand, which need not be a day from 00:00."""
    line, clock, request = readings.timeline, readings.clock, readings.request
    if request.options.day:
        return request.options.day == "all"
    if line is None or clock is None:
        return request.options.minutes is None
    span = np.ptp(line.starts) + line.lengths[-1]
    if span < DAY - HOUR or (span < DAY and not readings.running and not np.ptp(line.offsets)):
        return True
    if readings.running or not request.lenient or series.out_of_step(readings) is not None:
        return False
    if clock.numbered or (len(line.rows) == 1):
        return True
    # A meter's one day is placed by its clock. Any other list of slots is the author's horizon.
    shifted = clock.dated and not clock.is_utc and span <= DAY + HOUR and line.starts[0] % DAY
    changed = span == DAY and np.ptp(line.offsets)
    steps = math.isclose(line.step, hours * HOUR, rel_tol=series.SAME_LENGTH)
    return steps and len(line.rows) <= _MOST_SLOTS and not (shifted or changed)

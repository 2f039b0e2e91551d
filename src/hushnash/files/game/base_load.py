"""A game file's base load or tariff, from the file that it names: one number a slot."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.loads import series
from hushnash.files.loads.day import from_start, one_day
from hushnash.files.loads.options import DAY, HOUR, Request, SeriesOptions
from hushnash.files.loads.readings import Readings, read_readings
from hushnash.files.loads.series import SAME_LENGTH, Series
from hushnash.files.loads.sheet import BARE
from hushnash.files.tables.zones import given_zone

_MOST_SLOTS = 1_440  # of a charging game


def read_series(
    path: PathLike,
    key: str,
    encoding: str | None = None,
    slot_hours: float | None = None,
    options: SeriesOptions | None = None,
    version: int = 1,
    start: datetime | None = None,
    slots: int | None = None,
) -> Series:
    """The kW, or the price per kWh, in each slot. `version` is the game file's format.

    `key` names the file, and so says what it holds. Without `start` the slots are one day from
    midnight, or else the file's rows.
    """
    options = options or SeriesOptions()
    if start and start.tzinfo:
        start = start.astimezone(given_zone(options.timezone) or start.tzinfo)
        options = options.model_copy(update={"timezone": str(start.tzinfo)})
    readings = read_readings(path, encoding, Request(options, key, version, start and start.date()))
    hours = slot_hours if slot_hours and slot_hours > 0 else 24 / len(readings.table)
    daily = round(24 / hours) if hours > 1 / HOUR else 0
    if _rows_are_slots(readings, hours, start):
        read = series.by_position(readings, hours)
    elif start and hours > 1 / HOUR:
        read = from_start(readings, start, round(hours * HOUR), slots)
    elif not daily or DAY % daily or not math.isclose(daily * hours, 24, rel_tol=SAME_LENGTH):
        cause = f"slots of {hours:g} h do not divide a day, so its rows cannot be placed by time"
        raise InputError(f"{cause}. {readings.request.give('day', 'all')}", path)
    else:
        read = one_day(readings, daily)
    said = " ".join([f"{key} is {read.account}.", *read.remarks])
    return replace(read, note=said * (readings.table.header != [BARE]))


def _rows_are_slots(readings: Readings, hours: float, start: datetime | None) -> bool:
    """Whether the rows are the game's slots as they stand, which need not be a day from 00:00."""
    line, request = readings.timeline, readings.request
    if request.options.day:
        return request.options.day == "all"
    if line is None:
        return request.options.minutes is None
    clock, span = line.clock, np.ptp(line.starts) + line.lengths[-1]
    if start:
        from_it = line.starts[0] % DAY == start.hour * HOUR + start.minute * 60
        return not clock.dated and span < DAY and from_it
    if span < DAY - HOUR or (span < DAY and not readings.running and not np.ptp(line.offsets)):
        return True
    if readings.running or not request.lenient or series.out_of_step(clock.written, line):
        return False
    if clock.numbered or (len(line.rows) == 1):
        return True
    # A meter's one day is placed by its clock. Any other list of slots is the author's horizon.
    shifted = clock.dated and not clock.is_utc and span <= DAY + HOUR and line.starts[0] % DAY
    changed = span == DAY and np.ptp(line.offsets)
    steps = math.isclose(line.step, hours * HOUR, rel_tol=SAME_LENGTH)
    return steps and len(line.rows) <= _MOST_SLOTS and not (shifted or changed)

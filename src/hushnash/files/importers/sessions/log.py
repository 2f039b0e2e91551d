"""A charging log's rows as stays: when by the local clock, for how long, and how much energy."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.importers.imported import some
from hushnash.files.importers.sessions import columns
from hushnash.files.importers.sessions.durations import read_durations
from hushnash.files.tables.numbers import is_missing
from hushnash.files.tables.stamps import NO_DATE, date_orders, parse_stamp
from hushnash.files.tables.table import Table, read_table
from hushnash.files.text import quoted
from hushnash.wording import counted

_PER_KWH = {"wh": 1e3, "kwh": 1.0, "mwh": 1e-3}
_MOST_LIKELY_KWH = 300  # a typical session above this, with no unit stated, may be in Wh

_COMMON = ("arrival", "departure", "energy", "energy (kWh)", "start", "end", "kwh")
_SHORT_YEAR = re.compile(r"\d\d[/.-]\d\d[/.-]\d\d\b")

Moments = list[datetime | None]


@dataclass(frozen=True)
class LogFormat:
    """How to read a log. What is None is found from the log itself."""

    arrival: str | None = None
    departure: str | None = None
    energy: str | None = None
    energy_unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    duration: str | None = None


@dataclass(frozen=True, slots=True)
class Stay:
    """`arrival` and `departure` are by the local clock; `hours` is the time that passed."""

    row: int
    arrival: datetime
    departure: datetime
    hours: float
    energy: float


def read_log(path: PathLike, form: LogFormat) -> tuple[Table, list[Stay], list[str]]:
    """The table, its usable stays, and remarks on how it was read."""
    given = [form.arrival, form.departure, form.duration, form.energy]
    table = read_table(path, [*filter(None, given), *_COMMON], encoding=form.encoding)
    zone = _zone(form.timezone)
    arrivals, departures, names, zone = _times(table, form, zone)
    names.append(form.energy or columns.find_column(table, "energy"))
    energy, unit = _energy(table, names[2], form.energy_unit)
    remarks = [
        f"Columns: {names[0]!r}, {names[1]!r} and {names[2]!r} in {unit} "
        "(--arrival, --departure or --duration, --energy, --energy-unit).",
        _clock_remark(table, arrivals, departures, zone),
    ]
    stays = []
    odd: dict[str, list[int]] = {}
    for row, (arrival, departure) in enumerate(zip(arrivals, departures, strict=True)):
        if arrival is None or departure is None or math.isnan(energy[row]):
            remark = "Left out, for a missing value"
        elif energy[row] <= 0:
            remark = "Left out, for energy that is not positive"
        elif (stay := _stay(row, arrival, departure, float(energy[row]), zone)).hours <= 0:
            remark = "Left out, for a departure that is not after the arrival"
        else:
            stays.append(stay)
            if not (zone and (_in_change(arrival, zone) or _in_change(departure, zone))):
                continue
            remark = "In an hour that the clocks repeat or skip, so perhaps an hour off"
        odd.setdefault(remark, []).append(table.line(row))
    for remark, lines in odd.items():
        remarks.append(f"{remark}: {counted(len(lines), 'session')} ({some('line', lines)}).")
    return table, stays, remarks


def _times(
    table: Table, form: LogFormat, zone: ZoneInfo | None
) -> tuple[Moments, Moments, list[str], ZoneInfo | None]:
    """Arrivals, departures, the names of their columns, and the chargers' zone if it is known."""
    if form.departure and form.duration:
        raise InputError("give --departure or --duration, not both")
    found = {"arrival": columns.time_columns(table, "arrival", form.arrival)}
    duration = form.duration
    if not (duration or form.departure or columns.candidates(table, "departure")):
        duration = (
            columns.find_column(table, "duration")
            if columns.candidates(table, "duration")
            else None
        )
    if not duration:
        found["departure"] = columns.time_columns(table, "departure", form.departure)
    names = ["+".join(parts) for parts in found.values()]
    one_date = [*map(len, found.values())] == [2, 1] and columns.is_clock(table, names[1])
    if one_date:
        found["departure"].insert(0, found["arrival"][0])
    arrivals, *others = _moments(table, found, form.date_order)
    if zone is None and any(moment and moment.tzinfo for moment in arrivals):
        stated = set(columns.zone_cells(table))
        zone = _zone(*stated) if len(stated) == 1 and stated <= available_timezones() else None
    if duration:
        lengths = zip(arrivals, read_durations(table, duration), strict=True)
        return arrivals, [_after(*stay, zone) for stay in lengths], [*names, duration], zone
    departures = others[0]
    if one_date:
        for row, (arrival, departure) in enumerate(zip(arrivals, departures, strict=True)):
            if arrival and departure and departure.time() < arrival.time():
                departures[row] = departure + timedelta(days=1)
    return arrivals, departures, names, zone


def _after(
    arrival: datetime | None, length: timedelta | None, zone: ZoneInfo | None
) -> datetime | None:
    if arrival is None or length is None or not 3 < arrival.year < 9997:
        return None
    length = max(length, timedelta(0))
    if zone and not arrival.tzinfo:  # the clocks may change during the stay
        arrival = arrival.replace(tzinfo=zone).astimezone(UTC)
    return arrival + length


def _energy(table: Table, name: str, given: str | None) -> tuple[Floats, str]:
    values = table.numbers(name, math.nan) if name in table else table.numbers(name)
    if np.isinf(values).any():
        raise table.error(f"{name!r} must be finite", int(np.isinf(values).argmax()))
    if given is not None and given.lower() not in _PER_KWH:
        raise InputError(f"--energy-unit is Wh, kWh or MWh, not {given!r}")
    stated = re.search("[km]?wh(?![aeio])", re.sub("[^a-z]", "", name.lower()))
    unit = (given or (stated[0] if stated else "kwh")).lower()
    typical = float(np.median(values[values > 0])) if (values > 0).any() else 0
    if not given and unit == "kwh" and typical > _MOST_LIKELY_KWH:
        raise table.error(
            f"a typical {name!r} is {typical:g}, which is a lot for a car if it is kWh. "
            "Give --energy-unit Wh, or kWh."
        )
    if not given and unit != "kwh" and not 0.1 < typical / _PER_KWH[unit] < _MOST_LIKELY_KWH:
        raise table.error(
            f"{name!r} is typically {typical:g}, odd for its unit. Give --energy-unit."
        )
    shown = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh"}[unit] + ", assumed" * (
        not given and not stated
    )
    return values / _PER_KWH[unit], shown


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}. Use a name like Europe/Berlin.") from None


def _moments(table: Table, found: dict[str, list[str]], order: str | None) -> list[Moments]:
    """The moments of each role, from its columns."""
    texts = [columns.time_cells(table, names) for names in found.values()]
    if order is None:
        orders, example = date_orders(cell for cells in texts for cell in cells)
        if example and len(orders) != 1:
            row = next(cells.index(example) for cells in texts if example in cells)
            trouble = "is ambiguous" if orders else "is among dates that fit no one order"
            cause = (
                f"{quoted(example)} {trouble}: day or month first? Give --date-order dmy or mdy."
            )
            raise table.error(cause, row)
        order = min(orders, default="dmy")
    if order not in ("dmy", "mdy"):
        raise InputError(f"--date-order is dmy or mdy, not {order!r}")
    moments = [[parse_stamp(cell, order) for cell in cells] for cells in texts]
    for role, cells, column in zip(found, texts, moments, strict=True):
        name, zones = "+".join(found[role]), columns.zone_cells(table, role)
        in_utc = re.search("utc|gmt", name.lower()) and not re.search(r"[+-]\d", name)
        for row, (cell, moment) in enumerate(zip(cells, column, strict=True)):
            if moment is None and not is_missing(cell):
                raise table.error(
                    f"{quoted(cell)} in column {name!r} is not a date and time, "
                    "such as 2024-03-31 18:30 or 2024-03-31 18:30+02:00. "
                    f"For a date and a time in two columns, give --{role} DATE+TIME.",
                    row,
                )
            marked = zones and zones[row].upper() in ("UTC", "GMT", "Z")
            if moment and not moment.tzinfo and (in_utc or marked):
                column[row] = moment.replace(tzinfo=UTC)
    _refuse_year_first(table, texts[0], moments[0], moments[-1])
    return moments


def _refuse_year_first(table: Table, cells: list[str], starts: Moments, ends: Moments) -> None:
    """Read with the year last, a night from 24-03-05 to 24-03-06 would last a year."""
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        a_year = start and end and (end.year, end.month) == (start.year + 1, start.month)
        if a_year and _SHORT_YEAR.match(cells[row]):
            cause = f"{quoted(cells[row])} may start with its year. Write years in four digits."
            raise table.error(cause, row)


def _clock_remark(
    table: Table,
    arrivals: Sequence[datetime | None],
    departures: Sequence[datetime | None],
    zone: ZoneInfo | None,
) -> str:
    """Say which clock the slots follow, and refuse a log that has no one clock."""
    offsets: dict[timedelta | None, int] = {}
    dated: dict[bool, int] = {}
    for column in (arrivals, departures):
        for row, moment in enumerate(column):
            if moment:
                offsets.setdefault(moment.utcoffset(), row)
                dated.setdefault(abs(moment.year - NO_DATE.year) > 1, row)
    if len(dated) > 1:
        raise table.error("a time has no date, while others have", dated[False])
    if False in dated:
        if zone or len(offsets) > 1:
            raise table.error("times without dates cannot be moved between time zones")
        return "Times have no dates, so a departure before its arrival is on the next day."
    if zone:
        return f"Slots follow the clock in {zone.key}."
    stated = [offset for offset in offsets if offset is not None]
    if not stated:
        return "Times are read as written. Give --timezone to allow for clock changes."
    if None in offsets or max(stated) - min(stated) > timedelta(hours=1):
        cause = "the times are not all in one time zone. Give the chargers' --timezone."
        raise table.error(cause, max(offsets.values()))
    if stated == [timedelta(0)]:
        return "Slots follow UTC, as the log does. Give --timezone for the local clock."
    return "Slots follow the clock as the log writes it, with its offsets from UTC."


def _stay(
    row: int, arrival: datetime, departure: datetime, energy: float, zone: ZoneInfo | None
) -> Stay:
    if arrival.date() == departure.date() == NO_DATE and departure < arrival:
        departure += timedelta(days=1)
    if zone:
        arrival, departure = (
            moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
            for moment in (arrival, departure)
        )
        if departure.timestamp() <= arrival.timestamp():
            departure = departure.replace(fold=1)  # the second pass of a repeated hour
        passed = departure.astimezone(UTC) - arrival.astimezone(UTC)
    else:
        passed = departure - arrival
    local = arrival.replace(tzinfo=None), departure.replace(tzinfo=None)
    return Stay(row, *local, passed / timedelta(hours=1), energy)


def _in_change(moment: datetime, zone: ZoneInfo) -> bool:
    return not moment.tzinfo and zone.utcoffset(moment) != zone.utcoffset(moment.replace(fold=1))

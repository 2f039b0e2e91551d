"""A charging log's rows as stays: when by the local clock, for how long, and how much energy."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.imported import counted, some
from hushnash.files.numbers import is_missing
from hushnash.files.sessions.stamps import NO_DATE, date_orders, parse_stamp
from hushnash.files.tables import Table, read_table
from hushnash.files.text import quoted

_PER_KWH = {"wh": 1e3, "kwh": 1.0, "mwh": 1e-3}
_MOST_LIKELY_KWH = 300  # a typical session above this, with no unit stated, may be in Wh

# For each column, patterns of its header's letters, the most telling first.
_WHEN = "(date|time|datetime|timestamp|at|on)?(utc|local)?"
_HEADERS = {
    "arrival": (
        f"(arrival|arrived?){_WHEN}",
        f"(connect(ion|ed)?|plug(ged)?in){_WHEN}",
        f"(utc)?(session|transaction|charge|charging)?(start(ed)?|begin){_WHEN}",
    ),
    "departure": (
        f"(departure|depart(ed)?){_WHEN}",
        f"(disconnect(ion|ed)?|unplug(ged)?|plug(ged)?out){_WHEN}",
        f"(utc)?(session|transaction|charge|charging)?(end(ed)?|stop(ped)?){_WHEN}",
    ),
    "energy": ("energy([km]?wh)?", "(?=.*request).*(energy|wh).*", ".*energy.*|.*kwh.*|m?wh"),
}
_COMMON = ("arrival", "departure", "energy", "energy (kWh)", "start", "end", "kwh")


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
    given = {role: getattr(form, role) for role in _HEADERS}
    table = read_table(path, [*filter(None, given.values()), *_COMMON], encoding=form.encoding)
    names = {role: given[role] or _find_column(table, role) for role in _HEADERS}
    energy, unit = _energy(table, names["energy"], form.energy_unit)
    zone = _zone(form.timezone)
    arrivals, departures = _moments(table, [names["arrival"], names["departure"]], form.date_order)
    remarks = [
        f"Columns: {names['arrival']!r}, {names['departure']!r} and {names['energy']!r} in {unit} "
        "(--arrival, --departure, --energy, --energy-unit).",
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


def _find_column(table: Table, role: str) -> str:
    letters = {name: re.sub("[^a-z]", "", name[:100].lower()) for name in table.header if name}
    for pattern in _HEADERS[role]:
        found = [name for name in letters if re.fullmatch(pattern, letters[name])]
        if len(found) == 1:
            return found[0]
        if found:
            raise table.error(f"the {role} could be {listing(found)}. Choose with --{role}.")
    raise table.error(f"no {role} column among {listing(letters, 12)}. Name it with --{role}.")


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


def _moments(table: Table, names: list[str], order: str | None) -> list[list[datetime | None]]:
    columns = [table.text(name, allow_empty=True) for name in names]
    if order is None:
        orders, example = date_orders(cell for cells in columns for cell in cells)
        if example and len(orders) != 1:
            row = next(cells.index(example) for cells in columns if example in cells)
            trouble = "is ambiguous" if orders else "is among dates that fit no one order"
            cause = (
                f"{quoted(example)} {trouble}: day or month first? Give --date-order dmy or mdy."
            )
            raise table.error(cause, row)
        order = min(orders, default="dmy")
    if order not in ("dmy", "mdy"):
        raise InputError(f"--date-order is dmy or mdy, not {order!r}")
    moments = [[parse_stamp(cell, order) for cell in cells] for cells in columns]
    for name, cells, column in zip(names, columns, moments, strict=True):
        in_utc = re.search("utc|gmt", name.lower()) and not re.search(r"[+-]\d", name)
        for row, (cell, moment) in enumerate(zip(cells, column, strict=True)):
            if moment is None and not is_missing(cell):
                raise table.error(
                    f"{quoted(cell)} in column {name!r} is not a date and time, "
                    "such as 2024-03-31 18:30 or 2024-03-31 18:30+02:00",
                    row,
                )
            if moment and not moment.tzinfo and in_utc:
                column[row] = moment.replace(tzinfo=UTC)
    return moments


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
                dated.setdefault(moment.date() > NO_DATE + timedelta(days=1), row)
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
    if arrival.date() == NO_DATE and departure < arrival:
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

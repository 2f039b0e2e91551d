"""When a log's cars came and left, and on which clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo

from hushnash.errors import InputError
from hushnash.files.importers.sessions import columns
from hushnash.files.importers.sessions.durations import read_durations
from hushnash.files.importers.sessions.form import Faults, LogFormat
from hushnash.files.tables.stamps import date_order, is_dated, order_question
from hushnash.files.tables.table import Table
from hushnash.files.tables.times import TimeColumn, joined
from hushnash.files.tables.units import is_blank
from hushnash.files.tables.zones import given_zone, named_zone, zone_of_header
from hushnash.files.text import quoted

_SHORT_YEAR = re.compile(r"\d\d[/.-]\d\d[/.-]\d\d\b")

Moments = list[datetime | None]


@dataclass(frozen=True)
class Times:
    """`zone` is the chargers', if it is known. `remark` says which clock the slots follow."""

    arrivals: Moments
    departures: Moments
    labels: tuple[str, str]
    zone: tzinfo | None
    remark: str

    @property
    def offsets(self) -> set[timedelta | None]:
        return {moment.utcoffset() for moment in self.arrivals if moment}


def read_times(table: Table, form: LogFormat, faults: Faults, day: date | None = None) -> Times:
    """From arrivals and either departures or durations. `day` may settle how dates are written."""
    if form.departure and form.duration:
        raise InputError("give --departure or --duration, not both")
    zone = given_zone(form.timezone)
    found, duration = columns.stay_columns(table, form)
    labels = ["+".join(parts) for parts in found.values()]
    one_date = [*map(len, found.values())] == [2, 1] and columns.is_clock(table, labels[1])
    one_date |= [*map(len, found.values())] == [2, 2] and len({n[0] for n in found.values()}) == 1
    if one_date:
        found["departure"] = (found["arrival"][0], found["departure"][-1])
    texts = {role: joined(table, names) for role, names in found.items()}
    order = _date_order(table, list(texts.values()), form.date_order, day)
    arrivals, *others = (_moments(table, role, texts[role], order, zone, faults) for role in texts)
    if zone is None and any(moment and moment.tzinfo for moment in arrivals):
        stated = set(columns.zone_cells(table))
        zone = named_zone(stated.pop()) if len(stated) == 1 else None
    if duration:
        lengths = zip(arrivals, read_durations(table, duration, faults), strict=True)
        departures = [_after(*stay, zone) for stay in lengths]
    else:
        departures = others[0]
        _refuse_year_first(table, texts["arrival"].cells, arrivals, departures)
    if one_date:
        for row, (arrival, departure) in enumerate(zip(arrivals, departures, strict=True)):
            if arrival and departure and departure.time() < arrival.time():
                departures[row] = departure + timedelta(days=1)
    remark = _clock_remark(table, arrivals, departures, zone)
    return Times(arrivals, departures, (labels[0], duration or labels[1]), zone, remark)


def _after(
    arrival: datetime | None, length: timedelta | None, zone: tzinfo | None
) -> datetime | None:
    if arrival is None or length is None or not 3 < arrival.year < 9997:
        return None
    length = max(length, timedelta(0))
    if zone and not arrival.tzinfo:  # the clocks may change during the stay
        arrival = arrival.replace(tzinfo=zone).astimezone(UTC)
    return arrival + length


def _date_order(table: Table, texts: list[TimeColumn], given: str | None, day: date | None) -> str:
    if given not in (None, "dmy", "mdy"):
        raise InputError(f"--date-order is dmy or mdy, not {given!r}")
    order, doubt = date_order(dict.fromkeys(c for column in texts for c in column.cells), day)
    if doubt and not given:
        row = next(column.cells.index(doubt) for column in texts if doubt in column.cells)
        raise table.error(f"{order_question(order, doubt)} Give --date-order dmy or mdy.", row)
    return given or order or "dmy"


def _moments(
    table: Table, role: str, column: TimeColumn, order: str, zone: tzinfo | None, faults: Faults
) -> Moments:
    moments = column.moments(order)
    faults.add(
        [row for row, cell in enumerate(column.cells) if not (moments[row] or is_blank(cell))],
        column.label,
        column.cells,
        "a date and time",
        "Write it like 2024-03-31 18:30 or 2024-03-31 18:30+02:00. "
        f"For a date and a time in two columns, give --{role} DATE+TIME.",
    )
    cells = columns.zone_cells(table, role) or [""] * len(table)
    # A zone other than UTC is the chargers' own, unless they are said to be elsewhere.
    above = zone_of_header(column.label)
    stated = {c: UTC if c.upper() in ("UTC", "GMT", "Z") else above for c in set(cells)}
    for row, moment in enumerate(moments):
        own = stated[cells[row]]
        if moment and not moment.tzinfo and own and (own is UTC or zone):
            moments[row] = moment.replace(tzinfo=own)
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
    zone: tzinfo | None,
) -> str:
    """Say which clock the slots follow, and refuse a log that has no one clock."""
    offsets: dict[timedelta | None, int] = {}
    dated: dict[bool, int] = {}
    for column in (arrivals, departures):
        for row, moment in enumerate(column):
            if moment:
                offsets.setdefault(moment.utcoffset(), row)
                dated.setdefault(is_dated(moment), row)
    if len(dated) > 1:
        raise table.error("a time has no date, while others have", dated[False])
    if False in dated:
        if zone or len(offsets) > 1:
            raise table.error("times without dates cannot be moved between time zones")
        return "Times have no dates, so a departure before its arrival is on the next day."
    if zone:
        return f"Slots follow the clock in {zone}."
    stated = [offset for offset in offsets if offset is not None]
    if not stated:
        return "Times are read as written. Give --timezone to allow for clock changes."
    if None in offsets or max(stated) - min(stated) > timedelta(hours=1):
        cause = "the times are not all in one time zone. Give the chargers' --timezone."
        raise table.error(cause, max(offsets.values()))
    if stated == [timedelta(0)]:
        return "Slots follow UTC, as the log does. Give --timezone for the local clock."
    return "Slots follow the clock as the log writes it, with its offsets from UTC."

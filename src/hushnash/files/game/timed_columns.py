"""Columns of the players' table that speak of time: when a stay is, and files of a profile."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.tables.stamps import is_dated, parse_stamp
from hushnash.files.tables.table import Table
from hushnash.files.tables.zones import given_zone
from hushnash.files.text import beside, note, quoted
from hushnash.games.charging.street import time_of, time_text
from hushnash.games.kind import Values

_YEARS = range(1970, 9000)  # clocks count from 1970, and a horizon needs room to end
_MOST_NOTES = 2  # of one column's files. A street's files are as a rule alike


@dataclass(frozen=True)
class Slots:
    """A game's slots. `start` is the time of the first, if they have dates."""

    hours: float
    count: int
    start: datetime | None

    def until(self, time: datetime) -> float:
        """The slots that pass from `start` until a time. One without a zone is on its clock."""
        assert self.start is not None
        zone = self.start.tzinfo or UTC
        ends = (end.replace(tzinfo=end.tzinfo or zone).timestamp() for end in (time, self.start))
        return (next(ends) - next(ends)) / (3600 * self.hours)


def start_text(given: object) -> str:
    """A TOML time or text as `time_text` writes it. A zone may follow in square brackets."""
    text = given.isoformat() if isinstance(given, date) else str(given)
    stamp, _, zone = text.strip().removesuffix("]").partition("[")
    iso = re.match(r"\d{4}-\d\d-\d\d", stamp)
    time = parse_stamp(stamp.strip() + " 00:00" * (iso is not None and iso[0] == stamp.strip()))
    if not iso or time is None or time.year not in _YEARS:
        examples = '2027-01-05T18:00:00+01:00, or as "2027-01-05 18:00[Europe/Berlin]"'
        raise InputError(f"start is {quoted(text)}, which is not a time. Write it as {examples}.")
    if clock := given_zone(zone or None):
        naive, time = (
            not time.tzinfo,
            time.astimezone(clock) if time.tzinfo else time.replace(tzinfo=clock),
        )
        if naive and time.utcoffset() != time.replace(fold=1).utcoffset():
            raise InputError(
                f"the clocks skip or repeat the start {stamp}. Give it with its offset."
            )
    return time_text(time)


def start_of(values: Values) -> datetime | None:
    """The time of a game's slot 0, if it has one."""
    return time_of(values["start"]) if "start" in values else None


def read_stays(table: Table, arrival: str, departure: str, slots: Slots) -> tuple[Floats, Floats]:
    """Each row's two times, in slots from the start. An empty cell gives NaN."""
    headers = arrival, departure
    cells = [table.text(h, allow_empty=True) if h in table else [""] * len(table) for h in headers]
    stays = np.full((len(table), 2), np.nan)
    for row, pair in enumerate(zip(*cells, strict=True)):
        try:
            times = [_time(h, cell, slots) for h, cell in zip(headers, pair, strict=True)]
            stays[row] = _stay(times[0], times[1], slots)
        except InputError as error:
            raise table.error(error.cause, row) from None
        if stays[row, 1] < stays[row, 0]:
            raise table.error(f"{departure} is before {arrival}. Check their dates.", row)
    return stays[:, 0], stays[:, 1]


def _time(header: str, cell: str, slots: Slots) -> datetime | None:
    """Of a date that can be read in two orders, the reading nearer to the start."""
    if not cell:
        return None
    if slots.start is None:
        raise InputError(f"{header} needs `start` in [game], which gives the time of slot 0.")
    readings = [time for order in ("dmy", "mdy") if (time := parse_stamp(cell, order))]
    if not readings:
        cause = f"{quoted(cell)} in column {header!r} is not a time"
        raise InputError(f"{cause}. Write it as 2027-01-05 18:30, or as 18:30.")
    if readings[0].tzinfo and not slots.start.tzinfo:
        cause = f"{quoted(cell)} has an offset from UTC, and the game's `start` has none"
        raise InputError(f"{cause}. Add one there, as in 2027-01-05T18:00+01:00, or remove this.")
    return min(readings, key=lambda time: abs(slots.until(time)))


def _stay(
    arrival: datetime | None, departure: datetime | None, slots: Slots
) -> tuple[float, float]:
    """Times of day are put on the day that gives the stay most of the slots, or else the first."""
    if slots.start is None or not (arrival or departure):
        return math.nan, math.nan
    days = range(-1, math.ceil(slots.count * slots.hours / 24) + 1)

    def choices(time: datetime | None, near: datetime | None) -> list[float]:
        if time is None:
            return [math.nan]
        if is_dated(time):
            return [slots.until(time)]
        day = (near if near and is_dated(near) else slots.start).date()  # type: ignore[union-attr]
        on_days = (datetime.combine(day + timedelta(days=k), time.timetz()) for k in days)
        return [slots.until(each) for each in on_days]

    def overlap(stay: tuple[float, float]) -> float:
        return float(np.fmin(stay[1], slots.count) - np.fmax(stay[0], 0))

    firsts, lasts = choices(arrival, departure), choices(departure, arrival)
    if departure is None:
        return next((first for first in firsts if first >= 0), firsts[-1]), math.nan
    if arrival is None:
        return math.nan, next((last for last in lasts if last > 0), lasts[-1])
    if is_dated(departure):
        return max((first for first in firsts if first < lasts[0]), default=firsts[0]), lasts[0]
    stays = [(first, next((last for last in lasts if last > first), lasts[-1])) for first in firsts]
    return max(stays, key=overlap)


def read_profiles(table: Table, name: str, slots: Slots, encoding: str | None) -> dict[str, Floats]:
    """The kW in each slot, by the text of each cell in a column that names files."""
    from hushnash.files.game.base_load import read_series

    profiles: dict[str, Floats] = {}
    plain = 0  # the files that were read with nothing more to say than how
    for row, cell in enumerate(table.text(name, allow_empty=True)):
        if not cell or cell in profiles:
            continue
        if not (path := beside(table.path, cell)).is_file():
            cause = f"{quoted(cell)} in column {name!r} is not a file. It must name one, from this "
            raise table.error(f"{cause}table's folder, that has the kW in each slot.", row)
        read = read_series(path, name, encoding, slots.hours, None, 3, slots.start, slots.count)
        if len(read.values) != slots.count:
            cause = f"has {len(read.values):,} slots of {name}, and the game has {slots.count:,}"
            raise InputError(f"{cause}. Give one number for each slot, or times beside them.", path)
        plain += bool(read.note and not read.remarks)
        if read.note and (read.remarks or plain <= _MOST_NOTES):
            note(path, read.note)
        profiles[cell] = read.values
    if plain > _MOST_NOTES:
        note(table.path, f"read {plain - _MOST_NOTES:,} more of the files in column {name!r}.")
    return profiles

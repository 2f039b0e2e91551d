"""The rows in order of time: when each interval starts, on the chargers' clock, and its length."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError, listing
from hushnash.files.loads.changes import inferred_offsets, second_passes
from hushnash.files.loads.clock import EPOCH, Clock, usual_step
from hushnash.files.loads.options import DAY, HOUR, Request
from hushnash.files.tables.table import Table
from hushnash.files.tables.units import holds_numbers
from hushnash.files.tables.zones import given_zone
from hushnash.files.text import quoted

_STEADY = 4  # so many equal gaps in a row are a step of the meter's, and not missing rows
_JITTER = 0.1  # of a step: stamps that are no further from a whole step are on it
_UNEVEN = 0.2  # with more than this share of odd gaps, the rows have no step


@dataclass(frozen=True)
class Timeline:
    """`instants` are the stamps in seconds that really passed; adding `offsets` gives the clock."""

    rows: NDArray[np.intp]
    instants: Floats
    offsets: Floats
    lengths: Floats
    at_end: bool
    even: bool
    zone: str  # in words

    @property
    def starts(self) -> Floats:
        """By the clock. An interval starts under the offset that the one before it ended with."""
        if not self.at_end:
            return self.instants + self.offsets
        joins = np.diff(self.instants, prepend=-np.inf) <= self.lengths
        return (
            self.instants - self.lengths + np.where(joins, np.roll(self.offsets, 1), self.offsets)
        )

    @property
    def step(self) -> float:
        return float(np.median(self.lengths))


def timeline_of(table: Table, clock: Clock, request: Request) -> Timeline:
    """Rows without a time, and exact copies of a row, are not in it."""
    rows: NDArray[np.intp] = np.flatnonzero(~np.isnan(clock.written))
    if not len(rows):
        raise table.error(f"no time can be read in {clock.label!r}", 0)
    written = clock.written[rows]
    written = _midnights_last(written) if clock.dated else _unwound(written)
    written, inclusive = _on_steps(written)
    instants, offsets, zone = _in_zone(written, rows, clock, request)
    order = np.argsort(instants, kind="stable")
    order = order[_once_each(table, clock, rows[order], instants[order], request)]
    rows, instants, offsets, written = rows[order], instants[order], offsets[order], written[order]
    marks = request.options.stamps or clock.marks or ("end" if inclusive else None)
    at_end = marks == "end" if marks else _named_for_ends(instants + offsets, written)
    lengths, even = _lengths(instants, at_end, cyclic=not clock.dated, prices=request.prices)
    if clock.lengths is not None:
        given = clock.lengths[rows]
        lengths, even, at_end = np.where(np.isnan(given), lengths, given), True, False
    elif request.options.minutes:
        lengths, even = np.full(len(rows), 60.0 * request.options.minutes), True
    return Timeline(rows, instants, offsets, lengths, at_end, even, zone)


def _unwound(written: Floats) -> Floats:
    """Times of day, each on the day that the order of the rows implies."""
    forward, backward = (
        times[0] + np.cumsum(np.diff(times, prepend=times[0]) % DAY)
        for times in (written, written[::-1])
    )
    unwound = min(forward, backward[::-1], key=np.ptp)
    shuffled = np.ptp(unwound) >= DAY and len(np.unique(written)) == len(written)
    return written if shuffled else unwound


def _midnights_last(written: Floats) -> Floats:
    """Some meters close a day with 00:00 under the date that ends."""
    step = usual_step(written)
    for late in (np.roll(written, 1), np.roll(written, -1)):
        closes = (written % DAY == 0) & (late + step == written + DAY)
        opens = (np.roll(written, -1) == written + step) | (np.roll(written, 1) == written + step)
        if step < DAY / 3 and closes.any() and not (opens & (written % DAY == 0)).any():
            return written + DAY * (written % DAY == 0)
    return written


def _on_steps(written: Floats) -> tuple[Floats, bool]:
    """Stamps without their jitter, and whether they were last minutes, such as 00:14 or 00:59."""
    step = 60 * round(usual_step(written) / 60)
    if not step or DAY % step:
        return written, False
    grid = min(step, HOUR)
    rounded = np.round(written / grid) * grid
    if abs(rounded - written).max() > max(_JITTER * grid, 60 * (grid >= 300)):
        return written, False
    return rounded, bool(np.isin(rounded - written, (1, 60)).all())


def _in_zone(
    written: Floats, rows: NDArray[np.intp], clock: Clock, request: Request
) -> tuple[Floats, Floats, str]:
    """The instants, the offsets of the chargers' clock, and that clock in words."""
    target = given_zone(request.options.timezone)
    source = given_zone(request.options.file_timezone) or clock.zone
    if not clock.dated:
        if target and (clock.offsets is not None or source):
            return _undated(written, rows, clock, request)
        return written, np.zeros(len(rows)), "as written"
    if clock.offsets is not None:
        offsets = clock.offsets[rows]
    elif source and target:
        passes = zip(written.tolist(), second_passes(written).tolist(), strict=True)
        offsets = np.array([_offset(source, _moment(at).replace(fold=k)) for at, k in passes])
    else:
        offsets = inferred_offsets(written, usual_step(written))
        return written - offsets, offsets, "in UTC" if clock.is_utc else "as written"
    instants = written - offsets
    if target is None:
        return instants, offsets, "in UTC" if clock.is_utc else "as written"
    local = [target.fromutc(_moment(at).replace(tzinfo=target)) for at in instants.tolist()]
    return instants, np.array([_offset(target, at) for at in local]), f"moved to {target}"


def _undated(
    written: Floats, rows: NDArray[np.intp], clock: Clock, request: Request
) -> tuple[Floats, Floats, str]:
    """Without dates, times can be moved only between zones that keep their distance all year."""
    target = given_zone(request.options.timezone)
    source = given_zone(request.options.file_timezone) or clock.zone
    assert target is not None
    own = 0.0 if clock.offsets is None else float(clock.offsets[rows[0]])
    seasons = (datetime(2024, 1, 15), datetime(2024, 7, 15))
    shifts = {_offset(target, at) - (_offset(source, at) if source else own) for at in seasons}
    if len(shifts) > 1:
        raise InputError(f"the times in {clock.label!r} need dates to be moved to {target}")
    return written, np.full(len(rows), shifts.pop()), f"moved to {target}"


def _moment(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def _offset(zone: tzinfo, moment: datetime) -> float:
    return (zone.utcoffset(moment) or timedelta(0)).total_seconds()


def _once_each(
    table: Table, clock: Clock, rows: NDArray[np.intp], instants: Floats, request: Request
) -> Flags:
    """Pass over a copy of a row, and refuse two different rows of one time."""
    again = np.diff(instants, prepend=-np.inf) == 0
    columns = {name: table.cells(name) for name in table.header if name not in clock.used}
    for place in np.flatnonzero(again):
        first, second = rows[place - 1], rows[place]
        differing = [name for name, cells in columns.items() if cells[first] != cells[second]]
        if not differing:
            continue
        cause = f"the time {quoted(clock.cells[second])} is repeated from line {table.line(first)}"
        few = (name for name in differing if 2 * len(set(columns[name])) <= len(table))
        labels = sorted(few, key=lambda name: holds_numbers(table, name))
        if (
            labels
            and again.mean() > _UNEVEN / 10
            and len(differing) > holds_numbers(table, labels[0])
        ):
            series = list(dict.fromkeys(cell.strip() for cell in columns[labels[0]]))
            cause += f": {labels[0]!r} has {listing(series)}"
            raise table.error(f"{cause}. {request.give('rows', series[0])}", second)
        raise table.error(f"{cause}. Keep one row for each time.", second)
    return ~again


def _named_for_ends(local: Floats, written: Floats) -> bool:
    """Whole days of intervals that are named for their ends start a step late, and end at 24:00."""
    step = usual_step(local)
    if local[0] % DAY == 0 or written[0] % DAY == 0:
        return False
    return any(times[0] % DAY == step and times[-1] % DAY == 0 for times in (local, written))


def _lengths(instants: Floats, at_end: bool, *, cyclic: bool, prices: bool) -> tuple[Floats, bool]:
    """Each row's length, and whether the rows come in steps. If not, each lasts to the next."""
    gaps, step = np.diff(instants), usual_step(instants)
    if not len(gaps):
        return np.array([float(HOUR)]), True
    gaps = gaps[::-1] if at_end else gaps
    runs = [(gap, len(list(run))) for gap, run in itertools.groupby(gaps.tolist())]
    current = next((gap for gap, count in runs if count >= _STEADY and gap <= HOUR), step)
    lengths: list[float] = []
    odd = 0
    for gap, count in runs:
        current = gap if count >= _STEADY and gap <= HOUR else current
        lengths += [min(gap, current)] * count
        odd += count * (gap % current != 0)
    bands = prices and cyclic and step > HOUR  # as in a tariff of day and night
    if even := odd <= _UNEVEN * len(gaps) and not bands:
        lengths.append(current)
    else:
        rest = DAY - np.ptp(instants)
        lengths = [*gaps, rest if cyclic and rest > 0 else step]
    return np.array(lengths[::-1] if at_end else lengths), even

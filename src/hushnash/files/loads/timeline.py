"""The rows in order of time: when each interval starts, on the chargers' clock, and its length."""

import itertools
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError, listing
from hushnash.files.loads.clock import Clock, may_change, moment_of, usual_step
from hushnash.files.loads.columns import example_of, sends_out
from hushnash.files.loads.options import DAY, HOUR, Request
from hushnash.files.tables.cells import SECOND_TABLE
from hushnash.files.tables.table import Table
from hushnash.files.tables.units import holds_numbers, is_number, unit_of
from hushnash.files.tables.zones import given_zone
from hushnash.files.text import quoted

_STEADY = 4  # so many equal gaps in a row are a step of the meter's, and not missing rows
_JITTER = 0.1  # of a step: stamps that are no further from a whole step are on it
_UNEVEN = 0.2  # with more than this share of odd gaps, the rows have no step
_SUM = 0.005  # a printed sum may be so far off that of its printed parts
_FEWEST_PARTS = 12  # a value may equal the sum of fewer by chance
_SERIES = 0.02  # where a larger share of the times is repeated, the file holds several series
_SEASONS = (datetime(2024, 1, 15), datetime(2024, 7, 15))


@dataclass(frozen=True)
class Timeline:
    """`instants` are the stamps in seconds that really passed; adding `offsets` gives the clock."""

    clock: Clock
    rows: NDArray[np.intp]
    instants: Floats
    offsets: Floats
    lengths: Floats
    at_end: bool
    even: bool
    zone: str  # in words

    @property
    def starts(self) -> Floats:
        """By the clock. An interval that ends as the clocks change began under the old offset."""
        if not self.at_end:
            return self.instants + self.offsets
        joins = np.diff(self.instants, prepend=-np.inf) <= self.lengths
        joins &= (self.instants + self.offsets) % HOUR == 0
        offsets = np.where(joins, np.roll(self.offsets, 1), self.offsets)
        return self.instants - self.lengths + offsets

    @property
    def step(self) -> float:
        return float(np.median(self.lengths))


def timeline_of(table: Table, clock: Clock, request: Request, column: str | None) -> Timeline:
    """Rows without a time are not in it. Nor, once the `column` is known, are copies of a row."""
    rows: NDArray[np.intp] = np.flatnonzero(~np.isnan(clock.written))
    if not len(rows):
        raise table.error(f"no time can be read in {clock.label!r}", 0)
    written = clock.written[rows]
    written = _midnights_last(written) if clock.dated else _unwound(written)
    written, inclusive = _on_steps(written)
    instants, offsets, zone = _in_zone(written, rows, clock, request)
    order = np.argsort(instants, kind="stable")
    again = np.diff(instants[order], prepend=-np.inf) == 0
    if column is not None:
        _refuse_rivals(table, clock, column, rows[order], again, request)
    order = order[~again]
    rows, instants, offsets, written = rows[order], instants[order], offsets[order], written[order]
    marks = request.options.stamps or clock.marks or ("end" if inclusive else None)
    at_end = marks == "end" if marks else _named_for_ends(instants + offsets, written)
    lengths, even = _lengths(instants, at_end, cyclic=not clock.dated, prices=request.prices)
    if clock.lengths is not None:
        given = clock.lengths[rows]
        lengths, even, at_end = np.where(np.isnan(given), lengths, given), True, False
    elif request.options.minutes:
        lengths, even = np.full(len(rows), 60.0 * request.options.minutes), True
    return Timeline(clock, rows, instants, offsets, lengths, at_end, even, zone)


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
    as_written = "in UTC" if clock.is_utc and clock.dated else "as written"
    if not clock.dated and target and (clock.offsets is not None or source):
        # Without dates, times can be moved only between zones that keep their distance all year.
        own = 0.0 if clock.offsets is None else float(clock.offsets[rows[0]])
        shifts = {_offset(target, at) - (_offset(source, at) if source else own) for at in _SEASONS}
        if len(shifts) > 1:
            raise InputError(f"the times in {clock.label!r} need dates to be moved to {target}")
        return written, np.full(len(rows), shifts.pop()), f"moved to {target}"
    if not clock.dated:
        offsets, target = np.zeros(len(rows)), None
    elif clock.offsets is not None:
        offsets = clock.offsets[rows]
    elif source and target:
        passes = zip(written.tolist(), _second_passes(written).tolist(), strict=True)
        offsets = np.array([_offset(source, moment_of(at).replace(fold=k)) for at, k in passes])
    else:
        offsets, target = _inferred_offsets(written, usual_step(written)), None
    instants = written - offsets
    if target is None:
        return instants, offsets, as_written
    local = [target.fromutc(moment_of(at).replace(tzinfo=target)) for at in instants.tolist()]
    return instants, np.array([_offset(target, at) for at in local]), f"moved to {target}"


def _second_passes(written: Floats) -> Flags:
    """The rows that repeat a time because the clocks went back. Of two, the later in the file."""
    backward = np.median(np.diff(written)) < 0 if len(written) > 1 else False
    order = np.argsort(written[::-1] if backward else written, kind="stable")
    order = len(written) - 1 - order if backward else order
    again = np.zeros(len(written), dtype=bool)
    again[order[1:]] = np.diff(written[order]) == 0
    days = written // DAY
    found = np.zeros_like(again)
    for day in np.unique(days[again & may_change(written)]):
        rows = again & (days == day)
        if np.ptp(written[rows]) < HOUR and len(set(written[rows])) == rows.sum():
            found |= rows
    return found


def _inferred_offsets(written: Floats, step: float) -> Floats:
    """How far each row's clock has been put forward since the first row."""
    offsets = np.zeros(len(written))
    again = _second_passes(written)
    for day in np.unique(written[again] // DAY):
        rows = again & (written // DAY == day)
        offsets[rows | (written > written[rows].max())] -= HOUR
    distinct = np.unique(written)
    skips = (np.diff(distinct) == step + HOUR) & may_change(distinct[1:]) & (step <= HOUR)
    for after in distinct[1:][skips]:
        offsets[written >= after] += HOUR
    return offsets


def _offset(zone: tzinfo, moment: datetime) -> float:
    return (zone.utcoffset(moment) or timedelta(0)).total_seconds()


def spare_rows(clock: Clock, values: Floats) -> Flags:
    """An empty copy of a row, the empty rows of an hour that the clocks skip, and a day's sum."""
    empty, timed = np.isnan(values), ~np.isnan(clock.written)
    times = np.where(timed, clock.absolute, -1)
    place = np.unique(times, return_inverse=True)[1]
    rivals = np.bincount(place, ~empty)[place] - ~empty
    spare = empty & ((rivals > 0) | (clock.dated & may_change(clock.written)))
    # A sum is stamped with the midnight that opens or closes its day, or with the minute before.
    known = np.nan_to_num(values) * timed
    odd = ((clock.written % DAY == 0) & (rivals > 0)) | (clock.written % DAY >= DAY - 60)
    for stamps in (clock.written, clock.written - 1):
        day = np.unique(np.nan_to_num(stamps) // DAY, return_inverse=True)[1]
        rest, parts = np.bincount(day, known)[day] - known, np.bincount(day, known != 0)[day]
        spare |= odd & np.isclose(values, rest, rtol=_SUM) & (parts > _FEWEST_PARTS)
    return spare


def _refuse_rivals(
    table: Table, clock: Clock, column: str, rows: NDArray[np.intp], again: Flags, request: Request
) -> None:
    """Refuse a second table, and two different rows of one time. `rows` are in order of time."""
    columns = {name: table.cells(name) for name in table.header if name not in clock.used}
    pairs = zip(rows[np.flatnonzero(again)].tolist(), rows[np.flatnonzero(again) - 1], strict=True)
    rivals = {b: a for b, a in pairs if any(cells[a] != cells[b] for cells in columns.values())}
    for row in np.setdiff1d(rows[rows > rows.min()] - 1, rows).tolist():
        head = table.cells(column)[row].strip()
        other = unit_of(head) not in (None, unit_of(column)) or sends_out(head) > sends_out(column)
        if head and not is_number(head) and (other or row + 1 in rivals):
            raise table.error(SECOND_TABLE, row)
    for second, first in rivals.items():
        cause = f"the time {quoted(clock.cells[second])} is repeated from line {table.line(first)}"
        differing = [name for name, cells in columns.items() if cells[first] != cells[second]]
        few = [n for n in differing if n != column and 2 * len(set(columns[n])) <= len(table)]
        if few and again.mean() > _SERIES:
            label = min(few, key=lambda name: holds_numbers(table, name))
            series = list(dict.fromkeys(cell.strip() for cell in columns[label]))
            remedy = request.give("rows", example_of(series, request, part=True))
            raise table.error(f"{cause}: {label!r} has {listing(series)}. {remedy}", second)
        raise table.error(f"{cause}. Keep one row for each time.", second)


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

"""Rows placed by their times in slots: one day from midnight, or the time from a start on."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.loads.clock import EPOCH, moment_of
from hushnash.files.loads.options import DAY, HOUR
from hushnash.files.loads.quantity import sound_readings
from hushnash.files.loads.readings import Readings
from hushnash.files.loads.series import Series, by_position
from hushnash.files.loads.timeline import Timeline
from hushnash.files.text import some
from hushnash.wording import counted

_SMALLEST = 1e-100  # a smaller load or price is rounded as if it were this large
_DIGITS = 12  # that a sum over a day's seconds keeps
_LONGEST_DAY = 25 * HOUR
_LONGEST_STEP = 12 * HOUR  # rows that are further apart show no day's shape
_LONGEST_HORIZON = 62 * DAY  # since values are held by the second
_JUMP = 100  # times the next highest load: the count of another meter


def one_day(readings: Readings, slots: int, *, zoned: bool = False) -> Series:
    """The day that the options name, or the game's from a longer file, or else the mean day.

    If the game is `zoned`, so that its times are real ones, a file in UTC must be moved.
    """
    line, request, path = readings.timeline, readings.request, readings.table.path
    if line is None:
        return _spread(readings, slots)
    _refuse_unknown_zone(readings, line, zoned)
    every, account, remarks = _on_the_clock(readings, line)
    dated, doubt, begin = line.clock.dated, line.clock.doubt, every.starts.min()
    first, last = moment_of(begin).date(), moment_of(every.end - 1).date()
    long = every.end - begin > _LONGEST_DAY
    held = f"{first} to {last}" if first != last else f"{first}"
    day = request.options.day or (request.day if dated and long else None)
    if isinstance(day, date):
        every, period = every.between((day - EPOCH.date()).days * DAY, DAY), f"the day {day}"
        if not dated or not len(every.starts):
            cause = f"has no reading on {day}: it has {held if dated else 'no dates'}"
            remedy = f"{request.give('day', str(first))} Or say mean. {doubt or ''}"
            raise InputError(f"{cause}. {remedy.strip()}", path)
        if doubt:
            request.doubt(readings.table, doubt)
    else:
        day = first if dated and first == last else None
        mean = f"the mean day of {counted(len(np.unique(every.starts // DAY)), 'day')}"
        period = (
            mean if long else "it covers one day"
        ) + f", {held} ({request.name('day')})" * dated
    curve = every.by_second(0, DAY)
    if np.isnan(curve).any():
        remarks.append(_bridge(curve, readings, line, every))
    if not request.prices and curve.mean() < 0:
        remarks.append("It is negative on average: check its sign.")
    return Series(_in_slots(curve, slots), f"{account}; {period}", tuple(remarks), day)


def from_start(readings: Readings, start: datetime, step: int, slots: int | None) -> Series:
    """Slots of `step` seconds that really pass. Without `slots`, as many as the file has.

    A file without dates, or the one day that the options choose, comes again every day.
    """
    line, request, path = readings.timeline, readings.request, readings.table.path
    if step * (slots or 1) > _LONGEST_HORIZON:
        raise InputError(f"is read for at most {_LONGEST_HORIZON // DAY} days", path)
    if line is None or not line.clock.dated or request.options.day:
        day = one_day(readings, DAY, zoned=True)
        begins = [_wall(start, k * step) for k in range(slots or max(DAY // step, 1))]
        seconds = (np.array(begins, dtype=int)[:, None] + np.arange(step)) % DAY
        return replace(day, values=_in_slots(day.values[seconds], len(begins)), day=None)
    _refuse_unknown_zone(readings, line, zoned=True)
    elapsed = replace(line, offsets=np.zeros_like(line.offsets))
    every, account, remarks = _on_the_clock(readings, elapsed)
    # The row in which the slots start shows how far the clock is from the time that passed.
    late = _wall(start, 0) - line.starts
    inside = np.flatnonzero((late >= 0) & (late < line.lengths))
    zero = (elapsed.starts + late)[inside[-start.fold] if len(inside) else np.argmin(abs(late))]
    slots = slots or max(int(min(every.end - zero, _LONGEST_HORIZON) // step), 1)
    curve = every.between(zero, slots * step).by_second(zero, slots * step)
    if np.isnan(curve).any():
        gap = (f"{moment_of(_wall(start, second)):%Y-%m-%d %H:%M}" for second in _first_gap(curve))
        cause = "has no value from {} to {}, which the slots cover".format(*gap)
        remedy = f"Give a file that has, or repeat a day. {request.give('day', 'mean')}"
        raise InputError(f"{cause}. {remedy} {line.clock.doubt or ''}".strip(), path)
    return Series(_in_slots(curve, slots), f"{account}; from {start:%F %R}", tuple(remarks))


@dataclass(frozen=True)
class _Intervals:
    """Each holds its value from its start, in seconds by the clock, for its length."""

    starts: Floats
    lengths: Floats
    values: Floats

    @property
    def end(self) -> float:
        return float((self.starts + self.lengths).max())

    def between(self, start: float, length: int) -> _Intervals:
        """The parts that fall in that time."""
        starts = np.maximum(self.starts, start)
        lengths = np.minimum(self.starts + self.lengths, start + length) - starts
        return _Intervals(*(array[lengths > 0] for array in (starts, lengths, self.values)))

    def by_second(self, start: float, period: int) -> Floats:
        """The mean value in each second of a period that repeats, and NaN where there is none."""
        first = ((self.starts - start) % period).astype(int)
        last = first + np.minimum(self.lengths, period).astype(int)
        weights, size = (self.values, np.ones(len(first))), 2 * period
        steps = [np.bincount(first, w, size) - np.bincount(last, w, size) for w in weights]
        sums, counts = np.cumsum(steps, axis=1).reshape(2, 2, period).sum(axis=1)
        return np.divide(sums, counts, out=np.full(period, np.nan), where=counts > 0)


def _on_the_clock(readings: Readings, line: Timeline) -> tuple[_Intervals, str, list[str]]:
    """The rows that have a time and a value, an account of them, and a remark on the others."""
    table, clock, request = readings.table, line.clock, readings.request
    if line.step > _LONGEST_STEP and len(line.rows) > 1 and not request.prices:
        cause = f"the rows are {line.step / HOUR:g} hours apart, which shows no day's shape"
        raise table.error(f"{cause}. Export the readings by the hour, or more often.")
    values, unit = readings.values[line.rows], readings.unit_for(line.step)
    read = sound_readings(values) if readings.running else np.flatnonzero(~np.isnan(values))
    starts, lengths, values = line.starts[read], line.lengths[read], values[read]
    if readings.running:
        # Beside a start and an end, a reading is the one taken at the end.
        stamps = line.instants[read] + lengths * (clock.lengths is not None)
        starts, lengths = (stamps + line.offsets[read])[:-1], np.diff(stamps)
        values = np.diff(values)
        # A reading that is too low or too high gives a fall, beside a rise that makes up for it.
        falls = np.pad(np.where(values < 0, -values, np.inf), 1, constant_values=np.inf)
        reset = (values < 0) | (lengths <= 0) | (values >= np.minimum(falls[:-2], falls[2:]))
        rates = values / np.maximum(lengths, 1)
        reset |= rates > _JUMP * np.sort(np.append(rates[rates > 0], np.inf))[-3:][0]
        kept = ~reset & ~(line.even & (lengths > max(2 * line.step, HOUR)))
        starts, lengths, values = starts[kept], lengths[kept], values[kept]
    elif unit.is_energy and not (line.even or request.prices):
        cause = "the times come in no steady step, so an energy cannot be turned into a load"
        raise table.error(f"{cause}. {request.give('minutes', '15')}")
    if not len(starts):
        raise table.error(f"no row has both a time and a value of {readings.column!r}")
    marks = f" {'end' if line.at_end else 'start'} each interval ({request.name('stamps')})"
    marks *= not readings.running and clock.lengths is None
    guess = f", guessing which is the month ({request.name('date_order')})" * bool(clock.doubt)
    times = f"the times in {clock.label!r}{marks}{' and' * bool(marks)} are {line.zone}{guess}"
    account = f"{readings.in_words(unit)}; {times}"
    lines = sorted({*map(table.line, np.setdiff1d(range(len(table)), line.rows[read]).tolist())})
    remark = f"Left out, as a copy, a sum, or without a time or a value: {some('line', lines)}."
    values = readings.converted(values, lengths / HOUR, unit)
    return _Intervals(starts, lengths, values), account, [remark] * bool(lines)


def _spread(readings: Readings, slots: int) -> Series:
    """Rows without times, as equal steps from midnight."""
    count, request = len(readings.table) - readings.running, readings.request
    minutes = request.options.minutes or 24 * 60 / max(count, 1)
    if minutes % 1 or count * minutes < 24 * 60:
        cause = f"has no times, and its {count:,} rows do not fill a day in whole minutes"
        raise InputError(f"{cause}. {request.give('minutes', '60')}", readings.table.path)
    rows, steps = by_position(readings, minutes / 60), np.full(count, minutes * 60)
    day = _Intervals(np.cumsum(steps) - steps, steps, rows.values).by_second(0, DAY)
    period = "the mean day" if count * minutes > 24 * 60 else "one day"
    account = f"{rows.account}, with no times, so {period} from midnight"
    account += f" in steps of {minutes:g} minutes ({request.name('minutes')})"
    return Series(_in_slots(day, slots), account)


def _bridge(curve: Floats, readings: Readings, line: Timeline, chosen: _Intervals) -> str:
    """Fill an hour that the clocks skip, or the step after a meter's last reading, and say so."""
    (start, end), missing = _first_gap(curve), np.flatnonzero(np.isnan(curve))
    gap = f"from {moment_of(start):%R} to {moment_of(end):%R}"
    today = np.isin(line.starts // DAY, chosen.starts // DAY)
    forward = today & (np.diff(line.offsets, prepend=np.inf) > 0)
    skipped = (abs(line.starts[forward] % DAY - end) <= HOUR + line.step).any()
    if len(missing) > HOUR * skipped + min(line.step, HOUR) * readings.running:
        nearest = np.argmin(np.where(today, abs(line.starts % DAY - start - 1), np.inf))
        cause = f"the time {gap} is missing, or has no number in {readings.column!r}"
        raise readings.table.error(f"{cause}. Give a whole day.", int(line.rows[nearest]))
    known = np.flatnonzero(~np.isnan(curve))
    after = np.searchsorted(known, missing)
    curve[missing] = (curve[known[after - 1]] + curve[known[after % len(known)]]) / 2
    why = "the clocks go forward" if skipped else "no reading closes that time"
    return f"The time {gap} takes the mean of its neighbours, as {why}."


def _refuse_unknown_zone(readings: Readings, line: Timeline, zoned: bool) -> None:
    """Days that do not start at midnight in UTC were cut by some other clock."""
    clock, request = line.clock, readings.request
    utc = clock.is_utc and (zoned or line.starts[0] % DAY != 0)
    moved = utc or request.options.file_timezone or np.ptp(line.offsets) > HOUR
    if moved and not request.options.timezone:
        cause = f"the times in {clock.label!r} {'are in UTC' if utc else 'must be moved'}"
        cause += ", and the chargers' zone is not known"
        raise readings.table.error(f"{cause}. {request.give('timezone', 'Europe/Berlin')}")
    if clock.doubt and "moved" in line.zone and np.ptp(line.instants) < DAY:
        request.doubt(readings.table, clock.doubt)  # one date, which may be in summer time or not


def _wall(start: datetime, later: int) -> float:
    """What the clock of `start` shows so many seconds later, in seconds since 1970."""
    moment = start + timedelta(seconds=later)
    if start.tzinfo:
        moment = (start.astimezone(UTC) + timedelta(seconds=later)).astimezone(start.tzinfo)
    return (moment.replace(tzinfo=None) - EPOCH).total_seconds()


def _first_gap(day: Floats) -> tuple[int, int]:
    """The first second without a value, and the next with one."""
    start = int(np.isnan(day).argmax())
    return start, start + int(np.append(~np.isnan(day[start:]), True).argmax())


def _in_slots(day: Floats, slots: int) -> Floats:
    """The mean in each slot."""
    means = day.reshape(slots, -1).mean(axis=1)
    scale = max(abs(means).max(), _SMALLEST)
    return means.round(_DIGITS - int(np.ceil(np.log10(scale)))) + 0.0

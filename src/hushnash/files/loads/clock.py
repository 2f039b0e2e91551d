"""When each row is, as a column of times writes it."""

import re
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import listing
from hushnash.files.loads.options import DAY, HOUR, Request
from hushnash.files.tables import times
from hushnash.files.tables.cells import words_of
from hushnash.files.tables.stamps import NO_DATE, date_order, is_dated, order_question
from hushnash.files.tables.table import Table
from hushnash.files.tables.times import Form, TimeColumn
from hushnash.files.tables.zones import zone_of_header
from hushnash.files.text import quoted

EPOCH = datetime(1970, 1, 1)

MOSTLY = 0.9  # of the rows: the rest may be missing, or fall on a change of the clocks

# Nearly everywhere, clocks change before four on a Sunday morning in one of these months.
_MONTHS = (3, 4, 9, 10, 11)
_LATEST = 4 * HOUR
_SUNDAY = 3  # days after 1 January 1970

# A stamp's values seldom show which end of its interval it marks, so its header is heard first.
_END = re.compile(r"end(e|s|ed|ing|time|zeit)?|to|until|stop|bis|fine?|hasta|tot|eind\w*|slutt?|he")
_START = re.compile(r"start\w*|begin\w*|from|von|ab|d[eé]but|desde|ini[cz]io|van|fra|från")
_LIKE_A_TIME = re.compile(r"\d[:h]\d\d|\d[-/.]\d\d?[-/.T ]\d")
_TIME_OF_DAY = re.compile(r"(?i)(?<![\d:])\d\d?:\d\d(:\d\d)?( ?[ap]m\b)?")
_ZONED = re.compile(r"(?i)utc|gmt|\dz|:\d\d ?[+-]\d")


@dataclass(frozen=True)
class Clock:
    """Seconds since 1970, or since midnight, as written. NaN where a row has no time."""

    label: str
    cells: list[str]
    written: Floats
    dated: bool
    offsets: Floats | None = None  # from UTC, if the cells state them
    zone: tzinfo | None = None  # if the header states it
    marks: str | None = None  # "start" or "end", if the file shows which
    lengths: Floats | None = None  # if a second column gives the ends
    numbered: bool = False
    used: frozenset[str] = field(default_factory=frozenset)
    doubt: str | None = None  # the question to ask, if day and month may be the other way round

    @property
    def absolute(self) -> Floats:
        return self.written if self.offsets is None else self.written - self.offsets

    @property
    def is_utc(self) -> bool:
        if self.offsets is not None:
            return not np.nan_to_num(self.offsets).any()
        return str(self.zone) == "UTC"

    def without(self, rows: Flags) -> Clock:
        return replace(self, written=np.where(rows, np.nan, self.written))


def stamped_clock(table: Table, forms: dict[str, Form], request: Request) -> Clock | None:
    """The clock of the one column of times, or of the pair of starts and ends."""
    given = request.options.time
    found = [times.named_columns(table, given)] if given else times.time_columns(table, forms)
    if given and found[0][-1] not in forms:
        return None
    counts = [] if found else [(name,) for name in forms if forms[name] is Form.COUNT]
    clocks = [clock for names in found or counts for clock in _read(table, names, forms, request)]
    if counts:
        clocks = [clock for clock in clocks if _ticks(clock) and len(table.header) > 1]
    clocks = [clock for clock in clocks if usual_step(clock.written) or len(table) == 1]
    if not clocks:
        return None
    timed = {name for name in forms if forms[name] is not Form.COUNT}
    used = frozenset(timed.union(*(clock.used for clock in clocks)))
    # A column such as the time of the download says less than the clock does.
    distinct = [len(np.unique(clock.written[~np.isnan(clock.written)])) for clock in clocks]
    clocks = [c for c, n in zip(clocks, distinct, strict=True) if n + 1 >= MOSTLY * max(distinct)]
    return replace(_one_of(clocks, table, request), used=used)


def _read(
    table: Table, names: tuple[str, ...], forms: dict[str, Form], request: Request
) -> list[Clock]:
    if forms.get(names[-1]) is not Form.SPAN:
        return [clock_of(times.joined(table, names), table, request)]
    spans = [times.split_span(cell) or ("", "") for cell in table.cells(names[-1])]
    halves = [[span[k] for span in spans] for k in (0, 1)]
    if len(names) == 2:
        halves = [times.on_dates(table.text(names[0], allow_empty=True), h) for h in halves]
    start, end = (clock_of(TimeColumn(names, half), table, request) for half in halves)
    return [_with_ends(start, end)]


def clock_of(column: TimeColumn, table: Table, request: Request) -> Clock:
    """A doubt about day and month is kept for later, since a mean day is the same either way."""
    given, asked = request.options.date_order, request.options.day
    day = asked if isinstance(asked, date) else request.day
    order, doubt = date_order(dict.fromkeys(column.cells), day)
    question = doubt and f"{order_question(order, doubt)} {request.give('date_order', 'mdy')}"
    if question and not (order or given):
        raise table.error(question)
    moments = column.moments((doubt and given) or order or "dmy")
    known = [moment for moment in moments if moment]
    dated = 2 * sum(map(is_dated, known)) > len(known)
    aware = 2 * sum(moment.tzinfo is not None for moment in known) > len(known)
    zero = EPOCH if dated else datetime.combine(NO_DATE, time())
    written, offsets = np.full((2, len(moments)), np.nan)
    for row, moment in enumerate(moments):
        if moment and is_dated(moment) == dated and (moment.tzinfo or not aware):
            written[row] = round((moment.replace(tzinfo=None) - zero).total_seconds())
            offsets[row] = offset.total_seconds() if (offset := moment.utcoffset()) else 0
    words = words_of(column.label)
    marks = [mark for mark, p in (("start", _START), ("end", _END)) if any(map(p.fullmatch, words))]
    return Clock(
        column.label,
        column.cells,
        written,
        dated,
        offsets if aware else None,
        None if aware else zone_of_header(column.label),
        marks[0] if len(marks) == 1 else None,
        used=frozenset(column.names),
        doubt=None if given else question,
    )


def moment_of(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=float(seconds))


def may_change(written: Floats) -> Flags:
    """Whether the clocks might change about then."""
    seconds = np.nan_to_num(written).astype(np.int64)
    months = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    return (seconds // DAY % 7 == _SUNDAY) & (seconds % DAY <= _LATEST) & np.isin(months, _MONTHS)


def usual_step(seconds: Floats) -> float:
    """The typical time from one distinct moment to the next; 0 if there is but one."""
    gaps = np.sort(np.diff(np.unique(seconds[~np.isnan(seconds)])))
    return float(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 0.0


def _ticks(clock: Clock) -> bool:
    """Whether numbers rise as a clock does, and not as a meter's reading of that size would."""
    gaps = np.diff(np.unique(clock.written[~np.isnan(clock.written)]))
    step = usual_step(clock.written)
    if not 0 < step < DAY:
        return False
    return clock.offsets is not None or bool(np.mean(abs(gaps - step) <= 60) > MOSTLY)


def _one_of(clocks: list[Clock], table: Table, request: Request) -> Clock:
    """Several columns may be starts and ends, or the same times in several zones."""
    for first in clocks:
        for second in clocks:
            alike = (first.is_utc, first.zone) == (second.is_utc, second.zone)
            if alike and first is not second and _follows(first, second):
                rest = [clock for clock in clocks if clock is not first and clock is not second]
                return _one_of([_with_ends(first, second), *rest], table, request)
    # UTC is the surer if it can be converted, and else the local time is.
    convertible = request.options.timezone is not None
    best, *others = sorted(clocks, key=lambda c: (not c.dated, c.is_utc != convertible))
    for other in others:
        same = np.nanmedian((other.absolute - best.absolute) % DAY) == 0
        if not same and other.is_utc == best.is_utc:
            cause = f"the time could be {listing(clock.label for clock in clocks)}"
            raise table.error(f"{cause}. {request.give('time', best.label)}")
    return best


def _lengths(start: Clock, end: Clock) -> Floats:
    lengths = end.absolute - start.absolute if end.dated else end.written - start.written
    lengths %= DAY
    lengths[lengths == 0] = np.nan
    # An end may be the last minute or second that the interval includes.
    return lengths + (lengths % 60 == 59) + 60 * (lengths % 300 == 240)


def _follows(start: Clock, end: Clock) -> bool:
    lengths = _lengths(start, end)
    if np.isnan(lengths).mean() > 0.5 or (end.dated and not start.dated):
        return False
    chained = np.isin((start.written + lengths) % DAY, start.written % DAY).mean() > 0.5
    backward = start.marks == "end" or end.marks == "start"
    short = np.nanmedian(lengths) <= max(usual_step(start.written), HOUR)
    return bool(chained and not backward and (short or start.marks == "start"))


def _with_ends(start: Clock, end: Clock) -> Clock:
    lengths = _lengths(start, end)
    if start.dated and not np.isnan(lengths).all():
        usual = np.nanmedian(lengths)
        # One that spans a change of the clocks is written an hour too long or too short.
        off = np.isin((lengths - usual) % DAY, (HOUR, DAY - HOUR))
        lengths = np.where(off & (off.mean() < 1 - MOSTLY), usual, lengths)
        # Any other that spans several rows is their sum, or their mean.
        first, last = np.searchsorted(np.unique(start.absolute), [start.absolute, end.absolute])
        sums = (last - first > 1) & ~off & ~np.isnan(end.written)
        start = start.without(sums & (sums.mean() < 0.5))
    return replace(start, marks="start", lengths=lengths, used=start.used | end.used)


def loose_clock(table: Table, request: Request) -> Clock | None:
    """The times of day in stamps whose dates cannot be read. Without it, order would place rows."""
    for name in table.header:
        cells = table.cells(name)
        like = [cell for cell in cells if _LIKE_A_TIME.search(cell[:120])]
        if 2 * len(set(like)) <= len(cells) or len(cells) == 1 or request.options.minutes:
            continue
        clocks = [_TIME_OF_DAY.search(cell[:120]) for cell in cells]
        if 2 * sum(map(bool, clocks)) > len(cells) and not _ZONED.search(like[0][:120]):
            column = TimeColumn((name,), [match[0] if match else "" for match in clocks])
            if len(set(column.cells)) > 1:
                return clock_of(column, table, request)
        if not request.lenient:
            cause = f"{quoted(like[0])} in column {name!r} looks like a time, but cannot be read"
            remedy = "Write it like 2024-03-31 18:30, or have the rows read in order from midnight."
            row = cells.index(like[0])
            raise table.error(f"{cause}. {remedy} {request.give('minutes', '60')}", row)
    return None

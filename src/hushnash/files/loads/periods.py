"""When each row is, where the file numbers its hours or its periods of a day."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.files.loads.clock import MOSTLY, Clock, clock_of, may_change, usual_step
from hushnash.files.loads.columns import is_another_quantity, says_load
from hushnash.files.loads.options import DAY, HOUR, PERIODS_A_DAY, Request
from hushnash.files.tables.cells import folded, words_of
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import Table
from hushnash.files.tables.times import Form, TimeColumn, named_columns, on_dates
from hushnash.files.tables.units import unit_of
from hushnash.files.tables.zones import zone_of_header

_CHANGE = 2 * HOUR  # when clocks change, in most places
# 0, 1, ..., 47 may be two days of hours or one of half hours, and only the header tells which.
_HOURS = re.compile(r"hours?|hrs?|h|he|stunden?|heures?|horas?|ora|uur|timme")
_LABELLED = re.compile(r"(?:[^\W\d]|[ #])*(\d{1,4})(?:[^\W\d]| )*", re.IGNORECASE)
_DAYS = (1, 24, 24 * 60, DAY)  # a day, in each unit that a column may count
_FEWEST_TICKS = 11  # a shorter column may run evenly by chance
_EVEN = 0.01  # steps that differ by less were rounded in print
_COUNTERS = ("slot", "t", "index", "period", "time", "start", "timestamp", "datetime")


def counting_columns(table: Table, request: Request) -> dict[str, Floats]:
    """The columns that number the rows, or the periods of each day."""
    found = {}
    for name in table.header:
        values = _numbers(table.cells(name))
        distinct = np.unique(values[np.isfinite(values)])
        if unit_of(table.cells(name)[0]):
            continue
        if 2 * np.isfinite(values).sum() <= len(values) or unit_of(name) or says_load(name):
            continue
        named = folded(name) in _COUNTERS or _in_hours(name)
        gaps = np.diff(distinct)
        whole = len(gaps) > 1 and distinct[0] in (0, 1) and not (distinct % 1).any()
        counts = whole and np.mean(gaps == 1) > MOSTLY and name != table.header[-1]
        if abs(distinct).max() <= 24 and _is_hhmm((distinct * 100).round()):  # as in 18.15
            values, named = (values * 100).round(), True
        if (named or counts or _is_hhmm(distinct)) and name != request.options.column:
            found[name] = np.where(np.isfinite(values), values, np.nan)
    return found if len(found) < len(table.header) else {}


def _numbers(cells: list[str]) -> Floats:
    """The number in each cell, which may have a word beside it, as "18 Uhr" and "P37" have."""
    parsed = {}
    for cell in set(cells):
        labelled = _LABELLED.fullmatch(cell[:40])
        parsed[cell] = float(labelled[1]) if labelled else parse_number(cell)
    return np.array([parsed[cell] for cell in cells], dtype=float)


def refuse_unread_clock(table: Table, skip: Collection[str], request: Request) -> None:
    """Rows without times are placed by their order, so no column may say otherwise."""
    for name in table.header:
        if name in skip or unit_of(name) or is_another_quantity(name):
            continue
        values = _numbers(table.cells(name))
        gaps = np.diff(values[np.isfinite(values)])
        distinct = np.diff(np.unique(values[np.isfinite(values)]))
        if len(distinct) < _FEWEST_TICKS:
            continue
        even = np.allclose(distinct, distinct[0], rtol=_EVEN)
        one_day = np.isclose(np.mean(gaps) * len(values), _DAYS, rtol=_EVEN).any()
        counts = (gaps > 0).all() and even and (distinct[0] == 1 or one_day)
        if (even or (gaps > 0).all() or (gaps < 0).all()) and not counts:
            cause = f"{name!r} runs like a clock, but cannot be read as one. Write times like 18:30"
            remedy = f"or have the rows read in order. {request.give('minutes', '60')}"
            raise table.error(f"{cause}, {remedy}")


def _in_hours(name: str) -> bool:
    words = words_of(name)
    return bool(words) and bool(_HOURS.fullmatch(words[0]) or words[-1] in ("hour", "hours"))


def _is_hhmm(distinct: Floats) -> bool:
    """Whether the numbers are a day's times, written as 0, 30, 100, 130, ..., 2330."""
    if len(distinct) not in PERIODS_A_DAY or not 2300 <= distinct[-1] <= 2400:
        return False
    return len(set(np.diff(distinct // 100 * 60 + distinct % 100))) == 1


def numbered_clock(
    table: Table, forms: dict[str, Form], counters: dict[str, Floats], request: Request
) -> Clock | None:
    """The clock of numbered hours or periods, on the dates of another column if there is one."""
    days = [name for name in forms if forms[name] is Form.DATE]
    names = list(counters)
    if request.options.time:
        *first, last = named_columns(table, request.options.time)
        days, names = first or days, [last]
        counters = {last: _numbers(table.cells(last))}
    midnights = doubt = None
    if days:
        starts = on_dates(table.text(days[0], allow_empty=True), ["0:00"] * len(table))
        dates = clock_of(TimeColumn((days[0],), starts), table, request)
        midnights, doubt = dates.written, dates.doubt
    for name in sorted(names, key=lambda name: not _in_hours(name)):
        if (timed := _times_of_day(name, counters[name], midnights)) is not None:
            seconds, marks = timed
            label = "+".join([*days[:1], name])
            clock = Clock(label, table.cells(name), seconds, False, marks=marks, numbered=True)
            if midnights is not None:
                clock = replace(clock, written=midnights + seconds, dated=True, numbered=False)
            used = frozenset([*days, name])
            return replace(clock, zone=zone_of_header(label), used=used, doubt=doubt)
    if midnights is None or usual_step(midnights) == 0 or request.lenient:
        return None
    return _by_order(table, days, dates)


def _times_of_day(
    name: str, numbers: Floats, midnights: Floats | None
) -> tuple[Floats, str] | None:
    """Seconds from midnight, and which end of its interval each marks."""
    known = numbers[~np.isnan(numbers)]
    if len(known) < 2 or abs(known).max() > DAY:
        return None
    distinct, step = np.unique(known), usual_step(numbers)
    if _is_hhmm(distinct):
        seconds = numbers // 100 * HOUR + numbers % 100 * 60
        if distinct[0] == 100 and midnights is not None:  # the hours of a day, of 23 perhaps
            seconds = _on_the_wall(seconds, midnights, 0)
        return seconds, "end" if distinct[0] else "start"
    if not 0 < step < DAY / HOUR:  # even as hours, these would not go through a day
        return None
    from_one = distinct[0] == step
    count = distinct[-1] + 1 - from_one
    periods = next((n for n in PERIODS_A_DAY if abs(count - n) <= n / 24), None)
    rising = bool((np.diff(known) > 0).all())
    if periods and step == 1 and midnights is not None:
        starts = (numbers - from_one) * (DAY / periods)
        return _on_the_wall(starts, midnights, DAY / periods), "start"
    if _in_hours(name) or (distinct[-1] in (24, 24 - step) and step < 1):
        return numbers * HOUR, "end" if from_one else "start"
    if periods == count and step == 1 and not rising:
        return (numbers - from_one) * (DAY / count), "start"
    return None


def _on_the_wall(starts: Floats, midnights: Floats, step: float) -> Floats:
    """Periods count the time since midnight, which on a day of 23 or 25 hours is not the time."""
    starts = starts.copy()
    for midnight in np.unique(midnights[may_change(midnights)]):
        rows = midnights == midnight
        extra = np.fmax.reduce(starts[rows]) + step - DAY
        if abs(extra) == HOUR:
            starts[rows & (starts >= _CHANGE + max(extra, 0))] -= extra
    return starts


def _by_order(table: Table, days: list[str], dates: Clock) -> Clock:
    """Dates alone: the rows of each are that day's periods, in order."""
    written = dates.written.copy()
    known = written[~np.isnan(written)]
    _, firsts, counts = np.unique(known, return_index=True, return_counts=True)
    if len(set(counts)) > 1 or counts[0] not in PERIODS_A_DAY or (np.diff(known) < 0).any():
        cause = f"{days[0]!r} has dates, but no column gives the time of day"
        raise table.error(f"{cause}. Export the readings by the hour, or more often.")
    places = np.arange(len(known)) - np.repeat(firsts, counts)
    written[~np.isnan(written)] += places * (DAY / counts[0])
    return replace(dates, written=written, marks="start", used=frozenset(days))

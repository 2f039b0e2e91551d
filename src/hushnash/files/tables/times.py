"""Which columns hold times, told by their cells."""

import enum
import itertools
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, time

from hushnash.files.tables.cells import folded
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.stamps import is_dated, parse_date, parse_stamp, without_midnight
from hushnash.files.tables.table import Table
from hushnash.files.tables.units import is_blank, unit_of

_SAMPLE = 24  # distinct cells by which a column is judged
_SPAN = re.compile(
    r"(.*\d:\d\d.*?)(?: [-\u2013] | to | bis |[~\u301c\uff5e]|/(?=\d{4}-))(.*\d:\d\d.*)"
    r"|((?:.* )?\d\d?:\d\d)[-\u2013](\d\d?:\d\d)"
)
_HOURS = re.compile(r"(\d\d?) ?h? ?[-\u2013] ?(\d\d?) ?h?")


class Form(enum.Enum):
    STAMP = "a date and a time"
    DATE = "a date"
    CLOCK = "a time of day"
    SPAN = "two times, as in 18:00 - 18:15"
    COUNT = "a number that may count seconds since 1970, or a spreadsheet's days"


@dataclass(frozen=True)
class TimeColumn:
    """Each row's time as one text, from the columns `names`."""

    names: tuple[str, ...]
    cells: list[str]

    @property
    def label(self) -> str:
        return "+".join(self.names)

    def moments(self, order: str) -> list[datetime | None]:
        parsed = {cell: parse_stamp(cell, order) for cell in set(self.cells)}
        return [parsed[cell] for cell in self.cells]


def split_span(cell: str) -> tuple[str, str] | None:
    """The two times in a cell such as "18:00 - 18:15" or "18-19"."""
    cell = cell[:160].strip()
    if hours := _HOURS.fullmatch(cell):
        return f"{hours[1]}:00", f"{hours[2]}:00"
    match = _SPAN.fullmatch(cell)
    return (match[1] or match[3], match[2] or match[4]) if match else None


def form_of(cell: str) -> Form | None:
    """What kind of time the cell is, if any."""
    cell = cell.strip()
    if not re.search(r"\d", cell[:120]):
        return None
    if (span := split_span(cell)) and all(map(_either_way, span)):
        # In 2024-03-05 18:00-07:00 the second time is an offset.
        whole = _either_way(cell)
        if not (whole and is_dated(whole) and " - " not in cell):
            return Form.SPAN
    if moment := _either_way(cell):
        if parse_number(cell) is not None and len(cell) not in (12, 14):  # as in 202403051800
            return Form.COUNT
        return Form.STAMP if is_dated(moment) else Form.CLOCK
    return Form.DATE if parse_date(cell) or parse_date(cell, "mdy") else None


def _either_way(cell: str) -> datetime | None:
    return parse_stamp(cell) or parse_stamp(cell, "mdy")


def forms_of(table: Table) -> dict[str, Form]:
    """The form of most cells, for each column that holds times."""
    forms = {}
    for name in table.header:
        counts = Counter(cell.strip() for cell in table.cells(name) if not is_blank(cell))
        sample = list(counts)[:: len(counts) // _SAMPLE + 1]
        votes: Counter[Form | None] = Counter()
        for cell in sample:
            votes[form_of(cell)] += counts[cell]
        form = max(votes, key=lambda form: (votes[form], form is not None), default=None)
        if form is Form.STAMP and all(map(_is_day, counts)):
            form = Form.DATE
        if form and not (unit_of(name) and parse_number(sample[0]) is not None):
            forms[name] = form
    return forms


def _is_day(cell: str) -> bool:
    """Whether a stamp is at midnight, as a spreadsheet stores a date. Other text passes."""
    moment = _either_way(cell)
    return moment is None or (moment.time() == time() and without_midnight(cell) != cell)


def joined(table: Table, names: tuple[str, ...]) -> TimeColumn:
    """One column, or a column of dates and one of times of day."""
    if len(names) > 2:
        raise table.error(f"a time is one column, or two as in DATE+TIME, not {'+'.join(names)!r}")
    columns = [table.text(name, allow_empty=True) for name in names]
    return TimeColumn(names, columns[0] if len(columns) == 1 else on_dates(*columns))


def on_dates(days: list[str], clocks: list[str]) -> list[str]:
    """Each date with its time of day."""
    plain = {d: (d.isdigit() and parse_date(d)) or without_midnight(d) for d in set(days)}
    return [
        "" if is_blank(day) or is_blank(clock) else f"{plain[day]} {clock}"
        for day, clock in zip(days, clocks, strict=True)
    ]


def time_columns(table: Table, forms: dict[str, Form]) -> list[tuple[str, ...]]:
    """The columns of stamps, and those of times of day, each with the dates nearest before it."""
    names = list(forms)
    days = [name for name in names if forms[name] is Form.DATE]
    found: list[tuple[str, ...]] = []
    for name in names:
        if forms[name] is Form.STAMP:
            found.append((name,))
        elif forms[name] in (Form.CLOCK, Form.SPAN):
            first = next(c for c in table.cells(name) if form_of(c) is forms[name])
            dated = form_of((split_span(first) or (first,))[0]) is Form.STAMP
            before = itertools.takewhile(name.__ne__, names)
            near = [day for day in before if day in days][-1:] or days[:1]
            found.append((name,) if dated else (*near, name))
    return found


def named_columns(table: Table, given: str) -> tuple[str, ...]:
    """The column that an option names, or those in A+B, as the header spells them."""
    names = [given] if given in table else [name.strip() for name in given.split("+")]
    for name in names:
        table.cells(name)
    spelt = {folded(name): name for name in table.header}
    return tuple(spelt[folded(name)] for name in names)

"""Which of a log's columns say when a car came, when it left, and what it needed."""

from __future__ import annotations

import re

from hushnash.errors import listing
from hushnash.files.tables.numbers import is_missing
from hushnash.files.tables.table import Table

# For each role, patterns of its header's letters, the most telling first.
_WHOSE = "(utc|local)?(session|transaction|charge|charging|parking|plug|ev|car|time|date)?"
_WHEN = "(date|day|time|hour|datetime|dt|timestamp|ts|at|on)?(utc|gmt|local)?(time)?"
_EVENTS = {
    "arrival": (
        "arrival|arrived?",
        "connect(ion|ed)?|(start)?plug(ged)?in",
        "start(ed)?|begin",
        "created",
    ),
    "departure": (
        "departure|depart(ed)?",
        "disconnect(ion|ed)?|unplug(ged)?|(end)?plug(ged)?out",
        "end(ed)?|stop(ped)?|finish(ed)?",
    ),
}
_NOT_A_NEED = "(?!.*(price|cost|fee|tariff|per[km]?wh|whper|capacity|battery|meter|source|type))"
_HEADERS = {
    **{role: [f"{_WHOSE}({e}){_WHEN}" for e in events] for role, events in _EVENTS.items()},
    "duration": ["(total|session|parking|plugin|connection)?duration.*"],
    "energy": [
        "energy([km]?wh)?",
        f"{_NOT_A_NEED}(?=.*request).*(energy|wh).*",
        f"{_NOT_A_NEED}(.*energy.*|.*kwh.*|(consum.*|total|delivered)?m?wh)",
    ],
}
_CLOCK = re.compile(r"\d\d?:\d\d")
_MIDNIGHT = re.compile(r"[T ]\s*(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)


def find_column(table: Table, role: str) -> str:
    """The one column whose header fits `role`."""
    return _only(table, role, candidates(table, role))


def candidates(table: Table, role: str) -> list[str]:
    """The columns whose headers fit `role` best."""
    for pattern in _HEADERS[role]:
        found = _matching(table, pattern)
        if role in _EVENTS:  # `connection_time` may be a number of hours
            found = [
                name
                for name in found
                if not re.fullmatch(r"\d{1,3}([.,]\d+)?", _first(table, name))
            ]
        if found:
            return found
    return []


def time_columns(table: Table, role: str, given: str | None) -> list[str]:
    """The column of a moment, or that of its date and that of its time of day."""
    if given is not None and given not in table and given.count("+") == 1:
        return [name.strip() for name in given.split("+")]
    found = candidates(table, role) if given is None else [given]
    if len(found) == 1:
        stem = re.sub("date|day|time|hour", "(date|day|time|hour)", _letters(found[0]))
        twins = _matching(table, stem)
    else:
        twins = found
    clocks = [name for name in twins if is_clock(table, name)]
    days = [name for name in twins if name not in clocks and _holds_dates(table, name)]
    if len(clocks) == len(days) == 1:
        return [*days, *clocks]
    name = _only(table, role, found)
    if role == "arrival" and is_clock(table, name):
        days = [n for n in _matching(table, f"{_WHOSE}(date|day)") if _holds_dates(table, n)]
        return [*days, name] if len(days) == 1 else [name]
    return [name]


def is_clock(table: Table, name: str) -> bool:
    """Whether a column holds times of day without dates."""
    return bool(_CLOCK.match(_first(table, name)))


def time_cells(table: Table, names: list[str]) -> list[str]:
    """Each row's moment as one text, from what `time_columns` found."""
    columns = [table.text(name, allow_empty=True) for name in names]
    if len(columns) == 1:
        return columns[0]
    return [
        "" if is_missing(day) or is_missing(clock) else f"{_MIDNIGHT.sub('', day[:80])} {clock}"
        for day, clock in zip(*columns, strict=True)
    ]


def zone_cells(table: Table, role: str | None = None) -> list[str]:
    """The column of time zones for `role`, or else for the whole row. Empty if there is none."""
    own = f"({'|'.join(_EVENTS[role])})(time)?zone" if role else "timezone"
    found = _matching(table, own) or _matching(table, "timezone|tz")
    return table.text(found[0], allow_empty=True) if found else []


def _only(table: Table, role: str, found: list[str]) -> str:
    if len(found) == 1:
        return found[0]
    if found:
        raise table.error(f"the {role} could be {listing(found)}. Choose with --{role}.")
    also = ", or the length of a stay with --duration" * (role == "departure")
    known = listing(filter(None, table.header), 12)
    raise table.error(f"no {role} column among {known}. Name it with --{role}{also}.")


def _matching(table: Table, pattern: str) -> list[str]:
    return [name for name in table.header if name and re.fullmatch(pattern, _letters(name))]


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name[:100].lower())


def _first(table: Table, name: str) -> str:
    return next((c for c in table.text(name, allow_empty=True) if not is_missing(c)), "")


def _holds_dates(table: Table, name: str) -> bool:
    """Dates alone, or all at midnight, as a spreadsheet stores them."""
    cells = [cell[:80] for cell in set(table.text(name, allow_empty=True)) if not is_missing(cell)]
    days = [_MIDNIGHT.sub("", cell) for cell in cells]
    return bool(days) and all(":" not in day and re.search(r"\d[-/., ].*\d", day) for day in days)

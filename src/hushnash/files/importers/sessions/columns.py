"""Which of a log's columns say when a car came and when it left."""

import re

from hushnash.errors import listing
from hushnash.files.importers.sessions.form import LogFormat
from hushnash.files.tables import times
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
_HEADERS = {
    **{role: [f"{_WHOSE}({e}){_WHEN}" for e in events] for role, events in _EVENTS.items()},
    "duration": ["(total|session|parking|plugin|connection)?duration.*"],
}
_CLOCK = re.compile(r"\d\d?:\d\d")
_IN_ORDER = 0.8  # the share of rows in which a departure must follow its arrival


def stay_columns(table: Table, form: LogFormat) -> tuple[dict[str, tuple[str, ...]], str | None]:
    """The columns of arrivals and of departures, or else the one of durations."""
    given = {"arrival": form.arrival, "departure": form.departure}
    known = {role: bool(given[role] or candidates(table, role)) for role in given}
    duration = form.duration
    if not (duration or known["departure"]) and (lengths := candidates(table, "duration")):
        duration = only(table, "duration", lengths)
    roles = ["arrival"] if duration else [*given]
    found = {role: (*_time_columns(table, role, given[role]),) for role in roles if known[role]}
    if len(found) < len(roles):
        guessed = dict(zip(roles, _by_values(table, len(roles)), strict=False))
        if not guessed or any(guessed[role][-1] != found[role][-1] for role in found):
            only(table, next(role for role in roles if role not in found), [])
        found = guessed
    return found, duration


def _by_values(table: Table, count: int) -> list[tuple[str, ...]]:
    """The table's columns of times, the earlier first, if it has just so many."""
    forms = times.forms_of(table)
    found = times.time_columns(table, forms)
    # Beside stamps, a column like 2:30 is the length of something.
    found = [names for names in found if forms[names[-1]] is times.Form.STAMP] or found
    epochs = (name for name in forms if forms[name] is times.Form.COUNT)
    found = found or [(name,) for name in epochs if len(_first(table, name).split(".")[0]) >= 10]
    if len(found) != count or count == 1:
        return found if len(found) == count else []
    first, second = (times.joined(table, names) for names in found)
    for order in ("dmy", "mdy"):
        pairs = zip(first.moments(order), second.moments(order), strict=True)
        later = [b.replace(tzinfo=None) - a.replace(tzinfo=None) for a, b in pairs if a and b]
        if len(set(later)) == 1 < len(later) and "utc" in (first.label + second.label).lower():
            return []  # one time in two zones
        rising = sum(gap.total_seconds() > 0 for gap in later) / max(len(later), 1)
        one_date = len(found[0]) == 2 and found[0][0] == found[1][0]
        if later and (rising >= _IN_ORDER or one_date):
            return found
        if later and rising <= 1 - _IN_ORDER and not is_clock(table, found[0][0]):
            return found[::-1]
    return []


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


def _time_columns(table: Table, role: str, given: str | None) -> list[str]:
    """The column of a moment, or that of its date and that of its time of day."""
    if given is not None and len(named := times.named_columns(table, given)) == 2:
        return [*named]
    found = candidates(table, role) if given is None else [given]
    if len(found) == 1:
        stem = re.sub("date|day|time|hour", "(date|day|time|hour)", letters(found[0]))
        twins = _matching(table, stem)
    else:
        twins = found
    clocks = [name for name in twins if is_clock(table, name)]
    dates = (
        [n for n, form in times.forms_of(table).items() if form is times.Form.DATE]
        if clocks
        else []
    )
    days = [name for name in twins if name in dates]
    if len(clocks) == len(days) == 1:
        return [*days, *clocks]
    name = only(table, role, found)
    if role == "arrival" and is_clock(table, name):
        days = [n for n in _matching(table, f"{_WHOSE}(date|day)") if n in dates]
        days = days or dates
        return [*days, name] if len(days) == 1 else [name]
    return [name]


def is_clock(table: Table, name: str) -> bool:
    """Whether a column holds times of day without dates."""
    return bool(_CLOCK.match(_first(table, name)))


def zone_cells(table: Table, role: str | None = None) -> list[str]:
    """The column of time zones for `role`, or else for the whole row. Empty if there is none."""
    own = f"({'|'.join(_EVENTS[role])})(time)?zone" if role else "timezone"
    found = _matching(table, own) or _matching(table, "timezone|tz")
    return table.text(found[0], allow_empty=True) if found else []


def only(table: Table, role: str, found: list[str]) -> str:
    """The one column found for `role`; else an error that names its option."""
    if len(found) == 1:
        return found[0]
    if found:
        raise table.error(f"the {role} could be {listing(found)}. Choose with --{role}.")
    also = ", or the length of a stay with --duration" * (role == "departure")
    known = listing(filter(None, table.header), 12)
    raise table.error(f"no {role} column among {known}. Name it with --{role}{also}.")


def _matching(table: Table, pattern: str) -> list[str]:
    return [name for name in table.header if name and re.fullmatch(pattern, letters(name))]


def letters(name: str) -> str:
    return re.sub("[^a-z]", "", name[:100].lower())


def _first(table: Table, name: str) -> str:
    return next((c for c in table.text(name, allow_empty=True) if not is_missing(c)), "")

"""When each slot of a game really begins."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from hushnash.errors import InputError
from hushnash.files.text import quoted

_EXAMPLE = "2025-03-29T00:00+01:00"
_YEARS = range(1970, 9000)  # a charger's clock counts from 1970, and a schedule needs room to end


def parse_start(text: str, timezone: str | None = None) -> datetime:
    """The moment that ISO 8601 `text` names, on the clock of `timezone` if one is given.

    The zone may also follow the time in square brackets, as RFC 9557 writes it.
    """
    if bracketed := re.fullmatch(r"(.*)\[(.+)\]", text.strip()):
        text, timezone = bracketed[1], timezone or bracketed[2]
    try:
        start = datetime.fromisoformat(text.strip().upper())
        if start.year not in _YEARS:
            raise ValueError
    except ValueError:
        raise InputError(f"--start {quoted(text)} is not a time. Write it as {_EXAMPLE}.") from None
    start = start.replace(microsecond=0)
    if timezone is None:
        if start.tzinfo is None:
            raise InputError(
                f"--start {quoted(text)} does not say whose clock it is on. Add the chargers' "
                f"--timezone, such as Europe/Berlin, or an offset, as in {_EXAMPLE}."
            )
        return start
    zone = _zone(timezone)
    if start.tzinfo is not None:
        return start.astimezone(zone)
    start = start.replace(tzinfo=zone)
    if start.utcoffset() != start.replace(fold=1).utcoffset():
        raise InputError(
            f"The clocks of {timezone} skip or repeat {start:%Y-%m-%d %H:%M}. Give --start with "
            f"its offset, as in {_EXAMPLE}."
        )
    return start


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{quoted(name)} is not a time zone. Use a name such as Europe/Berlin."
        ) from None


def slot_edges(start: datetime, slot_hours: float, slots: int) -> list[int]:
    """The seconds that pass from `start` until each slot begins, and until the last one ends.

    Slots follow the clock on the wall, as people's comings and goings do. So a slot is longer where
    the clocks go back, and is shorter or takes no time where they go forward.
    """
    if slot_hours * 3600 < 1 or slot_hours * slots > 24 * 366:
        raise InputError("A profile's slots must last a second or more, and under a year in all.")
    edges = []
    for slot in range(slots + 1):
        wall = start + timedelta(seconds=round(slot * slot_hours * 3600))
        passed = wall.replace(fold=start.fold).astimezone(UTC) - start.astimezone(UTC)
        edges.append(round(passed.total_seconds()))
    for slot in reversed(range(slots)):  # a time that the clocks skip comes with the next real one
        edges[slot] = min(edges[slot], edges[slot + 1])
    return edges

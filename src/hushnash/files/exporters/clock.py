"""When each slot of a game really begins."""

import re
from datetime import UTC, datetime, timedelta

from hushnash.errors import InputError
from hushnash.files.tables.zones import given_zone
from hushnash.files.text import quoted
from hushnash.games.charging.street import time_text

_EXAMPLE = "2025-03-29T00:00+01:00"
_YEARS = range(1970, 9000)  # a charger's clock counts from 1970, and a schedule needs room to end


def first_moment(
    text: str | None, timezone: str | None, planned: datetime | None, *, zoned: bool = True
) -> datetime:
    """When slot 0 begins: as --start says, or as the game was `planned`. The two must agree."""
    if text is None and planned is None:
        raise InputError(f"The game has no `start`. Give --start, as in {_EXAMPLE}.")
    if planned is None:
        return parse_start(text or "", timezone, zoned=zoned)
    if text is None:
        return parse_start(time_text(planned), timezone, zoned=zoned)
    given = parse_start(text, timezone, zoned=False)
    if given.tzinfo is None and planned.tzinfo:
        given = given.replace(tzinfo=planned.tzinfo, fold=planned.fold)
    if given.timestamp() != planned.replace(tzinfo=planned.tzinfo or given.tzinfo).timestamp():
        cause = f"The game starts at {time_text(planned)}, and not at {quoted(text)}"
        raise InputError(f"{cause}. Leave out --start.")
    return given if given.tzinfo else parse_start(text, zoned=zoned)


def parse_start(text: str, timezone: str | None = None, *, zoned: bool = True) -> datetime:
    """The moment that ISO 8601 `text` names, on the clock of `timezone` if one is given.

    The zone may also follow the time in square brackets, as RFC 9557 writes it. Unless the time
    must be `zoned`, it may have neither.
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
    if (zone := given_zone(timezone)) is None:
        if start.tzinfo is None and zoned:
            raise InputError(
                f"The start {quoted(text)} does not say whose clock it is on. Add the chargers' "
                f"--timezone, such as Europe/Berlin, or an offset, as in {_EXAMPLE}."
            )
        return start
    if start.tzinfo is not None:
        return start.astimezone(zone)
    start = start.replace(tzinfo=zone)
    if start.utcoffset() != start.replace(fold=1).utcoffset():
        raise InputError(
            f"The clocks of {timezone} skip or repeat {start:%Y-%m-%d %H:%M}. Give --start with "
            f"its offset, as in {_EXAMPLE}."
        )
    return start


def slot_edges(start: datetime, slot_hours: float, slots: int, dated: bool = False) -> list[int]:
    """The seconds that pass from `start` until each slot begins, and until the last one ends.

    Those of a `dated` game are all alike. Others follow the clock on the wall, as people's comings
    and goings do. So one is longer where the clocks go back, and shorter where they go forward.
    """
    if slot_hours * 3600 < 1 or slot_hours * slots > 24 * 366:
        raise InputError("A profile's slots must last a second or more, and under a year in all.")
    if dated or start.tzinfo is None:
        start = start.replace(tzinfo=UTC)
    edges = []
    for slot in range(slots + 1):
        wall = start + timedelta(seconds=round(slot * slot_hours * 3600))
        passed = wall.replace(fold=start.fold).astimezone(UTC) - start.astimezone(UTC)
        edges.append(round(passed.total_seconds()))
    for slot in reversed(range(slots)):  # a time that the clocks skip comes with the next real one
        edges[slot] = min(edges[slot], edges[slot + 1])
    return edges

"""The owners' table, which gathers a case's generators into firms."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hushnash.files.atomic import PathLike
from hushnash.files.tables import read_table
from hushnash.files.text import quoted

_WHICH = ("generator", "gen", "bus")
_WHOSE = ("owner", "firm", "player")


def read_owners(path: PathLike, buses: Sequence[float]) -> dict[int, str]:
    """Owners by row of the gen matrix, from 0. `buses` holds each generator's bus."""
    table = read_table(path, _WHICH + _WHOSE)
    which, whose = (next((n for n in names if n in table), names[0]) for names in (_WHICH, _WHOSE))
    generators: dict[float, list[int]] = {}
    for index, bus in enumerate(buses):
        generators.setdefault(bus if which == "bus" else index + 1, []).append(index)
    owners: dict[int, str] = {}
    for row, (key, owner) in enumerate(zip(table.text(which), table.text(whose), strict=True)):
        number = re.fullmatch(r"(?:gen)? ?([0-9]{1,12})(?:\.0+)?", key, re.IGNORECASE)
        if not number or int(number[1]) not in generators:
            rule = "" if which == "bus" else f" They count from 1 to {len(buses)}, in its order."
            where = "at bus " * (which == "bus")
            raise table.error(f"the case has no generator {where}{quoted(key)}.{rule}", row)
        for index in generators[int(number[1])]:
            if owners.setdefault(index, owner) != owner:
                raise table.error(f"generator {index + 1} is already {owners[index]!r}'s", row)
    return owners

"""The owners' table, which gathers a case's generators into firms."""

from collections.abc import Sequence

from hushnash.files.atomic import PathLike
from hushnash.files.tables.flags import read_flags
from hushnash.files.tables.names import firm_names
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import read_table
from hushnash.files.text import quoted

_WHICH = ("generator", "gen", "bus")
_WHOSE = ("owner", "firm", "company", "player")


def read_owners(
    path: PathLike, buses: Sequence[float], encoding: str | None
) -> tuple[dict[int, str], set[str]]:
    """Owners by row of the gen matrix, from 0, and those who take prices as given.

    `buses` holds each generator's bus.
    """
    table = read_table(path, _WHICH + _WHOSE, encoding=encoding)
    which, whose = (next((n for n in names if n in table), names[0]) for names in (_WHICH, _WHOSE))
    if not len(table):
        raise table.error("there are no owners below the header")
    generators: dict[float, list[int]] = {}
    for index, bus in enumerate(buses):
        generators.setdefault(bus if which == "bus" else index + 1, []).append(index)
    owners: dict[int, str] = {}
    names = firm_names(table, whose)
    for row, (key, owner) in enumerate(zip(table.text(which), names, strict=True)):
        number = parse_number(key.lower().removeprefix("gen"))
        if number is None or number not in generators:
            rule = "" if which == "bus" else f" They count from 1 to {len(buses)}, in its order."
            where = "at bus " * (which == "bus")
            raise table.error(f"the case has no generator {where}{quoted(key)}.{rule}", row)
        for index in generators[number]:
            if owners.setdefault(index, owner) != owner:
                raise table.error(f"generator {index + 1} is already {owners[index]!r}'s", row)
    flags = read_flags(table, "price_taking")
    return owners, {name for name, flag in zip(names, flags, strict=True) if flag == 1}

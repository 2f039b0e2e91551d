"""The players' table, and the game that it makes with a [game] section."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, RowError, suggestion
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_section import GameSection
from hushnash.files.tables.cells import folded
from hushnash.files.tables.headers import refuse_near_misses
from hushnash.files.tables.names import firm_names
from hushnash.files.tables.table import Table, read_table
from hushnash.files.text import note
from hushnash.files.toml_file import Keys
from hushnash.games.limits import Limit

if TYPE_CHECKING:
    from hushnash.games.game import Game

MAX_CAR_SLOTS = 200_000_000
MAX_USAGES = 50_000_000

_BOUNDS = {"lower": 0.0, "upper": math.inf}

# Each kind's columns of numbers, with the default of those that are optional.
_COLUMNS: dict[str, dict[str, float | None]] = {
    "cournot": {"quadratic": None, "linear": None, **_BOUNDS},
    "formula": {**_BOUNDS},
    "charging": {
        **dict.fromkeys(("energy", "max_power", "first_slot", "last_slot")),
        "wear": 0.0,
    },
}
_UNITS = {"energy": "kWh", "max_power": "kW"}


class SectionError(InputError):
    """The [game] section is at fault, at `keys` within it. The caller knows its file."""

    def __init__(self, cause: str, keys: Keys = ()) -> None:
        super().__init__(cause)
        self.keys = keys


@dataclass(frozen=True)
class _Rows:
    players: list[str]
    units: list[str] | None
    numbers: dict[str, Floats]


def read_players(path: PathLike, section: GameSection, encoding: str | None = None) -> Table:
    """Read the whole players' table, or one player's part of it."""
    expected = ["player", "unit", *_COLUMNS[section.kind], *_formula_names(section)]
    table = read_table(path, expected, encoding=encoding)
    if not len(table):
        raise table.error("there are no players below the header")
    return table


def build_game(section: GameSection, table: Table | None) -> Game:
    """The game of the table's rows. Without a table it has none, which is a hub's game.

    `section` must be self-contained. A fault in it is raised as a `SectionError`.
    """
    rows = _rows(section, table)
    try:
        return _game(section, rows)
    except RowError as error:
        if table is None:
            raise SectionError(error.cause) from None
        raise table.error(error.cause, error.row) from None
    except SectionError:
        raise
    except InputError as error:
        raise SectionError(error.cause, _keys_named(section, error.cause)) from None


def _keys_named(section: GameSection, cause: str) -> Keys:
    """The key that a game's own error speaks of, since games know nothing of files."""
    for index, limit in reversed(list(enumerate(section.limits))):
        if "limit" in cause and repr(limit.name) in cause:
            return "limits", index
    first = cause.partition(" ")[0]
    if first in GameSection.model_fields:
        return (first,)
    return ("cost",) if section.cost is not None and "formula" in cause else ()


def rows_by_player(
    section: GameSection, table: Table
) -> tuple[list[str], dict[str, list[list[Any]]]]:
    """A header and each player's rows, for `write_table`: only the columns that the game reads."""
    rows = _rows(section, table)
    columns: dict[str, list[Any]] = {"player": rows.players}
    if rows.units is not None:
        columns["unit"] = rows.units
    columns |= {name: values.tolist() for name, values in rows.numbers.items()}
    parts: dict[str, list[list[Any]]] = {}
    for row in zip(*columns.values(), strict=True):
        parts.setdefault(row[0], []).append(list(row))
    return list(columns), parts


def _game(section: GameSection, rows: _Rows) -> Game:
    keys: dict[str, Any] = {name: rows.numbers[name] for name in _COLUMNS[section.kind]}
    keys |= {"players": rows.players, "limits": _limits(section, rows)}
    if section.kind == "formula":
        from hushnash.games.formula.game import Formula

        used = _formula_names(section)
        columns = {name: values for name, values in rows.numbers.items() if name in used}
        keys |= {"cost": section.cost, "constants": section.constants, "columns": columns}
        return Formula(**keys)
    keys |= section.model_dump(exclude_defaults=True, exclude={"kind", "limits"})
    if section.kind == "charging":
        from hushnash.games.charging.game import Charging

        load = keys["base_load"] = section.load_profile()
        if len(rows.players) * len(load) > MAX_CAR_SLOTS:
            raise InputError(f"cars times slots is past the limit of {MAX_CAR_SLOTS:,}")
        return Charging(**keys)
    from hushnash.games.cournot.game import Cournot

    return Cournot(**keys, units=rows.units)


def _limits(section: GameSection, rows: _Rows) -> list[Limit]:
    if len(rows.players) * len(section.limits) > MAX_USAGES:
        raise SectionError(f"rows times limits is past the limit of {MAX_USAGES:,}", ("limits",))
    limits = []
    for index, limit in enumerate(section.limits):
        from hushnash.games.expression import linear_usage

        with _blaming(("limits", index, "usage")):
            terms = linear_usage(limit.usage, {**section.constants, **rows.numbers})
        usage, offset = (np.broadcast_to(term, len(rows.players)) for term in terms)
        limits.append(Limit(name=limit.name, usage=usage, at_most=limit.at_most, offset=offset))
    return limits


def _formula_names(section: GameSection) -> dict[str, Keys]:
    """Each name that the cost or a usage mentions, and the key of its first mention."""
    formulas: dict[Keys, str] = {} if section.cost is None else {("cost",): section.cost}
    formulas |= {("limits", i, "usage"): limit.usage for i, limit in enumerate(section.limits)}
    names: dict[str, Keys] = {}
    for keys, text in formulas.items():
        from hushnash.games.syntax import names_in

        with _blaming(keys):
            names = dict.fromkeys(sorted(names_in(text)), keys) | names
    return names


@contextmanager
def _blaming(keys: Keys) -> Iterator[None]:
    try:
        yield
    except RowError:
        raise
    except InputError as error:
        raise SectionError(error.cause, keys) from None


def _rows(section: GameSection, table: Table | None) -> _Rows:
    own, mentioned = _COLUMNS[section.kind], _formula_names(section)
    extra = [name for name in mentioned if name not in section.constants and name not in own]
    if table is None:
        return _Rows([], None, {name: np.empty(0) for name in [*own, *extra]})
    _check_names(section, table, mentioned, extra)
    plants = section.kind == "cournot" and "unit" in table
    players = firm_names(table, "player") if plants else table.text("player")
    units = table.text("unit", allow_empty=True) if plants else None
    units_of = _UNITS if section.kind == "charging" else {}
    headers = {name: table.header_for(name, unit) for name, unit in units_of.items()}
    numbers = {n: table.numbers(headers.get(n, n), own.get(n)) for n in [*own, *extra]}
    optional = [name for name, default in own.items() if default is not None]
    refuse_near_misses(table, optional, read=["player", "unit", *numbers, *headers.values()])
    _refuse_repeats(table, players, units, section.kind)
    _refuse_sum_row(table, players, numbers)
    _note_comment_row(table, players)
    return _Rows(players, units, numbers)


def _check_names(
    section: GameSection, table: Table, mentioned: dict[str, Keys], extra: list[str]
) -> None:
    """Each name must have one meaning. `extra` are those that only the table can supply."""
    names = {*mentioned, *section.constants}
    for name in mentioned:
        if name in section.constants and name in table.header:
            raise table.error(f"{name!r} is both a column and a constant of the game. Keep one.")
    for name in extra:
        # `k` may read the column `K`, unless the game has a `K` of its own.
        rivals = [header for header in table.header if folded(header) == folded(name)]
        if name not in rivals and (not rivals or names & {*rivals}):
            known = [*filter(None, table.header), *section.constants, "x", "total"]
            raise SectionError(
                f"unknown name {name!r}: it is neither a constant nor a column of {table.path}. "
                + suggestion(name, known),
                mentioned[name],
            )
    for name in _COLUMNS[section.kind]:
        if sum(folded(header) == name and header not in extra for header in table.header) > 1:
            raise table.error(f"several columns are named {name!r}. Keep one.")


def _refuse_sum_row(table: Table, players: list[str], numbers: dict[str, Floats]) -> None:
    """A spreadsheet's last line of sums would otherwise play as one more, very large, player."""
    if len(players) > 2 and folded(players[-1]).strip(":") in ("total", "totals", "sum"):
        for name, values in numbers.items():
            above = sum(values[:-1].tolist())
            if 0 < abs(above) < math.inf and math.isclose(above, values[-1], rel_tol=1e-3):
                cause = f"{players[-1]!r} is the sum of {name!r}, not a player. Remove the row."
                raise table.error(cause, len(players) - 1)


def _note_comment_row(table: Table, players: list[str]) -> None:
    """A name may start with #, but a row may also have been commented out."""
    if 0 < "\n".join(["", *players]).count("\n#") < len(players):
        for row, name in enumerate(players):
            if name.startswith("#"):
                line = table.line(row)
                note(
                    table.path, f"{name!r} on line {line} is a player. To leave it out, delete it."
                )
                return


def _refuse_repeats(table: Table, players: list[str], units: list[str] | None, kind: str) -> None:
    if len(set(players)) == len(players):
        return
    first: dict[tuple[str, str], int] = {}
    for row, (player, unit) in enumerate(zip(players, units or [""] * len(players), strict=True)):
        if (earlier := first.setdefault((player, unit), row)) != row:
            what = f"unit {unit!r} of player {player!r}" if unit else f"the player {player!r}"
            remedy = "Give each a name of its own"
            if kind == "cournot":
                remedy += ", or, for one firm's plants, a different 'unit'"
            raise table.error(f"{what} is repeated from line {table.line(earlier)}. {remedy}.", row)

"""The devices behind an actions file, checked against the game that they were planned in."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import ConfigDict

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.exporters.schedule import Car
from hushnash.files.game.game_file import load_parts, section_in
from hushnash.files.game.game_section import GameSection
from hushnash.files.game.players_table import build_game, read_players
from hushnash.files.tables.cells import folded
from hushnash.files.tables.names import respelt
from hushnash.files.tables.table import Table, read_table
from hushnash.files.toml_file import Section, read_toml
from hushnash.games.charging.street import Street, time_of
from hushnash.games.description import Reporter
from hushnash.games.game import Game
from hushnash.games.limits import Part

LARGEST_ID = 2**31 - 1  # OCPP's integers have 32 bits

_WATT = 1e-3  # kW: the finest step of a profile, and so the most that an action may be off
_NO_CAR = 1e5  # kW: far more than any vehicle draws
_STALE = "Are these the actions of another game, or of another night?"


class _AnyFile(Section):
    model_config = ConfigDict(extra="ignore")
    players: Any = None


@dataclass(frozen=True)
class Room:
    """What a limit leaves unused in each slot, and what a kW of each car uses of it."""

    name: str
    spare: Floats
    weights: Floats


@dataclass(frozen=True)
class Fleet:
    """Unless `windows_known`, each car has the whole day, and its highest power as its greatest.

    Unless the fleet is `whole`, others may use all that these cars leave of a shared limit.
    """

    cars: list[Car]
    street: Street
    windows_known: bool
    whole: bool
    limits: tuple[Room, ...]
    fuses: tuple[Room, ...] = ()


def read_fleet(
    path: PathLike,
    actions: PathLike,
    private: PathLike | None,
    encoding: str | None,
    start: datetime | None = None,
) -> Fleet:
    """`path` is a game file, or a market file, whose cars' windows are in the table `private`.

    The actions may be those of only some of the players. `start` replaces that of a market.
    """
    game, rows, is_market = _game(path, private, encoding, start)
    if getattr(game, "street", None) is None:
        raise InputError(
            f"the actions of a {game.kind} game are not powers over time, so no charger can take "
            "them. Give a charging game.",
            path,
        )
    table = read_table(actions, ["player", *Reporter.of(game).action_columns], encoding=encoding)
    names, draws = _actions(table, game)
    street = game.street
    if rows is None:
        pairs = zip(names, draws.tolist(), strict=True)
        cars = [Car(name, kw, max(kw), 0, street.slots - 1) for name, kw in pairs]
        nothing, ones = np.zeros(street.slots), np.ones(len(cars))
        limits = [Room(part.name, nothing, ones) for part in game.limits.parts]
        return Fleet(cars, street, False, False, tuple(limits))
    places = {name: place for place, name in enumerate(game.names)}
    for row, name in enumerate(names):
        if name not in places:
            raise table.error(f"the game has no player {name!r}. {_STALE}", row)
    chosen = np.array([places[name] for name in names])
    whole = not is_market and len(chosen) == game.size
    # `select` keeps the order of each player's devices.
    rank = np.full(game.size, game.size)
    rank[chosen] = np.arange(len(chosen))
    lines = np.argsort(rank[game.devices.owner], kind="stable").tolist()
    game = game.select(chosen)
    _require_allowed(table, game, draws)
    powers = game.device_powers(draws)
    devices, owner = game.devices, game.devices.owner
    counts, phases, connectors = np.bincount(owner), *_sockets(rows)
    cars = []
    for row, (home, line) in enumerate(zip(owner.tolist(), lines, strict=False)):
        unit = devices.units[row] if devices.units else ""
        name = f"{names[home]}.{unit}" if unit and counts[home] > 1 else names[home]
        most, (first, last) = float(devices["max_power"][row, 0]), devices.windows[row].tolist()
        sockets = phases[line], connectors[line]
        cars.append(Car(name, powers[row].tolist(), most, first, last, names[home], unit, *sockets))
    limits = [
        Room(part.name, whole * (part.bounds - _used(part, draws)), part.weights[owner, 0])
        for part in game.limits.parts
        if not part.summed
    ]
    fuses = [
        Room(f"the fuse of {names[home]}", fuse - draws[home], 1.0 * (owner == home))
        for home, (fuse,) in enumerate(game.meters.fuse.tolist())
        if fuse < np.inf
    ]
    return Fleet(cars, street, True, whole, tuple(limits), tuple(fuses))


def _used(part: Part, draws: Floats) -> Floats:
    return (part.weights * draws + part.offset).sum(axis=0)


def _sockets(table: Table) -> tuple[list[int | None], list[int | None]]:
    """The columns `phases` and `connector`, with None where a row says nothing."""
    found = []
    for name, rule in (("phases", "1, 2 or 3"), ("connector", "a whole number from 0")):
        values = table.numbers(name, np.nan).tolist()
        for row, value in enumerate(values):
            good = value in (1, 2, 3) if name == "phases" else 0 <= value <= LARGEST_ID
            if not math.isnan(value) and not (good and value.is_integer()):
                raise table.error(f"{name} is {value:g}, and must be {rule}.", row)
        found.append([None if math.isnan(value) else int(value) for value in values])
    return found[0], found[1]


def _game(
    path: PathLike, private: PathLike | None, encoding: str | None, start: datetime | None
) -> tuple[Any, Table | None, bool]:
    """The game, its players' table, and whether it is a market's."""
    if isinstance(read_toml(path, _AnyFile).players, str):
        if private is not None:
            raise InputError("a game file names its own table of cars. Leave out --private.", path)
        loaded = load_parts(path)
        return loaded.game, loaded.table, False
    if (section := _market_section(path, start)) is None:
        raise InputError("there is no [game], which would give the length of a slot.", path)
    if private is None and section.format >= 3:
        cause = "an action of this market may be a whole home's, and not a car's"
        raise InputError(f"{cause}. Give your table of devices as --private.", path)
    with section_in(path):
        table = None if private is None else read_players(private, section, encoding)
        return build_game(section, table), table, True


def _market_section(path: PathLike, start: datetime | None) -> GameSection | None:
    from hushnash.files.market.market_file import read_market
    from hushnash.files.market.served import has_schedule, read_served

    served = read_served(path) if has_schedule(path) else None
    section = served.section if served else read_market(path).section
    if section is None or "start" not in section.values:
        return section
    if start is None:
        if served:
            raise InputError("its slots begin at each closing. Give that time as --start.", path)
        return section
    zone = time_of(section.values["start"]).tzinfo  # by which the stays are read
    if served:  # the devices' powers follow from the action, whatever the tariff was
        zone = start.tzinfo or zone or served.schedule.first.tzinfo
        return served.section_at(int(start.replace(tzinfo=zone).timestamp()))
    start = start.astimezone(zone) if zone and start.tzinfo else start
    return read_market(path, start.replace(tzinfo=start.tzinfo or zone)).section


def _actions(table: Table, game: Game) -> tuple[list[str], Floats]:
    columns = Reporter.of(game).action_columns
    for header in table.header:
        if re.fullmatch(r"slot_\d+", folded(header)) and folded(header) not in columns:
            raise table.error(f"this game has no {header!r}. {_STALE}")
    names = respelt(table.text("player"), game.names)
    if not names:
        raise table.error("there are no cars below the header")
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if first.setdefault(name, row) != row:
            raise table.error(f"{name!r} is repeated from line {table.line(first[name])}", row)
    powers = np.column_stack([table.numbers(column) for column in columns])
    for row, slot in np.argwhere(~(np.abs(powers) < _NO_CAR))[:1].tolist():
        raise table.error(f"{powers[row, slot]:g} kW in {columns[slot]!r} is no car's power", row)
    return names, powers


def _require_allowed(table: Table, game: Game, draws: Floats) -> None:
    """Draws that are off by more than rounding would miss a device's window or energy."""
    nearest = game.project(draws)
    for row in np.flatnonzero(~(np.abs(nearest - draws).max(axis=1) <= _WATT))[:1].tolist():
        raise table.error(
            f"the action of {game.names[row]!r} does not keep to its energy, window and max_power. "
            + _STALE,
            row,
        )

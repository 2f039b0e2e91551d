"""A trial on one machine: a game file split into a market file and a folder for each node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hushnash.errors import InputError, RowError
from hushnash.files.atomic import PathLike, refuse_existing, write_bytes
from hushnash.files.game.game_file import Loaded
from hushnash.files.game.players_table import PlayersTable, rows_by_player
from hushnash.files.market.file_names import file_names
from hushnash.files.market.key_file import PRIVATE, write_key
from hushnash.files.market.market_file import Market, least_format, require_playable, write_market
from hushnash.files.tables.names import respelt
from hushnash.files.tables.table import write_table
from hushnash.files.text import beside, note, read_bytes
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.peer.address import Address
from hushnash.peer.identity import new_identity
from hushnash.peer.roster import Roster
from hushnash.protocols.protocol import Protocol

LOOPBACK = "127.0.0.1"
MARKET, PRIVATE_TABLE = "market.toml", "private.csv"
MOST_NODES = 10_000  # whose certificates fit in a market file


@dataclass(frozen=True)
class Part:
    """The files that one node of a trial plays with. A hub has no private table."""

    name: str
    market: Path
    key: Path
    private: Path | None


def listeners(network: Network, protocol: Protocol | None = None) -> list[int]:
    """The nodes that get an address: all but the players who link only to hubs."""
    network = network if protocol is None else protocol.linked(network)
    between_players = network.links[network.links[:, 1] < network.players]
    return sorted({*between_players.ravel().tolist(), *range(network.players, network.size)})


def nodes_of(loaded: Loaded, column: str | None) -> tuple[Network, dict[str, list[str]]]:
    """The network of a trial, and the players of each operator that `column` of the table names.

    A player with an empty cell is a node of its own. An operator has the links of all its players.
    """
    network = loaded.network
    if column is None:
        return network, {}
    operator_of = _operators(loaded, column)
    members: dict[str, list[str]] = {}
    for player, operator in operator_of.items():
        members.setdefault(operator, []).append(player)
    names = [*members.pop("", []), *members]
    if not members:
        raise loaded.table.error(f"the column {column!r} is empty. Name each player's operator.")
    if np.array_equal(network.links, Network.default(network.players).links):
        return Network.default(names), members
    number = {name: node for node, name in enumerate((*names, *network.hubs))}
    merged = np.array([number[operator_of.get(name) or name] for name in network.names])
    return Network(names, merged[network.links], network.hubs), members


def _operators(loaded: Loaded, column: str) -> dict[str, str]:
    """Each player's operator, or nothing for one that plays for itself."""
    table, names = loaded.table, loaded.game.names
    players, operators = respelt(table.text("player"), names), table.text(column, allow_empty=True)
    found: dict[str, str] = {}
    for row, (player, operator) in enumerate(zip(players, operators, strict=True)):
        if found.setdefault(player, operator) != operator:
            raise table.error(f"the rows of {player!r} differ in {column!r}. Give them one.", row)
    taken = {*loaded.network.hubs, *(player for player in found if not found[player])}
    for row, operator in enumerate(operators):
        if operator in taken:
            cause = f"the operator {operator!r} has the name of another node. Rename one of them."
            raise table.error(cause, row)
    return found


def fitted_to(protocol: Protocol, game: Game, table: PlayersTable) -> Protocol:
    """The protocol with the public settings that suit this table, all of whose players fit them."""
    try:
        protocol = protocol.fitted(game)
        protocol.require_players(game)
    except RowError as error:
        raise table.error(error.cause, error.row) from None
    return protocol


def write_trial(
    loaded: Loaded,
    protocol: Protocol,
    folder: PathLike,
    ports: Sequence[int],
    *,
    quorum: int | None = None,
    operators: str | None = None,
    write: Callable[[Path, Market], None] = write_market,
) -> list[Part]:
    """Write every node's files, replacing none. `operators` is a column of the players' table.

    `ports` are on loopback, one for each of the `listeners` in the network of `nodes_of`.
    """
    (network, members), path = nodes_of(loaded, operators), Path(folder, MARKET)
    require_playable(protocol, loaded.game, network)
    protocol, network = fitted_to(protocol, loaded.game, loaded.table), protocol.linked(network)
    if network.size > MOST_NODES:
        raise InputError(f"A trial holds up to {MOST_NODES:,} nodes, not {network.size:,}.")
    header, rows = rows_by_player(loaded.section, loaded.table)
    homes = [Path(folder, home) for home in file_names(network.names, taken=[MARKET])]
    parts = [
        Part(
            name, path, home / "player.key", None if name in network.hubs else home / PRIVATE_TABLE
        )
        for name, home in zip(network.names, homes, strict=True)
    ]
    refuse_existing([path, *(file for p in parts for file in (p.key, p.private) if file)])
    keys, certificates = zip(*map(new_identity, network.names), strict=True)
    places = {n: Address(LOOPBACK, port) for n, port in zip(listeners(network), ports, strict=True)}
    roster = Roster(
        network,
        [places.get(node) for node in range(network.size)],
        certificates,
        least_format(protocol, loaded.format_needed, quorum, bool(members)),
        quorum,
        frozenset(range(network.players - len(members), network.players)),
    )
    roster.require_fit(protocol)
    roster.require_crowd(protocol)
    for part, key in zip(parts, keys, strict=True):
        write_key(part.key, key)
        if part.private is not None:
            own = [row for player in members.get(part.name, [part.name]) for row in rows[player]]
            _copy_profiles(loaded.table, header, own, part.private.parent)
            write_table(part.private, header, own, mode=PRIVATE, overwrite=False)
    write(path, Market(loaded.section, protocol, roster))
    for warning in loaded.game.warnings:
        note(path, warning)
    return parts


def _copy_profiles(
    table: PlayersTable, header: list[str], rows: list[list[Any]], home: Path
) -> None:
    """Give a node its own copy of each file that its rows name, and name that in them."""
    for column in table.profiles:
        place, copies = header.index(column), dict[str, str]()
        for row in (row for row in rows if row[place]):
            if row[place] not in copies:
                source = beside(table.path, row[place])
                name = copies[row[place]] = f"{column}-{len(copies) + 1}{source.suffix}"
                write_bytes(home / name, read_bytes(source), mode=PRIVATE, overwrite=False)
            row[place] = copies[row[place]]

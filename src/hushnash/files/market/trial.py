"""A trial on one machine: a game file split into a market file and a folder for each node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, refuse_existing
from hushnash.files.game.game_file import Loaded
from hushnash.files.game.players_table import rows_by_player
from hushnash.files.market.file_names import file_names
from hushnash.files.market.key_file import PRIVATE, write_key
from hushnash.files.market.market_file import Market, require_playable, write_market
from hushnash.files.tables.table import write_table
from hushnash.network.graph import Network
from hushnash.peer.address import Address
from hushnash.peer.identity import new_identity
from hushnash.peer.roster import Roster
from hushnash.protocols.protocol import Protocol

LOOPBACK = "127.0.0.1"
MARKET = "market.toml"
MOST_NODES = 10_000  # whose certificates fit in a market file


@dataclass(frozen=True)
class Part:
    """The files that one node of a trial plays with. A hub has no private table."""

    name: str
    market: Path
    key: Path
    private: Path | None


def listeners(network: Network) -> list[int]:
    """The nodes that get an address: all but the players who link only to hubs."""
    between_players = network.links[network.links[:, 1] < network.players]
    return sorted({*between_players.ravel().tolist(), *range(network.players, network.size)})


def write_trial(
    loaded: Loaded, protocol: Protocol, folder: PathLike, ports: Sequence[int]
) -> list[Part]:
    """Write every node's files, replacing none. `ports` are on loopback, one for each listener."""
    network, market = loaded.network, Path(folder, MARKET)
    require_playable(protocol, loaded.game, network)
    if network.size > MOST_NODES:
        raise InputError(f"A trial holds up to {MOST_NODES:,} nodes, not {network.size:,}.")
    header, rows = rows_by_player(loaded.section, loaded.table)
    homes = [Path(folder, home) for home in file_names(network.names, taken=[MARKET])]
    parts = [
        Part(name, market, home / "player.key", home / "private.csv" if name in rows else None)
        for name, home in zip(network.names, homes, strict=True)
    ]
    refuse_existing([market, *(file for p in parts for file in (p.key, p.private) if file)])
    certificates = []
    for part in parts:
        key, certificate = new_identity(part.name)
        write_key(part.key, key)
        certificates.append(certificate)
        if part.private is not None:
            write_table(part.private, header, rows[part.name], mode=PRIVATE, overwrite=False)
    places = {n: Address(LOOPBACK, port) for n, port in zip(listeners(network), ports, strict=True)}
    roster = Roster(network, [places.get(node) for node in range(network.size)], certificates)
    write_market(market, Market(loaded.section, protocol, roster))
    return parts

"""What a node brings to a market: its key and its own game, checked before anything is sent."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from hushnash.errors import InputError, RowError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_section import GameSection
from hushnash.files.game.players_table import PlayersTable, build_game, read_players
from hushnash.files.market.key_file import read_key
from hushnash.files.market.market_file import Market
from hushnash.files.tables.names import respelt
from hushnash.games.game import Game, StepDefaults
from hushnash.libraries import require
from hushnash.peer.identity import Key
from hushnash.peer.roster import Roster


def own_key(roster: Roster, node: int, path: PathLike, passphrase: str | None = None) -> Key:
    key, names = read_key(path, passphrase), roster.network.names
    if key.public_key() != roster.certificates[node].public_key():
        holder = roster.holder(key)
        whose = "no node's" if holder is None else f"that of {names[holder]!r}"
        raise InputError(
            f"this is not the key of {names[node]!r}: by the market file's certificates, it is "
            f"{whose}. Use the key that was made with your certificate.",
            path,
        )
    return key


def require_libraries(market: Market, node: int) -> None:
    protocol = market.protocol
    if protocol.committee_library and node in protocol.committee_of(market.roster.network):
        require(protocol.committee_library, f"A member of the committee of {protocol.name}")


def own_game(
    market: Market, node: int, given: Game | PathLike | None, encoding: str | None = None
) -> Game:
    """This node's players: one under the node's name, any for an operator, and none for a hub."""
    require_libraries(market, node)
    if isinstance(given, Game):
        game = _from_object(market, node, given)
        market.protocol.require_players(game)
        return game
    if given is not None and not (isinstance(given, str) or hasattr(given, "__fspath__")):
        raise InputError(f"game must be a game or a path, not a {type(given).__name__}.")
    section, role, name = market.section, market.role_of(node), market.roster.network.names[node]
    if section is None:
        raise InputError(
            "The market file has no [game] section, so each node must bring a game object to "
            "hushnash.play in Python."
        )
    if role == "hub":
        if given is not None:
            raise InputError(f"{name!r} is a hub, which has no private table. Leave it out.")
        return build_game(section, None)
    if given is None:
        one = "an operator" if role == "operator" else "a player"
        raise InputError(f"{name!r} is {one}, and needs its private table. Give --private FILE.")
    table = read_players(given, section, encoding)
    game = own_player(section, table, name) if role == "player" else build_game(section, table)
    try:
        market.protocol.require_players(game)
    except RowError as error:
        raise table.error(error.cause, error.row) from None
    return game


def own_player(section: GameSection, table: PlayersTable, name: str) -> Game:
    for row, player in enumerate(respelt(table.text("player"), [name])):
        if player != name:
            raise table.error(
                f"this row is for {player!r}, and the table must hold only those of {name!r}. "
                "Only one of the market's [[operators]] may play for others.",
                row,
            )
    return _named(build_game(section, table), name)


def _from_object(market: Market, node: int, game: Game) -> Game:
    role = market.role_of(node)
    if role == "hub":
        game = game.select(np.zeros(0, dtype=np.intp))
    elif role == "player":
        game = _one_player(game, market.roster.network.names[node])
    if market.section is None:
        return _with_step_defaults(game, game.public_step_defaults)
    agreed = build_game(market.section, None)
    _require_same(game.public_part(), agreed.public_part())
    return _with_step_defaults(game, agreed.step_defaults)


def _one_player(game: Game, name: str) -> Game:
    if name in game.names:
        return game if game.size == 1 else game.select(np.array([game.names.index(name)]))
    if game.size != 1 or game.labels is not None:
        raise InputError(f"The game must be that of {name!r}, but has {listing(game.names)}.")
    return _named(game, name)


def _named(game: Game, name: str) -> Game:
    named = copy.copy(game)
    named.labels = named.names = (name,)
    return named


def _with_step_defaults(game: Game, step_defaults: Callable[[int], StepDefaults]) -> Game:
    """A formula may be a player's own secret, so the defaults that all share cannot follow it."""
    changed = copy.copy(game)
    changed.step_defaults = step_defaults  # type: ignore[method-assign,assignment]
    return changed


def _require_same(own: dict[str, Any], agreed: dict[str, Any]) -> None:
    if differing := [key for key in own | agreed if own.get(key) != agreed.get(key)]:
        raise InputError(
            f"This game differs from the market file's [game] in {listing(differing)}. Make them "
            "agree, or have everyone leave [game] out of the file."
        )

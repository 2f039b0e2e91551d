"""`hushnash.play`."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import asdict, astuple, replace
from numbers import Real
from typing import Any

import numpy as np

from hushnash.api.result import Result, result_of
from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_file import section_in
from hushnash.files.game.players_table import build_game, read_players
from hushnash.files.market.key_file import read_key
from hushnash.files.market.market_file import Market, read_market, require_playable
from hushnash.files.tables.names import respelt
from hushnash.games.formula.game import Formula
from hushnash.games.game import Game, StepDefaults
from hushnash.peer.address import Address
from hushnash.peer.identity import Key
from hushnash.peer.node import Seat
from hushnash.peer.roster import Roster
from hushnash.peer.session import take_part
from hushnash.protocols.protocol import Hooks

_LONGEST_TIMEOUT = 7 * 24 * 3600.0
_PUBLIC = ("slot_hours", "base_load", "intercept", "slope")  # attributes that some games have


def play(
    market: PathLike,
    name: str,
    key: PathLike,
    game: Game | PathLike | None = None,
    *,
    timeout: float = 60.0,
    listen: str | None = None,
    notify: Callable[[str], None] | None = None,
) -> Result:
    """Take part in a real run as the node `name` of a market file, with the key in the file `key`.

    `game` holds this player's secrets: any game object of one player, or the path of its private
    table. A hub needs none, unless the market file has no [game]; then it takes the public part of
    the object that it is given. The result has the total, the multipliers and this player's action.

    `timeout` is how many seconds a node may be absent, silent or busy with one step. `listen` is a
    HOST:PORT to listen on, if the market's address is only forwarded there. `notify` is called with
    each line of progress or warning, at times from another thread. If another node fails, this
    raises a PeerError that names it.
    """
    if not isinstance(timeout, Real) or not 0 < timeout <= _LONGEST_TIMEOUT:
        raise InputError(f"timeout must be above 0 seconds and at most a week, not {timeout!r}.")
    place = None if listen is None else Address.parse(listen)
    shared, notify = read_market(market), notify or (lambda line: None)
    roster, protocol, network = shared.roster, shared.protocol, shared.roster.network
    node = roster.node(*respelt([str(name)], network.names))
    if place is not None and roster.addresses[node] is None:
        raise InputError(f"{name!r} has no address in the market file, so it only dials out.")
    own_key = _own_key(roster, node, key)
    with section_in(market):
        own_game = _own_game(shared, node, game)
    roster = replace(roster, network=require_playable(protocol, own_game, network))
    settings = shared.settings()
    if shared.section is None:
        settings |= {f"game.{key}": value for key, value in _public_part(own_game).items()}
    warnings = protocol.cautions_for_real(own_game, network)
    for warning in warnings:
        notify(f"Warning: {warning}")
    seat = Seat(roster, node, own_key, roster.terms(settings), float(timeout), place, notify)
    outcome = take_part(seat, lambda channel: protocol.run(own_game, channel, Hooks()))
    return result_of(protocol, outcome, own_game, network, warnings)


def _own_key(roster: Roster, node: int, path: PathLike) -> Key:
    key, names = read_key(path), roster.network.names
    holder = roster.holder(key)
    if holder != node:
        whose = "no node's" if holder is None else f"that of {names[holder]!r}"
        raise InputError(
            f"this is not the key of {names[node]!r}: by the market file's certificates, it is "
            f"{whose}. Use the key that was made with your certificate.",
            path,
        )
    return key


def _own_game(market: Market, node: int, given: Game | PathLike | None) -> Game:
    """The game of this node alone: one player under the node's name, or none for a hub."""
    network, section = market.roster.network, market.section
    name, hub = network.names[node], node >= network.players
    if isinstance(given, Game):
        game = given.select(np.zeros(0, dtype=np.intp)) if hub else _one_player(given, name)
        if section is not None:
            agreed = build_game(section, None)
            _require_same(_public_part(game), _public_part(agreed))
            return _with_step_defaults(game, agreed.step_defaults)
        return (
            _with_step_defaults(game, lambda nodes: StepDefaults())
            if isinstance(game, Formula)
            else game
        )
    if given is not None and not (isinstance(given, str) or hasattr(given, "__fspath__")):
        raise InputError(f"game must be a game or a path, not a {type(given).__name__}.")
    if section is None:
        raise InputError(
            "The market file has no [game] section, so each node must bring a game object to "
            "hushnash.play in Python."
        )
    if hub:
        if given is not None:
            raise InputError(f"{name!r} is a hub, which has no private table. Leave it out.")
        return build_game(section, None)
    if given is None:
        raise InputError(f"{name!r} is a player, and needs its private table. Give --private FILE.")
    table = read_players(given, section)
    for row, player in enumerate(respelt(table.text("player"), [name])):
        if player != name:
            cause = f"this row is for {player!r}, and the table must hold only those of {name!r}."
            raise table.error(cause, row)
    return _named(build_game(section, table), name)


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


def _public_part(game: Game) -> dict[str, Any]:
    """What all nodes' game objects must have in common. A cost's formula may be a player's own."""
    parts = {key: np.asarray(getattr(game, key)).tolist() for key in _PUBLIC if hasattr(game, key)}
    if hasattr(game, "demand"):
        parts |= asdict(game.demand)
    return parts | {
        "dimension": int(game.dimension),
        "limits": [(part.name, part.bounds.tolist()) for part in game.limits.parts],
        "form": [None if fact is None else float(fact) for fact in astuple(game.facts)],
    }


def _require_same(own: dict[str, Any], agreed: dict[str, Any]) -> None:
    if differing := [key for key in own | agreed if own.get(key) != agreed.get(key)]:
        raise InputError(
            f"This game differs from the market file's [game] in {listing(differing)}. Make them "
            "agree, or have everyone leave [game] out of the file."
        )

"""`hushnash.audit`."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from hushnash.api.audit_result import Audit
from hushnash.api.audit_view import Attack, guesser
from hushnash.api.solve import network_for
from hushnash.errors import InputError, listing, suggestion
from hushnash.files.game.game_file import load
from hushnash.files.tables.names import respelt
from hushnash.files.tapped import tapped_arcs
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.auditors.catalog import auditor_of
from hushnash.privacy.case import Case
from hushnash.privacy.examine import examine, examine_network
from hushnash.privacy.proofs.alternatives import Swap, differing
from hushnash.protocols.catalog import chosen
from hushnash.protocols.protocol import Protocol
from hushnash.simulator.run import prepared
from hushnash.simulator.stream import Stream

MOST_TRIALS = 1_000_000


def audit(
    game: Game,
    network: Any = None,
    protocol: Protocol | str | None = None,
    *,
    corrupt: Iterable[Any] | str | int | None = None,
    taps: Iterable[Any] | str | None = None,
    attack: Attack | None = None,
    swap: Iterable[Any] | Mapping[Any, Any] | None = None,
    trials: int = 0,
    known: Iterable[str] | str | None = None,
    probing: bool = False,
    against: Game | str | PathLike[str] | None = None,
    running_total: bool = True,
    seed: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> Audit:
    """Play a coalition against a simulated run, and report what it learns.

    The first three arguments are those of `solve`. `corrupt` names players or hubs; the players of
    a game without names are "1", "2" and so on, and the number 5 means "5". With nobody corrupt,
    the audit finds how many corrupt nodes the network tolerates.

    `taps` names links whose rounds an eavesdropper reads: "all", or pairs of names. `attack` is a
    function of the `View` that returns guessed columns by player, which the audit scores.

    `swap` names the honest players whose costs the proof and the swap test exchange: a pair, a
    longer cycle, or a mapping from each player to the one whose costs it takes. `trials` is the
    number of runs of the swap test, and `progress` is called with the number done. `against`
    is another game, or its file, for the proof and the test to use in place of a swap.

    `known` names columns that the coalition knows for every player, such as "upper". If it is
    `probing`, it holds the root and deviates, to learn replies at totals of its own choice. Under
    `vault` the root is the first server. If nobody is named corrupt, the root alone is.
    """
    graph, settings = network_for(game, network), chosen(protocol)
    auditor = auditor_of(settings, graph)  # refuses a protocol that has none
    graph = prepared(game, graph, settings)
    if (tapped := tapped_arcs(taps, graph)) and not auditor.takes_taps:
        raise InputError(
            f"{settings.name} needs links that nobody else reads, so real nodes encrypt them. "
            "In place of taps, name a node at each such link as corrupt."
        )
    if not isinstance(trials, int | np.integer) or not 0 <= trials <= MOST_TRIALS:
        raise InputError(
            f"trials must be a whole number from 0 to {MOST_TRIALS:,}, not {trials!r}."
        )
    Stream(seed)  # refuses a bad seed
    nodes = np.unique(np.array(_nodes("corrupt", corrupt, graph), dtype=np.intp))
    if probing and not len(nodes):
        nodes = np.array([graph.tree.root])
    seed = secrets.randbelow(10**9) if seed is None else int(seed)
    columns = _known(known, game)
    case = Case(game, graph, settings, nodes, bool(running_total), seed, columns, bool(probing))
    case = replace(case, tapped=tapped)
    honest = len(case.taps.honest_players)
    if not honest:
        raise InputError("Every player is corrupt, so there is nobody to protect. Name fewer.")
    if not len(nodes) and not tapped:
        if swap is not None or against is not None or trials or columns or attack is not None:
            raise InputError(
                "Each of swap, against, trials, known and attack needs a coalition. "
                "Name corrupt players, or taps."
            )
        return Audit(examine_network(case))
    own = None if attack is None else guesser(attack, case)
    if against is not None:
        if swap is not None:
            raise InputError("Give swap or against, not both: each names the second game.")
        return Audit(examine(case, None, _other(against, case), int(trials), progress, own))
    if trials and honest < 2:
        raise InputError("The swap test needs two honest players. Name fewer corrupt ones.")
    pair = None if swap is None else _swap(swap, case)
    return Audit(examine(case, pair, None, int(trials), progress, own))


def _known(given: Any, game: Game) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names, columns = (
        [*map(str, given)] if several else str(given).split(","),
        game.private_columns(),
    )
    for name in (names := [name.strip() for name in names]):
        if name not in columns:
            remedy = suggestion(name, columns) if columns else "No attack on this game uses one."
            raise InputError(
                f"known names {name!r}, which is not a column of the players. {remedy}"
            )
    return tuple(dict.fromkeys(names))


def _other(given: Any, case: Case) -> Game:
    """The second game, which may differ only in what the coalition does not know anyway."""
    game, file = case.game, given if isinstance(given, str | PathLike) else None
    other = given if file is None else load(file)[0]
    if not isinstance(other, Game):
        raise InputError(f"against must be a game or the path of a game file, not {given!r}.")

    def refuse(cause: str) -> InputError:
        return InputError(f"The coalition would tell the two games apart at once: {cause}", file)

    if odd := sorted(set(game.names) ^ set(other.names)):
        raise refuse(f"only one of them has {listing(odd)}. Give both the same players.")
    if other.names != game.names:
        place = {name: player for player, name in enumerate(other.names)}
        other = other.select(np.array([place[name] for name in game.names]))
    if other.kind != game.kind or other.public_part() != game.public_part():
        raise refuse("their public parts differ. Give both the same kind, prices and limits.")
    if len(own := np.intersect1d(differing(game, other), case.corrupt)):
        named = listing(game.names[player] for player in own)
        raise refuse(f"the data of {named}, in the coalition, differ. Change honest players only.")
    ours, theirs = game.private_columns(), other.private_columns()
    for name in case.known:
        if not np.array_equal(ours[name], theirs.get(name, ())):
            raise refuse(f"it knows {name}, which differs. Make that column the same in both.")
    return other


def _nodes(role: str, given: Any, network: Network) -> list[int]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    place = {name: node for node, name in enumerate(network.names)}
    names = respelt([str(name) for name in (given if several else [given])], place)
    for name in names:
        if name not in place:
            raise InputError(
                f"{role} names {name!r}, which is neither a player nor a hub. "
                + suggestion(name, place)
            )
    return [place[name] for name in names]


def _swap(given: Any, case: Case) -> Swap:
    network = case.network
    players = _nodes("swap", given, network)
    if others := [n for n in players if n >= network.players or case.taps.corrupt[n]]:
        named = listing(network.names[node] for node in others)
        raise InputError(f"Only honest players can swap costs, and that rules out {named}.")
    if len(players) < 2 or len(set(players)) < len(players):
        raise InputError("swap needs two or more different honest players.")
    if not isinstance(given, Mapping):
        return players
    sources = _nodes("swap", given.values(), network)
    if sorted(sources) != sorted(players) or sources == players:
        raise InputError("A swap's mapping must have the same players as values, in another order.")
    return dict(zip(players, sources, strict=True))

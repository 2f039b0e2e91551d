"""`hushnash.solve`."""

from __future__ import annotations

from typing import Any

from hushnash.api.result import Result, result_of
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.network.matching import match
from hushnash.protocols.catalog import chosen
from hushnash.protocols.protocol import Protocol
from hushnash.simulator.history import Progress
from hushnash.simulator.run import simulate


def network_for(game: Game, network: Any) -> Network:
    """The caller's graph, or the default one, with the game's players as its first nodes."""
    if not isinstance(game, Game):
        raise InputError(
            f"Expected a game, such as Cournot(...), and got a {type(game).__name__}. "
            "For a file, use: game, network = hushnash.load(path)"
        )
    if isinstance(network, Protocol):
        raise InputError("The second argument is the network. Pass the protocol as protocol=.")
    return match(network, game.size, game.labels)


def solve(
    game: Game,
    network: Any = None,
    protocol: Protocol | str | None = None,
    *,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the equilibrium by running a protocol with all players in this process.

    `network` is a Network, a NetworkX graph or an adjacency matrix; by default, Network.default.
    `protocol` is by default Masked(). A `seed` reproduces the run, and `progress` is called now
    and then with the number of rounds done. This process holds everyone's secrets, so it protects
    nobody: between organisations, use `play`.
    """
    graph, settings = network_for(game, network), chosen(protocol)
    run = simulate(game, graph, settings, seed, progress=progress)
    return result_of(
        settings,
        run.outcome,
        game,
        graph,
        settings.cautions(game, graph),
        history=run.history,
        messages=run.messages,
        bytes=run.bytes,
    )

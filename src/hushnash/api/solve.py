"""`hushnash.solve`."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

from hushnash.api.result import Result, result_of
from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.network.matching import match, overlooked
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.apart import require_apart
from hushnash.protocols.catalog import chosen
from hushnash.protocols.protocol import Protocol
from hushnash.simulator.channel import SimulatedChannel
from hushnash.simulator.history import Progress
from hushnash.simulator.run import equilibrium, prepared, simulate

Record = Literal["thinned", "all"]

_LARGEST_RECORD = 250_000_000  # numbers; they are held twice while the history is put together
_NO_EQUILIBRIUM = "No equilibrium was found to measure errors from."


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
    record: Record = "thinned",
    apart: bool = False,
) -> Result:
    """Find the equilibrium by running a protocol with all players in this process.

    `network` is a Network, Links, a NetworkX graph or an adjacency matrix; by default,
    Network.default. `protocol` is by default Masked(). A `seed` reproduces the run, and `progress`
    is called now and then with the number of rounds done. This process holds everyone's secrets,
    so it protects nobody: between organisations, use `play`.

    With `record="all"`, the result's history has every round's actions, and their errors from the
    true equilibrium. With `apart`, an Algorithm's players are first run apart, and it is refused
    if one of them uses another's row.
    """
    graph, settings = network_for(game, network), chosen(protocol)
    full = is_full(record, game, settings)
    prepared(game, graph, settings)
    if apart and isinstance(settings, Algorithm):
        require_apart(settings, game, SimulatedChannel(graph, seed), settings.rounds)
    exact = equilibrium(game) if full else None
    warnings = [overlooked(network), _NO_EQUILIBRIUM * (full and exact is None)]
    return solved(game, graph, settings, seed, exact, full, warnings, progress)


def is_full(record: Record, game: Game, protocol: Protocol) -> bool:
    """Whether every round is to be kept, or an error if it cannot be."""
    if not isinstance(record, str) or record not in get_args(Record):
        raise InputError(f'record must be "thinned" or "all", not {record!r}.')
    numbers = protocol.rounds * protocol.plays_every_round * game.size * game.width
    if record == "all" and numbers > _LARGEST_RECORD:
        raise InputError(
            f"A record of every round would take {8e-9 * numbers:,.0f} GB. Run fewer rounds."
        )
    return record == "all"


def solved(
    game: Game,
    network: Network,
    protocol: Protocol,
    seed: int | None,
    exact: Floats | None,
    full: bool,
    warnings: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """One run, with its errors from the decisions `exact`."""
    reference = None if exact is None else game.per_player(exact)
    run = simulate(game, network, protocol, seed, reference=reference, progress=progress, full=full)
    mixing = network.conditions.cautions() if network.conditions and protocol.takes_links else []
    return result_of(
        protocol,
        run.outcome,
        game,
        protocol.linked(network),
        [*protocol.cautions(game, network), *mixing, *filter(None, warnings)],
        history=run.history,
        messages=run.messages,
        bytes=run.bytes,
    )

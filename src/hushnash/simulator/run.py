"""Running a protocol with all players in one process."""

import time
from dataclasses import dataclass

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.masked.protocol import Masked
from hushnash.protocols.protocol import Outcome, Protocol
from hushnash.simulator.accelerate import accelerated, hooks_for
from hushnash.simulator.channel import SimulatedChannel
from hushnash.simulator.history import History, Progress, Recorder


@dataclass(frozen=True, eq=False)
class Run:
    """An outcome, with its course and what it cost. `bytes` counts the numbers sent, unframed."""

    outcome: Outcome
    history: History
    messages: int
    bytes: int
    seconds: float


def prepared(game: Game, network: Network, protocol: Protocol) -> Network:
    """The network to run on, or an error if the protocol cannot take it or the game."""
    if network.conditions and not protocol.takes_links and network.conditions.unreliable:
        raise InputError(
            f"The {protocol.name} protocol needs fixed, reliable, two-way links, and these have "
            f"{network.conditions.unreliable}. Give it a plain network."
        )
    if network.conditions and not protocol.takes_links:  # it has no use for the weights
        network = Network(network.labels or network.players, network.links, network.hubs)
    return protocol.prepare(game, network)


def simulate(
    game: Game,
    network: Network,
    protocol: Protocol,
    seed: int | None = None,
    *,
    reference: Floats | None = None,
    progress: Progress | None = None,
    full: bool = False,
) -> Run:
    """Run on a network whose first nodes are the game's players. Errors are from `reference`."""
    began = time.perf_counter()
    network = prepared(game, network, protocol)
    channel = SimulatedChannel(network, seed)
    recorder = Recorder(game, channel, protocol, reference, progress, full)
    outcome = protocol.run(accelerated(game), channel, hooks_for(game, network, protocol, recorder))
    seconds = time.perf_counter() - began
    return Run(outcome, recorder.history(), channel.messages, channel.bytes, seconds)


def equilibrium(game: Game) -> Floats | None:
    """The decisions that errors are measured from: the finest that pass the check, if any do."""
    network = Network.default(game.size)
    for tol in (1e-13, 1e-9):
        outcome = simulate(game, network, Masked(tol=tol), 0).outcome
        if outcome.converged:
            return outcome.decisions
    return None

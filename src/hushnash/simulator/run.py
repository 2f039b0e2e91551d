"""Running a protocol with all players in one process."""

from __future__ import annotations

import time
from dataclasses import dataclass

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.network.graph import Network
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


def simulate(
    game: Game,
    network: Network,
    protocol: Protocol,
    seed: int | None = None,
    *,
    reference: Floats | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run on a network whose first nodes are the game's players. Errors are from `reference`."""
    began = time.perf_counter()
    network = protocol.prepare(game, network)
    channel = SimulatedChannel(network, seed)
    recorder = Recorder(game, protocol.rounds, reference, progress)
    outcome = protocol.run(accelerated(game), channel, hooks_for(game, network, protocol, recorder))
    seconds = time.perf_counter() - began
    return Run(outcome, recorder.history(), channel.messages, channel.bytes, seconds)

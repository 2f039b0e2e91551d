"""One run of a study, wherever it takes place. Nothing here touches a disk."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import HushnashError
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.proofs.swap import swap_test
from hushnash.protocols.masked.protocol import Masked
from hushnash.simulator.run import Run, simulate
from hushnash.studies.plan import VERSION, Job


@dataclass(frozen=True)
class Record:
    """A run's numbers. The lists follow `curve`, the rounds that were recorded.

    `correct` counts the right guesses in each view of the swap test. A run with a `failure` keeps
    what it had got by then.
    """

    converged: bool = False
    rounds: int = 0
    messages: int = 0
    bytes: int = 0
    seconds: float = 0.0
    curve: list[int] = field(default_factory=list)
    residuals: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    correct: list[int] = field(default_factory=list)
    failure: str = ""


def record_of(run: Run) -> Record:
    history, outcome = run.history, run.outcome
    kept = np.append(np.diff(history.rounds) > 0, True)  # the last word on each round
    return Record(
        bool(outcome.converged),
        int(outcome.rounds),
        int(run.messages),
        int(run.bytes),
        run.seconds,
        history.rounds[kept].tolist(),
        [*history.residuals[kept][:-1].tolist(), float(outcome.residual)],
        [] if history.errors is None else history.errors[kept].tolist(),
    )


def describe(error: BaseException) -> str:
    """A failure, for the table."""
    return str(error) if isinstance(error, HushnashError) else f"{type(error).__name__}: {error}"


def equilibrium(game: Game) -> Floats | None:
    """The decisions that errors are measured from: the finest that pass the check, if any do."""
    network = Network.default(game.size)
    for tol in (1e-13, 1e-9):
        outcome = simulate(game, network, Masked(tol=tol), 0).outcome
        if outcome.converged:
            return outcome.decisions
    return None


@dataclass(frozen=True, eq=False)
class Bench:
    """What all runs share. It is sent to each worker once."""

    make_game: Callable[[], Game]
    networks: dict[str, Network]
    reference: Floats | None
    version: str = VERSION

    @cached_property
    def game(self) -> Game:
        # The caller has already shown the notes on reading the game.
        logging.getLogger("hushnash").setLevel(logging.ERROR)
        return self.make_game()


def perform(bench: Bench, job: Job) -> Record:
    """Whatever goes wrong is recorded, so that the other runs go on."""
    if bench.version != VERSION:
        return Record(failure=f"A worker has hushnash {VERSION}. Install {bench.version}.")
    case, record = job.case, Record()
    try:
        setting = bench.game, bench.networks[case.network], case.protocol
        record = record_of(simulate(*setting, job.seed, reference=bench.reference))
        if swap := case.swap:
            test = (*setting, swap.corrupt, swap.pair, swap.trials)
            found = [swap_test(*test, running_total=view, seed=job.seed) for view in swap.views]
            record = replace(record, correct=[int(result.correct) for result in found])
    except Exception as error:
        return replace(record, failure=describe(error))
    return record

"""One run of a study, wherever it takes place. Nothing here touches a disk."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import HushnashError, InputError
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.auditors.catalog import auditor_of, has_auditor
from hushnash.privacy.proofs.swap import swap_test
from hushnash.simulator.run import Run, equilibrium, simulate
from hushnash.studies.code import unpacked
from hushnash.studies.plan import VERSION, Job, Plan


@dataclass(frozen=True)
class Record:
    """A run's numbers. The lists follow `curve`, the rounds that were recorded.

    `correct` counts the right guesses in each view of the swap test. `total_error` is the distance
    of the players' true total from the equilibrium's, relative to the latter. A run with a
    `failure` keeps what it had got by then.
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
    total_error: float | None = None
    bits: list[int] = field(default_factory=list)


def record_of(run: Run) -> Record:
    history, outcome = run.history, run.outcome
    kept = history.last_words
    return Record(
        bool(outcome.converged),
        int(outcome.rounds),
        int(run.messages),
        int(run.bytes),
        run.seconds,
        history.rounds[kept].tolist(),
        [*history.residuals[kept][:-1].tolist(), float(outcome.residual)],
        [] if history.errors is None else history.errors[kept].tolist(),
        bits=[] if history.bits is None else history.bits[kept].tolist(),
    )


def describe(error: BaseException) -> str:
    """A failure, for the table."""
    return str(error) if isinstance(error, HushnashError) else f"{type(error).__name__}: {error}"


@dataclass(frozen=True, eq=False)
class Bench:
    """What all runs share, by subject. It is sent to each worker once.

    `equilibria` holds the decisions that errors are measured from, where they were found.
    """

    makers: dict[str, Callable[[], Game]]
    networks: dict[str, dict[str, Network]]
    equilibria: dict[str, Floats]
    version: str = VERSION
    _games: dict[str, Game] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan) -> Bench:
        found = {name: equilibrium(subject.game) for name, subject in plan.subjects.items()}
        return cls(
            {name: subject.make_game for name, subject in plan.subjects.items()},
            {name: subject.networks for name, subject in plan.subjects.items()},
            # A table that mixed errors with residuals would mislead, so it is all or none.
            {} if any(each is None for each in found.values()) else found,  # type: ignore[arg-type]
        )

    def game(self, subject: str) -> Game:
        if subject not in self._games:
            logger = logging.getLogger("hushnash")
            level = logger.level
            logger.setLevel(logging.ERROR)  # the caller has shown the notes on reading the game
            try:
                self._games[subject] = self.makers[subject]()
            finally:
                logger.setLevel(level)
        return self._games[subject]


def _total_error(game: Game, decisions: Floats, exact: Floats) -> float | None:
    total, wanted = (game.contributions(each).sum(axis=0) for each in (decisions, exact))
    size = float(np.linalg.norm(wanted))
    return float(np.linalg.norm(total - wanted)) / size if size else None


def _right_guesses(game: Game, network: Network, job: Job) -> list[int]:
    """For each view. Where a protocol has no running total, one test serves both.

    A protocol without an auditor is not tested.
    """
    protocol, swap = job.case.protocol, job.case.swap
    if swap is None or not has_auditor(protocol):
        return []
    auditor = auditor_of(protocol, network)
    if swap.tapped and not auditor.takes_taps:
        if not swap.corrupt:
            raise InputError(f"{protocol.name} encrypts its links, so taps need corrupt nodes too.")
        swap = replace(swap, tapped=())
    views = swap.views if auditor.sees_running_total else swap.views[:1]
    test = game, network, protocol, swap.corrupt, swap.pair, swap.trials
    play = partial(swap_test, *test, seed=job.seed, tapped=swap.tapped)
    counts = [int(play(running_total=view).correct) for view in views]
    return counts * (len(swap.views) // len(views))


def perform(bench: Bench, job: Job) -> Record:
    """Whatever goes wrong is recorded, so that the other runs go on."""
    if bench.version != VERSION:
        return Record(failure=f"A worker has hushnash {VERSION}. Install {bench.version}.")
    case, record = job.case, Record()
    try:
        game, network = bench.game(case.subject), bench.networks[case.subject][case.network]
        exact = bench.equilibria.get(case.subject)
        reference = None if exact is None else game.per_player(exact)
        run = simulate(game, network, case.protocol, job.seed, reference=reference)
        record = record_of(run)
        if exact is not None:
            record = replace(record, total_error=_total_error(game, run.outcome.decisions, exact))
        return replace(record, correct=_right_guesses(game, network, job))
    except Exception as error:
        return replace(record, failure=describe(error))


def perform_packed(bench: Bench, job: bytes) -> Record:
    """The same for a job that has come from the calling process."""
    try:
        return perform(bench, unpacked(job))
    except Exception as error:
        return Record(failure=f"A worker could not load the run. {describe(error)}")

"""A study's findings: each case's runs, taken together across seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.network.graph import Network
from hushnash.privacy.proofs.score import SwapTest
from hushnash.protocols.algorithms.gradient_play import Schedule
from hushnash.studies.plan import Case, Plan
from hushnash.studies.slowdown import noise_scale, slowdown_constant
from hushnash.studies.work import Record


@dataclass(frozen=True, eq=False)
class Band:
    """The mean, the least and the greatest across seeds, after each of `rounds`."""

    rounds: Indices
    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Summary:
    """`records` are the case's runs that reached their end.

    Where the slowdown is predicted, `predicted` is its constant and `schedule` gives the steps.
    """

    case: Case
    records: Sequence[Record]
    predicted: float | None = None
    schedule: Schedule | None = None

    @property
    def measure(self) -> str:
        """What the curves show: the error, unless there is no equilibrium to measure from."""
        return "error" if self.records[0].errors else "residual"

    @cached_property
    def band(self) -> Band:
        rounds = np.unique(np.concatenate([record.curve for record in self.records]))
        rounds = rounds[rounds > 0]
        values = np.array(
            [np.interp(rounds, r.curve, r.errors or r.residuals) for r in self.records]
        )
        return Band(rounds, values.mean(axis=0), values.min(axis=0), values.max(axis=0))

    def mean(self, field: str) -> float:
        """Of rounds, messages, bytes or seconds. A count that all seeds share stays whole."""
        values = [getattr(record, field) for record in self.records]
        return values[0] if len(set(values)) == 1 else sum(values) / len(values)

    @property
    def total_errors(self) -> list[float]:
        """Of the runs that have one."""
        return [record.total_error for record in self.records if record.total_error is not None]

    @property
    def measured(self) -> float | None:
        """The mean of error / (bound * step^1.5) over the second half of the run."""
        if self.schedule is None:
            return None
        late = 2 * self.band.rounds >= self.band.rounds[-1]
        return float(np.mean((self.band.mean / noise_scale(self.schedule, self.band.rounds))[late]))

    def guesses(self, view: bool) -> SwapTest | None:
        """The swap test in this view, over all seeds."""
        swap, tested = self.case.swap, [record.correct for record in self.records if record.correct]
        if swap is None or view not in swap.views or not tested:
            return None
        place = swap.views.index(view)
        return SwapTest(swap.trials * len(tested), sum(counts[place] for counts in tested))


def summarise(
    plan: Plan, records: Mapping[str, Record], equilibria: Mapping[str, Floats]
) -> list[Summary]:
    """One summary for each case of which some run reached its end."""
    by_case: dict[Case, list[Record]] = {}
    for job in plan.jobs:
        if records[job.key].curve:
            by_case.setdefault(job.case, []).append(records[job.key])
    summaries, constants = [], dict[Network, float]()
    for case, own in by_case.items():
        game, network, exact = (
            plan.game_of(case),
            plan.network_of(case),
            equilibria.get(case.subject),
        )
        schedule = case.protocol.cancelling_noise(game, network) if plan.predict else None
        if schedule is None or exact is None:
            summaries.append(Summary(case, own))
            continue
        if network not in constants:
            constants[network] = slowdown_constant(game, network, game.per_player(exact))
        summaries.append(Summary(case, own, constants[network], schedule))
    return summaries

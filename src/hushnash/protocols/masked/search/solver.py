"""One game at one proximal weight: find a start, balance the total, price the limits, and check."""

import math

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import FARTHEST
from hushnash.protocols.check import Finding
from hushnash.protocols.masked.search.newton import Newton, balance
from hushnash.protocols.masked.search.oracle import Oracle
from hushnash.protocols.masked.search.queries import Ending
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial

# The totals to try if the first is outside the costs' domain: 1, 10, 0.1, 100 and so on.
_OTHER_TOTALS = [10.0**power for k in range(13) for power in dict.fromkeys((k, -k))]


class Solver:
    """Keeps the last check's claim and finding, which are the result when the search stops."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.shape = oracle, oracle.shape
        self.first = np.zeros(self.shape.unknowns)
        self.first[: self.shape.dimension] = self.shape.facts.first_total
        self.claim: Floats | None = None
        self.finding = Finding(math.inf)
        self.limited = False  # whether the limits have come into play

    def start(self, point: Floats) -> Asking[Trial]:
        """A trial at which every player has a reply: at `point`, or else at another total."""
        oracle, d = self.oracle, self.shape.dimension
        by_newton = d > 1 or self.limited or (self.shape.has_potential and oracle.proximal_weight)
        trial = yield from oracle.reply(
            point, Newton(oracle, self.limited).slopes_each_step * bool(by_newton)
        )
        signs = (1,) if self.shape.facts.positive_total else (1, -1)
        for total in (sign * size for sign in signs for size in _OTHER_TOTALS):
            if trial.defined:
                break
            trial = yield from oracle.reply(np.concatenate([np.full(d, total), point[d:]]))
        if not trial.defined:
            raise GiveUp(Ending.UNDEFINED)
        return trial

    def solve(self, trial: Trial, rough: float = 0.0) -> Asking[Trial]:
        """Limits come into play only once the equilibrium without them breaks one."""
        oracle = self.oracle
        if not self.limited:
            try:
                trial = yield from balance(oracle, trial, rough)
            except GiveUp as failure:  # the game may have an equilibrium only under its limits
                trial = oracle.last or trial
                jumps = failure.ending is Ending.STALLED and self.shape.dimension > 1
                if failure.is_final or jumps or oracle.units.violation(trial) == 0:
                    raise
            if oracle.units.violation(trial) == 0:
                return trial
            yield from oracle.weigh_limits(trial)
            self.limited = True
        return (yield from Newton(oracle, limits=True).solve(trial, rough))

    def ran_away(self, trial: Trial) -> bool:
        """Whether some reply may have stopped only because replies go no further."""
        return not self.shape.facts.always_replies and trial.size >= FARTHEST

    def settles(self, trial: Trial, margin: float = 1.0) -> Asking[bool]:
        """Whether the check holds, within this share of the tolerance."""
        self.claim, self.finding = yield from self.oracle.check(trial)
        if self.finding.runaway and not self.shape.facts.always_replies:
            raise GiveUp(Ending.RUNAWAY)
        if self.finding.profitable_deviation and self.finding.residual <= self.oracle.tol:
            raise GiveUp(Ending.NOT_CONVEX)
        return self.finding.holds(margin * self.oracle.tol)

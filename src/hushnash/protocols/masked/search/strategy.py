"""The whole search: balance the total, price the limits that are broken, and check.

If that fails, the replies probably jump, as they do where a marginal cost does not rise with the
player's own action. The search then takes proximal steps: each player's cost gains the term
(proximal weight / 2) * |x - its last x|^2, which makes its reply single-valued, and that game is
solved again and again. In a monotone game that converges for any weight, so no step size that
depends on the secrets is needed.
"""

from __future__ import annotations

import math

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import FARTHEST
from hushnash.protocols.check import Finding
from hushnash.protocols.masked.search.newton import Newton, balance
from hushnash.protocols.masked.search.oracle import Asking, GiveUp, Oracle, Trial
from hushnash.protocols.masked.search.queries import Ending, Shape, Stop

_MOST_PROXIMAL_STEPS = 200
_MOST_FAILURES = 7
_EASING = 3.0  # the least factor by which proximal weight falls between rough steps
_ROUGH = 0.1
_FINAL = (Ending.OUT_OF_ROUNDS, Ending.LIMITS, Ending.NOT_CONVEX)


class Search:
    """`queries()` yields each round's query, ending with STOP, and is sent each round's sums."""

    def __init__(self, shape: Shape, tol: float, most_rounds: int) -> None:
        self.shape, self.oracle = shape, Oracle(shape, tol, most_rounds)
        self.first = np.zeros(shape.unknowns)
        self.first[: shape.dimension] = shape.facts.first_total
        self.claim: Floats | None = None
        self.finding = Finding(math.inf)
        self._weighed = False

    def queries(self) -> Asking[None]:
        ending, culprits = Ending.CONVERGED, None
        try:
            try:
                yield from self._direct()
            except GiveUp as failure:
                if failure.ending in _FINAL:
                    raise
                yield from self._proximal(failure.ending)
        except GiveUp as failure:
            ending, culprits = failure.ending, failure.culprits
            yield from self._check_best()
            if self.finding.holds(self.oracle.tol):
                ending = Ending.CONVERGED
        assert self.claim is not None
        blame = np.zeros(self.shape.unknowns)
        if culprits is not None:
            blame[self.shape.dimension :] = culprits
        residual = min(self.finding.residual, 1e300)
        yield Stop(ending, self.claim, residual, blame)

    def _check_best(self) -> Asking[None]:
        """A run that fails still gives its best point, and an honest residual for it."""
        oracle, best = self.oracle, self.oracle.best
        if best is not None and oracle.rounds < oracle.most_rounds:
            self.claim, self.finding = yield from oracle.check(best)
        elif best is not None and self.claim is None:
            self.claim = np.concatenate([best.total, best.multipliers])
            self.finding = Finding(max(oracle.miss(best), 1.0))

    def _defined(self, point: Floats) -> Asking[Trial]:
        """A trial at which every player has a reply: at `point`, or else at another total."""
        d = self.shape.dimension
        slopes = Newton(self.oracle, self._weighed).eager if d > 1 else 0
        trial = yield from self.oracle.reply(point, slopes)
        sizes = [10.0**power for k in range(13) for power in dict.fromkeys((k, -k))]
        for total in sizes + ([] if self.shape.facts.positive_total else [-s for s in sizes]):
            if trial.defined:
                break
            trial = yield from self.oracle.reply(np.concatenate([np.full(d, total), point[d:]]))
        if not trial.defined:
            raise GiveUp(Ending.UNDEFINED)
        return trial

    def _solve(self, trial: Trial, rough: float = 0.0) -> Asking[Trial]:
        """Limits come into play only once the equilibrium without them breaks one."""
        oracle = self.oracle
        if not self._weighed:
            try:
                trial = yield from balance(oracle, trial, rough)
            except GiveUp as failure:  # the game may have an equilibrium only under its limits
                trial = oracle.last or trial
                if failure.ending in _FINAL or oracle.limit_miss(trial) == 0:
                    raise
            if oracle.limit_miss(trial) == 0:
                return trial
            yield from oracle.weigh_limits(trial)
            self._weighed = True
        return (yield from Newton(oracle, limits=True).solve(trial, rough))

    def _settles(self, trial: Trial, margin: float = 1.0) -> Asking[bool]:
        if trial.size >= 0.99 * FARTHEST:
            raise GiveUp(Ending.RUNAWAY)
        self.claim, self.finding = yield from self.oracle.check(trial)
        if self.finding.profitable_deviation and self.finding.residual <= self.oracle.tol:
            raise GiveUp(Ending.NOT_CONVEX)
        return self.finding.holds(margin * self.oracle.tol)

    def _eased(self) -> Asking[Floats]:
        """A point near the equilibrium, from a few rough steps with less and less proximal weight.

        Where many players with almost no curvature switch between coordinates at the same prices,
        Newton's steps see each switch only from very near. Drag widens it.
        """
        oracle, slope, point = self.oracle, self.shape.facts.price_slope, self.first
        if slope is None or self.shape.dimension == 1:
            return point
        slope = float(np.mean(slope))
        oracle.proximal_weight, ratio = slope * self.shape.players, _EASING
        while oracle.proximal_weight > 2 * slope:
            trial = yield from self._defined(point)
            ratio = ratio**2 if oracle.miss(trial) < _ROUGH / 3 else _EASING
            point = (yield from self._solve(trial, _ROUGH)).point
            oracle.rebase(oracle.proximal_weight / ratio)
        oracle.proximal_weight = 0.0
        return point

    def _direct(self) -> Asking[None]:
        trial = yield from self._defined((yield from self._eased()))
        if not (yield from self._settles((yield from self._solve(trial)))):
            raise GiveUp(Ending.STALLED)

    def _proximal(self, ending: Ending) -> Asking[None]:
        """Less proximal weight converges in fewer steps; more makes each step easier to solve."""
        oracle, facts = self.oracle, self.shape.facts
        if self._weighed and oracle.last is not None:
            yield from oracle.require_feasible(oracle.last, oracle.last.multipliers)
        oracle.proximal_weight = facts.price_scale * self.shape.players / facts.total_scale
        point, least_proximal_weight, worked, failures = self.first, 0.0, 0.0, 0
        best, idle = math.inf, 0
        residuals: list[float] = []  # of the plain steps since the proximal weight last changed
        for _ in range(_MOST_PROXIMAL_STEPS):
            try:
                trial = yield from self._solve((yield from self._defined(point)))
                if (yield from self._settles(trial, margin=0.01)):
                    return
            except GiveUp as failure:
                failures += 1
                if failure.ending in _FINAL:
                    raise
                if failure.ending is Ending.RUNAWAY:
                    ending = Ending.RUNAWAY
                if failures > _MOST_FAILURES:
                    break
                least_proximal_weight = oracle.proximal_weight = (
                    worked if worked > oracle.proximal_weight else oracle.proximal_weight * 10
                )
                continue
            point, residual, worked = trial.point, self.finding.residual, oracle.proximal_weight
            idle = 0 if residual < 0.9 * best else idle + 1
            if idle > 30 or (idle > 1 and self.finding.holds(oracle.tol)):
                break
            proximal_weight = (
                max(worked / 5, least_proximal_weight) if residual > best / 10 else worked
            )
            best, residuals = min(best, residual), [*residuals, residual]
            stride = _stride(residuals)
            oracle.rebase(proximal_weight, stride)
            if proximal_weight != worked or stride > 1:
                residuals = []
        raise GiveUp(ending)


def _stride(residuals: list[float]) -> float:
    """If the residuals fall by a steady ratio, the length of all the steps to come (Aitken)."""
    if len(residuals) < 3 or min(residuals) == 0:
        return 1.0
    earlier, ratio = residuals[-2] / residuals[-3], residuals[-1] / residuals[-2]
    return 1 / (1 - ratio) if abs(ratio - earlier) < 0.1 * (0.999 - ratio) else 1.0

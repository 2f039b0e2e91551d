"""Vector actions and shared limits: damped Newton steps on the total and the multipliers.

The unknowns z = (s, multipliers) must make G(z) = (s - sum of replies, bounds - usage) zero, except
that a limit with room has a multiplier of zero. A full step is taken if it halves the best miss so
far. Otherwise the search looks along it for where step . G changes sign: with linear prices G is
the gradient of a convex potential, and that is its minimum. In other games the same holds for the
multipliers alone, so there the total is first balanced at each point of the line.
"""

from __future__ import annotations

import math

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.masked.search.complementarity import complementary_step
from hushnash.protocols.masked.search.oracle import Asking, GiveUp, Oracle, Trial
from hushnash.protocols.masked.search.queries import Ending
from hushnash.protocols.masked.search.roots import Line, Sample, find_root
from hushnash.protocols.masked.search.scalar import balance_scalar

MOST_SUMMED = 200  # unknowns; past this, slopes are too many to sum and are estimated instead
_CROWD = 5_000  # players; the sums of so many are smooth, so their slopes stay useful for longer


def balance(oracle: Oracle, trial: Trial, rough: float = 0.0) -> Asking[Trial]:
    """The equilibrium for the trial's multipliers."""
    if oracle.shape.dimension == 1:
        return (yield from balance_scalar(oracle, trial))
    return (yield from Newton(oracle, limits=False).solve(trial, rough))


class Newton:
    """One search: on the total alone, or with `limits` on the multipliers too."""

    def __init__(self, oracle: Oracle, limits: bool) -> None:
        self.oracle, self.limits = oracle, limits
        shape = oracle.shape
        self.d = shape.dimension
        self.count = shape.unknowns if limits else self.d
        self.nested = limits and not shape.symmetric
        self.summed = 0 if self.count > MOST_SUMMED and shape.symmetric else self.count
        self.eager = 0 if shape.symmetric and self.d > 1 and shape.players > _CROWD else self.summed
        self.damping = 1e-2

    def miss(self, trial: Trial) -> float:
        return self.oracle.miss(trial, self.limits)

    def field(self, trial: Trial) -> Floats:
        """G at a trial."""
        room = self.oracle.shape.bounds - trial.usage
        return np.concatenate([-trial.excess, room])[: self.count]

    def solve(self, trial: Trial, rough: float = 0.0) -> Asking[Trial]:
        """As near as the tolerance needs, or only to a miss of `rough`."""
        oracle = self.oracle
        enough = max(0.01 * oracle.tol / oracle.shape.players, 1e-15)
        best, idle, patience = self.miss(trial), 0, 40 if self.summed else 2 * self.count
        hopeful = True  # whether the last full step was taken, so that this one may be too
        while self.miss(trial) > enough:
            if self.miss(trial) < rough and (
                not self.limits or oracle.limit_miss(trial) < rough / 5
            ):
                break
            stale = self.eager or not hopeful or len(oracle.curvature) != self.count
            if self.summed and stale and not self._has_slopes(trial):
                trial = yield from oracle.reply(trial.point, self.summed)
            step = self._step(trial)
            length = self._relative_length(trial, step)
            if length < 1e-14:
                return (yield from self._polish(trial, step, length))
            last = self.miss(trial) < 1e-7  # then the slopes will hardly be needed again
            full = yield from oracle.reply(trial.point + step, self.eager * (hopeful and not last))
            hopeful = self.miss(full) <= best / 2
            if hopeful:
                reached, self.damping = full, self.damping / 10
            elif length < 1e-10 and best < 1e-6:
                return (yield from self._polish(trial, step, length))
            elif self.nested and oracle.miss(trial, limits=False) > 1e-3 * self.miss(trial):
                reached = yield from balance(oracle, trial)
            else:
                reached = yield from self._along(trial, step, full)
                if reached.query.weight and self._relative_length(reached, _span(reached)) < 1e-13:
                    if self.miss(reached) <= oracle.tol:
                        return reached
                    if not oracle.shape.facts.always_replies:
                        raise GiveUp(Ending.STALLED)  # the replies jump here
            if not self.eager:
                self._learn(trial, reached)
            trial = reached
            idle = 0 if self.miss(trial) < 0.9 * best else idle + 1
            best = min(best, self.miss(trial))
            if self.limits and idle and idle % 8 == 0:
                yield from oracle.require_feasible(trial, step[self.d :])
                yield from oracle.require_feasible(trial, trial.multipliers)
            if idle > patience:
                raise GiveUp(Ending.STALLED)
        return trial

    def _price(self, trial: Trial) -> float:
        """The size of the prices in play, per unit of action."""
        oracle = self.oracle
        slope = oracle.shape.facts.price_slope
        own = 0.0 if slope is None else np.mean(slope) * oracle.unit(trial)
        return float(np.abs(trial.multipliers * oracle.weights).max(initial=own))

    def _relative_length(self, trial: Trial, step: Floats) -> float:
        total = max(np.abs(trial.point[: self.d]).max(), self.oracle.unit(trial))
        prices = np.abs(step[self.d :] * self.oracle.weights).max(initial=0.0)
        return max(np.abs(step[: self.d]).max() / total, prices / (self._price(trial) or 1e-300))

    def _likely_response(self, trial: Trial) -> Floats:
        """A guess at how much each usage falls when its multiplier rises by one."""
        oracle = self.oracle
        price = self._price(trial) or oracle.shape.facts.price_scale
        return oracle.weights**2 * oracle.unit(trial) / price

    def _has_slopes(self, trial: Trial) -> bool:
        return trial.slopes is not None and len(trial.slopes) == self.count

    def _jacobian(self, trial: Trial) -> Floats:
        oracle, weights = self.oracle, self.oracle.shape.potential_weights(self.count)
        if trial.slopes is not None and self._has_slopes(trial):
            jacobian = np.diag((np.arange(self.count) < self.d) * 1.0) - trial.slopes
            oracle.curvature = jacobian * weights[:, None]
            return jacobian
        if len(oracle.curvature) != self.count:
            guess = np.concatenate([np.ones(self.d), self._likely_response(trial)])[: self.count]
            self.oracle.curvature = np.diag(guess * weights)
        return self.oracle.curvature / weights[:, None]

    def _learn(self, before: Trial, after: Trial) -> None:
        """The BFGS update of the potential's curvature."""
        move = (after.point - before.point)[: self.count]
        change = (self.field(after) - self.field(before)) * self.oracle.shape.potential_weights(
            self.count
        )
        expected = self.oracle.curvature @ move
        if move @ change > 1e-8 * (move @ expected) > 0:
            self.oracle.curvature += np.outer(change, change) / (move @ change)
            self.oracle.curvature -= np.outer(expected, expected) / (move @ expected)

    def _step(self, trial: Trial) -> Floats:
        d, field, jacobian = self.d, self.field(trial), self._jacobian(trial)
        step = np.zeros(self.oracle.shape.unknowns)
        try:
            solved = np.linalg.solve(
                jacobian[:d, :d], np.column_stack([field[:d], jacobian[:d, d:]])
            )
            if self.limits:
                response = jacobian[d:, d:] - jacobian[d:, :d] @ solved[:, 1:]
                slack = field[d:] - jacobian[d:, :d] @ solved[:, 0]
                own = np.diag(response)
                responds = own > 1e-9 * np.abs(np.diag(jacobian)[d:])
                damping = min(max(self.damping, 1e-7), self.miss(trial) + 1e-7)
                extra = np.where(responds, damping * own, self._likely_response(trial) - own)
                step[d:] = complementary_step(
                    response + np.diag(extra),
                    slack,
                    trial.multipliers,
                    self.oracle.shape.equalities,
                )
            step[:d] = -solved[:, 0] - solved[:, 1:] @ step[d : self.count]
        except np.linalg.LinAlgError:
            step[:] = np.nan
        uphill = not self.limits and step[:d] @ field >= 0
        if uphill or not np.isfinite(step).all():
            step[:d], step[d:] = -field[:d], 0.0
            if self.limits:
                step[d:] = (
                    self.oracle.allowed(
                        trial.multipliers - field[d:] / self._likely_response(trial)
                    )
                    - trial.multipliers
                )
        return step

    def _along(self, trial: Trial, step: Floats, full: Trial) -> Asking[Trial]:
        line = _Along(self, trial, step, full)
        line.resolution = 1e-15 / self._relative_length(trial, step)
        if not line.start.value > 0:
            raise GiveUp(Ending.STALLED)
        reached = yield from find_root(line, line.start)
        self.damping = min(self.damping * 10, 1.0) if line.latest < 0.3 else self.damping / 3
        return reached

    def _polish(self, trial: Trial, step: Floats, length: float) -> Asking[Trial]:
        """Take a step too short for floats, by blending with the replies to a longer one."""
        if length == 0 or trial.query.weight:
            return trial
        stretch = max(1e3, 1e-13 / length)
        blended = yield from self.oracle.reply(
            trial.point, other=trial.point + stretch * step, weight=1 / stretch
        )
        return min(blended, trial, key=self.miss)


def _span(blended: Trial) -> Floats:
    return blended.query.other - blended.query.point


class _Along(Line):
    """-step . G along a step, which falls through zero where the search should stop."""

    reach = 4.0

    def __init__(self, search: Newton, trial: Trial, step: Floats, full: Trial) -> None:
        self._search, self._step, self._full = search, step, full
        self._direction = step[: search.count] * search.oracle.shape.potential_weights(search.count)
        if search.nested:
            self._direction[: search.d] = 0.0
        falling = (step[search.d :] < 0) & ~search.oracle.shape.equalities
        self.highest = (trial.multipliers[falling] / -step[search.d :][falling]).min(initial=np.inf)
        self.start = self._measure(0.0, trial)
        self.latest = 0.0
        self._longer = 0

    def _measure(self, at: float, trial: Trial) -> Sample:
        value = -self._direction @ self._search.field(trial) if trial.defined else math.nan
        return Sample(at, float(value), trial)

    def sample(self, at: float) -> Asking[Sample]:
        search, oracle = self._search, self._search.oracle
        point = self.start.trial.point + at * self._step
        point[search.d :] = oracle.allowed(point[search.d :])
        trial = self._full if at == 1 else (yield from oracle.reply(point))
        if search.nested:
            try:
                if not trial.defined:
                    point[: search.d] = self.start.trial.point[: search.d]
                    trial = yield from oracle.reply(point)
                if trial.defined:
                    trial = yield from balance(oracle, trial)
            except GiveUp as failure:
                if failure.ending is Ending.OUT_OF_ROUNDS:
                    raise
                return Sample(at, math.nan, trial)
        sample = self._measure(at, trial)
        self.latest = at
        self._longer += at > 1 and sample.value > 0
        if search.limits and self._longer == 3 and sample.value > 0:
            yield from oracle.require_feasible(trial, self._step[search.d :])
        return sample

    def close(self, sample: Sample, previous: Sample | None) -> bool:
        return abs(sample.value) <= 0.8 * self.start.value

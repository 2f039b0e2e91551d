"""The linear model of the sums, and the Newton step that it proposes.

The unknowns z = (s, multipliers) must make G(z) = (s - sum of replies, bounds - usage) zero, except
that a limit with room has a multiplier of zero. With linear prices, G is the gradient of a convex
potential, up to the price slopes.
"""

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.masked.search.complementarity import complementary_step
from hushnash.protocols.masked.search.oracle import Oracle
from hushnash.protocols.masked.search.trial import Trial
from hushnash.protocols.masked.search.units import ROUNDING

# Damping adds this share of each limit's own response, so that limits which move together still
# get a step. The least is about the error of summed slopes.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-7, 1.0
# A limit whose response is below this share, once the total has adjusted, has none but rounding.
_UNRESPONSIVE = 1e-7
# BFGS skips a move that shows less than this share of the expected curvature: the usual safeguard.
_FLAT = 1e-8


class Model:
    """For the total alone, or with `limits` for the multipliers too."""

    def __init__(self, oracle: Oracle, limits: bool) -> None:
        self.oracle, self.units, self.shape = oracle, oracle.units, oracle.shape
        self.limits, self.d = limits, oracle.shape.dimension
        self.count = self.shape.unknowns if limits else self.d
        self._weights = self.shape.potential_weights(self.count)
        self._damping = _FIRST_DAMPING

    def field(self, trial: Trial) -> Floats:
        """G at a trial."""
        return np.concatenate([-trial.excess, self.shape.bounds - trial.usage])[: self.count]

    def metric(self, trial: Trial) -> Floats:
        """The factors that give each term of step . G the same unit."""
        weights = self._weights.copy()
        if not self.shape.has_potential:
            weights[: self.d] = self.units.of_total(trial) ** -2.0
        return weights

    def damp(self, factor: float) -> None:
        self._damping = min(self._damping * factor, _MOST_DAMPING)

    def _jacobian(self, trial: Trial) -> Floats:
        """dG/dz from the trial's slopes, or else as last summed and learnt since."""
        oracle = self.oracle
        if trial.has_slopes(self.count):
            assert trial.slopes is not None
            own = np.diag((np.arange(self.count) < self.d) * 1.0)
            oracle.curvature = (own - trial.slopes) * self._weights[:, None]
        elif len(oracle.curvature) != self.count:
            guess = np.concatenate([np.ones(self.d), self._likely_response(trial)])
            oracle.curvature = np.diag(guess[: self.count] * self._weights)
        return oracle.curvature / self._weights[:, None]

    def learn(self, before: Trial, after: Trial) -> None:
        """The BFGS update of the potential's curvature."""
        move = (after.point - before.point)[: self.count]
        change = (self.field(after) - self.field(before)) * self._weights
        expected = self.oracle.curvature @ move
        if move @ change > _FLAT * (move @ expected) > 0:
            self.oracle.curvature += np.outer(change, change) / (move @ change)
            self.oracle.curvature -= np.outer(expected, expected) / (move @ expected)

    def _likely_response(self, trial: Trial, known: Floats | None = None) -> Floats:
        """A guess at how much each usage falls when its multiplier rises by one.

        It takes a price of the size of the market's to halt all use. Where that is not public, a
        limit is taken to be worth as much money as those whose response is `known` (0 if not).
        """
        units = self.units
        use = np.maximum(units.of_limits(trial), np.abs(trial.usage))
        prices = units.market_price(trial) / units.weights
        if not self.shape.has_potential:
            prices = self.shape.facts.price_scale / units.weights
            if known is not None and known.any():
                prices = np.median(use[known > 0] ** 2 / known[known > 0]) / use
        return use / np.maximum(prices, np.abs(trial.multipliers))

    def step(self, trial: Trial) -> Floats:
        """Newton's step, or if there is none that leads downhill, a plain one."""
        field = self.field(trial)
        try:
            step = self._newton_step(trial, field)
        except np.linalg.LinAlgError:
            return self._plain_step(trial, field)
        uphill = not self.limits and step[: self.d] @ (self.metric(trial) * field) >= 0
        return self._plain_step(trial, field) if uphill or not np.isfinite(step).all() else step

    def _newton_step(self, trial: Trial, field: Floats) -> Floats:
        """Eliminate the total, solve for the multipliers, and substitute back."""
        d, jacobian, sizes = self.d, self._jacobian(trial), self.units.of_total(trial)[:, None]
        right = np.column_stack([field[:d], jacobian[:d, d:]])
        solved = sizes * np.linalg.solve(jacobian[:d, :d] * sizes.T / sizes, right / sizes)
        step = np.zeros(self.shape.unknowns)
        if self.limits:
            response = jacobian[d:, d:] - jacobian[d:, :d] @ solved[:, 1:]
            slack = field[d:] - jacobian[d:, :d] @ solved[:, 0]
            step[d:] = self._multiplier_step(trial, response, slack, np.diag(jacobian)[d:])
        step[:d] = -solved[:, 0] - solved[:, 1:] @ step[d : self.count]
        return step

    def _multiplier_step(
        self, trial: Trial, response: Floats, slack: Floats, at_fixed_total: Floats
    ) -> Floats:
        own = np.diag(response)
        responds = own > _UNRESPONSIVE * np.abs(at_fixed_total)
        if self.shape.has_potential:  # users who are all at capacity leave only rounding in both
            responds &= own > ROUNDING * self._likely_response(trial)
        # It fades faster than the residual, so that near the end one step solves a linear piece.
        damping = min(self._damping, min(self.units.residual(trial), 1.0) ** 3) + _LEAST_DAMPING
        likely = self._likely_response(trial, np.where(responds, own, 0.0))
        diagonal = np.where(responds, (1 + damping) * own, likely)
        root = np.sqrt(diagonal)  # in these units the matrix has ones on its diagonal
        matrix = (response + np.diag(diagonal - own)) / np.outer(root, root)
        multipliers = trial.multipliers * root
        step = complementary_step(matrix, slack / root, multipliers, self.shape.equalities)
        return np.where(step == -multipliers, -trial.multipliers, step / root)

    def _plain_step(self, trial: Trial, field: Floats) -> Floats:
        """To the replies' own total, and to multipliers that follow the limits' excess."""
        step, multipliers = np.zeros(self.shape.unknowns), trial.multipliers
        step[: self.d] = -field[: self.d]
        if self.limits:
            wanted = multipliers - field[self.d :] / self._likely_response(trial)
            step[self.d :] = self.shape.allowed(wanted) - multipliers
        return step

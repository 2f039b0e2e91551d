"""What a few points of a summed supply curve fix, by trying every explanation of them.

A *regime* says of each firm, on each stretch of the curve, whether it is at its lower bound, free,
or at its capacity. Under one regime a free firm supplies w * p - c at the price p, so the points
are linear conditions on every firm's w and c. A linear program gives the least and the most that
each can be. A number is fixed only if these agree over all the regimes that can explain the points.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from hushnash.arrays import Floats
from hushnash.privacy.attacks.sums.curve import Curve

MOST_FIRMS = 4  # the regimes multiply with each firm, and a few sums then fix nothing anyway
MOST_PROGRAMS = 2_000  # a few seconds
_PRECISION = 1e-6
_LOW, _FREE, _FULL = range(3)
_W, _C, _LOWER, _UPPER, _SUPPLY = range(5)  # a firm's unknowns; its supply at each point is last


class GaveUp(Exception):
    """There were too many regimes to try."""


def _segments(curve: Curve) -> list[list[int]]:
    """The points in order of rising price, those of one stretch together and by its ends alone."""
    groups, next_point = [], 0
    for first, last in curve.stretches:
        groups += [[k] for k in range(next_point, first)] + [[last, max(first, next_point)]]
        next_point = last + 1
    return [*groups, *([k] for k in range(next_point, len(curve.totals)))][::-1]


class _Search:
    """Prices are in units of `price`, and supplies in units of the curve's scale."""

    def __init__(
        self, curve: Curve, intercept: float, slope: float, firms: int, known: Mapping[str, Floats]
    ) -> None:
        segments = _segments(curve)
        points = [k for segment in segments for k in segment]
        self.segments = [[points.index(k) for k in segment] for segment in segments]
        self.price, self.slope, self.firms = slope * curve.scale, slope, firms
        self.prices = (intercept - slope * curve.totals[points]) / self.price
        self.shape = (firms, _SUPPLY + len(points))
        self.least, self.most = np.full(self.shape, -np.inf), np.full(self.shape, np.inf)
        self.least[:, _W], self.most[:, _W] = 0.0, 1.0
        self.rows: list[tuple[Floats, float, float]] = []
        self.sought = _C if "quadratic" in known else _W
        self._require_sums(curve.sums[points] / curve.scale)
        self._require_known(known, curve.scale)
        self.spans = np.full((firms, 2, 2), [np.inf, -np.inf])  # of each firm's w and c
        self.loose = np.zeros((firms, 2), dtype=bool)
        self.programs = 0

    def _row(self, firm: int, terms: Mapping[int, float], low: float, high: float) -> None:
        row = np.zeros(self.shape)
        row[firm, list(terms)] = list(terms.values())
        self.rows.append((row, low, high))

    def _require_sums(self, sums: Floats) -> None:
        """What holds under every regime: supply is in range, and rises no faster than w."""
        for k, total in enumerate(sums.tolist()):
            row, at = np.zeros(self.shape), _SUPPLY + k
            row[:, at] = 1.0
            self.rows.append((row, total, total))
            for firm in range(self.firms):
                self._row(firm, {at: 1, _LOWER: -1}, 0.0, np.inf)
                self._row(firm, {at: 1, _UPPER: -1}, -np.inf, 0.0)
                if k:
                    step = self.prices[k] - self.prices[k - 1]
                    self._row(firm, {at: 1, at - 1: -1}, 0.0, np.inf)
                    self._row(firm, {at: 1, at - 1: -1, _W: -step}, -np.inf, 0.0)

    def _require_known(self, known: Mapping[str, Floats], scale: float) -> None:
        self.barred = np.zeros((self.firms, 3), dtype=bool)
        for name, column, state in (("lower", _LOWER, _LOW), ("upper", _UPPER, _FULL)):
            if name in known:
                self.barred[:, state] = np.isinf(known[name])
                bound = ~self.barred[:, state]
                self.least[bound, column] = self.most[bound, column] = known[name][bound] / scale
        if "quadratic" in known:
            self.least[:, _W] = self.most[:, _W] = 1 / (1 + 2 * known["quadratic"] / self.slope)
        for firm, linear in enumerate(known.get("linear", ())):
            self._row(firm, {_C: 1, _W: -linear / self.price}, 0.0, 0.0)
        for first, second in combinations(range(self.firms), 2):
            if all(column[first] == column[second] for column in known.values()):
                row = np.zeros(self.shape)  # either could be the other, so one order will do
                row[[first, second], self.sought] = 1, -1
                self.rows.append((row, 0.0, np.inf))

    def _require(self, firm: int, segment: list[int], state: int) -> None:
        for k in segment:
            line = {_W: self.prices[k], _C: -1, _SUPPLY + k: -1}
            self._row(firm, line, *((-np.inf, 0.0), (0.0, 0.0), (0.0, np.inf))[state])
            if state != _FREE:
                self._row(firm, {_SUPPLY + k: 1, _LOWER if state == _LOW else _UPPER: -1}, 0.0, 0.0)

    def _smallest(self, objective: Floats) -> float:
        """Infinite if nothing meets the conditions. A failure of the solver rules nothing out."""
        from scipy.optimize import milp

        self.programs += 1
        if self.programs > MOST_PROGRAMS:
            raise GaveUp
        rows, low, high = map(np.array, zip(*self.rows, strict=True))
        bounds, conditions = (self.least.ravel(), self.most.ravel()), rows.reshape(len(rows), -1)
        best = milp(objective.ravel(), bounds=bounds, constraints=(conditions, low, high))
        return {0: best.fun, 2: np.inf}.get(best.status, -np.inf)

    def _measure(self) -> None:
        for firm, column in np.ndindex(self.loose.shape):
            if not self.loose[firm, : column + 1].any():  # c gives `linear` only beside w
                objective, span = np.zeros(self.shape), self.spans[firm, column]
                objective[firm, column] = 1.0
                low, high = self._smallest(objective), -self._smallest(-objective)
                if (
                    low == np.inf or high == -np.inf
                ):  # a regime was possible, so these are unbounded
                    low, high = -np.inf, np.inf
                span[:] = min(span[0], low), max(span[1], high)
                size = self.spans[firm, _W, 0]
                self.loose[firm, column:] = not span[1] - span[0] <= _PRECISION * size > 0

    def explore(self, states: list[int]) -> None:
        """Try every way to go on from these states: each firm's, stretch by stretch."""
        place, firm = divmod(len(states), self.firms)
        if place == len(self.segments):
            self._measure()
            return
        for state in (_FREE, _LOW, _FULL):
            falls = place and state < states[-self.firms]
            if falls or self.barred[firm, state] or self.loose[:, self.sought].all():
                continue
            before = len(self.rows)
            self._require(firm, self.segments[place], state)
            if self._smallest(np.zeros(self.shape)) < np.inf:
                self.explore([*states, state])
            del self.rows[before:]


def fixed_costs(
    curve: Curve, intercept: float, slope: float, firms: int, known: Mapping[str, Floats]
) -> list[dict[str, float]]:
    """For each firm, the coefficients that every explanation of the points agrees on.

    Firms whose known columns are the same come in no telling order.
    """
    search = _Search(curve, intercept, slope, firms, known)
    search.explore([])
    found: list[dict[str, float]] = [{} for _ in range(firms)]
    for firm, costs in enumerate(found):
        if np.isfinite(w := search.spans[firm, _W, 0]) and not search.loose[firm, _W]:
            costs["quadratic"] = max(slope * (1 / w - 1) / 2, 0.0)
            if not search.loose[firm, _C]:
                costs["linear"] = search.price * search.spans[firm, _C, 0] / w
    return found

"""The sizes by which the root measures a residual, all from sums and public facts.

Each limit is measured by its own bound and use, and each coordinate of the total by its own size,
so that neither a change of unit nor a giant or idle player changes what counts as near.
"""

import math

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols import check
from hushnash.protocols.masked.search.queries import Shape
from hushnash.protocols.masked.search.trial import Trial

# Of the size of the terms of a sum: a sum below this may be nothing but their rounding.
ROUNDING = 1e-14
# A quantity that has been large is not measured by less than this share of that, since it may be
# small only because large terms cancel.
_REMEMBERED = 1e-3
_REMEMBERED_TOTAL = 0.1  # larger, since it only steers the search and is no part of the verdict
# Of the use that prices hold back: at the usual tolerance, this share allows for its rounding.
_CANCELLED = 1e-5


class Units:
    """What the search has learnt of the game's sizes."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.weights = np.ones(len(shape.bounds))  # usage per unit of action, for each limit
        self._gross = np.zeros(len(shape.bounds))  # each limit's use before any terms cancel
        self._free_use = np.zeros(len(shape.bounds))  # each limit's use before it had a price
        self._cancelled = np.zeros(len(shape.bounds))  # the part of that which prices hold back
        self._least_size = 0.0
        self._largest_totals = np.zeros(shape.dimension)

    def note(self, trial: Trial) -> None:
        """Learn from a trial at which every player has a reply."""
        d, point = self.shape.dimension, np.abs(trial.point)
        # A trial total or its replies may be far out, but hardly both.
        agreed = np.minimum(point[:d], np.abs(trial.total))
        self._largest_totals = np.maximum(self._largest_totals, agreed)
        if trial.slopes is not None and len(trial.slopes) > d:
            # The use that the prices in play move. An idle player has no part in it.
            moved = np.abs(trial.slopes[d:]) @ point + np.abs(trial.usage)
            self._cancelled = np.minimum(moved, self._free_use)
            responds = np.asarray(trial.slopes[d:].any(axis=1))
            self.note_gross(np.minimum(moved, self.most_use(trial)), responds)

    def note_gross(self, gross: Floats, known: np.ndarray) -> None:
        self._gross = np.where(known, gross, self._gross)

    def note_weights(self, sums: Floats, trial: Trial) -> None:
        """Learn from the players' summed coefficients, and the trial at which limits came in."""
        self.weights = np.where(sums > 0, sums / self.shape.players, 1.0)
        self._free_use = np.abs(trial.usage)
        # A limit may hold every action at zero, which would leave nothing to measure by.
        self._least_size = _REMEMBERED * min(trial.size, self.shape.facts.total_scale)

    def common(self, trial: Trial) -> float:
        """The mean size of a coordinate of the total."""
        size = max(trial.size, self._least_size) / self.shape.dimension
        return size or self.shape.facts.total_scale

    def action(self, trial: Trial | None) -> float:
        """The size of a typical action."""
        if trial is None:
            return check.action_scale(0.0, self.shape.players, self.shape.facts.total_scale)
        return self.common(trial) * self.shape.dimension / self.shape.players

    def most_use(self, trial: Trial) -> Floats:
        """Each limit's use if all players had the mean coefficient, and nothing cancelled."""
        return self.weights * self.common(trial)

    def of_total(self, trial: Trial) -> Floats:
        """The size of each coordinate of the total."""
        d, slope, common = self.shape.dimension, self.shape.facts.price_slope, self.common(trial)
        if d == 1 or (slope is not None and np.ndim(slope) == 0):  # one price, and so one unit
            return np.full(d, common)
        own = np.maximum(np.abs(trial.point[:d]), np.abs(trial.total))
        if slope is not None:
            return np.maximum(own, common * np.min(slope) / slope)
        own = np.maximum(own, _REMEMBERED_TOTAL * self._largest_totals)
        return np.where(own > ROUNDING * common, own, common)

    def of_limits(self, trial: Trial) -> Floats:
        """The size of each limit: its bound, unless that is zero or tiny beside its gross use."""
        bounds = np.abs(self.shape.bounds)
        bounded = np.clip(_REMEMBERED * self._gross, bounds, bounds / _REMEMBERED)
        bounded = np.maximum(bounded, _CANCELLED * self._cancelled)
        unbounded = np.where(self._gross > 0, self._gross, np.abs(trial.usage))
        sizes = np.where(bounds > 0, bounded, unbounded)
        return np.where(sizes > 0, sizes, self.most_use(trial))

    def slack(self, trial: Trial) -> Floats:
        """The room left under each limit, relative to its size."""
        return (self.shape.bounds - trial.usage) / self.of_limits(trial)

    def violation(self, trial: Trial, multipliers: Floats | None = None) -> float:
        """The largest excess over a limit, or room under an equality or a limit with a price."""
        if not len(trial.usage):
            return 0.0
        slack = self.slack(trial)
        priced = (trial.multipliers if multipliers is None else multipliers) > 0
        return float(np.where(self.shape.equalities | priced, np.abs(slack), -slack).max(initial=0))

    def residual(self, trial: Trial, limits: bool = True) -> float:
        """How far the sums are from those of an equilibrium, without units."""
        if not trial.defined:
            return math.inf
        residual = float(np.abs(trial.excess / self.of_total(trial)).max())
        return max(residual, self.violation(trial)) if limits else residual

    def of_multipliers(self, trial: Trial) -> Floats:
        """The size of each multiplier: itself, and the market price if that is public."""
        return np.abs(trial.multipliers) + self.market_price(trial) / self.weights

    def market_price(self, trial: Trial) -> float:
        """How much the total moves the price of a unit of action; 0 if that is not public."""
        slope = self.shape.facts.price_slope
        return 0.0 if slope is None else float(np.mean(slope * self.of_total(trial)))

    def length(self, trial: Trial, step: Floats) -> float:
        """The largest change that a step makes in an unknown, relative to that unknown's size."""
        totals = np.maximum(np.abs(trial.point[: self.shape.dimension]), self.of_total(trial))
        sizes = np.concatenate([totals, self.of_multipliers(trial)])
        return float(np.abs(step / np.where(sizes > 0, sizes, np.abs(step) + (step == 0))).max())

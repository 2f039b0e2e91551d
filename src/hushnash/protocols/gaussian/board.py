"""What every node derives alike from the published sums. No secret enters this file.

A round's sum holds the total, then each usage that is secret, and last the *overflow*: how much the
clip has cut from the total, measured along the total itself.
"""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.protocols.gaussian.prices import Prices
from hushnash.protocols.gaussian.schedule import Schedule

LIMIT_RISK = 1e-3  # the chance that noise hides a breach of any limit from the check
OVERFLOW_UNIT = 2.0  # overflow is sent in this unit, so that it takes little room under the clip
_SIGNIFICANT = 3.0  # standard errors; a smaller overflow is taken for noise
_UNEVEN = 0.5  # a limit allows for this much more than its share of the overflow
_AIM_BELOW = 0.5  # standard errors inside the margin, as room for the prices' last movements
_AIM_SHARE = 2e-3  # of the limit: the same room, where there is hardly any noise
_SETTLED_ROUNDS = 180  # with fewer the prices lag, and that share grows as 1 / rounds^2
_MOST_AIM_SHARE = 0.05
_SLACK_SHARE = 0.05  # of the limit; a usage this far below its aim justifies no price


def _length(vector: Floats) -> float:
    return math.hypot(*vector.tolist())


class Board:
    """The running mean of the sums, and the limits' `prices`."""

    def __init__(self, game: Game, schedule: Schedule) -> None:
        self._game, self._schedule = game, schedule
        public, on_total = game.limits.public, game.limits.on_total
        self.secret = np.flatnonzero(~public)
        count = len(public)
        self._to_usage = np.hstack([on_total, np.eye(count)[:, self.secret], np.zeros((count, 1))])
        self.width = self._to_usage.shape[1]
        self._mean = np.zeros(self.width)
        self._mean[: game.dimension] = game.facts.first_total
        self.size = _length(self.total)  # of the published total
        self._error = 0.0  # the deviation of the noise on each number of the mean

        bounds, spread = game.limits.bounds, np.linalg.norm(self._to_usage, axis=1)
        errors = spread * schedule.standard_error
        self.margins = errors * -NormalDist().inv_cdf(LIMIT_RISK / max(count, 1))
        share = min(_AIM_SHARE * max(_SETTLED_ROUNDS / schedule.rounds, 1) ** 2, _MOST_AIM_SHARE)
        self._aims = bounds - self.margins - _AIM_BELOW * errors - share * np.abs(bounds)
        self._slack = self._aims - errors - _SLACK_SHARE * np.abs(bounds)
        self.prices = Prices(game, spread * schedule.noise)

    @property
    def total(self) -> Floats:
        """The published total."""
        return self._mean[: self._game.dimension]

    @property
    def clipped_share(self) -> float:
        """What clipping has cut, as a share of the published total. It is 0 unless significant."""
        overflow, doubt = float(self._mean[-1]), _SIGNIFICANT * self._error
        if overflow <= doubt:
            return 0.0
        cut = OVERFLOW_UNIT * overflow * (1 - (doubt / overflow) ** 2)
        return cut / max(self.size, cut)

    @property
    def trial_total(self) -> Floats:
        """The total to reply to: with what was clipped, and where the costs are defined."""
        total = self.total * (1 + self.clipped_share)
        return np.maximum(total, self._error) if self._game.facts.positive_total else total

    @property
    def _usage(self) -> Floats:
        usage = self._to_usage @ self._mean
        return usage + self.clipped_share * (usage + _UNEVEN * np.abs(usage))

    @property
    def excess(self) -> Floats:
        """By how much each usage, with its margin, is above the limit."""
        return self._usage + self.margins - self._game.limits.bounds

    @property
    def justified_prices(self) -> Floats:
        """The mean prices, but 0 for a limit that has room to spare, as at an equilibrium."""
        return np.where(self._usage < self._slack, 0.0, self.prices.mean)

    def post(self, sums: Floats, step: float) -> None:
        """Take in one round's sums."""
        self._mean = self._mean + step * (sums - self._mean)
        self.size = _length(self.total)
        self._error = math.hypot((1 - step) * self._error, step * self._schedule.noise)
        if self._game.limits:
            self.prices.adjust(self._to_usage @ sums, self._usage - self._aims, step)

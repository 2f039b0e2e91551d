"""What every node derives alike from the published sums. No secret enters this file.

A round's sum holds the total, then each usage that is secret, and last the *overflow*: the length
that the clip has cut from each player's part. A player can report no more than one clip of it, so
the overflow shows that players were clipped heavily, and cannot say how heavily.
"""

import math
from statistics import NormalDist

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.protocols.gaussian.prices import Prices
from hushnash.protocols.gaussian.schedule import Schedule

RISK = 1e-3  # the chance that noise hides from the check a breach of any limit, or of `tol`
OVERFLOW_ROOM = 0.5  # of the clip; it leaves 87% of the clip to the rest of the vector
OVERFLOW_UNIT = 2.0  # overflow is sent in this unit, so that it takes little room under the clip
_SIGNIFICANT = 3.0  # standard errors; a smaller overflow is taken for noise
_UNEVEN = 0.5  # a limit allows for this much more than its share of the overflow
_AIM_BELOW = 0.5  # standard errors inside the margin, as room for the prices' last movements
_AIM_SHARE = 2e-3  # of the limit: the same room, where there is hardly any noise
_SETTLED_ROUNDS = 180  # with fewer the prices lag, and that share grows as 1 / rounds^2
_MOST_AIM_SHARE = 0.05
_SLACK_SHARE = 0.05  # of the limit; a usage this far below its aim justifies no price
_LEAST_WEIGHT = 0.1  # usage for a unit of the total, as far as a sum near 0 must be guessed at
_IMPOSSIBLE = 9.0  # deviations; the length of the noise exceeds its mean by this once in 1e17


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
        self.margins = errors * -NormalDist().inv_cdf(RISK / max(count, 1))
        share = min(_AIM_SHARE * max(_SETTLED_ROUNDS / schedule.rounds, 1) ** 2, _MOST_AIM_SHARE)
        self._aims = bounds - self.margins - _AIM_BELOW * errors - share * np.abs(bounds)
        self._slack = self._aims - errors - _SLACK_SHARE * np.abs(bounds)
        self.reserves = bounds - self._aims  # how far inside each limit the run aims
        self.prices = Prices(game, spread * schedule.noise)

    @property
    def total(self) -> Floats:
        """The published total."""
        return self._mean[: self._game.dimension]

    @property
    def clipped_players(self) -> int:
        """About the fewest players that the overflow can come from. It is 0 unless significant."""
        most = OVERFLOW_ROOM * self._schedule.mechanism.clip
        return max(round(float(self._mean[-1]) / most), 1) if self.clipped_share else 0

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

    def usage_of(self, parts: Floats) -> Floats:
        """The usage in rows that each hold a part of the total and of the secret usages."""
        return parts @ self._to_usage[:, :-1].T

    @property
    def displacement(self) -> float:
        """An estimate of how far the total would move if each priced limit were used in full.

        What a limit on each coordinate holds back is taken to have gone, in equal parts, to the
        other coordinates that are in use, as a car's energy does.
        """
        game, usage, prices = self._game, self._usage, self.justified_prices
        unused = np.maximum(game.limits.bounds - usage, 0.0)
        slope = game.facts.price_slope
        held, scaled = np.zeros(game.dimension), 0.0
        for span in game.limits.spans:
            back = unused[span] * (prices[span] > 0)
            if len(back) != game.dimension or game.dimension == 1:
                weight = np.clip(np.abs(usage[span]) / (self.size or 1.0), _LEAST_WEIGHT, 1.0)
                scaled += _length(back / weight)
            else:  # a price moves the total by no more than the total moves the price
                held += back if slope is None else np.minimum(back, prices[span] / slope)
        in_use = np.abs(self.total) > _SIGNIFICANT * self._error
        outlets = int(np.count_nonzero(in_use & (held <= held.max() / 2))) or 1
        return scaled + math.hypot(_length(held), held.sum() / math.sqrt(outlets))

    @property
    def justified_prices(self) -> Floats:
        """The mean prices, but 0 for a limit that has room to spare, as at an equilibrium."""
        return np.where(self._usage < self._slack, 0.0, self.prices.mean)

    def possible(self, sums: Floats, players: float) -> bool:
        """Whether this many players, each within the clip, and the noise can make these sums."""
        noise = self._schedule.noise * (math.sqrt(len(sums)) + _IMPOSSIBLE)
        return _length(sums) <= players * self._schedule.mechanism.clip + noise

    def post(self, sums: Floats, step: float) -> None:
        """Take in one round's sums."""
        self._mean = self._mean + step * (sums - self._mean)
        self.size = _length(self.total)
        self._error = math.hypot((1 - step) * self._error, step * self._schedule.noise)
        if self._game.limits:
            self.prices.adjust(self._to_usage @ sums, self._usage - self._aims, step, self.size)

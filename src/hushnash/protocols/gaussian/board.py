"""What every node derives alike from the published sums: the running mean and the limits' prices.

No secret enters this file, and no node chooses anything in it.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.protocols.gaussian.schedule import Schedule

LIMIT_RISK = 1e-3  # the chance that noise hides a breach of any limit from the check
_AIM_BELOW = 0.5  # standard errors below the margin, as room for the prices' last movements
_AIM_SHARE = 1e-3  # of the limit: the same room, where there is hardly any noise
_FIRST_PRICE = 1e-2
_GAIN = 0.1
_MEMORY = 4.0
_SWING_RATE = 0.2
_LEAST_SWING = 0.02
_HIGHEST_PRICE = 1e12


def public_usage(game: Game) -> tuple[np.ndarray, Floats]:
    """Which limits are on the total itself, and the map from the total to their usage."""
    limits = game.limits
    if hasattr(limits, "on_total"):
        return limits.public, limits.on_total  # type: ignore[attr-defined]
    return np.zeros(len(limits), bool), np.zeros((len(limits), game.dimension))


class Board:
    """The running `mean` of the sums: the total, and then each usage that is secret."""

    def __init__(self, game: Game, schedule: Schedule) -> None:
        self._game, self._schedule = game, schedule
        public, on_total = public_usage(game)
        self.secret = ~public
        self._usage = np.hstack([on_total, np.eye(len(public))[:, self.secret]])
        self.mean = np.zeros(self._usage.shape[1])
        self.mean[: game.dimension] = game.facts.first_total

        bounds, spread = game.limits.bounds, np.linalg.norm(self._usage, axis=1)
        errors = spread * schedule.standard_error
        self.margins = errors * -NormalDist().inv_cdf(LIMIT_RISK / max(len(bounds), 2))
        self._aims = bounds - self.margins - _AIM_BELOW * errors - _AIM_SHARE * np.abs(bounds)
        self._least_swings = np.maximum(spread * schedule.noise, _LEAST_SWING * np.abs(bounds))
        self.prices, self.multipliers, self._levels, self._swings, self._last = np.zeros(
            (5, len(bounds))
        )

    @property
    def total(self) -> Floats:
        return self.mean[: self._game.dimension]

    @property
    def trial_total(self) -> Floats:
        """The total to reply to. Noise can take the mean to where no cost is defined."""
        if self._game.facts.positive_total:
            return np.maximum(self.total, self._schedule.standard_error)
        return self.total

    @property
    def excess(self) -> Floats:
        """By how much each usage, with its margin, is above the limit."""
        return self._usage @ self.mean + self.margins - self._game.limits.bounds

    def post(self, sums: Floats, step: float) -> None:
        """Take in one round's sums."""
        self.mean = self.mean + step * (sums - self.mean)
        if self._game.limits:
            self.multipliers = self.multipliers + step * (self.prices - self.multipliers)
            self._reprice(self._usage @ sums, step)

    def _reprice(self, usage: Floats, step: float) -> None:
        self._swings += _SWING_RATE * (np.abs(usage - self._last) / 2 - self._swings)
        self._last = usage
        guess = self._game.facts.price_scale
        scales = np.empty(len(usage))
        for span in self._game.limits.spans:
            scales[span] = max(self._levels[span].max(), _FIRST_PRICE * guess)
        debt = (self._usage @ self.mean - self._aims) / step
        push = _GAIN * debt / np.maximum(self._swings, self._least_swings)
        self.prices = np.clip(
            self._levels + scales * np.minimum(push, 3), 0.0, _HIGHEST_PRICE * guess
        )
        self._levels += min(_MEMORY * step, 0.5) * (self.prices - self._levels)

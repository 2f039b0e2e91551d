"""The prices of the shared limits, which steer the mean usage to its aim. All of it is public.

    price = max(0, level + gain * unit * debt / swing)

`debt` is how much usage one round would have to shed to bring the mean to its aim, and `level` is a
running mean of the prices. Nobody knows what a price should be, or how strongly the players answer
it. So the level itself is the `unit`, and debt counts in multiples of the usage's recent `swing`.
"""

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game

_FIRST_UNIT = 1e-3  # of the game's likely prices: low, since a level rises faster than it falls
# A limit that cannot be met drives its price up to so many times the game's own prices: where those
# are public, as a linear price is, and where nothing is known of their units.
_HIGHEST_PRICE, _HIGHEST_UNKNOWN_PRICE = 100.0, 1e12
_GAIN = 0.1  # so a debt of one swing moves a price by a tenth, to which replies are near linear
_STEEPEST_RISE = 3.0  # units in one round
_LEVEL_SPEED = 4.0  # times the mean's step, so that the level forgets the first rounds in time
_SWING_SPEED = 0.2  # a memory of about five rounds
_LEAST_SWING = 0.02  # of the limit; without it, a usage that has settled would be shaken again


class Prices:
    """`current` is what the next round replies to, and `mean` is what the run has replied to."""

    def __init__(self, game: Game, noise: Floats) -> None:
        """`noise` is the deviation of each usage in one release."""
        self._spans, self._likely = game.limits.spans, game.facts.price_scale
        self._slope = game.facts.price_slope
        self._sizes = np.maximum(noise, np.abs(game.limits.bounds))
        self._least_swings = np.maximum(noise, _LEAST_SWING * np.abs(game.limits.bounds))
        self.current, self.mean, self._levels, self._swings, self._last = np.zeros((5, len(noise)))

    def _highest(self, size: float) -> Floats | float:
        """A limit that is small beside the total may be in other units, and so may its price."""
        if self._slope is None:
            return _HIGHEST_UNKNOWN_PRICE * self._likely
        own_prices = self._likely + float(np.max(self._slope)) * size
        return _HIGHEST_PRICE * own_prices * np.maximum(size / self._sizes, 1.0)

    def adjust(self, usage: Floats, overshoot: Floats, step: float, size: float) -> None:
        """After a round with this `usage`, which leaves the mean above its aim by `overshoot`.

        `size` is the length of the total.
        """
        self.mean = self.mean + step * (self.current - self.mean)
        self._swings += _SWING_SPEED * (np.abs(usage - self._last) / 2 - self._swings)
        self._last = usage
        units = np.empty(len(usage))
        for span in self._spans:  # the slots of one limit share a unit
            units[span] = max(self._levels[span].max(), _FIRST_UNIT * self._likely)
        push = _GAIN * overshoot / step / np.maximum(self._swings, self._least_swings)
        prices = self._levels + units * np.minimum(push, _STEEPEST_RISE)
        self.current = np.clip(prices, 0.0, self._highest(size))
        self._levels += min(_LEVEL_SPEED * step, 0.5) * (self.current - self._levels)

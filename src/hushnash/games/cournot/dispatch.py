"""How a firm shares its output among its plants.

Every plant runs where its marginal cost 2*quadratic*y + linear meets one level, within its range.
The firm's output x then rises with the level, in straight pieces and jumps, and the firm wants
level = price - markdown * x. A binary search finds the piece, and the rest is exact.
"""

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import FARTHEST

_NO_BOUND = 1e21  # a bound this far out stands for none, and would not fit in a masked sum


def reach(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """How far a reply may go: to the bounds, or where there are none, to FARTHEST."""
    low = np.where(lower < -_NO_BOUND, np.minimum(upper, -FARTHEST), lower)
    return low, np.where(upper > _NO_BOUND, np.maximum(lower, FARTHEST), upper)


def output_at(margin: Floats, steepness: Floats, lower: Floats, upper: Floats) -> Floats:
    """The allowed y nearest to steepness * y = margin, also where the cost is flat."""
    with np.errstate(all="ignore"):
        return np.clip(np.where(margin == 0, 0.0, margin / steepness), *reach(lower, upper))


class Dispatch:
    """The plants of a block of firms. All arrays are flat; `owner` gives each plant's firm."""

    def __init__(
        self, owner: Indices, quadratic: Floats, linear: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.owner, self.linear, self.lower, self.upper = owner, linear, lower, upper
        self.idle_cost = linear + 2 * quadratic * lower
        self.full_cost = linear + 2 * quadratic * np.where(quadratic > 0, upper, 0.0)
        self.flat = self.full_cost == self.idle_cost
        self.gain = np.where(self.flat, 0.0, 0.5 / np.where(self.flat, 1.0, quadratic))
        corners = np.concatenate([self.idle_cost, self.full_cost])
        self.corners = corners[np.lexsort((corners, np.tile(owner, 2)))]
        self.count = 2 * np.bincount(owner)
        self.first = np.cumsum(self.count) - self.count

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.owner, values), dtype=np.float64)

    def _least_output(self, level: Floats) -> Floats:
        """Each plant's output at this level, with plants whose flat cost equals it left idle."""
        rising = np.clip((level - self.linear) * self.gain, self.lower, self.upper)
        return np.where(self.flat, np.where(level > self.idle_cost, self.upper, self.lower), rising)

    def outputs(self, price: Floats, markdown: Floats) -> Floats:
        """The plants' outputs at which each firm's marginal cost is price - markdown * x."""
        low, high = self.first, self.first + self.count
        with np.errstate(invalid="ignore"):
            for _ in range(int(self.count.max() - 1).bit_length()):
                middle = (low + high) // 2
                level = self.corners[middle]
                below = level + markdown * self._sum(self._least_output(level[self.owner])) <= price
                low, high = np.where(below, middle, low), np.where(below, high, middle)
        corner = self.corners[low]
        level = corner[self.owner]
        outputs = self._least_output(level)
        wanted = np.maximum((price - corner) / markdown - self._sum(outputs), 0.0)

        # Plants whose flat cost is the level fill up first, in proportion to their room.
        room = np.where(self.flat & (self.idle_cost == level), self.upper - self.lower, 0.0)
        room = np.minimum(room, wanted[self.owner])
        all_room = self._sum(room)
        filled = np.minimum(wanted, all_room)
        outputs += room * (filled / np.where(all_room > 0, all_room, 1.0))[self.owner]

        gain = np.where((self.idle_cost <= level) & (level < self.full_cost), self.gain, 0.0)
        rise = (wanted - filled) / (1 / markdown + self._sum(gain))
        return np.minimum(outputs + gain * rise[self.owner], self.upper)

"""A group's summed replies as a curve over the trial totals.

With linear demand a firm's reply is a ramp: flat at its lower bound, then straight, then flat at
its capacity. So the curve is made of straight *stretches*, with a corner wherever a firm meets a
bound. Three points on one line are taken to have no corner between them: it would need another
that undoes it to thirteen digits.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.form import Form
from hushnash.games.game import Game

_ROUNDING = 2e-14  # relative error of a sum of replies
_JUMP = 0.3  # margins; a jump is closed in on until a further cut would not lie apart
APART = 1e-7  # relative; nearer totals show nothing but rounding between them


@dataclass(frozen=True)
class Demand:
    """price = intercept - slope * total. A firm reckons that its own unit takes `markdown` off."""

    intercept: float
    slope: float
    markdown: float

    @classmethod
    def of(cls, game: Game) -> Demand | None:
        """None unless the game is one market, with linear demand and quadratic costs."""
        if not Form.of(game).quadratic_costs or (slope := game.facts.price_slope) is None:
            return None
        intercept = np.ravel(game.price(np.zeros(1)))[0]  # type: ignore[arg-type]
        return cls(float(intercept), float(slope), 0.0 if game.price_taking else float(slope))

    def price(self, total: float) -> float:
        return self.intercept - self.slope * total


@dataclass(frozen=True, eq=False)
class Curve:
    """`sums` at rising `totals`. `scale` is the size of a total, and `players` their number."""

    totals: Floats
    sums: Floats
    scale: float
    players: int

    @classmethod
    def of(
        cls, totals: Floats, sums: Floats, scale: float, players: int, apart: float = APART
    ) -> Curve:
        """Through those of the points that lie apart."""
        kept: list[int] = []
        for k in np.argsort(totals, kind="stable").tolist():
            if not kept or totals[k] - totals[kept[-1]] > apart * (abs(totals[k]) + scale):
                kept.append(k)
        return cls(totals[kept], sums[kept], scale, players)

    @cached_property
    def blur(self) -> Floats:
        """The rounding error of each sum. Only a price taker's reply is steeper than the total."""
        slopes = np.pad(np.abs(np.diff(self.sums) / np.diff(self.totals)), 1)
        inner = np.pad(np.minimum(slopes[:-1], slopes[1:]), 1)  # the lesser, so that no jump counts
        steepness = np.maximum.reduce([inner[:-2], inner[1:-1], inner[2:]]).clip(self.players)
        return _ROUNDING * (np.abs(self.sums) + steepness * (np.abs(self.totals) + self.scale))

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        """The first and last point of each run of three or more on one line."""
        share = np.diff(self.totals)[:-1] / (self.totals[2:] - self.totals[:-2])

        def chord(values: Floats) -> Floats:
            return (1 - share) * values[:-2] + share * values[2:]

        straight = np.abs(chord(self.sums) - self.sums[1:-1]) <= chord(self.blur)
        edges = np.flatnonzero(np.diff(straight, prepend=False, append=False))
        return [(first, end + 1) for first, end in edges.reshape(-1, 2).tolist()]

    def slope(self, stretch: tuple[int, int]) -> float:
        first, last = stretch
        rise = self.sums[last] - self.sums[first]
        flat = abs(rise) <= self.blur[first] + self.blur[last]
        return 0.0 if flat else float(rise / (self.totals[last] - self.totals[first]))

    def meeting(self, left: tuple[int, int], right: tuple[int, int]) -> float:
        """The total at which the lines of two stretches cross; NaN if they are parallel."""
        (near, far), before, after = (left[1], right[0]), self.slope(left), self.slope(right)
        step = self.sums[far] - self.sums[near] - after * (self.totals[far] - self.totals[near])
        return float(self.totals[near] + step / (before - after)) if before != after else np.nan

    def jump(self, left: tuple[int, int], right: tuple[int, int]) -> float:
        """How far the curve falls between two stretches, if their lines do not meet there; or 0."""
        near, far = left[1], right[0]
        if self.totals[near] <= self.meeting(left, right) <= self.totals[far]:
            return 0.0
        run = self.totals[far] - self.totals[near]
        return float(self.sums[near] + self.slope(left) * run - self.sums[far])

    def gaps(self) -> dict[int, float]:
        """The points after which the curve is unknown, each with the likely corner there or NaN."""
        gaps = dict.fromkeys(range(len(self.totals) - 1), np.nan)
        for first, last in self.stretches:
            for k in range(first, last):
                gaps.pop(k, None)
        for left, right in pairwise(self.stretches):
            if right[0] == left[1] + 1:
                low, high = self.totals[left[1] : right[0] + 1]
                corner = self.meeting(left, right)
                if met := low <= corner <= high:
                    gaps[left[1]] = corner
                if high - low <= self.margin(low) * (3 if met else _JUMP):
                    del gaps[left[1]]
        return gaps

    def margin(self, corner: float) -> float:
        """How near to a corner the points on its two sides must be.

        A point on the corner itself would not do: two lines can cross on the curve with a third
        stretch hidden between them.
        """
        return 10 * APART * (abs(corner) + self.scale)

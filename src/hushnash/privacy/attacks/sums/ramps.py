"""Each firm's costs, from a summed supply curve that is known from end to end.

At the price p of a trial total, a firm supplies w * (p - linear) within its bounds, where
w = 1 / (2 * quadratic + markdown). So the curve steepens by w where the firm leaves its lower
bound, and flattens by the same w where it reaches its capacity. Corners of equal w belong to one
firm, and a known capacity tells whose they are. A price taker with a linear cost makes one jump.
"""

import math
from collections import Counter
from itertools import combinations, pairwise
from typing import NamedTuple

from hushnash.arrays import Floats
from hushnash.privacy.attacks.sums.curve import Curve, Demand

SAME = 1e-7  # relative; numbers that agree so well do not agree by chance


class Ramp(NamedTuple):
    """A supply that rises by `steepness` for each unit of price, from `start` to `end`."""

    steepness: float
    start: float
    end: float
    jump: float = 0.0  # its height, if it is upright

    @property
    def height(self) -> float:
        return self.jump or self.steepness * (self.end - self.start)


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SAME)


class Corners:
    """By price, how much the curve steepens or flattens there that no ramp explains yet."""

    def __init__(self, curve: Curve, demand: Demand) -> None:
        self.up: dict[float, float] = {}
        self.down: dict[float, float] = {}
        self.jumps: list[Ramp] = []
        for left, right in pairwise(curve.stretches):
            before, after = curve.slope(left), curve.slope(right)
            price = demand.price(curve.meeting(left, right))
            if jump := curve.jump(left, right):
                price = demand.price(curve.totals[left[1] : right[0] + 1].mean())
                self.jumps.append(Ramp(math.inf, price, price, jump))
                if _same(before, after):
                    continue
            change = (after - before) / demand.slope
            (self.up if change > 0 else self.down)[price] = abs(change)
        if unbounded := -curve.slope(curve.stretches[-1]) / demand.slope:
            self.up[-math.inf] = unbounded

    def take(self, ramp: Ramp) -> None:
        self.jumps = [jump for jump in self.jumps if jump[:3] != ramp[:3]]
        for corners, price in ((self.up, ramp.start), (self.down, ramp.end)):
            if price in corners and _same(corners[price], ramp.steepness):
                del corners[price]
            elif price in corners:
                corners[price] -= ramp.steepness

    def of_height(self, height: float, most: int) -> list[Ramp]:
        """The ramps of this height that have a corner to themselves, or share it with twins."""
        found = []
        for ramp in self.jumps + [
            Ramp(min(up, down), start, end)
            for start, up in self.up.items()
            for end, down in self.down.items()
            if end > start
        ]:
            twins = round(ramp.height / height)
            if twins <= most and _same(ramp.height, twins * height):
                found += [
                    ramp._replace(steepness=ramp.steepness / twins, jump=ramp.jump / twins)
                ] * twins
        return found

    def starts(self, firms: int) -> list[Ramp]:
        """A ramp of unknown end for each firm, if each has a start to itself and every end fits."""
        rising = dict(self.up)
        for end, down in sorted(self.down.items()):
            fitting = [start for start, up in rising.items() if start < end and _same(up, down)]
            if not fitting:
                return []
            del rising[fitting[0]]
        found = self.jumps + [Ramp(up, start, math.nan) for start, up in self.up.items()]
        return found if len(found) == firms else []


def _ambiguous(one: Ramp, other: Ramp) -> bool:
    """Whether two ramps with a common corner could as well be two others of the same heights.

    Their sum is then that of two ramps end to end, and also that of a long one under a short one.
    """
    prices = sorted({one.start, one.end, other.start, other.end})
    if one.jump or other.jump or len(prices) == 4 or not math.isfinite(prices[-1] - prices[0]):
        return False
    if len(prices) == 2:
        return True
    slopes = [sum(r.steepness for r in (one, other) if r.start <= at < r.end) for at in prices[:2]]
    heights = (
        slope * (end - at) for slope, (at, end) in zip(slopes, pairwise(prices), strict=True)
    )
    return any(_same(height, min(slopes) * (prices[2] - prices[0])) for height in heights)


def ramps(curve: Curve, demand: Demand, firms: int, heights: Floats | None) -> list[Ramp]:
    """The ramps that are surely one firm's each. `heights` are the firms' ranges, if known.

    Round numbers match by chance, and two like firms look like one of twice the size. So ramps
    count only if each was the only choice, no firm is missing, and no corner is left over.
    """
    if curve.gaps() or not curve.stretches:
        return []
    corners, found = Corners(curve, demand), list[Ramp]()
    left = Counter([] if heights is None else heights.tolist())
    firms -= left.pop(0.0, 0)
    left.pop(math.inf, 0)
    nameless = corners.starts(firms)
    progress = True
    while progress:  # a corner that several firms share is one's own once the others are taken off
        progress = False
        for height, count in sorted(left.items()):
            if len(matches := corners.of_height(height, count)) == count:
                found, progress = found + matches, True
                del left[height]
                for ramp in matches:
                    corners.take(ramp)
    found += [Ramp(up, start, math.inf) for start, up in corners.up.items()]
    whole = not (left or corners.down or corners.jumps) and len(found) == firms
    if not whole or any(ramp.steepness <= 0 for ramp in found):
        return nameless
    doubtful = {ramp for pair in combinations(found, 2) if _ambiguous(*pair) for ramp in pair}
    return [ramp for ramp in found if ramp not in doubtful]

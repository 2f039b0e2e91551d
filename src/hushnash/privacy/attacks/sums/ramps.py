"""Each firm's costs, from a summed supply curve that is known from end to end.

At the price p of a trial total, a firm supplies w * (p - linear) within its bounds, where
w = 1 / (2 * quadratic + slope of demand). So the curve steepens by w where the firm leaves its
lower bound, and flattens by the same w where it reaches its capacity. Corners of equal w belong to
one firm, and a known capacity tells whose they are.
"""

from __future__ import annotations

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from hushnash.arrays import Floats
from hushnash.privacy.attacks.sums.curve import Curve

SAME = 1e-7  # relative; numbers that agree so well do not agree by chance


class Ramp(NamedTuple):
    """A supply that rises by `steepness` for each unit of price, from `start` to `end`."""

    steepness: float
    start: float
    end: float

    @property
    def height(self) -> float:
        return self.steepness * (self.end - self.start)


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SAME)


class _Corners:
    """By price, how much the curve steepens or flattens there that no ramp explains yet."""

    def __init__(self, curve: Curve, intercept: float, slope: float) -> None:
        self.up: dict[float, float] = {}
        self.down: dict[float, float] = {}
        for left, right in pairwise(curve.stretches):
            change = (curve.slope(right) - curve.slope(left)) / slope
            price = intercept - slope * curve.meeting(left, right)
            (self.up if change > 0 else self.down)[price] = abs(change)
        if unbounded := -curve.slope(curve.stretches[-1]) / slope:
            self.up[-math.inf] = unbounded

    def take(self, ramp: Ramp) -> None:
        for corners, price in ((self.up, ramp.start), (self.down, ramp.end)):
            if price in corners and _same(corners[price], ramp.steepness):
                del corners[price]
            elif price in corners:
                corners[price] -= ramp.steepness

    def of_height(self, height: float) -> list[Ramp]:
        """The ramps of this height that have one of their two corners to themselves."""
        return [
            ramp
            for start, up in self.up.items()
            for end, down in self.down.items()
            if end > start and _same((ramp := Ramp(min(up, down), start, end)).height, height)
        ]

    def paired(self) -> list[Ramp]:
        """The ramps whose two corners match each other and no third."""
        found = [
            Ramp(up, start, end)
            for start, up in self.up.items()
            for end, down in self.down.items()
            if end > start and _same(up, down)
        ]
        starts, ends = Counter(r.start for r in found), Counter(r.end for r in found)
        return [ramp for ramp in found if starts[ramp.start] == ends[ramp.end] == 1]


def ramps(
    curve: Curve, intercept: float, slope: float, firms: int, heights: Floats | None
) -> list[Ramp]:
    """The ramps that are surely one firm's each. `heights` are the firms' ranges, if known."""
    if curve.gaps() or not curve.stretches:
        return []
    corners, found = _Corners(curve, intercept, slope), list[Ramp]()
    left = Counter([] if heights is None else heights.tolist())
    firms -= left.pop(0.0, 0)
    progress = True
    while progress:  # a corner that several firms share is one's own once the others are taken off
        progress = False
        for height, count in list(left.items()):
            if math.isfinite(height) and len(matches := corners.of_height(height)) == count:
                found, progress = found + matches, True
                del left[height]
                for ramp in matches:
                    corners.take(ramp)
    rest = corners.paired() if heights is None else []
    for ramp in rest:
        corners.take(ramp)
    rest += [Ramp(up, start, math.inf) for start, up in corners.up.items()]
    # Two like firms look like one of twice the size, so the rest count only if none is missing.
    return found + rest if not corners.down and len(found + rest) == firms else found

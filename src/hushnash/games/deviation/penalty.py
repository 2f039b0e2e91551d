"""A convex minimum under linear constraints that a step cannot keep, by the method of multipliers.

That is so where a set is known only by its projection. It is also the last resort where Newton's
steps do not settle in a polyhedron.
"""

from __future__ import annotations

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.newton import Field
from hushnash.games.region import Polyhedra, Region
from hushnash.games.replies import vector_reply

_FIRST_WEIGHT, _HEAVIEST = 10.0, 1e9  # of the penalty, against the cost's own size
_HEAVIER, _BRISK = 10.0, 0.1  # the weight rises so, unless the miss falls to this share in a round
_MOST_ROUNDS = 30
_MET = 1e-12  # of a constraint's terms
_NUDGE = 0.01  # of the sizes, to measure how much the cost bends


def under_penalty(
    push: Field, region: Region, cuts: Polyhedra, start: Floats, sizes: Floats
) -> tuple[Floats, Flags]:
    """The minimum in the region that meets the rows of `cuts`, and whether they were met.

    The bounds of `cuts` are not used. If the rows cannot be met, the point is about the nearest.
    """
    slopes, spans = push(start), np.matvec(np.abs(cuts.rows), sizes)
    spans[spans == 0] = 1.0
    rows, least, most = cuts.rows / spans[:, :, None], cuts.least / spans, cuts.most / spans
    bends = np.nan_to_num(np.abs(push(start + _NUDGE * sizes) - slopes)) / _NUDGE
    stake = np.vecdot(np.abs(slopes) + bends, sizes)[:, None]
    stake[stake == 0] = 1.0
    weight, miss = np.full_like(stake, _FIRST_WEIGHT), np.full_like(stake, np.inf)
    point, prices = start, np.zeros_like(least)
    best, least_miss, met = start, miss, np.zeros(len(start), dtype=bool)

    def priced(point: Floats) -> Floats:
        values = np.matvec(rows, point) + prices / weight
        return weight * (values - np.clip(values, least, most))

    for _ in range(_MOST_ROUNDS):
        point, found = vector_reply(
            lambda x: push(x) + stake * np.vecmat(priced(x), rows), region, point
        )
        prices, last = priced(point), prices
        miss, earlier = np.abs(prices - last).max(axis=1, keepdims=True) / weight, miss
        # The last point need not be the nearest, since a heavy penalty leaves few digits.
        nearer = (miss <= np.maximum(least_miss, _MET)) & ~met[:, None]
        best, least_miss = np.where(nearer, point, best), np.fmin(miss, least_miss)
        met |= found & (miss[:, 0] <= _MET)
        slow = (miss > _MET) & (miss > _BRISK * earlier)
        if (met | (slow & (weight >= _HEAVIEST))[:, 0]).all():
            break
        weight = np.where(slow, np.minimum(weight * _HEAVIER, _HEAVIEST), weight)
    return best, met

"""A convex minimum under linear constraints that a step cannot keep, by the method of multipliers.

That is so where a set is known only by its projection. It is also the last resort where Newton's
steps do not settle in a polyhedron.
"""

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.newton import Field
from hushnash.games.region import Polyhedra, Region
from hushnash.games.replies import vector_reply

_FIRST_WEIGHT, _HEAVIEST = 10.0, 1e9  # of the penalty, against the cost's own size
# The weight rises by the first, unless a round brings the violation down to the second share.
_HEAVIER, _EXPECTED_FALL = 10.0, 0.1
_MOST_ROUNDS = 30
_MET = 1e-12  # of a constraint's terms
_NUDGE = 0.01  # of the sizes, to measure how much the cost bends


def under_penalty(
    gradient: Field, region: Region, cuts: Polyhedra, start: Floats, sizes: Floats
) -> tuple[Floats, Flags]:
    """The minimum in the region that meets the rows of `cuts`, and whether they were met.

    The bounds of `cuts` are not used. If the rows cannot be met, the point is about the nearest.
    """
    slopes, spans = gradient(start), np.matvec(np.abs(cuts.rows), sizes)
    spans[spans == 0] = 1.0
    rows, least, most = cuts.rows / spans[:, :, None], cuts.least / spans, cuts.most / spans
    bends = np.nan_to_num(np.abs(gradient(start + _NUDGE * sizes) - slopes)) / _NUDGE
    cost_size = np.vecdot(np.abs(slopes) + bends, sizes)[:, None]
    cost_size[cost_size == 0] = 1.0
    weight, violation = np.full_like(cost_size, _FIRST_WEIGHT), np.full_like(cost_size, np.inf)
    point, prices = start, np.zeros_like(least)
    best, least_violation, met = start, violation, np.zeros(len(start), dtype=bool)

    def priced(point: Floats) -> Floats:
        values = np.matvec(rows, point) + prices / weight
        return weight * (values - np.clip(values, least, most))

    for _ in range(_MOST_ROUNDS):
        point, found = vector_reply(
            lambda x: gradient(x) + cost_size * np.vecmat(priced(x), rows), region, point
        )
        prices, last = priced(point), prices
        violation, earlier = np.abs(prices - last).max(axis=1, keepdims=True) / weight, violation
        # The last point need not be the nearest, since a heavy penalty leaves few digits.
        nearer = (violation <= np.maximum(least_violation, _MET)) & ~met[:, None]
        best, least_violation = np.where(nearer, point, best), np.fmin(violation, least_violation)
        met |= found & (violation[:, 0] <= _MET)
        slow = (violation > _MET) & (violation > _EXPECTED_FALL * earlier)
        if (met | (slow & (weight >= _HEAVIEST))[:, 0]).all():
            break
        weight = np.where(slow, np.minimum(weight * _HEAVIER, _HEAVIEST), weight)
    return best, met

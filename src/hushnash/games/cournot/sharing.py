"""The cheapest outputs of some plants that make given sales, perhaps within shared limits too.

Fixed sales from full plants leave a set with no interior, or none at all after rounding, and a
quadratic programme on it loses its digits. So each such constraint may be missed at a price, and
the prices are learnt: the proximal method of multipliers (Rockafellar, 1976).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.region import Polyhedra

# For each stage, the proximal weight and the penalty's, in units of price / size. The first find
# the prices, and the last tells plants apart whose costs nearly tie. A lighter one has no digits.
_STAGES = ((1e-2, 1e2), (1e-4, 1e4), (1e-6, 1e4))
_MOST_STEPS = 25  # of a stage
DUST = 1e-10  # of a size: an output this small is none, or a limit of zero would count as broken
_STILL = 1e-13  # of a size: a step or a miss this small is rounding


class Cuts(NamedTuple):
    """least <= rows @ outputs <= most."""

    rows: Floats
    least: Floats
    most: Floats


def cheapest(sets: Polyhedra, cuts: Cuts, linear: Floats, bends: Floats, sizes: Floats) -> Floats:
    """The y in each set that minimises linear.y + bends.y^2 / 2, within or nearest to the cuts.

    `sizes` holds the size of each output's firm.
    """
    spans = np.abs(cuts.rows * sizes[:, None]).max(axis=2)
    spans[spans == 0] = 1.0
    loose = _with_misses(sets, cuts, spans)
    price = (np.abs(linear) + bends * sizes).max(axis=1, keepdims=True)
    price[price == 0] = 1.0
    stakes = price * np.max(sizes[:, None] * (cuts.rows != 0), axis=2, initial=0.0)
    stakes = np.where(stakes > 0, stakes, price)
    point, prices = sets.project(np.zeros_like(linear)), np.zeros_like(spans)
    for proximal, penalty in _STAGES:
        metric = np.hstack([np.maximum(bends, proximal * price / sizes), penalty * stakes])
        for _ in range(_MOST_STEPS):
            start = np.hstack([point, np.zeros_like(prices)])
            found = loose.step(start, np.hstack([linear + bends * point, stakes * prices]), metric)
            move = np.nan_to_num(found - start)
            step, misses = np.hsplit(move, [point.shape[1]])
            point, prices = point + step, prices + penalty * misses
            if max(np.abs(step / sizes).max(), np.abs(misses).max()) <= _STILL:
                break
    return np.where(point - sets.lower <= DUST * sizes, sets.lower, np.minimum(point, sets.upper))


def _with_misses(sets: Polyhedra, cuts: Cuts, spans: Floats) -> Polyhedra:
    """A point is the outputs, and then by how many spans each cut is missed."""
    free, count = np.full_like(spans, np.inf), spans.shape[1]
    own = np.pad(sets.rows, ((0, 0), (0, 0), (0, count)))
    missed = np.concatenate([cuts.rows, -spans[:, :, None] * np.eye(count)], axis=2)
    bounds = np.hstack([sets.lower, -free]), np.hstack([sets.upper, free])
    return Polyhedra(*bounds, own, sets.least, sets.most).cut(missed, cuts.least, cuts.most)

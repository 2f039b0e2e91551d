"""The marginal costs of firms with several plants, from a supply curve known from end to end.

Such a firm's supply starts flat and ends flat, so the changes of slope at its corners add up to
zero, and in between it rises by the firm's known range. The corners, at most two a plant, are dealt
out among the firms in every way that meets those conditions. A firm counts if all the ways give it
the same corners. At each of them, its marginal cost is the price less its markdown on its output.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from hushnash.arrays import Floats
from hushnash.privacy.attacks.sums.curve import Curve, Demand
from hushnash.privacy.attacks.sums.ramps import SAME, Corners

MOST_CORNERS = 22  # every subset of them is tried
_MOST_WAYS = 10_000


def _ways(options: list[list[int]], left: int) -> Iterator[tuple[int, ...]]:
    """One set of corners for each firm, so that each corner `left` is used once. Sets are bits."""
    if not options:
        yield from [()] * (not left)
        return
    for own in options[0]:
        if own & left == own:
            yield from ((own, *rest) for rest in _ways(options[1:], left ^ own))


def marginal_costs(
    curve: Curve, demand: Demand, lower: Floats, upper: Floats, plants: Floats
) -> dict[int, Floats]:
    """For each firm that is singled out, rows of its output, the total and its marginal cost."""
    if curve.gaps() or not curve.stretches:
        return {}
    corners = Corners(curve, demand)
    found = sorted([*corners.up.items(), *((at, -fall) for at, fall in corners.down.items())])
    if corners.jumps or len(found) > MOST_CORNERS or not found:
        return {}
    (prices, changes), sums = np.array(found).T, np.zeros(1)
    sizes = np.abs(changes)
    alike = np.isclose(sizes[:, None], sizes, rtol=SAME, atol=0).sum(axis=1).max()
    if len(found) < 2 * plants.sum() and alike > 2:  # like plants at one corner invite a false deal
        return {}
    for change in changes:
        sums = np.concatenate([sums, sums + change])
    faint, supplies = SAME * sizes.min(), {}
    if len(level := np.flatnonzero(np.abs(sums) <= faint)) > _MOST_WAYS:
        return {}
    for own in level.tolist():
        places = [k for k in range(len(found)) if own >> k & 1]
        slopes = changes[places].cumsum()
        if ((slopes >= -faint) & (slopes * demand.markdown <= 1 + SAME)).all():
            rises = np.append(0.0, slopes[:-1] * np.diff(prices[places]))
            supplies[own] = prices[places], rises.cumsum()
    options = [
        [
            own
            for own, (_, rise) in supplies.items()
            if 0 < len(rise) <= 2 * count and math.isclose(rise[-1], height, rel_tol=SAME)
        ]
        for height, count in zip(upper - lower, plants, strict=True)
    ]
    ways, samples = list(islice(_ways(options, len(sums) - 1), _MOST_WAYS)), {}
    for firm, sets in enumerate(zip(*ways, strict=True)):
        if len(ways) < _MOST_WAYS and len(set(sets)) == 1:
            at, rise = supplies[sets[0]]
            outputs, totals = lower[firm] + rise, (demand.intercept - at) / demand.slope
            samples[firm] = np.column_stack([outputs, totals, at - demand.markdown * outputs])
    return samples

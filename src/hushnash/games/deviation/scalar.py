"""The least of a cost of one number, which need be neither convex nor defined everywhere."""

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats

# Of a player's own action: close together near its size, and by tens far from it.
_LENGTHS = np.concatenate(
    [10.0 ** np.arange(-16, -3), 2.0 ** np.arange(-9.5, 8, 0.5), 10.0 ** np.arange(3, 19)]
)
_GOLDEN, _SECTIONS = 0.382, 45  # these shrink a bracket to 1e-9 of its length


def least(
    cost: Callable[[Floats], Floats], start: Floats, lower: Floats, upper: Floats, unit: Floats
) -> Floats:
    """The best of a wide spread of points, then a golden-section search round it.

    Points have shape (players, 1), and costs (players,).
    """

    def value(points: Floats) -> Floats:
        return np.nan_to_num(cost(points)[:, None], nan=np.inf, posinf=np.inf, neginf=-np.inf)

    def point(index: np.ndarray | int) -> Floats:
        return np.clip(start + unit * moves[np.clip(index, 0, len(moves) - 1)], lower, upper)

    moves = np.concatenate([-_LENGTHS[::-1], [0.0], _LENGTHS])
    place, lowest = np.full(start.shape, len(_LENGTHS)), value(start)
    for index in np.argsort(np.abs(moves)):  # so a bound is met first by its shortest move
        found = value(point(index))
        place, lowest = np.where(found < lowest, index, place), np.minimum(found, lowest)
    best, low, high = point(place), point(place - 1), point(place + 1)
    for _ in range(_SECTIONS):
        longer_above = high - best > best - low
        probe = best + _GOLDEN * (np.where(longer_above, high, low) - best)
        found = value(probe)
        better = found < lowest
        cut = np.where(better, best, probe)
        raises_low = better == longer_above
        low, high = np.where(raises_low, cut, low), np.where(raises_low, high, cut)
        best, lowest = np.where(better, probe, best), np.minimum(found, lowest)
    return best

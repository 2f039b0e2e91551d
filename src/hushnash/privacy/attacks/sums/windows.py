"""The cars' windows, from one round's summed slopes.

A car that is free in the n slots of its window answers a rise in one slot's load by moving c units
of power out of that slot, and c / n back into each of the n. So off the diagonal, the summed slopes
M are a sum of one constant block a car. The second difference

    M[i, j] - M[i - 1, j] - M[i, j + 1] + M[i - 1, j + 1]

is zero except at a block's corner, where a car arrives in slot i and leaves after slot j. A window
that wraps past midnight has the same corner as the slots that it leaves out. The last row of M
tells the two apart, since only the wrapped one holds the day's last slot.

A car that is at a bound in some slots shows only its free ones. A hole in a window gives negative
corners too, by which it is filled in. A window of one slot moves no power, and cannot be seen.
"""

import math
from collections import defaultdict
from itertools import combinations

import numpy as np

from hushnash.arrays import Floats, Indices

_FAINT = 1e-9  # of the largest slope; less is rounding
_MISS = 1.0  # what one car's misfit in a slot of the last row costs, beside a doubt about a count
_LEAST = 0.1  # of a usual car; a fainter block is a remnant of others
_MOST_HOLES = 1_000

Window = tuple[int, int]  # the first slot and the last
Corners = dict[tuple[int, int], float]  # by the two boundaries: a slot's is just before it


def _corners(slopes: Floats, faint: float) -> Corners:
    """Every block's weight c / n. The slots between the boundaries are its own, or all others."""
    steps = slopes - np.roll(slopes, 1, axis=0)
    second = np.triu(np.roll(steps, 1, axis=1) - steps, 2)
    second[0, -1] = 0.0  # these boundaries are neighbours too, so the diagonal spoils it
    return {(a, b): second[a, b] for a, b in np.argwhere(np.abs(second) > faint).tolist()}


def _holed(corners: Corners, slots: int, usual: float) -> list[tuple[Window, float, Floats]]:
    """Take out the corners of each car with one hole. Gives its window, weight and free slots.

    Its four boundaries give positive corners where they are neighbours, and two negative ones.
    """
    negative, found = [pair for pair, weight in corners.items() if weight < 0], []
    for (a, c), (b, d) in combinations(negative[:_MOST_HOLES], 2):
        weight, sides = -corners[a, c], [(a, b), (b, c), (c, d), (a, d)]
        if not (a < b < c < d and weight > 0 and math.isclose(corners[b, d], -weight)):
            continue
        for pair in [(a, c), (b, d), *sides]:
            if pair in corners:
                corners[pair] -= weight if pair in sides else -weight
        count = b - a + d - c
        if abs(weight * count - usual) > abs(weight * (slots - count) - usual):
            a, b, c, d = b, c, d, a + slots
        free = np.zeros(slots)
        free[np.r_[a:b, c:d] % slots] = 1.0
        first, end = (a, d) if c - b < a + slots - d else (c, b)  # the shorter gap is the hole
        found.append(((first % slots, (end - 1) % slots), weight, free))
    return found


def _oriented(corners: Corners, last_row: Floats, usual: float) -> dict[Window, float]:
    """Share each corner's weight between its two windows, so that they give the last row.

    Where that leaves a choice, a window is preferred that a whole number of cars would explain.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    slots, weights = len(last_row), np.array([*corners.values()]) / usual
    first, end = np.array([*corners], dtype=np.intp).reshape(-1, 2).T

    def doubt(lengths: Indices) -> Floats:
        return np.abs(weights * lengths - np.maximum(np.round(weights * lengths), 1))

    slot = np.arange(slots - 1)[:, None]
    outside, misses = sparse.csr_array((slot < first) | (slot >= end)), sparse.eye_array(slots - 1)
    costs = (doubt(slots - end + first) - doubt(end - first)) / weights
    *outer, all_day = linprog(
        np.concatenate([np.full(2 * slots - 2, _MISS * slots), costs, [0.0]]),
        A_eq=sparse.hstack([misses, -misses, outside, np.ones((slots - 1, 1))]),
        b_eq=last_row[:-1] / usual,
        bounds=[(0, most) for most in [None] * (2 * slots - 2) + [*weights, None]],
    ).x[2 * slots - 2 :]
    found = {(0, slots - 1): all_day * usual}
    for (a, b), weight, share in zip(corners, weights, outer, strict=True):
        found[a, b - 1], found[b, (a - 1) % slots] = (weight - share) * usual, share * usual
    return found


def length_of(window: Window, slots: int) -> int:
    return (window[1] - window[0]) % slots + 1


def read_windows(slopes: Floats, cars: int, usual: float, blur: float) -> list[Window]:
    """The windows of so many cars, each as often as it seems to occur.

    `usual` is the most that c can be, and `blur` the rounding error of the slopes.
    """
    slots, faint = len(slopes), max(_FAINT * np.abs(slopes).max(), blur)
    for _ in range(2):  # the first reading gives the mean c
        corners, last_row = _corners(slopes, faint), slopes[-1].copy()
        loads = defaultdict[Window, float](float)
        for window, weight, free in _holed(corners, slots, usual):
            loads[window] += weight * free.sum()
            last_row -= weight * free[-1] * free
        positive = {pair: weight for pair, weight in corners.items() if weight > faint}
        for window, weight in _oriented(positive, last_row, usual).items():
            loads[window] += weight * length_of(window, slots)
        if (mean := sum(loads.values()) / cars) > faint:
            usual = min(usual, mean)
    # Each window is one car's first. Then the heaviest are repeated, while cars are left.
    seats = [
        (turn > 0, -load / (turn + 0.5), window)
        for window, load in loads.items()
        for turn in range(max(round(load / usual), int(load > _LEAST * usual)))
    ]
    return sorted(window for *_, window in sorted(seats)[:cars])

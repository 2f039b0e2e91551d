"""Batteries that may discharge, so that their stored energy has to be kept within bounds.

Without discharging the stored energy only rises, and it is enough that it starts and ends within
them. Amounts here are sums of powers, counted from the start of a car's window.
"""

from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.sets import project_on_sum

_TOUCHING = 1e-11  # of a battery's range of power: what rounding leaves of a bound that is met


@dataclass(frozen=True, eq=False)
class Storage:
    """lower <= x <= upper, floor <= x_0 + ... + x_t <= ceiling, and a whole sum of `need`.

    Slots are in each car's own order of time. The last three have shape (cars, 1).
    """

    lower: Floats
    upper: Floats
    floor: Floats
    ceiling: Floats
    need: Floats

    def project(self, points: Floats) -> Floats:
        """The nearest allowed powers (van der Klauw, Gerards and Hurink, 2017).

        Project with the whole sum alone. Where the running sum then strays farthest, it is at that
        bound in the answer, which parts the slots into two stretches of the same form.
        """
        slot, powers = np.arange(points.shape[1]), np.zeros(points.shape)
        cars = np.arange(len(points))
        start, end = np.zeros((len(cars), 1), int), np.full((len(cars), 1), len(slot))
        before, after = np.zeros((len(cars), 1)), self.need
        while len(cars):
            inside = (start <= slot) & (slot < end)
            bounds = self.lower[cars] * inside, self.upper[cars] * inside
            trial = project_on_sum(points[cars] * inside, *bounds, after - before)
            stored = before + np.cumsum(trial, axis=1)
            allowed = np.clip(stored, self.floor[cars], self.ceiling[cars])
            stray = np.abs(stored - allowed) * (inside & (slot < end - 1))
            split = stray.max(axis=1) > 0
            np.add.at(powers, cars[~split], trial[~split])
            worst = stray[split].argmax(axis=1)[:, None]
            met = np.take_along_axis(allowed[split], worst, axis=1)
            cars = np.tile(cars[split], 2)
            start, end = np.vstack([start[split], worst + 1]), np.vstack([worst + 1, end[split]])
            before, after = np.vstack([before[split], met]), np.vstack([met, after[split]])
        return powers

    def stretches(self, powers: Floats) -> Indices:
        """For each slot, the number of times before it that the battery was full or empty."""
        stored = np.cumsum(powers, axis=1)
        near = _TOUCHING * (self.upper - self.lower).sum(axis=1, keepdims=True)
        touches = (stored <= self.floor + near) | (stored >= self.ceiling - near)
        return np.cumsum(touches, axis=1, dtype=np.int16) - touches

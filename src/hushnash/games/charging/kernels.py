"""A fleet's projections, compiled by Numba. A test holds each equal to its definition."""

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.charging.storage import Storage
from hushnash.games.compiled import compiled, on_all_cores


@compiled
def _on_sum(points: Floats, upper: Floats, need: float, powers: Floats, free: np.ndarray) -> None:
    """`project_on_sum` for one car with lower bounds of zero, by Bitran and Hax's method.

    Shift the free slots to meet the need. Those that overshoot on the side that overshoots more
    are at their bound in the answer too, so fix them there and shift the rest again.
    """
    count, lacking = 0, need
    for slot in range(len(points)):
        free[slot] = upper[slot] > 0
        count += free[slot]
        powers[slot] = points[slot] if free[slot] else 0.0
        lacking -= powers[slot]
    while count:
        shift, balance, strays = lacking / count, 0.0, False
        for slot in range(len(points)):
            power = powers[slot] + (shift if free[slot] else 0.0)
            excess = power - min(max(power, 0.0), upper[slot])
            powers[slot], balance, strays = power, balance + excess, strays | (excess != 0)
        count, lacking = 0, need
        for slot in range(len(points)):
            power, most = powers[slot], upper[slot]
            fixed = (power > most) if balance > 0 else (power < 0)
            powers[slot] = min(max(power, 0.0), most) if fixed | (balance == 0) else power
            free[slot] &= powers[slot] == power
            count += free[slot]
            lacking -= powers[slot]
        if not strays and not abs(shift) > 16 * abs(need) + 1e-30:  # a long shift costs digits
            break


@compiled
def _cars(points: Floats, upper: Floats, needs: Floats, powers: Floats) -> None:
    free = np.empty(points.shape[1], np.bool_)
    for car in range(len(points)):
        _on_sum(points[car], upper[car], needs[car], powers[car], free)


@compiled
def _batteries(points: Floats, lower: Floats, upper: Floats, sums: Floats, powers: Floats) -> None:
    """`Storage.project`, stretch by stretch from the left. `sums` holds floor, ceiling and need."""
    slots = points.shape[1]
    free, ends, afters = np.empty(slots, np.bool_), np.empty(slots, np.int64), np.empty(slots)
    raised, room = np.empty(slots), np.empty(slots)
    for car in range(len(points)):
        least, own, (floor, ceiling, need) = lower[car], powers[car], sums[car]
        for slot in range(slots):
            raised[slot], room[slot] = (
                points[car, slot] - least[slot],
                upper[car, slot] - least[slot],
            )
        start, before, waiting = 0, 0.0, 0
        ends[0], afters[0] = slots, need
        while waiting >= 0:
            end, after = ends[waiting], afters[waiting]
            wanted = after - before - least[start:end].sum()
            _on_sum(raised[start:end], room[start:end], wanted, own[start:end], free)
            stored, farthest, worst, met = before, 0.0, -1, 0.0
            for slot in range(start, end):
                own[slot] = upper[car, slot] if own[slot] >= room[slot] else own[slot] + least[slot]
                stored += own[slot]
                allowed = min(max(stored, floor), ceiling)
                if slot < end - 1 and abs(stored - allowed) > farthest:
                    farthest, worst, met = abs(stored - allowed), slot, allowed
            if worst < 0:
                start, before, waiting = end, after, waiting - 1
            else:
                waiting += 1
                ends[waiting], afters[waiting] = worst + 1, met


def project_cars(points: Floats, upper: Floats, need: Floats) -> Floats:
    """`project_on_sum` with lower bounds of zero."""
    points, powers = np.ascontiguousarray(points), np.empty(upper.shape)

    def work(cars: range) -> None:
        rows = slice(cars.start, cars.stop)
        _cars(points[rows], upper[rows], need[rows].ravel(), powers[rows])

    on_all_cores(work, len(points), threads=True)
    return powers


def project_batteries(storage: Storage, points: Floats) -> Floats:
    """`Storage.project`."""
    points, powers = np.ascontiguousarray(points), np.empty(points.shape)
    sums = np.hstack([storage.floor, storage.ceiling, storage.need])

    def work(cars: range) -> None:
        rows = slice(cars.start, cars.stop)
        _batteries(points[rows], storage.lower[rows], storage.upper[rows], sums[rows], powers[rows])

    on_all_cores(work, len(points), threads=True)
    return powers

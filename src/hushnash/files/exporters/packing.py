"""Schedules rearranged to keep the limits in every second, and to have few enough periods.

A plan keeps a limit for each slot's mean power, which bursts, coarser steps and merged periods do
not. So the cars of a slot that passes a limit are placed in it again, the least flexible first,
each where the others leave most room. What then does not fit goes where its window has room.

Powers here are arrays of a car's steps in each second, and energies are their sums.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.files.exporters.cars import Room
from hushnash.files.exporters.schedule import JOULES, SHORTEST_BURST, Car, Schedule, as_periods

FEWEST_PERIODS = 3  # off, on and off

_SHORT = 0.005  # the share of its energy that a car gives up so that a limit is kept
_ROUNDS = 8  # in each, the cars that found no room before are placed first
_FIRST_EXCESS, _LAST_EXCESS = 0.05, 1e6  # kW by which a car may pass a limit, doubled until it fits
_ROUNDING = 1e-6  # of a step, or of a limit's unit


class Packing:
    """`spare` is what each limit leaves in each second, with the schedules as they now are.

    A day that repeats shares its seconds with the next, unless the clocks change.
    """

    def __init__(
        self, cars: list[Car], schedules: list[Schedule], edges: list[int], limits: Sequence[Room]
    ) -> None:
        self.cars, self.schedules, self.edges = cars, list(schedules), edges
        slots, lengths = len(cars[0].power), np.diff(edges)
        wraps = any(car.last < car.first for car in cars)
        self.slots = slots * (2 if wraps and (lengths[:slots] != lengths[slots:]).any() else 1)
        self.weights = np.array([room.weights for room in limits]).reshape(-1, len(cars))
        planned = np.array([car.power for car in cars])
        spare = np.array([np.maximum(room.spare, 0) for room in limits]).reshape(-1, slots)
        whole = np.tile(spare + self.weights @ planned, self.slots // slots)
        self.spare: Floats = np.repeat(whole, lengths[: self.slots], axis=1)
        self.needs, self.squeezed = [0] * len(cars), [0] * len(cars)
        for car in range(len(cars)):
            self._book(car, steps := self._steps(car))
            self.needs[car] = int(steps.sum())

    def excess(self) -> Floats:
        """The most by which each limit is passed."""
        return -self.spare.min(axis=1, initial=0.0)

    def rearrange(self, max_periods: int | None, keep: Sequence[bool]) -> None:
        """Keep the limits marked in `keep`, unless a car would go short. Energy comes first."""
        self.kept = np.array(keep, dtype=bool)
        movable = [k for k, car in enumerate(self.cars) if self.needs[k] and not car.discharges]
        tried = []
        for _ in range(_ROUNDS):
            for slot in range(self.slots):
                self._repack(slot, movable)
            for car in range(len(self.cars)):
                self._mend(car, max_periods)
            for car in movable:
                self._mend(car, max_periods)
                beyond = _FIRST_EXCESS
                self.squeezed[car] += self._is_short(car)
                while self._is_short(car) and beyond < _LAST_EXCESS:
                    self._mend(car, max_periods, beyond)
                    beyond *= 2
            tried.append((self.excess() @ self.kept, list(self.schedules)))
            if tried[-1][0] <= _ROUNDING:
                return
        for car, schedule in enumerate(min(tried, key=lambda entry: entry[0])[1]):
            self._book(car, -self._steps(car))
            self.schedules[car] = schedule
            self._book(car, self._steps(car))

    def _lacks(self, car: int) -> float:
        schedule = self.schedules[car]
        return self.needs[car] - round(schedule.energy * JOULES / schedule.step)

    def _is_short(self, car: int) -> bool:
        return self._lacks(car) > _SHORT * self.needs[car]

    def _steps(self, car: int, begin: int = 0, end: int | None = None) -> Indices:
        starts, steps = np.array(self.schedules[car].periods).T
        end = self.schedules[car].duration if end is None else end
        return np.repeat(steps, np.diff(starts.clip(begin, end), append=end))

    def _store(self, car: int, steps: Indices, begin: int = 0) -> None:
        schedule, starts, end = self.schedules[car], _runs(steps)[0], begin + len(steps)
        changes = {at: level for at, level in schedule.periods if not begin <= at < end}
        changes[end] = next(level for at, level in reversed(schedule.periods) if at <= end)
        changes |= zip((begin + starts).tolist(), steps[starts].tolist(), strict=True)
        self.schedules[car] = replace(schedule, periods=as_periods(changes, schedule.duration))

    def _book(self, car: int, steps: Indices, begin: int = 0) -> None:
        """Take these seconds' powers, from `begin` on, out of what the car's limits leave."""
        day, kilowatts = self.spare.shape[1], self.schedules[car].step / 1000
        for row in np.flatnonzero(self.weights[:, car]):
            for part in (steps[:day], steps[day:]):
                self.spare[row, begin : begin + len(part)] -= (
                    self.weights[row, car] * kilowatts * part
                )

    def _room(self, car: int, seconds: slice, beyond: float = 0.0) -> Indices:
        """The most steps that the car, which is not booked, may take in each of these seconds."""
        schedule, weights = self.schedules[car], self.weights[:, car]
        rows = np.flatnonzero(self.kept & (weights > 0))
        room = (self.spare[rows, seconds] + beyond) / (weights[rows, None] * schedule.step / 1000)
        return (room.min(axis=0, initial=2.0**31).clip(0) + _ROUNDING).astype(np.intp)

    def _repack(self, slot: int, cars: list[int]) -> None:
        seconds = slice(begin := self.edges[slot], self.edges[slot + 1])
        passed = self.kept & (self.spare[:, seconds].min(axis=1, initial=0.0) < -_ROUNDING)
        found = []
        for car in cars if passed.any() else ():
            window, schedule = self.cars[car].window, self.schedules[car]
            own = slot if slot in window else slot + self.slots
            if own not in window or not (self.weights[passed, car] > 0).any():
                continue
            if energy := int((steps := self._steps(car, *self.edges[own : own + 2])).sum()):
                self._book(car, -steps, begin)
                power = max(energy / len(steps), schedule.least)
                freedom = min(schedule.most - power, power) * schedule.step
                order = -self.squeezed[car], energy >= schedule.least * len(steps), freedom
                found.append((order, car, own, energy))
        for _, car, own, energy in sorted(found):
            schedule = self.schedules[car]
            steps = _filled(self._room(car, seconds), energy, schedule.least, schedule.most)
            self._book(car, steps, begin)
            self._store(car, steps, self.edges[own])

    def _mend(self, car: int, max_periods: int | None, beyond: float = 0.0) -> None:
        """Cut the car's periods down, and give it what it lacks: up to `beyond` the limits."""
        schedule, window = self.schedules[car], self.cars[car].window
        most = max_periods or schedule.duration
        if len(schedule.periods) <= most and self._lacks(car) <= 0:
            return
        steps = self._steps(car)
        self._book(car, -steps)
        room = np.resize(self._room(car, slice(None), beyond), len(steps))
        room = np.maximum(room.clip(max=schedule.most), steps)
        room[: self.edges[window.start]] = room[self.edges[window.stop] :] = 0
        stay = self.edges[window.start], self.edges[window.stop]
        if self.cars[car].discharges:  # its store keeps its bounds only if no energy is put off
            steps = _merged(steps, np.full(len(steps), 2**31), stay, -(2**31), most)
        else:
            steps = _merged(steps, room, stay, schedule.least, most)
            _top_up(steps, room, self.needs[car], schedule.least, most)
        self._book(car, steps)
        self._store(car, steps)


def _runs(*arrays: Indices) -> tuple[Indices, Indices]:
    """The starts and the lengths of the stretches in which no array changes."""
    starts = np.flatnonzero(np.r_[True, np.any([a[1:] != a[:-1] for a in arrays], axis=0)])
    return starts, np.diff(starts, append=len(arrays[0]))


def _filled(room: Indices, energy: int, least: int, most: int) -> Indices:
    """Up to `energy`, in the seconds with most room, so that what it leaves is most even."""
    steps, usable = np.zeros_like(room), room >= max(least, 1)
    if energy < least * usable.sum():
        steps[np.argsort(-room, kind="stable")[: energy // least]] = least
    else:
        low, high = 0, int(room.max())
        while low <= high:  # the least that the car can leave to the others
            left = (low + high) // 2
            trial = np.where(usable, np.clip(room - left, least, most), 0)
            if trial.sum() <= energy:
                steps, high = trial, left - 1
            else:
                low = left + 1
    lengths = _runs(np.sign(steps))[1]
    return steps * np.repeat(lengths >= min(SHORTEST_BURST, len(steps) / 2), lengths)


def _merged(
    steps: Indices, room: Indices, stay: tuple[int, int], least: int, most_periods: int
) -> Indices:
    """Join two neighbours at a time: those whose powers change least, by the sum of squares.

    They take their mean as far as there is room. If it is too small to run at, they take none.
    """
    starts, lengths = _runs(steps)
    levels, rooms = steps[starts], np.minimum.reduceat(room, starts)
    # A period that reaches out of the stay must remain at 0.
    inside = (starts >= stay[0]) & (starts + lengths <= stay[1])
    owed = 0.0
    while np.count_nonzero(np.diff(levels)) >= most_periods:
        pairs, energies = lengths[:-1] + lengths[1:], levels * lengths
        means = (energies[:-1] + energies[1:]) / pairs
        joint = np.minimum(np.floor(means), np.minimum(rooms[:-1], rooms[1:]))
        joint *= (joint >= least) & inside[:-1] & inside[1:]
        change = lengths[:-1] * (levels[:-1] - joint) ** 2 + lengths[1:] * (levels[1:] - joint) ** 2
        if least < 0:  # nothing will make up for what is lost, so it is rounded with the rest
            change[~(inside[:-1] & inside[1:])] = np.inf
        k = int(np.argmin(change))
        if least < 0:
            joint[k] = round(means[k] + np.clip(owed / pairs[k], -1, 1))
            owed += (means[k] - joint[k]) * pairs[k]
        levels[k], lengths[k], rooms[k] = joint[k], pairs[k], min(rooms[k : k + 2])
        inside[k] &= inside[k + 1]
        levels, lengths, rooms = (np.delete(array, k + 1) for array in (levels, lengths, rooms))
        inside = np.delete(inside, k + 1)
    return np.repeat(levels, lengths)


def _top_up(steps: Indices, room: Indices, need: int, least: int, most_periods: int) -> None:
    """Raise the periods, then lengthen the higher ones, and last of all add new ones."""
    starts, lengths = _runs(steps)
    spare = (np.minimum.reduceat(room, starts) - steps[starts]) * (steps[starts] > 0)
    share = np.clip((need - steps.sum()) / max(int(spare @ lengths), 1), 0, 1)
    steps += np.repeat((share * spare).astype(np.intp), lengths)
    for own, fits in ((steps, room), (steps[::-1], room[::-1])):
        for begin, length in list(zip(*_runs(own), strict=True))[1:]:
            if (rise := own[begin - 1] - own[begin]) > 0:
                free = np.argmin(np.r_[fits[begin : begin + length] >= own[begin - 1], False])
                own[begin : begin + min(free, max(need - own.sum(), 0) // rise)] = own[begin - 1]
    starts, lengths = _runs(steps, room)
    for k in np.argsort((steps - room)[starts] * lengths, kind="stable"):
        owed, begin = need - steps.sum(), starts[k]
        now = steps[begin]
        level = min(max(now - (-owed // lengths[k]), least), room[begin])
        if owed <= 0 or level <= now or level < least:
            continue
        length = min(lengths[k], owed // (level - now))
        if length >= SHORTEST_BURST:
            steps[begin : begin + length] = level
            if len(_runs(steps)[0]) > most_periods:
                steps[begin : begin + length] = now
    # One period may fill the stay, and be short of a step. Then it takes the step, and ends sooner.
    on = np.flatnonzero(steps)
    if len(on) and 0 < need - steps.sum() < len(on) and np.ptp(steps[on]) == 0:
        level = steps[on[0]] + 1
        if (room[on] >= level).all() and len(_runs(steps)[0]) + (steps[-1] > 0) <= most_periods:
            steps[on] = level * (np.arange(len(on)) < need // level)

"""One car's action as a charger's schedule: whole watts for whole seconds, of the same energy."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

JOULES = 3.6e6  # in a kWh
SHORTEST_BURST = 60  # seconds; a car takes a good part of that to start charging

Period = tuple[int, int]  # from this second on, at most this many watts


@dataclass(frozen=True)
class Car:
    """`power` has kW for each slot. The window is inclusive, and wraps when last < first."""

    name: str
    power: Sequence[float]
    max_power: float
    first: int
    last: int


@dataclass(frozen=True)
class Schedule:
    """A change of the clocks `moved` some kWh to other slots, and left no time for `short`."""

    periods: list[Period]
    duration: int
    moved: float
    short: float

    @property
    def energy(self) -> float:
        """What the periods deliver, in kWh."""
        ends = [*(begin for begin, _ in self.periods[1:]), self.duration]
        pairs = zip(self.periods, ends, strict=True)
        return sum(watts * (end - begin) for (begin, watts), end in pairs) / JOULES


def schedule_of(car: Car, slot_hours: float, edges: Sequence[int], min_power: float) -> Schedule:
    """`edges` are the slots' true beginnings over two of the game's days.

    The part of a window that wraps lies in the second. No limit is between 0 and `min_power` kW.
    """
    slots = len(car.power)
    window = range(car.first, car.last + 1 + slots * (car.last < car.first))
    seconds = [edges[slot + 1] - edges[slot] for slot in window]
    wanted = [max(car.power[slot % slots], 0.0) * slot_hours * JOULES for slot in window]
    most = math.ceil(round(car.max_power * 1000, 6))
    least = min(math.ceil(round(min_power * 1000, 6)), most)
    energies, short = _fitted(wanted, [most * length for length in seconds])
    usual = math.floor(slot_hours * 3600)
    lost = sum(e * max(1 - length / usual, 0) for e, length in zip(wanted, seconds, strict=True))
    # Bursts begin at a point of the slot that the name fixes, so a fleet's do not pile up.
    phase = int.from_bytes(hashlib.sha256(car.name.encode(errors="replace")).digest()) / 2**256
    changes = {0: 0}
    for slot, length, (watts, lasting) in zip(
        window, seconds, _in_whole_numbers(energies, seconds, least, most), strict=True
    ):
        begin = int(phase * length) if lasting < length else 0
        spill = max(begin + lasting - length, 0)  # which comes at the slot's start instead
        for offset, limit in [(0, watts), (spill, 0), (begin, watts), (begin + lasting - spill, 0)]:
            changes[edges[slot] + offset] = limit
    duration = edges[max(slots, window.stop)]
    return Schedule(
        _merged(changes, duration), duration, max(lost - short, 0) / JOULES, short / JOULES
    )


def _fitted(wanted: list[float], room: list[int]) -> tuple[list[float], float]:
    """Each slot's energy within its room, and what fits nowhere.

    What does not fit goes to the slots that the car uses already, which are its cheap ones.
    """
    energies = list(map(min, wanted, room))
    left = sum(wanted) - sum(energies)
    for in_use in (True, False):
        if left < 1:
            return energies, 0.0
        free = [(r - e) * ((e >= 1) == in_use) for e, r in zip(energies, room, strict=True)]
        share = min(left / sum(free), 1.0) if any(free) else 0.0
        energies = [energy + share * spare for energy, spare in zip(energies, free, strict=True)]
        left -= share * sum(free)
    return energies, max(left, 0.0)


def _in_whole_numbers(
    energies: list[float], seconds: list[int], least: int, most: int
) -> Iterator[tuple[int, int]]:
    """For each slot, watts and for how many seconds. What is rounded off goes to the next."""
    final = max((slot for slot, energy in enumerate(energies) if energy >= 1), default=-1)
    owed = 0.0
    for slot, (energy, length) in enumerate(zip(energies, seconds, strict=True)):
        owed += energy
        watts, lasting = min(round(owed / length), most) if energy >= 1 else 0, length
        if energy >= 1 and 0 < owed < least * length:
            watts, lasting = least, round(owed / least)
            if lasting < min(SHORTEST_BURST, length / 2) and slot < final:
                lasting = 0
        watts = max(watts, 0)
        owed -= watts * lasting
        yield watts, lasting


def _merged(changes: dict[int, int], duration: int) -> list[Period]:
    periods: list[Period] = []
    for second, watts in sorted(changes.items()):
        if second < duration and (not periods or watts != periods[-1][1]):
            periods.append((second, watts))
    return periods or [(0, 0)]

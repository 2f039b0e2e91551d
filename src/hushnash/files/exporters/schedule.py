"""One car's action as a charger's schedule: whole steps for whole seconds, of the same energy."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

JOULES = 3.6e6  # in a kWh
SHORTEST_BURST = 60  # seconds; a car takes a good part of that to start charging

_NOTHING = 1e-3  # kW: a smaller discharge is the solver's rounding

Period = tuple[int, int]  # from this second on, so many steps of power


@dataclass(frozen=True)
class Car:
    """Any device. `power` has kW for each slot. The window is inclusive, and wraps if last < first.

    `phases` and `connector` are None where its row does not give them.
    """

    name: str
    power: Sequence[float]
    max_power: float
    first: int
    last: int
    player: str = ""
    unit: str = ""
    phases: int | None = None
    connector: int | None = None

    @property
    def discharges(self) -> bool:
        return min(self.power) < -_NOTHING

    @property
    def window(self) -> range:
        """Its slots, over two of the game's days. The part that wraps lies in the second."""
        return range(self.first, self.last + 1 + len(self.power) * (self.last < self.first))

    @property
    def digest(self) -> int:
        """A number of 256 bits that the name fixes, for whatever must differ from car to car."""
        return int.from_bytes(hashlib.sha256(self.name.encode(errors="replace")).digest())


@dataclass(frozen=True)
class Schedule:
    """A step is `step` watts. While the car charges it takes from `least` to `most` steps.

    A change of the clocks `moved` some kWh to other slots, and left no time for `short`.
    """

    periods: list[Period]
    duration: int
    moved: float
    short: float
    step: float
    least: int
    most: int

    def energy_at(self, lowest: float = -math.inf, highest: float = math.inf) -> float:
        """The kWh that the periods deliver at `lowest` watts or more, and below `highest`."""
        ends = [*(begin for begin, _ in self.periods[1:]), self.duration]
        pairs = zip(self.periods, ends, strict=True)
        spans = ((steps * self.step, end - begin) for (begin, steps), end in pairs)
        return sum(watts * length for watts, length in spans if lowest <= watts < highest) / JOULES

    @property
    def energy(self) -> float:
        """What the periods deliver, less what they take back, in kWh."""
        return self.energy_at()


def energies_of(
    car: Car, slot_hours: float, edges: Sequence[int], most: float
) -> tuple[list[float], float]:
    """The joules in each slot of the window at up to `most` watts, and those that fit nowhere."""
    seconds = [edges[slot + 1] - edges[slot] for slot in car.window]
    wanted = [car.power[slot % len(car.power)] * slot_hours * JOULES for slot in car.window]
    drawn, short = _fitted([max(e, 0.0) for e in wanted], [most * n for n in seconds])
    if not car.discharges:
        return drawn, short
    strongest = -1000 * min(car.power)
    given, _ = _fitted([max(-e, 0.0) for e in wanted], [strongest * n for n in seconds])
    return [a - b for a, b in zip(drawn, given, strict=True)], short


def schedule_of(
    car: Car, slot_hours: float, edges: Sequence[int], min_power: float, step: float = 1.0
) -> Schedule:
    """`edges` are the slots' true beginnings over two of the game's days.

    No limit is between 0 and `min_power` kW, except for a car that also discharges.
    """
    slots, window = len(car.power), car.window
    seconds = [edges[slot + 1] - edges[slot] for slot in window]
    most = math.ceil(round(car.max_power * 1000 / step, 6))
    least = 0 if car.discharges else min(math.ceil(round(min_power * 1000 / step, 6)), most)
    energies, short = energies_of(car, slot_hours, edges, most * step)
    usual = math.floor(slot_hours * 3600)
    planned = (max(car.power[slot % slots], 0.0) * slot_hours * JOULES for slot in window)
    lost = sum(e * max(1 - length / usual, 0) for e, length in zip(planned, seconds, strict=True))
    # Bursts begin at a point of the slot that the name fixes, so a fleet's do not pile up.
    phase, changes = car.digest / 2**256, {0: 0}
    drawn = _in_whole_numbers([max(e, 0) / step for e in energies], seconds, least, most)
    given = _in_whole_numbers([max(-e, 0) / step for e in energies], seconds, 0, 2**31)
    for slot, length, (steps, lasting), (back, _) in zip(
        window, seconds, drawn, given, strict=True
    ):
        begin = int(phase * length) if lasting < length else 0
        spill = max(begin + lasting - length, 0)  # which comes at the slot's start instead
        steps -= back
        for offset, limit in [(0, steps), (spill, 0), (begin, steps), (begin + lasting - spill, 0)]:
            changes[edges[slot] + offset] = limit
    duration, moved = edges[max(slots, window.stop)], max(lost - short, 0) / JOULES
    return Schedule(
        as_periods(changes, duration), duration, moved, short / JOULES, step, least, most
    )


def _fitted(wanted: list[float], room: list[float]) -> tuple[list[float], float]:
    """Each slot's energy within its room, and what fits nowhere.

    What does not fit goes to the slots that the car uses already, which are its cheap ones.
    """
    energies = list(map(min, wanted, room, strict=True))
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
    """For each slot, steps and for how many seconds. What is rounded off goes to the next."""
    final = max((slot for slot, energy in enumerate(energies) if energy >= 1), default=-1)
    owed = 0.0
    for slot, (energy, length) in enumerate(zip(energies, seconds, strict=True)):
        owed += energy
        steps, lasting = min(round(owed / length), most) if energy >= 1 else 0, length
        if energy >= 1 and 0 < owed < least * length:
            steps, lasting = least, round(owed / least)
            if lasting < min(SHORTEST_BURST, length / 2) and slot < final:
                lasting = 0
        steps = max(steps, 0)
        owed -= steps * lasting
        yield steps, lasting


def as_periods(changes: dict[int, int], duration: int) -> list[Period]:
    """The changes of power, by their second, without those that change nothing."""
    periods: list[Period] = []
    for second, steps in sorted(changes.items()):
        if second < duration and (not periods or steps != periods[-1][1]):
            periods.append((second, steps))
    return periods or [(0, 0)]

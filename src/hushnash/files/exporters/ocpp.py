"""Schedules as the payloads of OCPP's SetChargingProfile, a file for each car."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike, refuse_existing, write_text
from hushnash.files.exporters.cars import LARGEST_ID, Fleet
from hushnash.files.exporters.clock import slot_edges
from hushnash.files.exporters.packing import FEWEST_PERIODS, Packing
from hushnash.files.exporters.schedule import Car, Schedule, schedule_of
from hushnash.files.market.file_names import file_names
from hushnash.files.text import read_bytes
from hushnash.wording import counted

DAY = 86_400
VERSIONS = ("1.6", "2.0.1", "2.1")
MOST_PERIODS = 1024  # of one schedule, by the schema of 2.0.1. Chargers take fewer still
LEAST_CURRENT = 6  # A on each phase, by IEC 61851
_MOST_CURRENT = 32.2  # A: a car that takes more than one phase gives at that, 7.4 kW, has three
_STEPS_IN_AN_AMPERE = 10  # OCPP's limits have one decimal
_VOLTS = (100, 1000)
_HIGHEST_MINIMUM = 100.0  # kW; a --min-power above this was meant in W
_LONGEST = 31 * DAY  # of a schedule that is rearranged, which is done by the second
_NOTABLE = 1e-3  # kWh, or kW for each car

Json = dict[str, Any]


@dataclass(frozen=True)
class Chargers:
    """What the chargers take. A car's own `phases` and `connector` come first."""

    version: str = "1.6"
    min_power: float | None = None
    connector: int = 1
    unit: str = "W"
    volts: float = 230.0
    phases: int | None = None
    max_periods: int | None = None

    def __post_init__(self) -> None:
        least, periods = self.min_power or 0.0, self.max_periods
        for flag, value, good, rule in (
            ("ocpp", self.version, self.version in VERSIONS, "1.6, 2.0.1 or 2.1"),
            ("unit", self.unit, self.unit in ("W", "A"), "W or A"),
            ("phases", self.phases, self.phases in (None, 1, 2, 3), "1, 2 or 3"),
            ("volts", self.volts, _VOLTS[0] <= self.volts <= _VOLTS[1], "from 100 to 1,000"),
            ("max-periods", periods, periods is None or periods >= FEWEST_PERIODS, "3 or more"),
        ):
            if not good:
                raise InputError(f"--{flag} must be {rule}, not {value!r}.")
        if not 0 <= least <= _HIGHEST_MINIMUM:
            raise InputError(
                f"--min-power is in kW, from 0 to {_HIGHEST_MINIMUM:g}, and cannot be {least:g}. "
                "6 A at 230 V is 1.38 kW on one phase, and 4.14 kW on three."
            )

    def phases_of(self, car: Car) -> int:
        """As given. Else one for a small charger, or for small powers that one phase can carry."""
        if given := car.phases or self.phases:
            return given
        strongest = max(car.max_power, -min(car.power))
        small = 0 < (self.min_power or 0) < self.least_on(3)
        carried = max(*map(abs, car.power), self.min_power or 0) <= strongest / 3
        return 1 if strongest <= _MOST_CURRENT * self.volts / 1000 or (small and carried) else 3

    def least_on(self, phases: int) -> float:
        """The kW below which a charger stops."""
        return LEAST_CURRENT * self.volts * phases / 1000

    def least_of(self, car: Car) -> float:
        """The kW below which a profile has bursts. In watts they must be asked for."""
        bursts = self.unit == "A" if self.min_power is None else self.min_power > 0
        return max(self.min_power or 0, self.least_on(self.phases_of(car))) * bursts

    def step_of(self, car: Car) -> float:
        """In watts."""
        return 1 if self.unit == "W" else self.volts * self.phases_of(car) / _STEPS_IN_AN_AMPERE


@dataclass(frozen=True)
class Export:
    """What was written, by car, and what its sender should know.

    `too_weak` is the kWh that are offered at under 6 A.
    """

    files: dict[str, Path]
    schedules: dict[str, Schedule]
    warnings: list[str]
    too_weak: float


def export_ocpp(fleet: Fleet, start: datetime, folder: PathLike, **options: Any) -> Export:
    """Write a profile for each car, for `Chargers(**options)`. It replaces only a profile."""
    chargers, street = Chargers(**options), fleet.street
    edges = slot_edges(start, street.slot_hours, 2 * street.slots, street.start is not None)
    cars, daily = fleet.cars, False
    if not fleet.windows_known:
        cars = [replace(car, phases=chargers.phases_of(car)) for car in cars]
        cars = [replace(car, max_power=max(car.max_power, chargers.least_of(car))) for car in cars]
        daily = edges[street.slots] == DAY and edges[-1] == 2 * DAY
    warnings = [] if fleet.windows_known else [_without_windows(daily)]
    served = [k for k, car in enumerate(cars) if car.max_power > 0 or car.discharges]
    served = served if any(car.unit for car in cars) else list(range(len(cars)))
    if chargers.version != "2.1" and (left := [car.name for car in cars if car.discharges]):
        cause = f"OCPP {chargers.version} cannot order a discharge, so {listing(left)} can have no "
        cause += "profile. Give --ocpp 2.1, or use `export schedule`."
        if not (served := [k for k in served if not cars[k].discharges]):
            raise InputError(cause)
        warnings.append(cause)
    if not served:
        raise InputError("No device charges or discharges, so there is no profile to write.")
    cars = [cars[k] for k in served]
    if len({car.name for car in cars}) < len(cars):
        raise InputError("A player's name is another's PLAYER.UNIT. Rename one of them.")
    found, doubts = _schedules(fleet, served, cars, chargers, edges)
    schedules = {car.name: schedule for car, schedule in zip(cars, found, strict=True)}
    for name, schedule in schedules.items():
        if len(schedule.periods) > MOST_PERIODS:
            raise InputError(
                f"The schedule of {name!r} has {len(schedule.periods):,} periods, and OCPP allows "
                f"{MOST_PERIODS:,}. Give --max-periods."
            )
    stems = file_names(schedules)
    files = {
        name: Path(folder, f"{stem}.json") for name, stem in zip(schedules, stems, strict=True)
    }
    refuse_existing(file for file in files.values() if not _is_profile(file))
    for car in cars:
        payload = _payload(car, schedules[car.name], chargers, start, daily)
        write_text(files[car.name], json.dumps(payload) + "\n")
    if old := sorted(filter(_is_profile, set(Path(folder).glob("*.json")) - set(files.values()))):
        doubts.append(
            f"The folder also holds {counted(len(old), 'profile')} from an earlier export: "
            f"{listing(file.name for file in old)}. Take care not to send them."
        )
    least = {car.name: 1000 * chargers.least_on(chargers.phases_of(car)) for car in cars}
    too_weak = sum(each.energy_at(0, least[name] - 0.5) for name, each in schedules.items())
    return Export(files, schedules, warnings + doubts, too_weak)


def _schedules(
    fleet: Fleet, served: list[int], cars: list[Car], chargers: Chargers, edges: list[int]
) -> tuple[list[Schedule], list[str]]:
    """The schedules of `cars`, which have the places `served` in the fleet, and warnings."""
    hours, warnings = fleet.street.slot_hours, []
    found = [schedule_of(c, hours, edges, chargers.least_of(c), chargers.step_of(c)) for c in cars]
    if weak := [car.name for car in cars if 0 < car.max_power < chargers.least_of(car)]:
        warnings.append(
            f"max_power is below the least power, and serves for it, at {listing(weak)}."
        )
    warnings += clock_warnings(fleet, {c.name: s for c, s in zip(cars, found, strict=True)})
    uneven = any(each.least or each.step != 1 for each in found)
    if not (chargers.max_periods or (uneven and (fleet.limits or fleet.fuses))):
        return found, warnings
    if edges[fleet.street.slots] > _LONGEST:
        raise InputError("Bursts, amperes and --max-periods serve a plan of a month at most.")
    rooms = [replace(room, weights=room.weights[served]) for room in (*fleet.limits, *fleet.fuses)]
    known = [fleet.whole] * len(fleet.limits) + [True] * len(fleet.fuses)
    # A fuse that a home's chargers cannot reach needs no watching.
    watched = [
        k
        for k, room in enumerate(rooms)
        if k < len(fleet.limits) or room.weights @ [c.max_power for c in cars] > room.spare.min()
    ]
    packing = Packing(cars, found, edges, [rooms[k] for k in watched])
    packing.rearrange(chargers.max_periods, [known[k] for k in watched])
    for k, excess in zip(watched, packing.excess().tolist(), strict=True):
        if excess > _NOTABLE * abs(rooms[k].weights).sum():
            amount, name = f"up to {excess:,.3g} kW", repr(rooms[k].name)
            warnings.append(
                f"To deliver every car's energy, the profiles pass the limit {name} by {amount} at "
                "some moments. Allow more periods or smaller powers, or plan with a lower limit."
                if known[k]
                else f"At some moments these profiles add {amount} to what their plan uses of the "
                f"limit {name}. Only an export of all the cars from a game file can keep it."
            )
    return packing.schedules, warnings


def clock_warnings(fleet: Fleet, schedules: dict[str, Schedule]) -> list[str]:
    """What a night on which the clocks go forward does to a plan without dates."""
    warnings = []
    if short := {name: each.short for name, each in schedules.items() if each.short > _NOTABLE}:
        warnings.append(
            f"The clocks go forward, which leaves too little time for {listing(short)}. Even at "
            f"full power, {sum(short.values()):,.3g} kWh are not delivered."
        )
    if fleet.limits and (moved := sum(each.moved for each in schedules.values())) > _NOTABLE:
        names = listing(room.name for room in fleet.limits)
        warnings.append(
            f"The clocks go forward, so {moved:,.1f} kWh are delivered at other times than "
            f"planned. The load then may pass the shared limit: {names}."
        )
    return warnings


def _is_profile(file: Path) -> bool:
    try:
        return file.is_file() and b'"chargingSchedulePeriod"' in read_bytes(file)
    except InputError, OSError:
        return False


def _without_windows(daily: bool) -> str:
    if daily:
        return (
            "A market file has no windows, so each profile repeats on the next day, for a car that "
            "stays past the last slot. Give --private FILE for profiles that run once."
        )
    return (
        "A market file has no windows, so each profile ends with the last slot, and a car that "
        "stays past it would miss its energy. Give --private FILE."
    )


def _time(moment: datetime, later: int = 0) -> str:
    return f"{moment.astimezone(UTC) + timedelta(seconds=later):%Y-%m-%dT%H:%M:%SZ}"


def _payload(
    car: Car, schedule: Schedule, chargers: Chargers, start: datetime, daily: bool
) -> Json:
    """A default for any transaction, since the plan is made before the car's own has an id.

    A charger keeps one profile for an id. So the id is the socket's if the car's row names that,
    and else the car's. Either way it is the same every night, and replaces the profile before.
    """
    number = car.connector or 2 + car.digest % (LARGEST_ID - 1)
    connector = chargers.connector if car.connector is None else car.connector
    profile: Json = {"stackLevel": 0, "chargingProfilePurpose": "TxDefaultProfile"}
    profile["chargingProfileKind"] = "Recurring" if daily else "Absolute"
    profile |= {"recurrencyKind": "Daily"} if daily else {}
    profile["validFrom"] = _time(start)
    profile["validTo"] = _time(start, 2 * DAY if daily else schedule.duration)
    periods, phases = [], chargers.phases_of(car)
    for second, steps in schedule.periods:
        rate = steps if chargers.unit == "W" else steps / _STEPS_IN_AN_AMPERE
        period: Json = {"startPeriod": second, "limit": max(rate, 0), "numberPhases": phases}
        if car.discharges:  # a setpoint orders what a limit only allows
            period |= {"operationMode": "CentralSetpoint", "setpoint": rate}
            period["dischargeLimit"] = min(rate, 0)
        periods.append(period)
    inner = {
        "startSchedule": _time(start),
        "duration": schedule.duration,
        "chargingRateUnit": chargers.unit,
        "chargingSchedulePeriod": periods,
    }
    if chargers.version == "1.6":
        profile = {"chargingProfileId": number, **profile, "chargingSchedule": inner}
        return {"connectorId": connector, "csChargingProfiles": profile}
    profile = {"id": number, **profile, "chargingSchedule": [{"id": number, **inner}]}
    return {"evseId": connector, "chargingProfile": profile}

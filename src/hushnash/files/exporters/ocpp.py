"""Schedules as the payloads of OCPP's SetChargingProfile, a file for each car."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike, refuse_existing, write_text
from hushnash.files.exporters.cars import Fleet
from hushnash.files.exporters.clock import slot_edges
from hushnash.files.exporters.schedule import Schedule, schedule_of
from hushnash.files.market.file_names import file_names
from hushnash.files.text import read_bytes
from hushnash.wording import counted

DAY = 86_400
MOST_PERIODS = 1024  # of one schedule, by the schema of 2.0.1. Chargers take fewer still
PROFILE_ID = 1  # the same every night, so that each profile replaces the one before
_HIGHEST_MINIMUM = 100.0  # kW; a --min-power above this was meant in W
_NOTABLE = 1e-3  # kWh

Json = dict[str, Any]


def _version_16(connector: int, profile: Json, schedule: Json) -> Json:
    inner = {"chargingProfileId": PROFILE_ID, **profile, "chargingSchedule": schedule}
    return {"connectorId": connector, "csChargingProfiles": inner}


def _version_201(connector: int, profile: Json, schedule: Json) -> Json:
    inner = {"id": PROFILE_ID, **profile, "chargingSchedule": [{"id": PROFILE_ID, **schedule}]}
    return {"evseId": connector, "chargingProfile": inner}


VERSIONS: dict[str, Callable[[int, Json, Json], Json]] = {"1.6": _version_16, "2.0.1": _version_201}


@dataclass(frozen=True)
class Export:
    """What was written, by car, and what its sender should know."""

    files: dict[str, Path]
    schedules: dict[str, Schedule]
    warnings: list[str]


def export_ocpp(
    fleet: Fleet,
    start: datetime,
    folder: PathLike,
    version: str = "1.6",
    min_power: float = 0.0,
    connector: int = 1,
) -> Export:
    """Write a profile for each car. It replaces an earlier profile, and no other file."""
    if version not in VERSIONS:
        raise InputError(f"--ocpp must be {' or '.join(VERSIONS)}, not {version!r}.")
    if not 0 <= min_power <= _HIGHEST_MINIMUM:
        raise InputError(
            f"--min-power is in kW, from 0 to {_HIGHEST_MINIMUM:g}, and cannot be {min_power:g}. "
            "6 A at 230 V is 1.38 kW on one phase, and 4.14 kW on three."
        )
    edges = slot_edges(start, fleet.slot_hours, 2 * fleet.slots)
    cars, daily = fleet.cars, False
    if not fleet.windows_known:
        cars = [replace(car, max_power=max(car.max_power, min_power)) for car in cars]
        daily = edges[fleet.slots] == DAY and edges[-1] == 2 * DAY
    schedules = {car.name: schedule_of(car, fleet.slot_hours, edges, min_power) for car in cars}
    for name, schedule in schedules.items():
        if len(schedule.periods) > MOST_PERIODS:
            raise InputError(
                f"The schedule of {name!r} has {len(schedule.periods):,} periods, and OCPP allows "
                f"{MOST_PERIODS:,}. Plan with longer slots."
            )
    stems = file_names(schedules)
    files = {
        name: Path(folder, f"{stem}.json") for name, stem in zip(schedules, stems, strict=True)
    }
    refuse_existing(file for file in files.values() if not _is_profile(file))
    for name, schedule in schedules.items():
        payload = VERSIONS[version](connector, _profile(start, daily), _schedule(start, schedule))
        write_text(files[name], json.dumps(payload) + "\n")
    warnings = [] if fleet.windows_known else [_without_windows(daily)]
    if weak := [car.name for car in cars if 0 < car.max_power < min_power]:
        warnings.append(f"max_power is below --min-power, and serves for it, at {listing(weak)}.")
    if short := {name: each.short for name, each in schedules.items() if each.short > _NOTABLE}:
        warnings.append(
            f"The clocks go forward, which leaves too little time for {listing(short)}. Even at "
            f"full power, {sum(short.values()):,.3g} kWh are not delivered."
        )
    if fleet.limits and (moved := sum(each.moved for each in schedules.values())) > _NOTABLE:
        warnings.append(
            f"The clocks go forward, so {moved:,.1f} kWh are delivered at other times than "
            f"planned. The load then may pass the shared limit: {listing(fleet.limits)}."
        )
    if old := sorted(filter(_is_profile, set(Path(folder).glob("*.json")) - set(files.values()))):
        warnings.append(
            f"The folder also holds {counted(len(old), 'profile')} from an earlier export: "
            f"{listing(file.name for file in old)}. Take care not to send them."
        )
    return Export(files, schedules, warnings)


def _is_profile(file: Path) -> bool:
    try:
        return file.is_file() and b'"chargingSchedulePeriod"' in read_bytes(file)
    except (InputError, OSError):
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


def _profile(start: datetime, daily: bool) -> Json:
    """A default for any transaction, since the plan is made before the car's own has an id."""
    kind = {"chargingProfileKind": "Recurring" if daily else "Absolute"}
    if daily:
        kind |= {"recurrencyKind": "Daily", "validTo": _time(start, 2 * DAY)}
    return {"stackLevel": 0, "chargingProfilePurpose": "TxDefaultProfile", **kind}


def _schedule(start: datetime, schedule: Schedule) -> Json:
    periods = [{"startPeriod": second, "limit": watts} for second, watts in schedule.periods]
    return {
        "startSchedule": _time(start),
        "duration": schedule.duration,
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": periods,
    }

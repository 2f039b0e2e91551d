"""A log's stays as the cars of a charging game over one day."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.game.base_load import read_daily_load
from hushnash.files.game.game_section import GameSection
from hushnash.files.importers.imported import Imported, some
from hushnash.files.importers.sessions.log import LogFormat, Stay, read_log
from hushnash.files.tables.stamps import NO_DATE
from hushnash.files.tables.table import Table
from hushnash.wording import counted

POWER = 6.6  # kW
RISE = 0.2  # of the default price, when every car draws POWER at once

_MOST_LIKELY_KW = 1000  # a typical power above this, with no unit stated, may be in W
_DAY = 24 * 60
_HEADER = ("player", "energy", "max_power", "first_slot", "last_slot", "wear", "log_line")


@dataclass(frozen=True)
class Fleet:
    """The game to make. `power` is in kW, or names a column; `player` names a column."""

    day: date | None = None
    slot_minutes: int = 60
    power: float | str | None = None
    player: str | None = None
    unmet: str = "cap"
    base_load: PathLike | None = None
    intercept: float = 0.1
    slope: float | None = None
    wear: float = 0.001

    def __post_init__(self) -> None:
        if self.slot_minutes < 1 or _DAY % self.slot_minutes:
            raise InputError(f"--slot-minutes must divide a day of {_DAY}, as 15 or 60 does")
        if self.unmet not in ("cap", "drop"):
            raise InputError(f"--unmet is cap or drop, not {self.unmet!r}")
        for name in ("power", "slope"):
            value = getattr(self, name)
            if isinstance(value, float | int) and not 0 < value < math.inf:
                raise InputError(f"--{name} must be a positive number, not {value:g}")
        if not (0 <= self.wear < math.inf and math.isfinite(self.intercept)):
            raise InputError("--wear and --intercept must be finite, and --wear not negative")


def import_log(path: PathLike, form: LogFormat, fleet: Fleet) -> Imported:
    """One car for each session that arrives on `fleet.day`, or on any day."""
    table, stays, remarks = read_log(path, form)
    if not stays:
        raise InputError(" ".join(["has no usable session.", *remarks[2:]]), path)
    stays, period = _of_day(stays, fleet.day, path)
    powers, power_remark = _powers(table, stays, fleet.power)
    names = _names(table, stays, fleet.player)
    slots, hours = _DAY // fleet.slot_minutes, fleet.slot_minutes / 60
    rows: list[list[object]] = []
    unmet, shortfall = [], 0.0
    for stay, name, power in zip(stays, names, powers, strict=True):
        first, count = _window(stay, fleet.slot_minutes)
        most, line = power * min(stay.hours, count * hours), table.line(stay.row)
        if stay.energy > most * (1 + 1e-12):
            unmet.append(line)
            shortfall += stay.energy - most
            if fleet.unmet == "drop":
                continue
        last = (first + count - 1) % slots
        rows.append([name, min(stay.energy, most), power, first, last, fleet.wear, line])
    if not rows:
        raise InputError("no request can be met. Raise --power, or use --unmet cap.", path)
    section, prices = _section(fleet, len(rows), form.encoding)
    remarks = [
        f"{counted(len(rows), 'car')} from {counted(len(table), 'session')}: {period}.",
        *remarks,
        f"{counted(slots, 'slot')} of {fleet.slot_minutes} minutes (--slot-minutes); "
        f"{power_remark}.",
        *_shapes(stays, hours),
        *prices,
    ]
    if unmet:
        done = "Capped at what can be met" if fleet.unmet == "cap" else "Dropped"
        remarks.append(
            f"{counted(len(unmet), 'request')} cannot be met, by {shortfall:,.1f} kWh in all "
            f"({some('line', unmet)}). {done} (--unmet cap or drop)."
        )
    return Imported(path, section, _HEADER, rows, remarks)


def _window(stay: Stay, slot_minutes: int) -> tuple[int, int]:
    """The first slot that the stay touches, and how many it does, up to a day's."""
    slot, slots = timedelta(minutes=slot_minutes), _DAY // slot_minutes
    midnight = datetime.combine(stay.arrival.date(), datetime.min.time())
    first = (stay.arrival - midnight) // slot
    count = max(-((midnight - stay.departure) // slot) - first, 1)
    return (0, slots) if count >= slots else (first, count)


def _of_day(stays: list[Stay], day: date | None, path: PathLike) -> tuple[list[Stay], str]:
    days = {stay.arrival.date() for stay in stays}
    if day is None:
        folded = f"{len(days)} days folded into one (--day takes one)"
        return stays, folded if len(days) > 1 else "one day"
    if day not in days:
        span = "has no dates" if NO_DATE in days else f"runs from {min(days)} to {max(days)}"
        raise InputError(f"no session arrives on {day}. The log {span}.", path)
    return [stay for stay in stays if stay.arrival.date() == day], f"those arriving on {day}"


def _powers(table: Table, stays: list[Stay], power: float | str | None) -> tuple[list[float], str]:
    if power is None:
        columns = (table.header_for(name, "kW") for name in ("max_power", "MaxPower"))
        power = next((column for column in columns if column in table), POWER)
    if not isinstance(power, str):
        return [float(power)] * len(stays), f"every car draws up to {power:g} kW (--power)"
    if re.search(r"(?<![a-z])(?<!k[ _])m?w(atts?)?(?![a-z])", power.lower()):
        raise table.error(f"the column {power!r} is not in kW. Convert it, and rename it.")
    values = table.numbers(power, math.nan) if power in table else table.numbers(power)
    for stay in stays:
        if not 0 < values[stay.row] < math.inf:
            raise table.error(f"{power!r} must be a positive number of kW", stay.row)
    powers = [float(values[stay.row]) for stay in stays]
    if (typical := float(np.median(powers))) > _MOST_LIKELY_KW and "kw" not in power.lower():
        raise table.error(
            f"a typical {power!r} is {typical:g}, which is a lot for a car if it is kW. "
            "Convert it, or put kW in its header."
        )
    return powers, f"power in kW from {power!r} (--power)"


def _names(table: Table, stays: list[Stay], column: str | None) -> list[str]:
    if column is None:
        return [f"car{stay.row + 1}" for stay in stays]
    cells = table.text(column, allow_empty=True)
    seen = {""}
    for stay in stays:
        if cells[stay.row] in seen:
            cause = f"{column!r} is empty or repeated, and each session needs a name of its own"
            raise table.error(cause, stay.row)
        seen.add(cells[stay.row])
    return [cells[stay.row] for stay in stays]


def _shapes(stays: list[Stay], slot_hours: float) -> list[str]:
    counts = {
        "Crossing midnight, so wrapped to the day's start": sum(
            (stay.departure - timedelta.resolution).date() > stay.arrival.date() for stay in stays
        ),
        "Longer than a day, so cut to one": sum(stay.hours > 24 for stay in stays),
        "Shorter than a slot, so given those that they touch": sum(
            stay.hours < slot_hours for stay in stays
        ),
    }
    return [f"{remark}: {counted(count, 'stay')}." for remark, count in counts.items() if count]


def _section(fleet: Fleet, cars: int, encoding: str | None) -> tuple[GameSection, list[str]]:
    slots = _DAY // fleet.slot_minutes
    load, source = np.zeros(slots), "none (--base-load)"
    if fleet.base_load is not None:
        given = read_daily_load(fleet.base_load, encoding)
        if _DAY % len(given):
            cause = f"its {len(given):,} rows do not divide one day into whole minutes"
            raise InputError(cause, fleet.base_load)
        by_minute = np.repeat(given, _DAY // len(given))
        load = given if len(given) == slots else by_minute.reshape(slots, -1).mean(axis=1).round(9)
        source = f"{counted(len(given), 'row')} over one day, peaking at {load.max():g} kW"
    slope = fleet.slope or float(f"{RISE / (POWER * cars):.2g}")
    section = GameSection(
        kind="charging",
        slot_hours=fleet.slot_minutes / 60,
        base_load=load.tolist(),
        intercept=fleet.intercept,
        slope=slope,
    )
    return section, [
        f"Base load: {source}.",
        f"Price per kWh = {fleet.intercept:g} + {slope:g} * load in kW, and wear is {fleet.wear:g} "
        "(--intercept, --slope, --wear).",
    ]

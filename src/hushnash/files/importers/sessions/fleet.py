"""A log's stays as the cars of a charging game: over one day that repeats, or from a start."""

import math
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_section import GameSection
from hushnash.files.game.timed_columns import start_text
from hushnash.files.importers.imported import Imported, Tables, share
from hushnash.files.importers.sessions.base import base_load
from hushnash.files.importers.sessions.log import Log, LogFormat, Stay, read_log
from hushnash.files.importers.sessions.night import Night, price_file
from hushnash.files.importers.sessions.power import POWER
from hushnash.files.loads.options import SeriesOptions
from hushnash.files.tables.stamps import NO_DATE
from hushnash.files.tables.table import Table
from hushnash.files.text import some
from hushnash.games.charging.street import MOST_SLOTS, time_of, time_text
from hushnash.wording import counted

RISE = 0.2  # of the default price, when every car draws POWER at once

_WEEK = 7 * 24  # hours; a longer stay more likely has a wrong date
_DAY = 24 * 60
_PRICES = "tariff.csv"  # which holds the prices of the slots, beside the game file


@dataclass(frozen=True)
class Fleet:
    """The game to make. `power` is in kW, or names a column; `player` names a column.

    With a `start`, the game has that many dated `slots`, and may take its `prices` from a file.
    """

    day: date | None = None
    slot_minutes: int = 60
    power: float | str | None = None
    player: str | None = None
    unmet: str = "cap"
    base_load: PathLike | None = None
    intercept: float = 0.1
    slope: float | None = None
    wear: float = 0.001
    base_load_options: SeriesOptions = field(default_factory=SeriesOptions)
    start: str | None = None
    slots: int | None = None
    prices: str | None = None
    value: float | None = None

    def __post_init__(self) -> None:
        if self.slot_minutes < 1 or _DAY % self.slot_minutes:
            raise InputError(f"--slot-minutes must divide a day of {_DAY}, as 15 or 60 does")
        if self.start is None and (self.slots, self.prices) != (None, None):
            raise InputError("--prices and --slots need --start, as in --start '2027-01-05 12:00'")
        if self.start is not None and self.day is not None:
            raise InputError("give --day or --start, not both")
        if self.slots is not None and not 1 <= self.slots <= MOST_SLOTS:
            raise InputError(f"--slots must be from 1 to {MOST_SLOTS:,}")
        if self.unmet not in ("cap", "drop"):
            raise InputError(f"--unmet is cap or drop, not {self.unmet!r}")
        for name in ("power", "value", *["slope"] * (self.slope != 0 or not self.start)):
            value = getattr(self, name)
            if isinstance(value, float | int) and not 0 < value < math.inf:
                raise InputError(f"--{name} must be a positive number, not {value:g}")
        if self.base_load is None and self.base_load_options != SeriesOptions():
            raise InputError("the options --base-load-... need --base-load FILE")
        if not (0 <= self.wear < math.inf and math.isfinite(self.intercept)):
            raise InputError("--wear and --intercept must be finite, and --wear not negative")


def import_log(path: PathLike, form: LogFormat, fleet: Fleet) -> Imported:
    """One car for each session that arrives on `fleet.day`, in the dated slots, or on any day."""
    day = time_of(start_text(fleet.start)).date() if fleet.start else fleet.day
    log = read_log(path, form, fleet.power, day)
    if not log.stays:
        raise InputError(" ".join(["has no usable session.", *log.remarks]), path)
    table = log.table
    slots, hours = fleet.slots or _DAY // fleet.slot_minutes, fleet.slot_minutes / 60
    night = Night.of(log, fleet.start, fleet.slot_minutes, slots) if fleet.start else None
    if night:
        (stays, shapes), period = night.stays(), f"those arriving {night.period}"
    else:
        stays, period = _of_day(log.stays, fleet.day, path)
        shapes = _shapes(table, stays, hours)
    names, valued = _names(table, stays, fleet.player), [fleet.value] * bool(fleet.value)
    rows: list[list[object]] = []
    unmet: list[int] = []
    shortfall = kept = 0.0
    for stay, name in zip(stays, names, strict=True):
        power = float(log.power.kilowatts[stay.row])
        first, count = night.window(stay) if night else _window(stay, fleet.slot_minutes)
        most, line = power * min(stay.hours, count * hours), table.line(stay.row)
        most = math.inf if valued else most
        if stay.energy > most * (1 + 1e-12):
            unmet.append(line)
            shortfall += stay.energy - most
            if fleet.unmet == "drop":
                continue
        kept += min(stay.energy, most)
        window: tuple[object, object] = first, (first + count - 1) % slots
        if night:
            window = night.time(first), night.time(first + count)
        rows.append([name, min(stay.energy, most), power, *window, fleet.wear, *valued, line])
    if not rows:
        raise InputError("no request can be met. Raise --power, or use --unmet cap.", path)
    section, prices, tables = _section(fleet, len(rows), log, form, night)
    remarks = [
        f"{counted(len(rows), 'car')} from {counted(len(table), 'session')}: {period}.",
        *log.reading,
        *log.energy.remarks,
        *log.remarks,
        f"{counted(slots, 'slot')} of {fleet.slot_minutes} minutes (--slot-minutes); "
        f"{log.power.account([stay.row for stay in stays])}.",
        *shapes,
        *prices,
    ]
    if unmet:
        done = "Capped at what can be met" if fleet.unmet == "cap" else "Dropped"
        asked = sum(stay.energy for stay in stays)
        remarks.append(
            f"{counted(len(unmet), 'request')} cannot be met, by {shortfall:,.1f} kWh in all "
            f"({some('line', unmet)}). {done} (--unmet cap or drop), which loses "
            f"{share(asked - kept, asked)} of the energy. If the chargers are faster, give --power."
        )
    stay_columns = ("arrival", "departure") if night else ("first_slot", "last_slot")
    header = ("player", "energy", "max_power", *stay_columns, "wear", *["value"] * len(valued))
    inputs = [price_file(fleet.prices).file] if fleet.prices else []
    inputs += [str(fleet.base_load)] if fleet.base_load else []
    format = 3 if night or valued else 1
    return Imported(path, section, (*header, "log_line"), rows, remarks, format, tables, inputs)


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


def _shapes(table: Table, stays: list[Stay], slot_hours: float) -> list[str]:
    counts = {
        "Crossing midnight, so wrapped to the day's start": sum(
            (stay.departure - timedelta.resolution).date() > stay.arrival.date() for stay in stays
        ),
        "Longer than a day, so cut to one": sum(stay.hours > 24 for stay in stays),
        "Shorter than a slot, so given those that they touch": sum(
            stay.hours < slot_hours for stay in stays
        ),
    }
    remarks = [f"{remark}: {counted(count, 'stay')}." for remark, count in counts.items() if count]
    if weeks := [table.line(stay.row) for stay in stays if stay.hours > _WEEK]:
        remarks.append(
            f"Longer than a week: {counted(len(weeks), 'stay')} ({some('line', weeks, 20)}). "
            "Check their dates, in which a spreadsheet may have swapped day and month."
        )
    return remarks


def _section(
    fleet: Fleet, cars: int, log: Log, form: LogFormat, night: Night | None
) -> tuple[GameSection, list[str], Tables]:
    slots = night.slots.count if night else _DAY // fleet.slot_minutes
    load, remarks = np.zeros(slots), ["Base load: none (--base-load)."]
    options = fleet.base_load_options
    if fleet.base_load is not None and night:
        options = options.model_copy(update={"date_order": form.date_order})
        read = night.series(fleet.base_load, None, options, form.encoding)
        load, remarks = read.values, [f"Base load: {read.account}.", *read.remarks]
    elif fleet.base_load is not None:
        load, remarks[0] = base_load(fleet.base_load, options, form, log.times, slots, fleet.day)
    slope = float(f"{RISE / (POWER * cars):.2g}") if fleet.slope is None else fleet.slope
    keys: dict[str, Any] = {"slot_hours": fleet.slot_minutes / 60}
    tariff, tables = f"{fleet.intercept:g}", Tables()
    if night:
        keys |= {"start": time_text(night.start), "slots": slots}
    if fleet.base_load is not None or not night:
        keys["base_load"] = load.tolist()
    keys |= {"intercept": fleet.intercept, "slope": slope}
    if night and fleet.prices:
        file = price_file(fleet.prices)
        read = night.series(file.file, "intercept", file, form.encoding)
        remarks += [f"Prices: {read.account}.", *read.remarks]
        keys["intercept"], tariff = _PRICES, "the slot's price"
        prices = [[night.time(k), night.time(k + 1), p] for k, p in enumerate(read.values.tolist())]
        tables["intercept"] = [["start", "end", "price (per kWh)"], *prices]
    remarks.append(
        f"Price per kWh = {tariff} + {slope:g} * load in kW, and wear is {fleet.wear:g} "
        "(--intercept, --slope, --wear)."
    )
    return GameSection(kind="charging", **keys), remarks, tables

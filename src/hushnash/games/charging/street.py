"""What all the players of a charging game know: its slots and its prices."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.columns import floats, number
from hushnash.games.facts import Facts, StepDefaults

MOST_SLOTS = 1440
_TYPICAL_POWER = 10.0  # kW: a public stand-in for the players' own powers
_TYPICAL_LENGTH = 12.0  # kW: of a large car's plan over 24 slots, such as 3 kW in 16 of them
_LONGEST_HORIZON = 24 * 366  # hours, where slots have dates


@dataclass(frozen=True, eq=False)
class Street:
    """price_t = intercept_t + slope * (base_load_t + total_t), for a kWh, with loads in kW.

    A kWh that is sent out earns `spread` less. With a `start`, slots are real time from then on.
    Without one they are a day that repeats, in which a window may wrap.
    """

    slot_hours: float
    base_load: Floats
    intercept: float | Floats
    slope: float
    export_price: float | Floats | None = None
    start: datetime | None = None

    @classmethod
    def checked(
        cls,
        slot_hours: float,
        base_load: ArrayLike,
        intercept: float | ArrayLike,
        slope: float,
        export_price: float | ArrayLike | None = None,
        start: datetime | str | None = None,
    ) -> Street:
        hours, loads = (
            number("slot_hours", slot_hours, positive=True),
            floats("base_load", base_load),
        )
        if (slope := number("slope", slope)) < 0:
            raise InputError(f"slope must be 0 or more, not {slope:g}.")
        if loads.ndim != 1 or not 1 <= loads.size <= MOST_SLOTS:
            raise InputError(f"base_load must be a list of 1 to {MOST_SLOTS:,} loads, one a slot.")
        if not np.isfinite(loads).all():
            raise InputError("base_load must hold finite numbers.")
        if start is not None and hours * loads.size > _LONGEST_HORIZON:
            raise InputError("start gives the slots dates, so they must last a year at most.")
        tariff = _tariff("intercept", intercept, loads.size)
        export = None if export_price is None else _tariff("export_price", export_price, loads.size)
        street = cls(hours, loads, tariff, slope, export, None if start is None else time_of(start))
        if street.spread[slot := int(np.argmin(street.spread))] < 0:
            raise InputError(
                f"export_price is above intercept in slot {slot}, by {-street.spread[slot]:g}. It "
                "may be at most that, or a home would gain by buying and selling at once."
            )
        return street

    @property
    def slots(self) -> int:
        return len(self.base_load)

    @property
    def spread(self) -> Floats:
        """How much less a kWh earns than it costs, in each slot."""
        earned = self.intercept if self.export_price is None else self.export_price
        return np.zeros(self.slots) + self.intercept - earned

    def price(self, total: Floats) -> Floats:
        return self.intercept + self.slope * (self.base_load + total)

    def bills(self, draws: Floats, total: Floats) -> Floats:
        """What each player pays for its net draws in kW, less what its export earns."""
        paid = self.price(total) * draws + self.spread * np.maximum(-draws, 0.0)
        return self.slot_hours * paid.sum(axis=1)

    def time_of_slot(self, slot: float) -> datetime:
        """When a slot begins, on the clock of `start`."""
        assert self.start is not None
        return later(self.start, timedelta(seconds=round(slot * self.slot_hours * 3600)))

    def public_numbers(self) -> dict[str, Any]:
        names = ("slot_hours", "base_load", "intercept", "slope", "export_price")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        numbers = {name: np.asarray(value).tolist() for name, value in given.items()}
        return numbers if self.start is None else numbers | {"start": time_text(self.start)}

    def facts(self, price_taking: bool) -> Facts:
        hours, loads = self.slot_hours, np.abs(self.base_load).max() + _TYPICAL_POWER
        scale = hours * self.slope * loads + hours * np.ptp(self.intercept)
        if not self.slope:  # and the tariff may be flat
            scale = hours * (np.abs(self.intercept).max() or 1.0)
        return Facts(
            total_scale=_TYPICAL_POWER,
            price_scale=scale,
            price_slope=hours * self.slope,
            always_replies=True,
            replies_jump=price_taking or not self.slope,
        )

    def step_defaults(self, nodes: int) -> StepDefaults:
        slope = self.slot_hours * self.slope or self.facts(False).price_scale / _TYPICAL_POWER
        step_scale = 1 / (slope * nodes)
        return StepDefaults(0.0, step_scale, _TYPICAL_POWER / step_scale)

    def default_clip(self) -> float:
        return _TYPICAL_LENGTH * math.sqrt(self.slots / 24)


def _tariff(name: str, prices: float | ArrayLike, slots: int) -> float | Floats:
    if prices is None or (tariff := floats(name, prices)).ndim == 0:
        return number(name, prices)
    if tariff.shape != (slots,):
        raise InputError(
            f"{name} has {tariff.size:,} tariffs, but base_load has {slots:,} slots. "
            "Give one for each slot, or a single number."
        )
    if not np.isfinite(tariff).all():
        raise InputError(f"{name} must hold finite numbers.")
    return tariff


def later(time: datetime, by: timedelta) -> datetime:
    """After so much real time, whatever the clocks do meanwhile."""
    return time + by if time.tzinfo is None else (time.astimezone(UTC) + by).astimezone(time.tzinfo)


def time_text(time: datetime) -> str:
    """ISO 8601, followed by the zone's name in square brackets if it has one (RFC 9557)."""
    return time.isoformat() + (f"[{time.tzinfo.key}]" if isinstance(time.tzinfo, ZoneInfo) else "")


def time_of(given: datetime | str) -> datetime:
    """The inverse of `time_text`."""
    if isinstance(given, datetime):
        return given
    try:
        text, zone = re.split(r"\[|$", given.removesuffix("]"))[:2]
        time = datetime.fromisoformat(text)
        if not zone:
            return time
        return (
            time.astimezone(ZoneInfo(zone)) if time.tzinfo else time.replace(tzinfo=ZoneInfo(zone))
        )
    except ValueError, KeyError, OSError, AttributeError:
        example = "2027-01-05T18:00[Europe/Berlin]"
        raise InputError(f"start must be a time such as {example}, not {given!r}.") from None

"""Car charging: each car spreads its need over the slots, and the price follows the load."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games.columns import Columns, Players, floats, number
from hushnash.games.game import Charge, Facts, Game, StepDefaults
from hushnash.games.limits import Limit
from hushnash.games.sets import project_on_sum

MOST_SLOTS = 1440
_TYPICAL_POWER = 10.0  # kW: a public stand-in for the cars' own powers


class Charging(Game):
    """A car with power x_t in slot t pays slot_hours * sum_t (price_t*x_t + wear*x_t**2).

    price_t = intercept + slope * (base_load_t + total_t), with loads in kW. A car takes `energy`
    kWh in all, at no more than `max_power` kW, from `first_slot` to `last_slot` inclusive. Slots
    count from 0, and a window wraps past the end when last < first. By default it is the whole day.
    """

    kind = "charging"

    def __init__(
        self,
        *,
        base_load: ArrayLike,
        intercept: float,
        slope: float,
        energy: ArrayLike,
        max_power: ArrayLike,
        first_slot: ArrayLike = 0,
        last_slot: ArrayLike | None = None,
        wear: ArrayLike = 0.0,
        slot_hours: float = 1.0,
        players: Players = None,
        limits: Sequence[Limit] = (),
    ) -> None:
        self.slot_hours = number("slot_hours", slot_hours, positive=True)
        self.intercept = number("intercept", intercept)
        self.slope = number("slope", slope, positive=True)
        self.base_load = floats("base_load", base_load)
        slots = self.base_load.size
        if self.base_load.ndim != 1 or not 1 <= slots <= MOST_SLOTS:
            raise InputError(f"base_load must be a list of 1 to {MOST_SLOTS:,} loads, one a slot.")
        if not np.isfinite(self.base_load).all():
            raise InputError("base_load must hold finite numbers.")
        self.columns = table = Columns(
            {
                "energy": energy,
                "max_power": max_power,
                "first_slot": first_slot,
                "last_slot": slots - 1 if last_slot is None else last_slot,
                "wear": wear,
            },
            players,
        )
        super().__init__(table.rows, table.labels, limits, slots)
        self.energy, self.max_power, self.wear = table["energy"], table["max_power"], table["wear"]
        for name in ("energy", "max_power", "wear"):
            self._require_not_negative(name)
        first, last, slot = self._slot("first_slot"), self._slot("last_slot"), np.arange(slots)
        after, before = slot >= first, slot <= last
        self.upper = self.max_power * np.where(first <= last, after & before, after | before)
        self.lower = np.broadcast_to(0.0, self.upper.shape)
        most = self.upper.sum(axis=1, keepdims=True) * self.slot_hours
        table.refuse(
            self.energy > most * (1 + 1e-9),
            lambda row: (
                f"it needs {self.energy[row, 0]:g} kWh, but its window and max_power allow at most "
                f"{most[row, 0]:g} kWh. Lower its energy, widen its window or raise its power."
            ),
        )
        self.need = self.energy / self.slot_hours  # the sum of a car's powers
        self.facts = Facts(
            total_scale=_TYPICAL_POWER,
            price_scale=self.slot_hours
            * self.slope
            * (np.abs(self.base_load).max() + _TYPICAL_POWER),
            price_slope=self.slot_hours * self.slope,
            always_replies=True,
        )

    def _require_not_negative(self, name: str) -> None:
        column = self.columns[name]
        why = ", so the cost is not convex" if name == "wear" else ""
        self.columns.refuse(
            column < 0, lambda row: f"{name} is {column[row, 0]:g}{why}. It must be 0 or more."
        )

    def _slot(self, name: str) -> Floats:
        column, last = self.columns[name], self.dimension - 1
        self.columns.refuse(
            (column != np.floor(column)) | (column < 0) | (column > last),
            lambda row: (
                f"{name} is {column[row, 0]:g}, and must be a whole number from 0 to {last}."
            ),
        )
        return column

    def step_defaults(self, nodes: int) -> StepDefaults:
        step_scale = 1 / (self.slot_hours * self.slope * nodes)
        return StepDefaults(0.0, step_scale, _TYPICAL_POWER / step_scale)

    def select(self, players: Indices) -> Self:
        return type(self)(
            base_load=self.base_load,
            intercept=self.intercept,
            slope=self.slope,
            slot_hours=self.slot_hours,
            energy=self.energy[players, 0],
            max_power=self.max_power[players, 0],
            first_slot=self.columns["first_slot"][players, 0],
            last_slot=self.columns["last_slot"][players, 0],
            wear=self.wear[players, 0],
            players=[self.names[player] for player in players],
            limits=self.limits.select(players),
        )

    def price(self, total: Floats) -> Floats:
        """The price of a kWh in each slot."""
        return self.intercept + self.slope * (self.base_load + total)

    def cost(self, decisions: Floats, total: Floats) -> Floats:
        return self.slot_hours * ((self.price(total) + self.wear * decisions) * decisions).sum(
            axis=1
        )

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        return self.slot_hours * (self.price(total) + (self.slope + 2 * self.wear) * decisions)

    def project(self, decisions: Floats) -> Floats:
        return project_on_sum(decisions, self.lower, self.upper, self.need)

    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats:
        return 2 * self.slot_hours * (self.slope + self.wear)

    def _compliance(self, proximal_weight: float) -> Floats:
        """How far a free slot's power falls when its marginal cost rises by one."""
        return 1 / (self.slot_hours * (self.slope + 2 * self.wear) + proximal_weight)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: float = 0.0) -> Floats:
        # A car's energy is fixed, so the part of the price that all slots share only costs digits.
        load = self.base_load + total
        push = self.slot_hours * self.slope * (load - load.mean()) + charge
        return self.project(-push * self._compliance(proximal_weight))

    def reply_slopes(
        self, decisions: Floats, total: Floats, charge: Charge, proximal_weight: float, scale: float
    ) -> Iterator[Floats]:
        """A push on the free slots moves power out of them and back into all of them equally."""
        free = np.asfortranarray((decisions > 0) & (decisions < self.upper))
        share = free / np.maximum(free.sum(axis=1, keepdims=True), 1)
        compliance = self._compliance(proximal_weight) * free
        for slot in range(self.dimension):
            given = self.slot_hours * self.slope * compliance[:, slot]
            moved = share * given[:, None]
            moved[:, slot] -= given
            yield moved
        for axis in np.eye(len(self.limits)):
            moved = compliance * self.limits.charge(axis)
            yield share * moved.sum(axis=1, keepdims=True) - moved

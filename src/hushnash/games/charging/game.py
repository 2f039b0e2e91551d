"""Car charging: each car spreads its need over the slots, and the price follows the load."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats, Indices
from hushnash.games.charging.devices import Devices
from hushnash.games.charging.meters import Meters
from hushnash.games.charging.storage import Storage
from hushnash.games.charging.street import Street
from hushnash.games.columns import Players, number
from hushnash.games.game import Charge, Game, StepDefaults
from hushnash.games.limits import AnyLimits
from hushnash.games.sets import project_on_sum

_LARGE_FLEET = 100_000  # cars times slots, from which loading the compiled projection pays
# Of the price's slope. A price taker without wear is given this much curvature, so that it shares
# its need among slots of one price. That moves its marginal cost by less than any tolerance.
_FLATTEST = 1e-11


class Charging(Game):
    """A car with power x_t in slot t pays slot_hours * sum_t (price_t*x_t + wear*x_t**2).

    price_t = intercept_t + slope * (base_load_t + total_t), with loads in kW. `intercept` is one
    number, or a tariff for each slot. A car takes `energy` kWh in all, at no more than `max_power`
    kW, from `first_slot` to `last_slot` inclusive. Slots count from 0, and a window wraps past the
    end when last < first. By default it is the whole day. With `start`, the time of slot 0, none
    wraps.

    A car may also give back up to `discharge_power` kW. Its stored energy starts at `initial` in
    its first slot, stays between `reserve` and `battery`, and ends `energy` higher (all in kWh).
    With `price_taking`, cars ignore their own effect on the price.
    """

    kind = "charging"
    sums_reveal = "the cars' windows"
    among_homes = False  # whether the market's other players may be whole homes, which is public

    def __init__(
        self,
        *,
        base_load: ArrayLike,
        intercept: float | ArrayLike,
        slope: float,
        energy: ArrayLike,
        max_power: ArrayLike,
        first_slot: ArrayLike = 0,
        last_slot: ArrayLike | None = None,
        wear: ArrayLike = 0.0,
        discharge_power: ArrayLike = 0.0,
        battery: ArrayLike = np.inf,
        initial: ArrayLike = 0.0,
        reserve: ArrayLike = 0.0,
        slot_hours: float = 1.0,
        players: Players = None,
        limits: AnyLimits = (),
        price_taking: bool = False,
        start: datetime | str | None = None,
    ) -> None:
        slope = number("slope", slope, positive=True)
        self.street = street = Street.checked(slot_hours, base_load, intercept, slope, start=start)
        self.slot_hours, self.slope = street.slot_hours, street.slope
        self.base_load, self.intercept = street.base_load, street.intercept
        columns = {
            "energy": energy,
            "max_power": max_power,
            "first_slot": first_slot,
            "last_slot": street.slots - 1 if last_slot is None else last_slot,
            "wear": wear,
            "discharge_power": discharge_power,
            "battery": battery,
            "initial": initial,
            "reserve": reserve,
        }
        self._secrets = tuple(columns)
        self.devices = self.columns = cars = Devices(street, columns, players)
        super().__init__(cars.rows, cars.labels, limits, street.slots, price_taking=price_taking)
        self.meters = Meters.bare(self.size, street.slots)
        self.energy, self.max_power, self.wear = cars["energy"], cars["max_power"], cars["wear"]
        self.discharge_power, self.battery = cars["discharge_power"], cars["battery"]
        self.initial, self.reserve = cars["initial"], cars["reserve"]
        self.lower, self.upper = cars.lower, cars.upper
        self._storers = np.flatnonzero(self.discharge_power)
        self.need = self.energy / self.slot_hours  # the sum of a car's powers
        self._compiled = False
        self.facts = street.facts(self.price_taking)

    @cached_property
    def _storage(self) -> tuple[Indices, Storage]:
        """The cars that can discharge, and the places of their slots in a flat array."""
        cars, hours = self._storers, self.slot_hours
        places = cars[:, None] * self.dimension + self.devices.order[cars]
        floor, ceiling = (
            (end - self.initial)[cars] / hours for end in (self.reserve, self.battery)
        )
        bounds = self.lower.take(places), self.upper.take(places)
        return places, Storage(*bounds, floor, ceiling, self.need[cars])

    def step_defaults(self, nodes: int) -> StepDefaults:
        return self.street.step_defaults(nodes)

    def default_clip(self, players: int) -> float:
        return self.street.default_clip()

    def public_numbers(self) -> dict[str, Any]:
        return self.street.public_numbers()

    def private_columns(self) -> dict[str, Floats]:
        return {name: self.columns[name][:, 0] for name in self._secrets}

    def with_columns(
        self, columns: Mapping[str, Floats], players: Players = None, limits: AnyLimits = ()
    ) -> Self:
        keys = {**self.public_numbers(), **columns, "price_taking": self.price_taking}
        return type(self)(**keys, players=players, limits=limits).among(self.among_homes)

    def among(self, homes: bool) -> Self:
        """With `homes`, make this a block of a market whose other players may be whole homes."""
        self.among_homes, self.facts = homes, replace(self.facts, programmed=homes)
        return self

    def accelerated(self) -> Self:
        if self.size * self.dimension < _LARGE_FLEET:
            return self
        twin = copy.copy(self)
        twin._compiled = True
        twin.facts = replace(self.facts, programmed=False)  # the simulator sees that all are cars
        return twin

    def price(self, total: Floats) -> Floats:
        """The price of a kWh in each slot."""
        return self.street.price(total)

    def device_powers(self, actions: Floats) -> Floats:
        """The power of each of `devices`, which here are the players."""
        return actions

    def plan(self, actions: Floats) -> tuple[Floats, Floats]:
        """Each device's powers, and the kWh that its store gains."""
        return actions, self.slot_hours * actions.sum(axis=1, keepdims=True)

    def cost(self, decisions: Floats, total: Floats) -> Floats:
        rate = self.price(total) + self.wear * decisions
        return self.slot_hours * (rate * decisions).sum(axis=1)

    def steepness(self, wear: Floats) -> Floats:
        """How fast a car's marginal cost of a kWh rises with its own power, at a fixed total."""
        return (0.0 if self.price_taking else self.slope) + 2 * wear

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        return self.slot_hours * (self.price(total) + self.steepness(self.wear) * decisions)

    def project(self, decisions: Floats) -> Floats:
        if self._compiled:
            from hushnash.games.charging import kernels

        # All are first taken for cars that only charge.
        if len(self._storers) == self.size:
            powers = np.empty(self.upper.shape)
        elif self._compiled:
            powers = kernels.project_cars(decisions, self.upper, self.need)
        else:
            powers = project_on_sum(decisions, self.lower, self.upper, self.need)
        if len(self._storers):
            places, storage = self._storage
            project = kernels.project_batteries if self._compiled else Storage.project
            powers.put(places, project(storage, decisions.take(places)))
        return powers

    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats:
        return 2 * self.slot_hours * (self.slope + self.wear)

    def _compliance(self, proximal_weight: Charge) -> Floats:
        """How far a free slot's power falls when its marginal cost rises by one."""
        rise = self.slot_hours * self.steepness(self.wear) + proximal_weight
        return 1 / np.maximum(rise, _FLATTEST * self.slot_hours * self.slope)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        # A car's energy is fixed, so the part of the price that all slots share only costs digits.
        load = self.base_load + total + (self.intercept - np.mean(self.intercept)) / self.slope
        gradient = self.slot_hours * self.slope * (load - load.mean()) + charge
        return self.project(-gradient * self._compliance(proximal_weight))

    def reply_slopes(
        self, decisions: Floats, total: Floats, charge: Charge, proximal_weight: float, scale: float
    ) -> Iterator[Floats]:
        """A charge on the free slots moves power out of them and back into all of them equally.

        Power cannot move past a moment at which the battery is full or empty.
        """
        free = np.asfortranarray((decisions > self.lower) & (decisions < self.upper))
        stretch = np.zeros(free.shape, np.int16)
        if len(self._storers):
            places, storage = self._storage
            stretch.put(places, storage.stretches(decisions.take(places)))
        groups = np.arange(self.size)[:, None] * self.dimension + stretch
        stretch = np.asfortranarray(stretch)

        def summed(values: np.ndarray) -> Floats:
            if not len(self._storers):
                return values.sum(axis=1, keepdims=True)
            return np.bincount(groups.ravel(), values.ravel())[groups]

        share = np.asfortranarray(free / np.maximum(summed(free), 1))
        compliance = self._compliance(proximal_weight)
        jumps = compliance * self.slot_hours * self.slope > 0.5 / _FLATTEST
        compliance = np.where(jumps, 0.0, compliance) * free
        for slot in range(self.dimension):
            given = self.slot_hours * self.slope * compliance[:, slot]
            moved = share * given[:, None]
            if len(self._storers):
                moved *= stretch == stretch[:, slot, None]
            moved[:, slot] -= given
            yield moved
        for axis in np.eye(len(self.limits)):
            moved = compliance * self.limits.charge(axis)
            yield share * summed(moved) - moved

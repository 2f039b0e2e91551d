"""Whole homes: devices with losses, an own load, solar panels, an export price and a fuse."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.charging import statement
from hushnash.games.charging.devices import Devices
from hushnash.games.charging.meters import Meters
from hushnash.games.game import StepDefaults
from hushnash.games.limits import AnyLimits
from hushnash.games.programme.game import Programmed


class Homes(Programmed):
    """A home's action x is its net draw in each slot: load - solar + its devices' power. It pays

        slot_hours * sum_t (price*x + spread*max(-x, 0) + each device's wear*power**2)

    and each device's value for every kWh that it goes short. The devices are not decisions of the
    game: a home runs them in the cheapest way that gives its net draw.
    """

    kind = "charging"
    sums_reveal = "when the homes' devices are plugged in"
    among_homes = True

    def __init__(
        self, devices: Devices, meters: Meters, limits: AnyLimits = (), price_taking: bool = False
    ) -> None:
        self.devices, self.meters, self.street = devices, meters, devices.street
        names = list(dict.fromkeys(devices.labels or ()))
        super().__init__(len(names), names, limits, self.street.slots, price_taking=price_taking)
        self.facts = replace(self.street.facts(self.price_taking), programmed=True)

    def require_feasible(self) -> None:
        """Each device was checked by itself, so only a fuse can leave a home without a plan."""
        devices, own, fuse = self.devices, self.meters.own, self.meters.fuse
        least, most = (own + devices.by_player(end) for end in (devices.lower, devices.upper))
        for beyond, verb in ((least, "draws"), (-most, "sends out")):
            slots = np.argmax(beyond, axis=1)[devices.owner]
            powers = beyond[devices.owner, slots]
            devices.refuse_home(
                powers > fuse[devices.owner, 0],
                lambda row, verb=verb, slots=slots, powers=powers: (  # type: ignore[misc]
                    f"it {verb} at least {powers[row]:g} kW in slot {slots[row]}, more than "
                    "its fuse. Raise the fuse, or check that its load and solar are in kW."
                ),
            )
        at_once = own + devices.by_player(devices.on_arrival() * devices.firm)
        doubtful = np.flatnonzero((np.abs(at_once) > fuse).any(axis=1))
        if len(doubtful):
            stuck = np.zeros(self.size, dtype=bool)
            stuck[doubtful] = np.isnan(self.select(doubtful).solver.feasible_point()).any(axis=1)
            devices.refuse_home(
                stuck[devices.owner],
                lambda row: (
                    "no plan meets its needs within its fuse. Raise the fuse, lower a need, or "
                    "give that a `value`, which lets it go short."
                ),
            )

    @cached_property
    def _statement(self) -> statement.Statement:
        """With the entries of `solver`."""
        padding = statement.needed(self.devices, self.meters)
        return statement.state(self.devices, self.meters, self.limits, self.price_taking, padding)

    def plan(self, actions: Floats) -> tuple[Floats, Floats]:
        """Each device's powers behind these net draws, and the kWh that its store gains."""
        if not self.size or np.isnan(actions).all():  # a hub, or a run that gave no actions
            return np.full(self.devices.upper.shape, np.nan), np.full(
                (self.devices.rows, 1), np.nan
            )
        return self._statement.plan(self.entries(actions))

    def device_powers(self, actions: Floats) -> Floats:
        return self.plan(actions)[0]

    def price(self, total: Floats) -> Floats:
        """The price of a kWh that is drawn in each slot."""
        return self.street.price(total)

    def cost(self, decisions: Floats, total: Floats) -> Floats:
        devices, street = self.devices, self.street
        own_effect = 0.0 if self.price_taking else street.slope * decisions / 2
        paid = street.slot_hours * np.vecdot(self.price(total) - own_effect, decisions)
        # The programme counts a need's value as a gain for each kWh that is delivered.
        needs = devices.by_player(np.where(devices.firm, 0.0, devices["value"]) * devices["energy"])
        return paid + self.own_cost(decisions) + needs[:, 0]

    def step_defaults(self, nodes: int) -> StepDefaults:
        return self.street.step_defaults(nodes)

    def default_clip(self, players: int) -> float:
        return self.street.default_clip()

    def public_numbers(self) -> dict[str, Any]:
        return self.street.public_numbers()

    def select(self, players: Indices) -> Self:
        names = [self.names[player] for player in players]
        devices = Devices.joined(self.street, [(self.devices, players)], names)
        meters, limits = self.meters.select(players), self.limits.select(players)
        return type(self)(devices, meters, limits, self.price_taking)

    @property
    def can_join(self) -> bool:
        return True

    def joined(self, games: Sequence[Self]) -> Self:
        parts = [(game.devices, np.arange(game.size)) for game in games]
        names = [str(player + 1) for player in range(sum(game.size for game in games))]
        meters = Meters.joined([game.meters for game in games])
        return type(self)(Devices.joined(self.street, parts, names), meters, (), self.price_taking)

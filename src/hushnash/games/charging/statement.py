"""Cars and homes as a programme. Its shape follows from the street and the padding alone.

The entries, with the feature that brings them:

    for each device             its power in each slot, and the rise of its store in all
      storage                   the level of its store, at the start and after each slot
      storage and losses        its discharge in each slot. `power` is then only its charge
    for each home, in each slot
      more than that one power  the net draw
      meter                     its own load, which is fixed
      an export price           its export and its import

A store is counted in the kW of one slot's charging, so that charge needs no secret factor. A unit
that leaves the store then gives efficiency^2 at the meter.

That a device does not charge and discharge at once is no convex rule, so it is not imposed. Both
wear it, and it gains only where wasting energy pays. The reporter warns of that.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import RowError
from hushnash.games.charging.devices import Devices
from hushnash.games.charging.meters import Meters
from hushnash.games.limits import Limits
from hushnash.games.programme.builder import Builder, Term
from hushnash.games.programme.data import Padding, Programme, Scale

STORAGE, LOSSES, METER = "storage", "losses", "meter"
FEATURES = frozenset([STORAGE, LOSSES, METER])
_LARGEST_POWER = 64.0  # kW: above any charger for alternating current
_TYPICAL_POWER = 2.0  # kW: a car's power, spread over a night
_NEEDED_BY = {
    STORAGE: "can discharge",
    LOSSES: "has a battery with losses",
    METER: "has a load, solar or a fuse",
}


def _users(devices: Devices, meters: Meters) -> dict[str, Flags]:
    """The devices that need each feature."""
    stores = devices["discharge_power"][:, 0] > 0
    metered = meters.own.any(axis=1) | np.isfinite(meters.fuse[:, 0])
    lossy = (stores & (devices["efficiency"][:, 0] < 1)) | devices.restarts[:, 0]
    return {STORAGE: stores, LOSSES: lossy, METER: metered[devices.owner]}


def needed(devices: Devices, meters: Meters) -> Padding:
    """The least padding that holds these homes."""
    features = frozenset(name for name, users in _users(devices, meters).items() if users.any())
    return Padding(int(np.bincount(devices.owner).max(initial=1)), features)


@dataclass(frozen=True, eq=False)
class Statement:
    """`plan` turns each home's entries into each device's powers, and its store's gain in kWh."""

    programme: Programme
    plan: Callable[[Floats], tuple[Floats, Floats]]


def state(
    devices: Devices,
    meters: Meters,
    limits: Limits,
    price_taking: bool,
    padding: Padding,
    allowed: Callable[[], Floats] | None = None,
) -> Statement:
    """`allowed` gives powers that the devices may have, if some are known without a solver."""
    for feature, users in _users(devices, meters).items():
        if users.any() and feature not in padding.features:
            raise RowError(
                f"This player {_NEEDED_BY[feature]}, and the market's players are padded without "
                f"{feature}. Add {feature!r} to features, for all players alike.",
                int(np.argmax(users)),
            )
    street, homes = devices.street, len(meters.fuse)
    hours, slots = street.slot_hours, street.slots
    # A home is one row of the game, whose decision is its net draw, however many its devices.
    build = Builder(homes, np.arange(homes), Padding(1, padding.features), "home")
    own_effect = 0.0 if price_taking else hours * street.slope
    alone = padding.units == 1 and padding.features <= {STORAGE}
    block = _DeviceEntries(build, devices, padding, own_effect * alone)
    net, terms, own = block.power[0], block.drawn, None
    if METER in padding.features:
        own = build.entries((slots,), lower=meters.own, upper=meters.own)
        net = build.entries((slots,), lower=-meters.fuse, upper=meters.fuse, quadratic=own_effect)
        build.equal(net, (1.0, own), *terms)
    elif not alone:
        net = build.entries((slots,), quadratic=own_effect)
        build.equal(net, *terms)
    if street.export_price is not None and padding.features:
        sent = build.entries((slots,), lower=0.0, linear=(hours * street.spread).tolist())
        build.equal(build.entries((slots,), lower=0.0), (1.0, net), (1.0, sent))
    build.share((slots,), (1.0, net))
    build.share_limits(limits, net[None])

    def feasible() -> Floats:
        assert allowed is not None
        entries = np.zeros((homes, programme.structure.entries))
        entries[:, net] = powers = allowed()
        block.fill(entries, powers)
        return entries

    base = hours * street.price(np.zeros(slots))
    price = max(float(np.abs(base).max()), hours * street.slope * _LARGEST_POWER) or 1.0
    scale = Scale(_LARGEST_POWER, False, _TYPICAL_POWER / _LARGEST_POWER, price)
    slope = np.full(slots, hours * street.slope)
    programme = build.finish(net[None], base, slope, scale, allowed and feasible)
    return Statement(programme, block.plan)


class _DeviceEntries:
    """Arrays of entries have the shape (units, slots). `drawn` are the terms of their power."""

    def __init__(
        self, build: Builder, devices: Devices, padding: Padding, own_effect: float
    ) -> None:
        self.devices, street = devices, devices.street
        self._units = Builder(build.players, devices.owner, padding, "device")
        pad, shape = self._units.padded, (padding.units, street.slots)
        stores = STORAGE in padding.features
        lossy = stores and LOSSES in padding.features
        self._unit_kwh = street.slot_hours * devices["efficiency"]
        self._wear = 2 * street.slot_hours * devices["wear"]
        self._most = np.minimum(devices["energy"], devices["battery"] - devices["initial"])
        self._most = np.where(devices.firm, devices["energy"], self._most) / self._unit_kwh
        self._worth = np.where(devices.firm, 0.0, devices["value"]) * self._unit_kwh
        self.power = build.entries(
            shape,
            lower=pad(devices.lower) if stores and not lossy else 0.0,
            upper=pad(devices.upper),
            quadratic=pad(self._wear) + own_effect,
        )
        self.drawn: list[Term] = [(1.0, self.power.T)]
        gained: list[Term] = [(1.0, self.power)]
        self.discharge = self.level = None
        if lossy:
            self.discharge, given = self._discharge(build, shape)
            self.drawn.append((-1.0, given.T))
            gained.append((-1.0, self.discharge))
        stays = ~devices.restarts
        self.rise = build.entries(
            (padding.units, 1),
            lower=pad(self._most * devices.firm),
            upper=pad(self._most * stays),
            linear=pad(-self._worth * stays),
            reach=street.slots,
        )
        if stores:
            self.level = self._levels(build, shape)
            build.equal(self.level[:, 1:], (1.0, self.level[:, :-1]), *gained)
            build.equal(self.rise, (1.0, self.level[:, -1:]), (-1.0, self.level[:, :1]))
        else:
            build.equal(self.rise[:, 0], *gained)

    def _discharge(self, build: Builder, shape: tuple[int, int]) -> tuple[Indices, Indices]:
        """What leaves the store, and what of that reaches the meter.

        A device that `restarts` is emptied of its rise in the slot after its last, for its value.
        """
        devices, pad = self.devices, self._units.padded
        self._kept = devices["efficiency"] ** 2
        upper, linear = -devices.lower / self._kept, None
        if devices.street.start is None:
            gone = devices.restarts & (np.arange(shape[1]) == devices["last_slot"] + 1)
            upper, self._kept = np.where(gone, self._most, upper), self._kept * ~gone
            linear = pad(-self._worth * gone)
        taken = build.entries(
            shape,
            lower=0.0,
            upper=pad(upper),
            quadratic=pad(self._wear * self._kept**2),
            linear=0.0 if linear is None else linear,
        )
        return taken, build.pairs(taken, pad(self._kept))

    def _levels(self, build: Builder, shape: tuple[int, int]) -> Indices:
        """Levels count from `initial`. A store that only rises needs no bounds on the way.

        Where a window wraps, the level starts at what the evening has stored, and so has risen by
        the whole need after the last slot. The evening then counts from there.
        """
        devices, pad, (units, slots) = self.devices, self._units.padded, shape
        stores = devices["discharge_power"] > 0
        floor, ceiling = (
            np.where(stores, (devices[end] - devices["initial"]) / self._unit_kwh, way * np.inf)
            for end, way in (("reserve", -1), ("battery", 1))
        )
        if devices.street.start is not None:
            start = build.entries((units, 1), lower=0.0, upper=0.0)
            bounds = pad(floor, -np.inf), pad(ceiling, np.inf)
            rest = build.entries(shape, lower=bounds[0], upper=bounds[1], reach=slots, size=3.0)
            return np.hstack([start, rest])
        last, after = devices["last_slot"], np.arange(-1, slots)
        wraps = stores & (devices["first_slot"] > last)
        carried = wraps * self._most * devices.firm
        pinned = after == np.where(wraps, last + devices.restarts, -1)
        lower, upper = (
            pad(np.where(pinned, carried, carried * (after > last) + bound))
            for bound in (floor, ceiling)
        )
        return build.entries((units, slots + 1), lower=lower, upper=upper, reach=slots, size=3.0)

    def _by_device(self, entries: Floats, numbers: Indices) -> Floats:
        return entries[:, numbers].reshape(-1, numbers.shape[1])[self._units.places]

    def plan(self, entries: Floats) -> tuple[Floats, Floats]:
        powers = gains = self._by_device(entries, self.power)
        if self.discharge is not None:
            taken = self._by_device(entries, self.discharge)
            powers, gains = powers - self._kept * taken, gains - (self._kept > 0) * taken
        return powers + 0.0, self._unit_kwh * gains.sum(axis=1, keepdims=True)

    def fill(self, entries: Floats, powers: Floats) -> None:
        """Put in the entries of devices that have no losses and firm needs."""
        devices, pad = self.devices, self._units.padded
        entries[:, self.power] = pad(powers if self.discharge is None else np.maximum(powers, 0.0))
        entries[:, self.rise] = pad(self._most)
        if self.discharge is not None:
            entries[:, self.discharge] = pad(np.maximum(-powers, 0.0))
        if self.level is not None:
            first, last = devices["first_slot"], devices["last_slot"]
            wraps = (devices["discharge_power"] > 0) & (first > last)
            evening = powers * (wraps & (np.arange(powers.shape[1]) >= first))
            start = evening.sum(axis=1, keepdims=True)
            entries[:, self.level] = pad(np.cumsum(np.hstack([start, powers]), axis=1))

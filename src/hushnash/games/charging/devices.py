"""Cars and batteries: when each is plugged in, what it can do, and what it needs."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Flags, Floats, Indices
from hushnash.games.charging.street import Street
from hushnash.games.columns import Columns, Players

_ROUNDING = 1e-9  # of an energy: a need that fills its window exactly is not refused


class Devices(Columns):
    """A row for each device, under the name of its player. `units` names the devices themselves.

    The store of a device gains efficiency * charge, and loses discharge / efficiency. It starts at
    `initial`, stays between `reserve` and `battery`, and ends `energy` higher. If the need has a
    finite `value`, it may end anywhere between no higher and that.
    """

    def __init__(
        self,
        street: Street,
        columns: Mapping[str, ArrayLike],
        players: Players,
        units: Sequence[str] | None = None,
    ) -> None:
        self.street, self.units = street, None if units is None else tuple(units)
        columns = {"efficiency": 1.0, "value": np.inf, **columns}
        super().__init__(columns, players, unbounded=["battery", "value"])
        self._require_sensible()
        first, last, slot = self["first_slot"], self["last_slot"], np.arange(street.slots)
        after, before = slot >= first, slot <= last
        self.plugged = np.where(first <= last, after & before, after | before)
        self.upper: Floats = self["max_power"] * self.plugged
        self.lower: Floats = np.broadcast_to(0.0, self.plugged.shape)
        if self["discharge_power"].any():
            self.lower = 0.0 - self["discharge_power"] * self.plugged
        self.firm: Flags = np.isinf(self["value"]) | (self["energy"] <= 0)
        # Such a store starts again within the day, from a level that is not known beforehand.
        self.restarts: Flags = ~self.firm & (first > last) & (self["discharge_power"] > 0)
        self.refuse(
            self.restarts & (first == last + 1),
            lambda row: (
                "it may discharge and go short, in a window that wraps round the whole day. "
                "Leave one slot out of the window, or give the game a `start`."
            ),
        )
        self._require_reachable()

    @classmethod
    def joined(
        cls, street: Street, parts: Sequence[tuple[Devices, Indices]], names: Sequence[str]
    ) -> Devices:
        """The devices of some players of each part, for players of these names."""
        chosen = [(part, np.flatnonzero(part.owner == own)) for part, some in parts for own in some]
        columns = {
            name: np.concatenate([np.empty(0), *(part[name][rows, 0] for part, rows in chosen)])
            for name in parts[0][0].names
        }
        players = [name for name, (_, rows) in zip(names, chosen, strict=True) for _ in rows]
        units = [part.units[row] if part.units else "" for part, rows in chosen for row in rows]
        return cls(street, columns, players, None if parts[0][0].units is None else units)

    def by_player(self, values: Floats) -> Floats:
        """The sums over each player's devices."""
        sums = np.zeros((self.owner.max(initial=-1) + 1, *values.shape[1:]))
        np.add.at(sums, self.owner, values)
        return sums

    @cached_property
    def owner(self) -> Indices:
        """Each device's player. Players are numbered as they first appear."""
        if self.labels is None:
            return np.arange(self.rows)
        number = {name: player for player, name in enumerate(dict.fromkeys(self.labels))}
        return np.array([number[name] for name in self.labels], dtype=np.intp)

    @cached_property
    def windows(self) -> Indices:
        """Each device's first and last slot."""
        return np.hstack([self["first_slot"], self["last_slot"]]).astype(np.intp)

    @cached_property
    def order(self) -> Indices:
        """Each device's slots in the order of time, from its first: shape (devices, slots)."""
        return (self.windows[:, :1] + np.arange(self.street.slots)) % self.street.slots

    def rises(self, powers: Floats) -> Floats:
        """The kWh that each store gains in each slot."""
        rate = np.where(powers > 0, powers * self["efficiency"], powers / self["efficiency"])
        return self.street.slot_hours * rate

    def on_arrival(self) -> Floats:
        """The powers if each device meets its need at full power from its first slot."""
        waited = (np.arange(self.street.slots) - self["first_slot"]) % self.street.slots
        energy, efficiency = self["energy"] / self.street.slot_hours, self["efficiency"]
        room = (self["battery"] - self["initial"]) / self.street.slot_hours
        drawn = np.minimum(energy, room) / efficiency - waited * self["max_power"]
        given = energy * efficiency + waited * self["discharge_power"]
        return np.clip(drawn, 0.0, self.upper) + np.clip(given, self.lower, 0.0)

    def refuse_home(self, faulty: Flags, cause: Callable[[int], str]) -> None:
        """As `refuse`, for a fault that is no one device's."""
        super().refuse(faulty, cause)

    def refuse(self, faulty: Flags, cause: Callable[[int], str]) -> None:
        units = self.units
        super().refuse(
            faulty,
            lambda row: (
                f"unit {units[row]!r}: {cause(row)}" if units and units[row] else cause(row)
            ),
        )

    def _require_sensible(self) -> None:
        """Each column by itself."""
        energy, slots = self["energy"], self.street.slots
        self.refuse(
            (energy < 0) & (self["discharge_power"] == 0),
            lambda row: (
                f"energy is {energy[row, 0]:g}. It must be 0 or more, unless it can discharge."
            ),
        )

        def require(name: str, faulty: Callable[[Floats], np.ndarray], rule: str) -> None:
            self.refuse(faulty(self[name]), lambda row: f"{name} is {self[name][row, 0]:g}{rule}")

        for name in (
            "max_power",
            "discharge_power",
            "battery",
            "initial",
            "reserve",
            "wear",
            "value",
        ):
            why = ", so the cost is not convex" if name == "wear" else ""
            require(name, lambda column: column < 0, f"{why}. It must be 0 or more.")
        rule = ". It must be above 0 and at most 1, such as 0.95 for 95%."
        require("efficiency", lambda column: (column <= 0) | (column > 1), rule)
        for name in ("first_slot", "last_slot"):
            require(
                name,
                lambda column: (column != np.floor(column)) | (column < 0) | (column >= slots),
                f", and must be a whole number from 0 to {slots - 1}.",
            )
        if self.street.start is not None:
            rule = ", before first_slot. With `start` no window wraps: count the slots from then."
            require("last_slot", lambda column: column < self["first_slot"], rule)

    def _require_reachable(self) -> None:
        """If a device starts and ends within its battery's range, a steady power keeps it there."""
        hours = self.plugged.sum(axis=1, keepdims=True) * self.street.slot_hours
        most = self["max_power"] * hours * self["efficiency"]
        least = -self["discharge_power"] * hours / self["efficiency"]
        energy = np.where(self.firm, self["energy"], 0.0)
        battery, initial, reserve = self["battery"], self["initial"], self["reserve"]
        final, slack = initial + energy, _ROUNDING * (initial + np.abs(energy))

        def refuse(faulty: np.ndarray, cause: str, *amounts: Floats) -> None:
            self.refuse(faulty, lambda row: cause.format(*(f"{a[row, 0]:g} kWh" for a in amounts)))

        cause = "it needs {}, but its window and max_power allow at most {}. "
        remedy = "Lower its energy, widen its window or raise its power. "
        remedy += "Under format 3, a `value` lets it go short."
        refuse(energy > most * (1 + _ROUNDING), cause + remedy, energy, most)
        cause = "it must give back {}, but its window and discharge_power allow at most {}. "
        remedy = "Raise its energy, widen its window or raise its discharge_power."
        refuse(energy < least * (1 + _ROUNDING), cause + remedy, -energy, -least)
        cause = "its reserve of {} is more than its battery of {}. Correct one of them."
        refuse(reserve > battery, cause, reserve, battery)
        cause = (
            "its initial {} is more than its battery of {}. Both are in kWh; correct one of them."
        )
        refuse(initial > battery, cause, initial, battery)
        cause = "its initial {} is below its reserve of {}. Raise initial, or lower the reserve."
        refuse(initial < reserve, cause, initial, reserve)
        cause = "it starts with {} and needs {} more, but its battery holds {}. Lower its energy."
        refuse(final > battery + slack, cause, initial, energy, battery)
        cause = (
            "it starts with {} and must give back {}, which leaves less than its reserve of {}. "
        )
        refuse(final < reserve - slack, cause + "Raise its energy.", initial, -energy, reserve)

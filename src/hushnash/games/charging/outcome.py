"""What is reported of cars and homes: loads, bills and shortfalls, beside charging on arrival."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.games.charging import charts
from hushnash.games.charging.accounts import Accounts
from hushnash.games.charging.game import Charging
from hushnash.games.charging.homes import Homes
from hushnash.games.charging.street import time_text
from hushnash.games.description import Comparison, Description, Listing, Reporter, Standing

_DECIMALS = 2  # of a household's kWh and money, so that its tables fit a phone
_WASTED = 1e-3  # kWh: less than this is a solver's error, and no plan to waste energy
_ON_ARRIVAL = (
    "On arrival, each device takes its energy at full power from its first slot, and heeds no "
    "limit. A battery with no need stays idle."
)


class FleetReporter(Reporter, of=Charging):
    game: Charging | Homes
    coordinate_name = "slot"
    player: ClassVar[str] = "car"
    everyone: ClassVar[str] = "fleet"

    def __init__(self, game: Charging | Homes) -> None:
        super().__init__(game)
        self._last: tuple[Standing, Accounts] | None = None

    def accounts(self, standing: Standing) -> Accounts:
        if self._last is None or self._last[0] is not standing:
            game, draws = self.game, standing.actions
            opened = {n: v for n, v in standing.multipliers.items() if not np.isnan(v).any()}
            prices = game.limits.unsigned(opened)
            self._last = standing, Accounts(game, draws, *game.plan(draws), standing.total, prices)
        return self._last[1]

    @property
    def coordinates(self) -> tuple[str, ...]:
        street = self.game.street
        if street.start is None:
            return super().coordinates
        return tuple(f"{k} ({street.time_of_slot(k):%H:%M})" for k in range(street.slots))

    @property
    def units(self) -> list[tuple[str, str]] | None:
        names, devices = self.game.names, self.game.devices
        if devices.units is None:
            return None
        return [
            (names[home], unit) for home, unit in zip(devices.owner, devices.units, strict=True)
        ]

    def unit_outputs(self, decisions: Floats) -> Floats:
        return self.game.device_powers(decisions)

    def results(self, standing: Standing) -> dict[str, Mapping[str, Any]]:
        accounts, names = self.accounts(standing), self.game.names
        bills = zip(
            names, accounts.energy_bills.tolist(), accounts.limit_bills.tolist(), strict=True
        )
        return {
            "bills": {name: {"energy": energy, "limits": limits} for name, energy, limits in bills},
            "short": dict(zip(names, accounts.short.tolist(), strict=True)),
        }

    def describe(self, standing: Standing) -> Description:
        game, street, accounts = self.game, self.game.street, self.accounts(standing)
        total, price, at_once = standing.total, street.price(standing.total), accounts.on_arrival()
        headline: dict[str, float] = {
            "peak load (kW)": (street.base_load + total).max(),
            f"{self.everyone}'s energy (kWh)": np.round(total.sum() * street.slot_hours, 6),
            "lowest price": price.min(),
            "highest price": price.max(),
        }
        slots = {"base (kW)": street.base_load, f"{self.everyone} (kW)": total}
        pictures = charts.limit_charts(standing, at_once)
        if street.base_load.any() or not any(
            np.array_equal(c.curves[0].y.round(6), total.round(6)) for c in pictures
        ):
            pictures.append(charts.load_chart(standing, at_once, self.player))
        listings = self._devices(accounts)
        if standing.whole:
            headline["total cost"] = accounts.costs.sum()
            if accounts.short.any():
                headline["short (kWh)"] = accounts.short.sum()
        elif game.size:
            slots["own (kW)"] = accounts.draws.sum(axis=0)
            headline, saving = self._savings(accounts, at_once, headline)
            listings.append(saving)
        if game.size == 1:
            pictures = charts.own_charts(accounts) + pictures
        return Description(
            headline,
            self._players(accounts),
            slots | {"price": price},
            self._rules(),
            pictures,
            charts_first=bool(game.limits) or game.size == 1 or street.start is not None,
            listings=listings,
        )

    def _players(self, accounts: Accounts) -> dict[str, Floats]:
        draws, hours = accounts.draws, self.game.street.slot_hours
        players = {"energy (kWh)": draws.sum(axis=1) * hours, "peak (kW)": draws.max(axis=1)}
        if self.game.devices["discharge_power"].any() or (draws < 0).any():
            players["given back (kWh)"] = np.maximum(-draws, 0.0).sum(axis=1) * hours
        return players | {"cost": accounts.costs}

    def _devices(self, accounts: Accounts) -> list[Listing]:
        if (units := self.units) is None or not self.game.size:
            return []
        names = {"player": [home for home, _ in units]} if self.game.size > 1 else {}
        energies = accounts.powers * self.game.street.slot_hours
        columns = {
            "charged (kWh)": np.maximum(energies, 0.0).sum(axis=1),
            "discharged (kWh)": np.maximum(-energies, 0.0).sum(axis=1),
            "short (kWh)": accounts.missing,
        }
        columns = {name: np.round(column, _DECIMALS) for name, column in columns.items()}
        names["unit"] = [unit for _, unit in units]
        return [Listing("Devices", names, columns, detail=self.game.size > 1)]

    def _savings(
        self, accounts: Accounts, at_once: Accounts, public: dict[str, float]
    ) -> tuple[dict[str, float], Listing]:
        """A node's headline, and what its own players pay beside charging on arrival."""
        items = ["energy", "limits", "wear and shortfall", "in all"]
        columns = {}
        for title, each in (("as planned", accounts), ("on arrival", at_once)):
            parts = [each.energy_bills.sum(), each.limit_bills.sum(), each.burdens.sum()]
            columns[title] = np.array([*parts, sum(parts)])
        columns["saved"] = columns["on arrival"] - columns["as planned"]
        own = {"own bill": columns["as planned"][:2].sum(), "saved": columns["saved"][-1]}
        if accounts.short.any():
            own["short (kWh)"] = accounts.short.sum()
        own = {name: round(figure, _DECIMALS) for name, figure in own.items()}
        columns = {name: np.round(column, _DECIMALS) for name, column in columns.items()}
        note = f"{_ON_ARRIVAL} All other players, and the limits' prices, stay as they are."
        return own | public, Listing("What the plan saves", {"cost of": items}, columns, note)

    def _rules(self) -> dict[str, str]:
        street = self.game.street
        tariff = "the slot's tariff" if np.ndim(street.intercept) else f"{street.intercept:.9g}"
        rise = f" + {street.slope:.9g} * (base load + the {self.everyone}'s load)"
        rules = {"price": f"{tariff}{rise * bool(street.slope)}, for a kWh"}
        if (export := street.export_price) is not None:
            earned = "the slot's export price" if np.ndim(export) else f"{export:.9g}"
            rules["export"] = f"earns {earned} in place of the tariff"
        since = "" if street.start is None else f", from {time_text(street.start)}"
        return rules | {"slots": f"{street.slots:,} of {street.slot_hours:g} h{since}"}

    def compare(self, standing: Standing, yardstick: Standing | None) -> Comparison:
        def figures(each: Accounts) -> dict[str, float]:
            street = self.game.street
            found = {
                "peak load (kW)": (street.base_load + each.total).max(),
                "highest price": street.price(each.total).max(),
                "total cost": each.costs.sum(),
            }
            return found | (
                {} if self.game.devices.firm.all() else {"short (kWh)": each.short.sum()}
            )

        accounts = self.accounts(standing)
        chosen, at_once = figures(accounts), figures(accounts.on_arrival())
        rows = {name: (chosen[name], at_once[name]) for name in chosen}
        note = f"{_ON_ARRIVAL} Costs include wear and any shortfall."
        return Comparison("Beside charging on arrival", ("as chosen", "on arrival"), rows, note)


class HomesReporter(FleetReporter, of=Homes):
    player, everyone = "home", "street"

    def _players(self, accounts: Accounts) -> dict[str, Floats]:
        energies = accounts.draws * self.game.street.slot_hours
        columns = {
            "drawn (kWh)": np.maximum(energies, 0.0).sum(axis=1),
            "sent out (kWh)": np.maximum(-energies, 0.0).sum(axis=1),
            "short (kWh)": accounts.short,
            **({"limits bill": accounts.limit_bills} if self.game.limits else {}),
            "energy bill": accounts.energy_bills,
        }
        return {name: np.round(column, _DECIMALS) for name, column in columns.items()}

    def warnings(self, decisions: Floats) -> list[str]:
        devices, (powers, gained) = self.game.devices, self.game.plan(decisions)
        wasted = devices.rises(powers).sum(axis=1) - gained[:, 0]
        if not (wasting := wasted > _WASTED).any():
            return []
        homes = dict.fromkeys(self.game.names[home] for home in devices.owner[wasting])
        return [
            f"A battery of {listing(homes)} would charge and discharge at once, to waste "
            f"{wasted.sum():.3g} kWh in all. That pays only where a price is below 0, or a fuse "
            "or a limit leaves power nowhere to go. A real one would be full sooner than planned."
        ]

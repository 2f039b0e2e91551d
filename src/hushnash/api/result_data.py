"""The figures of a result, from which its text, its plots and its page are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hushnash.api.frames import data_frame
from hushnash.arrays import Floats
from hushnash.games.description import Standing
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.catalog import chosen
from hushnash.protocols.protocol import Protocol
from hushnash.simulator.history import History


def _added_key(name: str) -> Any:
    return property(lambda result: result._added.get(name), doc="None unless the game has it.")


@dataclass(frozen=True, eq=False, repr=False)
class ResultData:
    """`Result` says what each attribute means."""

    protocol: str
    converged: bool
    rounds: int
    residual: float
    total: float | Floats
    multipliers: dict[str, float | Floats]
    actions: Floats
    unit_outputs: Floats | None
    reason: str
    warnings: tuple[str, ...]
    game: Game
    network: Network
    history: History | None = None
    messages: int | None = None
    bytes: int | None = None
    privacy: dict[str, Any] | None = None
    savings: Floats | None = None
    run: dict[str, Any] | None = None
    present: int | None = None
    absent: int | list[str] | None = None
    _settings: Protocol | None = None
    _market_format: int = 1
    usage: dict[str, float | Floats] = field(default_factory=dict)
    scenario: ResultData | None = None
    inputs: dict[str, Any] | None = None

    @property
    def _protocol(self) -> Protocol:
        return chosen(self._settings or self.protocol)

    @property
    def _blank(self) -> bool:
        """Whether the run gave no actions, as vault does unless it has converged."""
        return not self.converged and bool(np.isnan(np.append(self.actions, self.total)).any())

    @cached_property
    def _standing(self) -> Standing:
        whole = self.run is None and self.game.size == self.network.players
        plants = self.unit_outputs if self.game.units is not None else None
        rows = self.actions if plants is None else plants
        decisions = rows.reshape(self.game.rows, self.game.width)
        total = np.atleast_1d(self.total)
        return Standing(self.game, decisions, total, whole, self.multipliers, self.usage)

    @cached_property
    def _added(self) -> dict[str, Mapping[str, Any]]:
        """The keys of the game's own kind."""
        with np.errstate(all="ignore"):
            return {} if self._blank else self._standing.reporter.results(self._standing)

    flows, bus_prices, bills, short = map(_added_key, ("flows", "bus_prices", "bills", "short"))

    @property
    def price(self) -> float | Floats | None:
        """The price at `total`: one number, or one for each market or slot. None without prices."""
        with np.errstate(all="ignore"):
            price = self.game.price(np.atleast_1d(self.total))
        return float(price[0]) if price is not None and self.game.scalar else price

    @property
    def costs(self) -> Floats | None:
        """Each player's cost, which is minus its profit. None if the game has no cost function."""
        return None if self._blank else self._standing.costs

    def to_dict(self) -> dict[str, Any]:
        """The result as `hushnash solve --json` prints it."""
        game, costs = self.game, _listed(self.costs)
        content = {
            "format": 1,
            "protocol": self.protocol,
            "converged": self.converged,
            "rounds": self.rounds,
            "residual": self.residual,
            "total": _listed(self.total),
            "multipliers": _listed(self.multipliers),
            "actions": dict(zip(game.names, _listed(self.actions), strict=True)),
            "price": _listed(self.price),
            "costs": None if costs is None else dict(zip(game.names, costs, strict=True)),
            "reason": self.reason or None,
            "warnings": list(self.warnings),
            **_listed({"usage": self.usage, **self._added}),
        }
        if self.savings is not None:
            content["savings"] = dict(zip(game.names, _listed(self.savings), strict=True))
        for key in ("privacy", "run", "present", "absent", "inputs"):
            if getattr(self, key) is not None:
                content[key] = getattr(self, key)
        if self.unit_outputs is not None:
            units: dict[str, dict[str, Any]] = {name: {} for name in game.names}
            rows = zip(self._standing.reporter.units or (), _listed(self.unit_outputs), strict=True)
            for (player, unit), output in rows:
                units[player][unit] = output
            content["units"] = units
        if self.scenario is not None:
            content["beside"] = self.scenario.to_dict()
        return content

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each player: its action, and its profit or cost."""
        standing = self._standing
        columns = dict(zip(standing.reporter.action_columns, standing.actions.T, strict=True))
        if standing.money is not None:
            columns[standing.reporter.money_name] = standing.money
        if self.savings is not None:
            columns["savings"] = self.savings
        return data_frame({"player": self.game.names, **columns}).set_index("player")


def _listed(values: float | Floats | Mapping[str, Any] | None) -> Any:
    """As JSON holds them, with null for what is undefined."""
    if values is None:
        return None
    if isinstance(values, Mapping):
        return {name: _listed(value) for name, value in values.items()}
    cells = np.array(values + 0.0, dtype=object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()

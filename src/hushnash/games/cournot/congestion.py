"""What an outcome means on a grid: the flows, the prices by bus, and the lines that are full."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.cournot.producers import Producers
from hushnash.games.description import Description, Listing, Standing

_PRICED = 1e-6  # of the game's price scale: a multiplier this small is the rounding of none


class Congestion:
    """`flows`, `multipliers` and `prices` have a row for each line or bus, and a column a market.

    One node knows only the flows that its protocol opened. The rest are NaN.
    """

    def __init__(self, standing: Standing) -> None:
        game = standing.game
        assert isinstance(game, Producers) and game.grid is not None
        self.standing, self.game, self.grid = standing, game, game.grid
        self.multipliers = self.grid.by_line(standing.multipliers, game.dimension, 0.0)
        if standing.whole:
            self.flows = self.grid.flows(game.places, standing.decisions)
        else:
            self.flows = self.grid.by_line(standing.usage, game.dimension, np.nan)
        self.charges = self.grid.factors.T @ self.multipliers
        # A limit on the total itself, such as a fixed demand, moves every bus's price alike.
        common = game.limits.unsigned(standing.multipliers) @ game.limits.on_total
        self.prices = game.price(standing.total) - common - self.charges

    def results(self) -> dict[str, Mapping[str, Any]]:
        def by_name(names: tuple[str, ...], values: Floats) -> dict[str, Any]:
            rows = values[:, 0].tolist() if self.game.scalar else values
            return {names[k]: rows[k] for k in np.flatnonzero(~np.isnan(values).all(axis=1))}

        flows = by_name(self.grid.lines, self.flows)
        return {"flows": flows, "bus_prices": by_name(self.grid.buses, self.prices)}

    def added_to(self, plain: Description) -> Description:
        game, standing, grid = self.game, self.standing, self.grid
        full = np.abs(self.multipliers) > _PRICED * game.facts.price_scale
        rents = (np.abs(self.multipliers) * grid.rating[:, None] * full).sum(axis=1)
        congested = np.argsort(-rents, kind="stable")[: full.any(axis=1).sum()]
        paid = game.per_player(self.charges[game.places] * standing.decisions).sum(axis=1)
        players = plain.players | {"profit at bus prices": plain.players["profit"] - paid}
        headline = plain.headline | {"congested lines": len(congested)}
        headline["congestion rent"] = rents.sum()
        if standing.whole:
            del headline["total profit"]
            headline["profit at bus prices"] = players["profit at bus prices"].sum()
        rule = (
            f"{len(grid.lines):,} lines between {len(grid.buses):,} buses, in the DC model. The "
            "price is the mean of the buses' prices, weighted by their loads. Firms take the "
            "lines' multipliers as given"
        )
        listings = [self._congested(congested, full, rents), self._buses(), self._lines()]
        rules = plain.rules | {"grid": rule}
        return replace(plain, headline=headline, players=players, rules=rules, listings=listings)

    def _congested(self, lines: Indices, full: np.ndarray, rents: Floats) -> Listing:
        grid, multipliers = self.grid, self.multipliers[lines]
        highest = multipliers[np.arange(len(lines)), np.abs(multipliers).argmax(axis=1)]
        ends = np.where(highest > 0, grid.ends[lines], grid.starts[lines])
        names = {"line": [grid.lines[k] for k in lines], "to bus": [grid.buses[k] for k in ends]}
        columns = {"rating": grid.rating[lines]}
        if not self.game.scalar:
            columns["markets full"] = full[lines].sum(axis=1)
        columns["multiplier" if self.game.scalar else "top multiplier"] = np.abs(highest)
        note = "A multiplier is the worth of one more unit of rating." * bool(len(lines))
        columns["rent"] = rents[lines]
        return Listing("Congested lines", names, columns, note or "None.")

    def _buses(self) -> Listing:
        columns = self._summary("price", self.prices)
        return Listing("Prices by bus", {"bus": self.grid.buses}, columns, detail=True)

    def _lines(self) -> Listing:
        known = np.flatnonzero(~np.isnan(self.flows).all(axis=1))
        rating = np.where(self.grid.rating > 0, self.grid.rating, np.nan)[known]
        columns = {"rating": rating, **self._summary("flow", self.flows[known])}
        note = "" if len(known) else "The protocol does not open them."
        names = {"line": [self.grid.lines[line] for line in known]}
        return Listing("Flows by line", names, columns, note, detail=True)

    def _summary(self, name: str, values: Floats) -> dict[str, Floats]:
        if self.game.scalar:
            return {name: values[:, 0]}
        return {f"mean {name}": values.mean(1), "lowest": values.min(1), "highest": values.max(1)}

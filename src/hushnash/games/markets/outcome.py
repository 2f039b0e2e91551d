"""What is reported of firms in several markets."""

from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.cournot.outcome import MOST_NAMED, FirmsReporter, mean_price
from hushnash.games.description import Chart, Curve, Description, Standing
from hushnash.games.markets.day import as_a_day
from hushnash.games.markets.game import Markets


class MarketsReporter(FirmsReporter, of=Markets):
    game: Markets
    coordinate_name = "market"

    def worth(self, start: Floats, end: Floats) -> Floats:
        return self.game.price((start + end) / 2) * (end - start)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.game.markets

    def coordinate(self, index: int) -> str:
        return f"market {self.game.markets[index]!r}"

    @property
    def action_columns(self) -> tuple[str, ...]:
        """The markets' names, unless one could be taken for another column or for a formula."""
        names = self.game.markets
        plain = all(m[0].isalnum() and m.lower() not in ("player", "unit") for m in names)
        return names if plain else tuple(f"market {name}" for name in names)

    def describe(self, standing: Standing) -> Description:
        game, plain, total = self.game, super().describe(standing), standing.total
        headline = {"total output": plain.coordinates["total"].sum(), **plain.headline}
        if headline["total output"] > 0:
            headline = {"mean price": mean_price(standing), **headline}
        players = {"output": standing.actions.sum(axis=1)}
        rules = {
            f"demand in {market}": f"price = {a:.9g} - {b:.9g} * total"
            for market, a, b in zip(game.markets, game.intercept, game.slope, strict=True)
        }
        described = replace(plain, headline=headline, players=players, rules=rules)
        if game.hourly or game.dimension > MOST_NAMED:
            described = as_a_day(game, standing, described)
        else:
            # A market's column is named with "in", so that no name can take another's place.
            sales = zip(game.markets, standing.actions.T, strict=True)
            players = players | {f"in {market}": own for market, own in sales}
            described = replace(described, players=players, charts=[self._clearing(total)])
        profit = {"profit": -game.cost(standing.decisions, total)}
        return self.completed(standing, replace(described, players=described.players | profit))

    def _clearing(self, total: Floats) -> Chart:
        game = self.game
        ends = np.maximum(game.intercept / game.slope, total) * np.array([[0.0], [1.0]])
        lines = zip(game.markets, ends.T, game.price(ends).T, strict=True)
        curves = [Curve(*line, "each") for line in lines]
        curves.append(Curve("outcome", total, game.price(total), "points"))
        caption = "Each market clears where its total output meets its demand curve."
        return Chart(caption, "total output", "price", curves)

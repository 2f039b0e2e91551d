"""What is reported of a market: how it clears, and how it compares with the competitive one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.games.cournot.congestion import Congestion
from hushnash.games.cournot.dispatch import output_at
from hushnash.games.cournot.game import Cournot
from hushnash.games.cournot.producers import Producers
from hushnash.games.description import (
    Chart,
    Comparison,
    Curve,
    Description,
    Reporter,
    Standing,
)
from hushnash.games.game import Game

MOST_NAMED = 6  # markets that each get their own columns, rows and curves
_POINTS = 240  # on a curve
_MOST_EVALUATED = 20_000_000  # plants times points, so that a huge market is still drawn at once
_SHOWN = 1.6  # times the total and the price, which leaves room for the competitive outcome


class FirmsReporter(Reporter):
    """For firms in one market or in several."""

    game: Producers
    action_name, money_name, cost_name = "output", "profit", "production cost"

    def worth(self, start: Floats, end: Floats) -> Floats:
        """The area under each market's demand curve between two totals."""
        raise NotImplementedError

    def yardstick(self) -> Game | None:
        """The same firms as price takers, unless they are already."""
        return self.game.competitive() if np.any(self.game.own_effect) else None

    def results(self, standing: Standing) -> dict[str, Mapping[str, Any]]:
        return {} if self.game.grid is None else Congestion(standing).results()

    def surplus(self, standing: Standing, start: Floats) -> float:
        """The area under the demand curves from `start` on, less the cost of production."""
        made = self.game.production_cost(standing.decisions).sum()
        return float(self.worth(start, standing.total).sum() - made)

    def compare(self, standing: Standing, yardstick: Standing | None) -> Comparison | None:
        if yardstick is None:
            return None
        game, sides = self.game, (standing, yardstick)
        prices = [game.price(side.total) for side in sides]
        places = [""] if game.scalar else [f" in {market}" for market in self.coordinates]
        named = dict(zip(places, zip(*prices, strict=True), strict=True))
        if len(places) > MOST_NAMED:
            named = {" on average": tuple(map(mean_price, sides))}
        rows = {}
        for where, (own, fair) in named.items():
            rows[f"price{where}"] = own, fair
            markup = np.round(100 * (own / fair - 1), 1) if fair > 0 else np.nan
            rows[f"markup{where} (%)"] = markup, 0.0
        own, fair = (self.surplus(side, standing.total) for side in sides)
        rows |= {
            "total output": (standing.total.sum(), yardstick.total.sum()),
            "total profit": (-np.sum(standing.costs), -np.sum(yardstick.costs)),  # type: ignore[arg-type]
            "lost surplus": (fair - own, 0.0),
        }
        return Comparison(
            "Beside the competitive outcome",
            ("this outcome", "competitive"),
            rows,
            "In the competitive outcome the same firms, under the same limits, take prices as "
            "given. The markup is over its price. Surplus is the area under the demand curve less "
            "the cost of production.",
        )

    def completed(self, standing: Standing, plain: Description) -> Description:
        """With the firms' conduct, their concentration, the surplus and the grid."""
        game, total = self.game, standing.total
        rules, figures = dict(plain.rules), dict[str, float]()
        if game.fringe is not None and not game.price_taking:
            takers = listing([game.names[firm] for firm in np.flatnonzero(game.fringe)])
            rules["players"] = f"take prices as given: {takers}. Others allow for their own effect"
        if game.forward is not None:
            rules["contracts"] = "profit leaves out what sales ahead earn at their fixed price"
        if standing.whole:
            figures["HHI"] = concentration(standing.actions.sum(axis=1, keepdims=True))[0]
        if game.facts.price_slope is not None:  # under other curves the whole area may be infinite
            paid = float(game.price(total) @ total)
            figures["consumer surplus"] = self.worth(0 * total, total).sum() - paid
            if standing.whole:
                figures["total surplus"] = self.surplus(standing, 0 * total)
        described = replace(plain, rules=rules, figures=figures)
        return described if game.grid is None else Congestion(standing).added_to(described)


def mean_price(standing: Standing) -> float:
    """Weighted by each market's total; NaN unless something is sold."""
    total = standing.total
    return (
        float(np.sum(np.asarray(standing.game.price(total)) * total) / total.sum())
        if total.sum() > 0
        else np.nan
    )


def concentration(actions: Floats) -> Floats:
    """The Herfindahl-Hirschman index in each market: the sum of sellers' squared % shares."""
    sales = np.maximum(actions, 0.0)
    whole = sales.sum(axis=0)
    return np.round(np.square(100 * sales / np.where(whole > 0, whole, np.nan)).sum(axis=0))


class MarketReporter(FirmsReporter, of=Cournot):
    game: Cournot

    def worth(self, start: Floats, end: Floats) -> Floats:
        return self.game.demand.worth(start, end)

    def describe(self, standing: Standing) -> Description:
        charts = [_clearing(self.game, standing)] if 0 < standing.total[0] < np.inf else []
        rules = {"demand": str(self.game.demand)}
        plain = replace(super().describe(standing), rules=rules, charts=charts)
        return self.completed(standing, plain)


def _clearing(game: Cournot, standing: Standing) -> Chart:
    total, price = standing.total, game.price(standing.total)
    totals = np.linspace(0, _SHOWN, _POINTS) * total
    demand = game.price(totals)
    top = max(_SHOWN * abs(price[0]), np.nan_to_num(demand[0]))
    seen = (demand <= top) & (demand >= min(0.0, 2 * price[0]))
    curves = [Curve("demand", totals[seen], demand[seen], "result")]
    caption = "The market clears where the total output meets the demand curve."
    if standing.whole:
        curves.append(_supply(game, totals[-1], top))
        caption += (
            " Marginal cost is that of the cheapest way to make each total, shared limits aside."
        )
    curves.append(Curve("outcome", total, price, "points"))
    return Chart(caption, "total output", "price", curves)


def _supply(game: Cournot, widest: float, top: float) -> Curve:
    """What all plants would make at each price, if they took it as given."""
    count = int(np.clip(_MOST_EVALUATED // game.rows, 20, 2 * _POINTS))
    levels = np.linspace(min(0.0, game.linear.min()), top, count)
    margins = (level - game.linear for level in levels)
    made = np.array(
        [output_at(m, 2 * game.quadratic, game.lower, game.upper).sum() for m in margins]
    )
    shown = slice(int(np.searchsorted(made, widest)) + 1)
    return Curve("marginal cost", np.clip(made[shown], 0.0, widest), levels[shown], "contrast")

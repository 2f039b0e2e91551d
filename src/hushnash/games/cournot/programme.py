"""A Cournot firm as a programme: its plants' sales in each market, and their sums."""

from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import RowError
from hushnash.games.cournot.demand import LinearDemand
from hushnash.games.cournot.game import Cournot
from hushnash.games.cournot.grid import MOST_BUSES
from hushnash.games.cournot.producers import Producers
from hushnash.games.programme.builder import Builder, ranks
from hushnash.games.programme.data import Padding, Programme, Scale
from hushnash.games.programme.facet import Programmer
from hushnash.wording import counted

USUAL_PLANTS = 8  # few firms have more, and a market's programme is small anyway


class Firms(Programmer, of=Cournot):
    game: Cournot
    usual = Padding(USUAL_PLANTS)

    @property
    def obstacle(self) -> str:
        return "" if isinstance(self.game.demand, LinearDemand) else "its demand is not linear"

    @property
    def needed(self) -> Padding:
        return Padding(most_plants(self.game))

    def programme(self, padding: Padding) -> Programme:
        game, demand = self.game, self.game.demand
        assert isinstance(demand, LinearDemand)
        curve = np.array([demand.intercept]), np.array([demand.slope])
        return selling(game, padding, *curve, np.clip(0.0, game.lower, game.upper))


def most_plants(game: Producers) -> int:
    """That one firm has; where lines are limited, at one bus."""
    return int(_ranks(game).max(initial=0)) + 1


def _by_bus(game: Producers) -> bool:
    return game.grid is not None and any(part.ranged for part in game.limits.parts)


def _ranks(game: Producers) -> Indices:
    return ranks(game.owner * MOST_BUSES + game.places if _by_bus(game) else game.owner)


def selling(
    game: Producers,
    padding: Padding,
    intercept: Floats,
    slope: Floats,
    least: Floats,
    capacity: Floats | None = None,
    ramp: Floats | None = None,
) -> Programme:
    """`least` are allowed sales, of shape (plants, markets). The other columns are (plants, 1)."""
    build, buses = _builder(game, padding)
    units, markets = build.padding.units, len(slope)
    markdown = np.broadcast_to(slope * game.own_effect, (game.size, markets))
    curvature = 2 * build.padded(game.quadratic) + (markdown[:, None] if units == 1 else 0.0)
    sales = build.entries(
        (units, markets),
        lower=build.padded(game.lower),
        upper=build.padded(game.upper),
        quadratic=curvature,
        linear=build.padded(game.linear - game.per_row(markdown * game.hedged)),
    )
    if units > 1:
        whole = build.entries((markets,), quadratic=markdown, reach=units, size=units**0.5)
        build.equal(whole, (1.0, sales.T))
    if capacity is not None:
        most = build.padded(capacity)[:, :, 0]
        build.equal(
            build.entries((units,), upper=most, reach=markets, size=markets**0.5), (1.0, sales)
        )
    if ramp is not None:
        most = build.padded(ramp)
        steps = build.entries((units, markets - 1), lower=-most, upper=most, reach=2.0)
        build.equal(steps, (1.0, sales[:, 1:]), (-1.0, sales[:, :-1]))
    build.share((markets,), (1.0, sales.T))
    build.share_limits(game.limits, sales)
    for side in () if game.grid is None or buses is None else game.grid.limits(buses, markets):
        build.share((markets,), (side.weights.T, sales.T))

    def feasible() -> Floats:
        sales = build.padded(least)
        parts = [sales, *[sales.sum(axis=1)] * (units > 1)]
        parts += [sales.sum(axis=2)] * (capacity is not None) + [np.diff(sales)] * (
            ramp is not None
        )
        return np.hstack([part.reshape(game.size, np.prod(part.shape[1:])) for part in parts])

    prices = np.where(intercept == 0, 1.0, np.abs(intercept))
    scale = Scale(float((prices / slope).max()), True, 0.1, float(prices.max()))
    return build.finish(sales, -intercept, slope, scale, feasible)


def _builder(game: Producers, padding: Padding) -> tuple[Builder, Indices | None]:
    """Where lines are limited, every firm is padded to the same plants at each bus.

    Then a line's row is public. The bus of each padded plant is returned too.
    """
    grid = game.grid
    if grid is None or not _by_bus(game):
        return Builder(game.size, game.owner, padding, "plant"), None
    counts = (grid.units if grid.units.any() else grid.units + padding.units).astype(np.intp)
    rank = _ranks(game)
    if (over := rank >= counts[game.places]).any():
        row = int(np.argmax(np.where(over, rank, -1)))
        bus, where = game.places[row], " in the table of buses" * bool(grid.units.any())
        raise RowError(
            f"This player has {counted(rank[row] + 1, 'plant')} at bus {grid.buses[bus]!r}, and "
            f"the market pads each player to {counts[bus]} there. Raise units{where}.",
            row,
        )
    unit = (np.cumsum(counts) - counts)[game.places] + rank
    build = Builder(game.size, game.owner, replace(padding, units=int(counts.sum())), "plant", unit)
    return build, np.repeat(np.arange(len(counts)), counts)

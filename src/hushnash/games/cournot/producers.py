"""What firms in one market and in several have in common.

A firm whose plants make y, x in all, and that has sold f ahead at a fixed price, pays

    sum(quadratic * y^2 + linear * y) - price * (x - f)

in each market. So a contract lowers the stake that it has in the price (Allaz and Vila, 1993). A
firm of the competitive fringe ignores its effect on the price altogether.
"""

import copy
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError
from hushnash.games.columns import Columns, floats
from hushnash.games.cournot.grid import Grid, Table
from hushnash.games.game import Game
from hushnash.games.limits import Part


class Producers(Game):
    """`quadratic`, `linear`, `lower`, `upper` and any `forward` have shape (plants, markets)."""

    kind = "cournot"
    quadratic: Floats
    linear: Floats
    lower: Floats
    upper: Floats
    forward: Floats | None = None
    fringe: Flags | None = None  # (firms, 1): those that take prices, though the others do not
    grid: Grid | None = None
    places: Indices  # on a grid, the number of each plant's bus

    @abstractmethod
    def price(self, total: Floats) -> Floats: ...

    @abstractmethod
    def steepness(self, total: Floats) -> Floats:
        """-d price / d total, in each market."""

    def markdown(self, total: Floats) -> Floats:
        """By how much a firm reckons that one more unit of its own lowers the price."""
        return np.zeros(()) if self.price_taking else self.steepness(total) * self.own_effect

    @property
    def own_effect(self) -> Floats | float:
        rule = super().own_effect
        return rule if self.fringe is None else np.where(self.fringe, 0.0, rule)

    @property
    def hedged(self) -> Floats | float:
        """What each firm has sold ahead in each market."""
        return 0.0 if self.forward is None else self.per_player(self.forward)

    def competitive(self) -> Self:
        """The same firms, all as price takers."""
        twin = copy.copy(self)
        twin.price_taking, twin.facts = True, replace(self.facts, replies_jump=True)
        return twin

    def firm_revenue(self, actions: Floats, totals: Floats) -> Floats:
        """What one more unit earns each firm, as that firm reckons."""
        return self.price(totals) - self.markdown(totals) * (actions - self.hedged)

    def production_cost(self, decisions: Floats) -> Floats:
        return self.per_player((self.quadratic * decisions + self.linear) * decisions).sum(axis=1)

    def cost(self, decisions: Floats, total: Floats) -> Floats:
        price = self.price(self.per_row(total))
        costs = (self.quadratic * decisions + self.linear - price) * decisions
        costs = self.per_player(costs if self.forward is None else costs + price * self.forward)
        return costs[:, 0] if self.scalar else costs.sum(axis=1)

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        revenue = self.firm_revenue(self.per_player(decisions), total)
        return 2 * self.quadratic * decisions + self.linear - self.per_row(revenue)

    def _join_grid(
        self, lines: Table | None, buses: Table | None, bus: Iterable[Any] | None, rows: int
    ) -> Indices | None:
        """Take in the grid, if there is one. Returns the number of each row's bus."""
        if lines is None and buses is None and bus is None:
            return None
        if lines is None or buses is None or bus is None:
            raise InputError("A grid needs all three of lines, buses and bus.")
        self.grid = Grid(lines, buses)
        if self.grid.rating.any():
            self.sums_reveal = "the limited lines' flows, and as a rule each bus's output,"
        if len(places := self.grid.places(bus)) != rows:
            raise InputError(f"bus needs one name for each of {rows:,} rows.")
        return places

    def _line_limits(self, markets: int) -> Sequence[Part]:
        return () if self.grid is None else self.grid.limits(self.places, markets)

    def _share_grid(self, twin: Producers, plants: Indices) -> None:
        """Give the grid to a game of some of these plants, which has its limits already."""
        if self.grid is not None:
            twin.grid, twin.places = self.grid, self.places[plants]
            twin.sums_reveal = self.sums_reveal

    def public_part(self) -> dict[str, Any]:
        return super().public_part() | ({} if self.grid is None else self.grid.tables())


def refuse_concave(table: Columns) -> None:
    table.refuse(
        table["quadratic"] < 0,
        lambda row: (
            f"quadratic is {table['quadratic'][row, 0]:g}, so the cost is not convex. "
            "It must be 0 or more."
        ),
    )


def conduct(price_taking: ArrayLike, table: Columns, firm: Indices) -> tuple[Any, Flags | None]:
    """The rule for all firms, and each firm's own if there is a flag for each row of `table`.

    `firm` numbers each row's firm. A row whose flag is NaN says nothing.
    """
    if isinstance(price_taking, str) or not np.ndim(price_taking):
        return price_taking, None
    flags = floats("price_taking", price_taking)
    if flags.shape != (table.rows,):
        raise InputError(f"price_taking is True or False, or one for each of {table.rows:,} rows.")
    table.refuse(
        ~np.isin(flags, (0, 1)) & ~np.isnan(flags),
        lambda row: f"price_taking is {flags[row]:g}, and must be 1 or true, or 0 or false.",
    )
    fringe = np.bincount(firm, flags == 1) > 0
    table.refuse(
        fringe[firm] & (flags == 0),
        lambda row: (
            "price_taking is false here, and true on another of its rows. It holds for the whole "
            "firm, so give all its rows the same."
        ),
    )
    return False, fringe[:, None] if fringe.any() else None

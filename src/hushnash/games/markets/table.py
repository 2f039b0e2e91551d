"""From a table with a row for each plant and market, to arrays of shape (plants, markets)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, suggestion
from hushnash.games.columns import Columns, require_distinct
from hushnash.games.limits import Limit, Part, bound_of, checked

MOST_SALES = 200_000_000  # plants times markets


class Layout:
    """Each row's `plant` and `market` by number, and each plant's firm and unit by name."""

    def __init__(
        self,
        table: Columns,
        units: Iterable[Any] | None,
        market: Iterable[Any],
        markets: Sequence[str],
    ) -> None:
        self.table, self.markets = table, markets
        own = [""] * table.rows if units is None else list(map(str, units))
        where = list(map(str, market))
        if table.labels is None or not len(own) == len(where) == table.rows:
            raise InputError("players, market and any units each need one name for each row.")
        places = {name: index for index, name in enumerate(markets)}
        self.market = np.fromiter(map(places.get, where, repeat(-1)), np.intp)
        table.refuse(
            self.market < 0,
            lambda row: f"there is no market {where[row]!r}. {suggestion(where[row], markets)}",
        )
        plants: dict[tuple[str, str], int] = {}
        keys = zip(table.labels, own, strict=True)
        self.plant = np.array([plants.setdefault(key, len(plants)) for key in keys], dtype=np.intp)
        if len(plants) * len(markets) > MOST_SALES:
            raise InputError(f"Plants times markets is past the limit of {MOST_SALES:,}.")
        if np.bincount(self.plant * len(markets) + self.market).max(initial=0) > 1:
            remedy = "Give a plant one row for each market, and each plant its own unit."
            require_distinct(zip(table.labels, own, where, strict=True), remedy)
        self.first = np.unique(self.plant, return_index=True)[1]
        self.firms = [firm for firm, _ in plants]
        self.units = None if units is None else tuple(unit for _, unit in plants)

    def spread(self, column: Floats) -> Floats:
        """A column in its places, with zeros where a plant does not sell."""
        grid = np.zeros((len(self.firms), len(self.markets)))
        grid[self.plant, self.market] = column[:, 0]
        return grid

    def capacities(self) -> Floats:
        """One for each plant, which its rows agree on and which leaves room for their bounds."""
        given = self.table["capacity"]
        capacity, least = given[self.first], self.spread(self.table["lower"]).sum(axis=1)
        own, least = capacity[self.plant], least[self.plant, None]
        self.table.refuse(
            given != own,
            lambda row: (
                f"capacity is {given[row, 0]:g} here, but {own[row, 0]:g} on the plant's first "
                "row. It caps the sum of the plant's sales, so give all its rows the same."
            ),
        )
        self.table.refuse(
            least - 1e-12 * np.abs(least) > own,
            lambda row: (
                f"the plant's lower bounds come to {least[row, 0]:g}, which is more than its "
                f"capacity of {own[row, 0]:g}. Correct one of them."
            ),
        )
        return capacity

    def limit(self, limit: Limit | Part) -> Part:
        """A limit on the table's rows: on all, on one market's, or with a list on each market's."""
        if not isinstance(limit, Limit):
            return limit
        title, each = f"The limit {limit.name!r}", bound_of(limit)[1].ndim > 0
        inside = np.ones(len(self.markets))
        if limit.market is not None:
            if limit.market not in self.markets:
                remedy = suggestion(str(limit.market), self.markets)
                raise InputError(f"{title} is for the unknown market {limit.market!r}. {remedy}")
            inside, each = 1.0 * (np.array(self.markets) == limit.market), False
        if np.ndim(limit.usage) > 1:
            raise InputError(f"{title} needs one usage for each row of the table.")
        part = checked(replace(limit, market=None), self.table.rows, len(inside) if each else 1)
        offset = self.spread(part.offset) * inside
        return replace(
            part,
            weights=self.spread(part.weights) * inside,
            offset=offset if each else offset.sum(axis=1, keepdims=True),
            summed=not each,
            market=limit.market,
            factor=None if part.factor is None else part.factor * inside,
        )

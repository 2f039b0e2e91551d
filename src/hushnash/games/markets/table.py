"""From a table with a row for each plant, or each plant and market, to (plants, markets) arrays."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise, repeat
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, suggestion
from hushnash.games.columns import Columns, require_distinct
from hushnash.games.limits import Limit, Part, bound_of, checked

MOST_SALES = 200_000_000  # plants times markets
_ROUNDING = 1e-12  # of a sum of bounds


class Layout:
    """Each row's `plant` and `market` by number, and each plant's firm and unit by name.

    Where `market` is None, a row is a whole plant, which sells in every market on the same terms.
    """

    def __init__(
        self,
        table: Columns,
        units: Iterable[Any] | None,
        market: Iterable[Any] | None,
        markets: Sequence[str],
    ) -> None:
        self.table, self.markets = table, markets
        own = [""] * table.rows if units is None else list(map(str, units))
        where = [markets[0]] * table.rows if market is None else list(map(str, market))
        if table.labels is None or not len(own) == len(where) == table.rows:
            raise InputError("players, market and any units each need one name for each row.")
        places = {name: index for index, name in enumerate(markets)}
        columns = np.fromiter(map(places.get, where, repeat(-1)), np.intp)
        table.refuse(
            columns < 0,
            lambda row: f"there is no market {where[row]!r}. {suggestion(where[row], markets)}",
        )
        plants: dict[tuple[str, str], int] = {}
        keys = zip(table.labels, own, strict=True)
        self.plant = np.array([plants.setdefault(key, len(plants)) for key in keys], dtype=np.intp)
        if len(plants) * len(markets) > MOST_SALES:
            raise InputError(f"Plants times markets is past the limit of {MOST_SALES:,}.")
        if np.bincount(self.plant * len(markets) + columns).max(initial=0) > 1:
            remedy = "Give a plant one row for each market, and each plant its own unit."
            if market is None:
                require_distinct(zip(table.labels, own, strict=True), "Give each its own unit.")
            require_distinct(zip(table.labels, own, where, strict=True), remedy)
        self.market = None if market is None else columns
        self.first = np.unique(self.plant, return_index=True)[1]
        self.firms = [firm for firm, _ in plants]
        self.units = None if units is None else tuple(unit for _, unit in plants)

    def spread(self, column: Floats) -> Floats:
        """A column in its places, with zeros where a plant does not sell."""
        if self.market is None:
            return np.repeat(column, len(self.markets), axis=1)
        grid = np.zeros((len(self.firms), len(self.markets)))
        grid[self.plant, self.market] = column[:, 0]
        return grid

    def by_plant(
        self, name: str, given: Floats, shown: Callable[[float], str] = "{:g}".format
    ) -> Floats:
        """A column of shape (rows, 1) that holds for the whole plant, as (plants, 1)."""
        own = given[self.first][self.plant]
        self.table.refuse(
            given != own,
            lambda row: (
                f"{name} is {shown(given[row, 0])} here, but {shown(own[row, 0])} on the plant's "
                "first row. It holds for the whole plant, so give all its rows the same."
            ),
        )
        return given[self.first]

    def least_sales(self, capacity: Floats, ramp: Floats) -> Floats:
        """The least that each plant can sell in each market, which must be within its bounds."""
        table = self.table
        table.refuse(table["ramp"] < 0, lambda row: "ramp is below 0. For no limit, leave it out.")
        least, count = self.spread(table["lower"]), len(self.markets)
        for one, other in chain(pairwise(range(count)), pairwise(reversed(range(count)))):
            least[:, other] = np.maximum(least[:, other], least[:, one] - ramp[:, 0])
        over = (least - _ROUNDING * np.abs(least) > self.spread(table["upper"]))[self.plant]
        table.refuse(
            np.asarray(over.any(axis=1)),
            lambda row: (
                f"at a ramp of {table['ramp'][row, 0]:g}, the plant cannot go between its lower "
                f"bounds and its upper bound in {self.markets[over[row].argmax()]!r}, which is 0 "
                "where it has no row. Correct one of them."
            ),
        )
        needed = least.sum(axis=1)[self.plant]
        table.refuse(
            needed - _ROUNDING * np.abs(needed) > capacity[self.plant, 0],
            lambda row: (
                f"the plant's lower bounds come to {needed[row]:g}, which is more than its "
                f"capacity of {table['capacity'][row, 0]:g}. That caps the sum over all markets. "
                "Correct one of them."
            ),
        )
        return np.minimum(least, self.spread(table["upper"]))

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

"""How a plant that heeds no other spreads its output over the markets, and how that moves.

With y_m its sales in market m, it minimises sum_m (steepness_m * y_m^2 / 2 - margin_m * y_m)
within lower <= y <= upper and sum_m y_m <= capacity. That has a closed form.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.cournot.dispatch import output_at

_FULL = 1e-9  # of a plant's sales: it is at its capacity if it lacks no more
_WELL_SCALED = 1e-5  # of the steepest cost: the compiled loop loses digits on flatter ones


@dataclass(frozen=True, eq=False)
class Plants:
    """What plants may sell: bounds of shape (plants, markets), and capacities of (plants, 1)."""

    lower: Floats
    upper: Floats
    capacity: Floats
    compiled: bool = False

    def __getitem__(self, rows: Indices) -> Plants:
        return Plants(self.lower[rows], self.upper[rows], self.capacity[rows])

    def alone(self, margin: Floats, steepness: Floats) -> Floats:
        """Each plant's best sales, if it has no regard for the others."""
        margin, steepness = (
            np.broadcast_to(part, self.lower.shape) for part in (margin, steepness)
        )
        if self.compiled and steepness.min() > _WELL_SCALED * steepness.max():
            from hushnash.games.markets.kernels import sales_alone

            margin, steepness = margin.copy(), steepness.copy()  # one layout, compiled once
            return sales_alone(margin, steepness, self.lower, self.upper, self.capacity)
        sales = output_at(margin, steepness, self.lower, self.upper)
        if len(over := np.flatnonzero(sales.sum(axis=1) > self.capacity[:, 0])):
            sales[over] = self[over]._rationed(margin[over], steepness[over])
        return sales

    def _rationed(self, margin: Floats, steepness: Floats) -> Floats:
        """Sales at the price of capacity that just fills it.

        As that price falls they rise in straight pieces, and in jumps where a cost is flat. Each
        corner is taken twice, before and after its jump, and a binary search finds the piece.
        """
        room = np.maximum(self.capacity - self.lower.sum(axis=1, keepdims=True), 0.0)
        lower, upper = self.lower, np.minimum(self.upper, self.lower + room)
        idle, full = margin - steepness * lower, margin - steepness * upper
        corners = -np.sort(-np.hstack([idle, full]), axis=1)
        gain = 1 / np.where(idle > full, steepness, np.inf)

        def sales(state: Indices) -> Floats:
            price = np.take_along_axis(corners, state // 2, axis=1)
            filled = (price <= full) & ((price < idle) | (state % 2 == 1))
            return np.where(
                filled, upper, np.minimum(lower + np.maximum(idle - price, 0) * gain, upper)
            )

        states = 2 * corners.shape[1]
        low, high = np.zeros(room.shape, np.intp), np.full(room.shape, states - 1)
        for _ in range(states.bit_length()):
            middle = (low + high) // 2
            within = sales(middle).sum(axis=1, keepdims=True) <= self.capacity
            low, high = np.where(within, middle, low), np.where(within, high, middle)
        start = sales(low)
        rise = sales(high) - start
        left, whole = self.capacity - start.sum(axis=1, keepdims=True), rise.sum(axis=1)[:, None]
        return start + rise * np.clip(left / np.where(whole > 0, whole, np.inf), 0.0, 1.0)

    def slopes_alone(
        self, sales: Floats, steepness: Floats, slope: Floats, charges: Iterable[Floats | float]
    ) -> Iterator[Floats]:
        """How `alone` moves with each market's total, and then with each of these charges.

        What a full plant takes out of one market, it spreads over those where it is off its bounds.
        """
        free = (sales > self.lower) & (sales < self.upper) & (steepness > 0)
        gain = np.asfortranarray(1 / np.where(free, steepness, np.inf))
        tied = np.where(self._full(sales), gain.sum(axis=1, keepdims=True), 0.0)
        share = gain / np.where(tied > 0, tied, np.inf)
        for market, given in enumerate((gain * slope).T):
            moved = share * given[:, None]
            moved[:, market] -= given
            yield moved
        for charge in charges:
            given = gain * charge
            yield share * given.sum(axis=1, keepdims=True) - given

    def _full(self, sales: Floats) -> np.ndarray:
        near = _FULL * np.abs(sales).sum(axis=-1, keepdims=True)
        return sales.sum(axis=-1, keepdims=True) >= self.capacity - near

"""How a firm spreads its plants' output over the markets, and how that moves with the prices.

With y_um the sales of plant u in market m, and x_m their sum over its plants, a firm minimises

    sum_um (steepness_um * y_um^2 / 2 - margin_um * y_um) + sum_m markdown_m * x_m^2 / 2

within lower <= y <= upper and sum_m y_um <= capacity_u. With one plant, or no markdown, each
plant's part has a closed form. Otherwise it is a small quadratic programme, which DAQP solves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.cournot.dispatch import output_at

# Of the markdown. With linear costs a firm may not care which plant serves which market, so DAQP
# gets this proximal weight. Each further step, centred on the last, shrinks its bias by as much.
_PROXIMAL = 1e-5
_MOST_STEPS = 6
_SETTLED = 1e-11  # of a firm's size: a step this short is rounding
_AT_BOUND = 1e-11  # of a firm's size: DAQP's tolerance, within which sales are at their bound
_WELL_SCALED = 1e-5  # of the steepest cost: the compiled loop loses digits on flatter ones
_WIDE = 10.0  # times what sales can change a marginal cost by: any gap above 1 is as good as wider
_FLATTEST = 1e-8  # of the markdown: the curvature that slopes assume where a cost has none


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
        near = 100 * _AT_BOUND * np.abs(sales).sum(axis=-1, keepdims=True)
        return sales.sum(axis=-1, keepdims=True) >= self.capacity - near

    def together(self, margin: Floats, steepness: Floats, markdown: Floats) -> Floats:
        """The best sales, if these are all the plants of one firm. NaN if DAQP fails."""
        import daqp

        plant, market = np.nonzero(self.upper > self.lower)
        sales = self.lower.copy()
        if not len(plant):
            return sales
        # The unknowns are the sales above their lower bounds, in units of about the firm's size.
        push = (steepness * sales + markdown * sales.sum(axis=0) - margin)[plant, market]
        own, shared = steepness[plant, market], markdown[market]
        spare = np.maximum(self.capacity[:, 0] - sales.sum(axis=1), 0.0)
        room = (self.upper - sales)[plant, market]
        reach = np.clip(-push / (own + shared), 0.0, np.minimum(room, spare[plant]))
        if not (size := reach.max()) > 0:
            return sales if size <= 0 else sales * np.nan
        weight = np.maximum(_PROXIMAL * shared - own, 0.0)
        hessian = np.diag(own + weight) + shared * (market[:, None] == market)
        push = _drawn_together(push, (hessian @ reach).max())
        unit, sums = shared.mean(), 1.0 * (np.arange(len(spare))[:, None] == plant)
        most = np.minimum(np.concatenate([room, spare]) / size, 1e30)
        least = np.concatenate([np.zeros(len(room)), np.full(len(spare), -1e30)])
        above, sense = np.zeros(len(room)), np.zeros(len(most), np.intc)
        for _ in range(_MOST_STEPS if weight.any() else 1):
            last, linear = above, (push / size - weight * above) / unit
            above, _, flag, _ = daqp.solve(
                hessian / unit, linear, sums, most, least, sense, primal_tol=_AT_BOUND
            )
            if flag < 0:
                return sales * np.nan
            if np.abs(above - last).max() <= _SETTLED:
                break
        sales[plant, market] += np.where(above > _AT_BOUND, above * size, 0.0)
        near = self.upper - sales <= _AT_BOUND * size
        return np.where(near, self.upper, sales)

    def response(
        self, sales: Floats, steepness: Floats, markdown: Floats
    ) -> Callable[[Floats], Floats]:
        """The linear map from a rise of the margins to the rise of the best sales `together`.

        All but `markdown` have shape (firms, plants, markets). Only sales that are off their bounds
        move, and those of a full plant keep their sum, through its price of capacity.
        """
        curvature = np.maximum(steepness, _FLATTEST * markdown)
        free = (sales > self.lower) & (sales < self.upper) & (curvature > 0)
        gain = 1 / np.where(free, curvature, np.inf)
        crowding = markdown / (1 + markdown * gain.sum(axis=1, keepdims=True))
        full = self._full(sales) & free.any(axis=2, keepdims=True)
        tied = gain * full
        coupling = -(tied * crowding) @ tied.transpose(0, 2, 1)
        coupling += np.eye(sales.shape[1]) * (tied.sum(axis=2, keepdims=True) + ~full)
        inverse = np.linalg.inv(coupling)

        def uncapped(rise: Floats) -> Floats:  # by Sherman and Morrison, in each market
            return gain * (rise - crowding * (gain * rise).sum(axis=1, keepdims=True))

        def moved(rise: Floats) -> Floats:
            return uncapped(rise - inverse @ (full * uncapped(rise).sum(axis=2, keepdims=True)))

        return moved


def _drawn_together(push: Floats, sway: float) -> Floats:
    """Pushes with the same best sales, and no wide gap between them or from 0 to cost DAQP digits.

    `sway` is the most that the firm's own sales add to a push, so no wider gap is ever closed.
    """
    levels, places = np.unique(np.append(push, 0.0), return_inverse=True)
    if (gaps := np.diff(levels)).max() <= _WIDE * sway:
        return push
    gaps, zero = np.minimum(gaps, _WIDE * sway), places[-1]
    below, above = np.cumsum(gaps[:zero][::-1])[::-1], np.cumsum(gaps[zero:])
    return np.concatenate([-below, [0.0], above])[places[:-1]]

"""Many plants' sales, compiled by Numba. A test holds it equal to its definition."""

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.compiled import compiled


@compiled
def sales_alone(
    margin: Floats, steepness: Floats, lower: Floats, upper: Floats, capacity: Floats
) -> Floats:
    """`Plants.alone` where every steepness is above 0, by Bitran and Hax's method.

    Price the capacity so that the free sales fill it. Those that overshoot on the side that
    overshoots more are at their bound in the answer too, so fix them there and price it again.
    """
    sales, markets = np.empty(lower.shape), lower.shape[1]
    wanted, gain = np.empty(markets), np.empty(markets)
    for plant in range(len(sales)):
        own, least, most = sales[plant], lower[plant], upper[plant]
        for m in range(markets):
            gain[m] = 1 / steepness[plant, m] if most[m] > least[m] else 0.0
            wanted[m] = margin[plant, m] * gain[m] if gain[m] else least[m]
            own[m] = min(max(wanted[m], least[m]), most[m])
        unsettled = own.sum() > capacity[plant, 0]
        while unsettled and gain.sum() > 0:
            price, balance = (wanted.sum() - capacity[plant, 0]) / gain.sum(), 0.0
            for m in range(markets):
                wanted[m] -= price * gain[m]
                own[m] = min(max(wanted[m], least[m]), most[m])
                balance += wanted[m] - own[m]
            unsettled, side = False, np.sign(balance)
            for m in range(markets):
                if (wanted[m] - own[m]) * side > 0:
                    wanted[m], gain[m], unsettled = own[m], 0.0, True
    return sales

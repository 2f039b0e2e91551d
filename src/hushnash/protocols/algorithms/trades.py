"""`trades`: tracking with a constant step, with or without shared limits.

Node i tracks the mean contribution with z_i, and the limits' excess with y_i. With contribution
c_i, excess e_i = N * usage_i - bounds, and W the mixing,

    p_i  = max(lambda_i + penalty * (e_i + y_i), 0)          no max for an equality
    x_i' = x_i + relaxation * (proj[x_i - step * (g_i(x_i, N * (c_i + z_i)) + A_i^T p_i)] - x_i)
    lambda_i' = (W lambda)_i + relaxation * (p_i - lambda_i)
    z_i' = (W (c + z))_i - c_i
    y_i' = (W (e + y))_i - e_i

For a strongly monotone game, doubly stochastic weights and a small enough relaxation, it converges
at a linear rate. Source: Carnevale, Fabiani, Fele, Margellos and Notarstefano, "Tracking-based
distributed equilibrium seeking for aggregative games": Primal TRADES without limits, and
Primal-Dual TRADES with them. These equations were checked against that paper's abstract only. Its
primal-dual method is for limits alone, so the projection there, and equalities, are additions.
"""

from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.baseline import HIDES_NOTHING, STEP, require
from hushnash.protocols.algorithms.block import Block
from hushnash.protocols.algorithms.messages import Inbox
from hushnash.protocols.settings import setting


class Trades(Algorithm):
    """Carnevale and others' TRADES: a constant step, a linear rate, and shared limits."""

    reveals: ClassVar[str] = "each neighbour's estimates"
    caution: ClassVar[str] = HIDES_NOTHING.format("trades")
    takes_limits: ClassVar[bool] = True
    takes_contributions: ClassVar[bool] = True

    step: float | None = setting(None, float, "A", STEP)
    relaxation: float = setting(0.1, float, "R", "the share of a step that is taken")
    penalty: float | None = setting(
        None, float, "P", "the price of a unit over a limit (default: the demand's slope)"
    )

    def __post_init__(self) -> None:
        require(self, positive=["step", "penalty"], shares=["relaxation"])

    def start(self, me: Block) -> None:
        me.z, me.y = np.zeros_like(me.contribution(me.x)), np.zeros_like(me.multipliers)

    def send(self, me: Block, k: int) -> tuple[Floats, Floats, Floats]:
        me.c, me.e = me.contribution(me.x), me.n * me.usage(me.x) - me.bounds
        return me.c + me.z, me.e + me.y, me.multipliers

    def update(self, me: Block, inbox: Inbox, k: int) -> None:
        penalty = self.penalty or 1 / (me.n * me.step_scale)
        prices = me.multipliers + penalty * (me.e + me.y)
        prices = np.where(me.equalities, prices, np.maximum(prices, 0))
        gradient = me.gradient(me.x, me.n * (me.c + me.z)) + me.charge(prices)
        aim = me.project(me.x - (self.step or me.step_scale) * gradient)
        mean, excess, multipliers = inbox.mix()
        me.x = me.x + self.relaxation * (aim - me.x)
        me.multipliers = multipliers + self.relaxation * (prices - me.multipliers)
        me.z, me.y = mean - me.c, excess - me.e

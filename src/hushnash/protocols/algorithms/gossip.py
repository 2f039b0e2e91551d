"""`gossip`: the asynchronous algorithm of Koshal, Nedic and Shanbhag.

At each tick one node wakes and calls a random neighbour. Each of the two, at its c-th move, does

    mixed_i = (v_i + v_j) / 2
    x_i' = proj[x_i - step * c^-step_decay * g_i(x_i, N * mixed_i)]
    v_i' = mixed_i + x_i' - x_i

Nobody needs a common clock. For a strictly monotone game with compact action sets it converges
almost surely. Source: "Distributed Algorithms for Aggregative Games on Graphs", whose step is 1/c.
These equations were not checked against that paper's text. The last two are those that Gade,
Winnicki and Bose quote from it.
"""

from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.network.links import PAIR
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.baseline import HIDES_NOTHING, STEP, require
from hushnash.protocols.algorithms.block import Block
from hushnash.protocols.algorithms.messages import Inbox
from hushnash.protocols.settings import setting


class Gossip(Algorithm):
    """Koshal, Nedic and Shanbhag's gossip: in each round one random pair averages and moves."""

    reveals: ClassVar[str] = "each neighbour's estimates"
    caution: ClassVar[str] = HIDES_NOTHING.format("gossip")
    awake: ClassVar[float | str] = PAIR

    rounds: int = setting(10_000, int, "K", "the number of rounds")
    step: float | None = setting(None, float, "A", STEP)
    step_decay: float = setting(1.0, float, "P", "a player's move number c has step A * c^-P")

    def __post_init__(self) -> None:
        require(self, positive=["step"], shares=["step_decay"])

    def start(self, me: Block) -> None:
        me.v, me.moves = me.x.copy(), np.zeros((len(me.x), 1))

    def send(self, me: Block, k: int) -> Floats:
        return me.v

    def update(self, me: Block, inbox: Inbox, k: int) -> None:
        me.moves = me.moves + 1
        mixed, step = inbox.mix(), (self.step or me.step_scale) * me.moves**-self.step_decay
        moved = me.project(me.x - step * me.gradient(me.x, me.n * mixed))
        me.x, me.v = moved, mixed + moved - me.x

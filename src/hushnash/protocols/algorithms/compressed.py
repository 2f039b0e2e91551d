"""`compressed`: tracking with a constant step, in messages of 8 bits a number.

A node sends only the change in h_i, the copy of its estimate v_i that its neighbours hold, and
keeps s_i = (W h)_i up to date from what comes. With Q the rounding, and W the mixing,

    send  q_i = Q(v_i - h_i)          h_i' = h_i + q_i,   s_i' = s_i + (W q)_i
    mixed_i = v_i + coupling * (s_i' - h_i')
    x_i' = proj[x_i - step * g_i(x_i, N * mixed_i)]
    v_i' = mixed_i + x_i' - x_i

Q rounds at random, without bias, to a power of two. Its error shrinks with the change, so the rate
stays linear. The copies need links that never change or lose a message.

This is no one paper's algorithm. It joins the estimates of Koshal, Nedic and Shanbhag to the
Choco-Gossip of Koloskova, Stich and Jaggi and the natural compression of Horvath and others. The
last two were not checked against their papers.
"""

from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.baseline import HIDES_NOTHING, STEP, require
from hushnash.protocols.algorithms.block import Block
from hushnash.protocols.algorithms.messages import Inbox, Message
from hushnash.protocols.settings import setting

# A sign and 127 exponents, with zero, are 255 values.
_BITS, _LOWEST, _HIGHEST = 8, -86, 40
_STEP_SHARE = 0.1  # of the public scale, since the step never shrinks


def powers_of_two(values: Floats, draws: Floats) -> Floats:
    """Each value as one of the two powers of two around it, by a uniform draw."""
    fraction, exponent = np.frexp(np.abs(values))  # the fraction is from 1/2 to 1
    exponent = np.minimum(exponent - (draws >= 2 * fraction - 1), _HIGHEST)
    return np.where(exponent < _LOWEST, 0.0, np.ldexp(np.sign(values), exponent))


class Compressed(Algorithm):
    """Tracking that sends 8 bits for each number, and keeps a linear rate."""

    reveals: ClassVar[str] = "each neighbour's estimates"
    caution: ClassVar[str] = HIDES_NOTHING.format("compressed")

    step: float | None = setting(None, float, "A", STEP)
    coupling: float = setting(0.8, float, "G", "the share of a mixing step that is taken")

    def __post_init__(self) -> None:
        require(self, positive=["step"], shares=["coupling"])

    def start(self, me: Block) -> None:
        me.v, me.h, me.s = me.x.copy(), np.zeros_like(me.x), np.zeros_like(me.x)

    def send(self, me: Block, k: int) -> Message:
        change = powers_of_two(me.v - me.h, me.rng.random(me.v.shape))
        me.h = me.h + change
        return Message(change, bits=_BITS)

    def update(self, me: Block, inbox: Inbox, k: int) -> None:
        me.s = me.s + inbox.mix()
        mixed, step = me.v + self.coupling * (me.s - me.h), self.step or _STEP_SHARE * me.step_scale
        moved = me.project(me.x - step * me.gradient(me.x, me.n * mixed))
        me.x, me.v = moved, mixed + moved - me.x

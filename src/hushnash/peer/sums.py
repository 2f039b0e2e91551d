"""The masked sums of a real node, which may play for many players, or may lose some."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Floats, Limbs
from hushnash.peer.channel import PeerChannel
from hushnash.peer.quorum import LossyChannel
from hushnash.protocols import ring
from hushnash.protocols.masked_sum import Additions, MaskedSum

_LIMB_BITS = 32
_UNIT = 2.0**ring.FRACTION_BITS
_AMPLE_ROOM = 2.0 ** (ring.BITS - ring.FRACTION_BITS - 2)  # half of what the ring allows
_FEW_NUMBERS = 256  # beyond which NumPy is the quicker
_CELLS = 1 << 15  # that are folded at a time: they stay in the cache, and their limbs add exactly


def adder_for(channel: PeerChannel) -> MaskedSum:
    return LossySum(channel) if isinstance(channel, LossyChannel) else NodeSum(channel)


def fold(values: Floats) -> Limbs:
    """`ring.add(ring.encode(values))`, bit for bit, without making the limbs of every row."""
    sums = np.zeros((values.shape[1], ring.LIMBS), np.int64)
    for column, limbs in zip(values.T, sums, strict=True):
        for start in range(0, len(column), _CELLS):
            part = column[start : start + _CELLS]
            rest = part[part != 0]
            for limb in reversed(range(ring.LIMBS)):
                place = 2.0 ** (_LIMB_BITS * limb - ring.FRACTION_BITS)
                if len(rest) and max(rest.max(), -rest.min()) >= place:
                    digits = np.trunc(rest * (1 / place))
                    limbs[limb] += int(digits.sum())
                    rest -= digits * place
    return ring.carry(sums)


class NodeSum(MaskedSum):
    """The same share, made in the way that is quickest for one node.

    An operator's many players are folded into it. A few numbers are added as Python's integers,
    since a node that has just woken spends more on NumPy's calls than on its link.
    """

    channel: PeerChannel

    def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
        players, nodes = len(values), self.channel.network.size
        if players and values.size <= _FEW_NUMBERS:
            return self._gather_few(values, additions or {})
        if players > 1:
            ring.require_room(values, nodes * players)
            folded = ring.add(np.stack([fold(values), *(additions or {}).values()]))
            return super().gather(values[:0], {self.channel.own: folded})
        return super().gather(values, additions)

    def _gather_few(self, values: Floats, additions: Additions) -> Limbs | None:
        rows, terms = values.tolist(), self.channel.network.size * len(values)
        if not all(sum(map(abs, row)) < _AMPLE_ROOM / terms for row in rows):
            ring.require_room(values, terms)
        limbs = sum(additions.values(), self._net_masks(values.shape[1])[0])
        shares = [
            a + (b << 32) + (c << 64) + (d << 96) + (e << 128) + (f << 160)
            for a, b, c, d, e, f in limbs.tolist()
        ]
        for row in rows:
            shares = [share + int(x * _UNIT) for share, x in zip(shares, row, strict=True)]
        return self.channel.gather(ring.from_integers(shares)[None])


class LossySum(MaskedSum):
    """A hub keeps each link's masks apart, to leave out those of the players who are lost."""

    channel: LossyChannel

    def __init__(self, channel: LossyChannel) -> None:
        super().__init__(channel)
        self._given = self._taken = np.empty((0, 0, ring.LIMBS), np.uint32)

    def _net_masks(self, count: int) -> NDArray[np.int64]:
        if self._taken.shape[1] < count:
            self._given = self.draw_masks(max(count, self.channel.mask_batch))
            self._taken = self.channel.hand_over(self._given)
        given, taken = self._given[:, :count], self._taken[self.channel.settle(count), :count]
        self._given, self._taken = self._given[:, count:], self._taken[:, count:]
        return (given.sum(axis=0, dtype=np.int64) - taken.sum(axis=0, dtype=np.int64))[None]

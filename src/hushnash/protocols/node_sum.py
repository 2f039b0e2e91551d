"""The masked sums of a real node, which may play for many players."""

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked_sum import Additions, MaskedSum

_LIMB_BITS = 32
_UNIT = 2.0**ring.FRACTION_BITS
_AMPLE_ROOM = 2.0 ** (ring.BITS - ring.FRACTION_BITS - 2)  # half of what the ring allows
_FEW_NUMBERS = 256  # beyond which NumPy is the quicker
_CELLS = 1 << 15  # that are folded at a time: they stay in the cache, and their limbs add exactly
_FEW_ELEMENTS = 32  # the same, for ring elements


def added(own: Limbs, below: Limbs) -> Limbs:
    """Their sum in the ring. A few elements are added sooner as Python's integers."""
    if below.size > _FEW_ELEMENTS * ring.LIMBS:
        return ring.add(np.concatenate([own[None], below]))
    terms, count = ring.to_integers(own) + ring.to_integers(below), len(own)
    return ring.from_integers(sum(terms[column::count]) for column in range(count))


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

    def __init__(self, channel: Channel, node: int) -> None:
        super().__init__(channel)
        self.node = node

    def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
        players, nodes = len(values), self.channel.network.size
        if players and values.size <= _FEW_NUMBERS:
            return self._gather_few(values, additions or {})
        if players > 1:
            ring.require_room(values, nodes * players)
            folded = ring.add(np.stack([fold(values), *(additions or {}).values()]))
            return super().gather(values[:0], {self.node: folded})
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

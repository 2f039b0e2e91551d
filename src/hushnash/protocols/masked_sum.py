"""The masked sum: everyone learns the sum of the players' numbers, and nothing else.

    share_i = encode(value_i) + (masks that i gave) - (masks that i took)      modulo 2^192

Each link carries one fresh uniform mask for each number, so the masks cancel exactly in the sum of
the shares. No mask is used twice.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Floats, Indices, Limbs
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel

Decide = Callable[[Floats], Floats]
Additions = Mapping[int, Limbs]  # a ring element for each column, by node of the block


class _Ends:
    """Adds up the rows that belong to each node."""

    def __init__(self, nodes: Indices, size: int) -> None:
        self.order = np.argsort(nodes, kind="stable")
        self.starts = np.searchsorted(nodes[self.order], np.arange(size + 1))

    def sums(self, masks: Limbs) -> NDArray[np.int64]:
        running = np.zeros((len(masks) + 1, *masks.shape[1:]), dtype=np.int64)
        running[1:] = masks.take(self.order, axis=0)
        running = running.cumsum(axis=0, out=running).take(self.starts, axis=0)
        return running[1:] - running[:-1]


class MaskedSum:
    """The masked sums of one run."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._ends: tuple[_Ends, _Ends] | None = None
        self._unused = np.empty((len(channel.degrees), 0, ring.LIMBS), dtype=np.int64)

    def __call__(self, values: Floats, decide: Decide | None = None, width: int = 0) -> Floats:
        """The sum of each column over all players, then the `width` numbers that the root decides.

        `values` has one row for each player of the block; hubs add nothing.
        """

        def announce(total: Limbs) -> Floats:
            sums = ring.decode(total)
            return sums if decide is None else np.concatenate([sums, decide(sums)])

        return self.add(values, announce, values.shape[1] + width)

    def add(self, values: Floats, announce: Callable[[Limbs], Floats], length: int) -> Floats:
        """Sum the values at the root, and bring down the `length` numbers that it announces."""
        total = self.gather(values)
        return self.channel.broadcast(None if total is None else announce(total), length)

    def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
        """The sum of the values and of `additions`, such as pads or noise, at the root alone."""
        channel = self.channel
        ring.require_room(values, max(channel.network.size, channel.players))
        shares, encoded = self._net_masks(values.shape[1]), ring.encode(values)
        if len(encoded) > len(shares):  # one node plays for many
            encoded = ring.add(encoded)[None]
        shares[: len(encoded)] += encoded
        for node, addition in (additions or {}).items():
            shares[channel.place(node)] += addition
        return channel.gather(ring.carry(shares))

    def draw_masks(self, count: int) -> Limbs:
        """`count` fresh masks for each link whose lower end is in the block."""
        links = len(self.channel.givers)
        words = self.channel.random_words(links * count * ring.WORDS)
        return ring.from_words(words).reshape(links, count, ring.LIMBS)

    def _net_masks(self, count: int) -> NDArray[np.int64]:
        """Given less taken, for each node of the block and each of `count` numbers."""
        if self._unused.shape[1] < count:
            if self._ends is None:
                size = len(self.channel.degrees)
                self._ends = _Ends(self.channel.givers, size), _Ends(self.channel.takers, size)
            givers, takers = self._ends
            given = self.draw_masks(max(count, self.channel.mask_batch))
            taken = self.channel.hand_over(given)
            self._unused = givers.sums(given) - takers.sums(taken)
        net, self._unused = self._unused[:, :count], self._unused[:, count:]
        return net

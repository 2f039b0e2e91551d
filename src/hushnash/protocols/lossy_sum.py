"""A hub's part in masked sums that go on when a player is lost.

Before each sum the hubs settle who is in it. Only then does a hub make its one share of that sum,
without the masks of the others, and with its noise. So a root that calls a player lost, though it
holds that player's share, gets nothing that would take the mask off that share. All that it can
get is one noisy sum a round, over at least a quorum. A player who is out once stays out.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Flags, Limbs
from hushnash.errors import PeerError
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked_sum import MaskedSum


class Miscounted(PeerError):
    """The root counts a player whom this hub has lost."""


class BelowQuorum(PeerError):
    """Too few players are left for another sum."""


class HubChannel(Channel):
    """One hub's channel. A *roll* has a flag for each of the network's players.

    Its `hand_over` gives zeros for a player who is lost, and its `gather` adds only hubs' shares.
    """

    quorum: int
    parent: int | None  # the root, unless this hub is the root
    hubs: Sequence[int]  # the others

    @abstractmethod
    def collect(self, count: int) -> Limbs:
        """At the root: each player's share of `count` numbers, or zeros if it is lost."""

    @abstractmethod
    def reachable(self) -> Flags:
        """The players from whom this hub has had every message that was due."""

    @abstractmethod
    def tell_roll(self, hubs: Sequence[int], roll: Flags) -> None: ...

    @abstractmethod
    def hear_roll(self, hub: int) -> Flags: ...

    @abstractmethod
    def keep(self, roll: Flags) -> None:
        """Go on with these players alone."""


class LossySum(MaskedSum):
    """A hub keeps each link's masks apart, to leave out those of the players who are lost."""

    channel: HubChannel

    def __init__(self, channel: HubChannel) -> None:
        super().__init__(channel)
        self._roll = np.ones(channel.network.players, bool)
        self._given = self._taken = np.empty((0, 0, ring.LIMBS), np.uint32)

    def _net_masks(self, count: int) -> NDArray[np.int64]:
        """At the root, with the shares of the players who are in the sum."""
        channel = self.channel
        if self._taken.shape[1] < count:
            self._given = self.draw_masks(max(count, channel.mask_batch))
            self._taken = channel.hand_over(self._given)
        shares = channel.collect(count) if channel.parent is None else None
        self._settle()
        kept = np.concatenate([self._roll, np.ones(len(self._taken) - len(self._roll), bool)])
        net = _sum(self._given[:, :count]) - _sum(self._taken[kept, :count])
        self._given, self._taken = self._given[:, count:], self._taken[:, count:]
        return (net if shares is None else net + _sum(shares[self._roll]))[None]

    def _settle(self) -> None:
        channel = self.channel
        own = self._roll & channel.reachable()
        if channel.parent is None:
            agreed = np.logical_and.reduce([own, *map(channel.hear_roll, channel.hubs)])
            channel.tell_roll(channel.hubs, agreed)
        else:
            channel.tell_roll([channel.parent], own)
            agreed = channel.hear_roll(channel.parent)
            if (agreed & ~own).any():
                raise Miscounted
        if (agreed != self._roll).any():
            self._roll = agreed
            channel.keep(agreed)
        if agreed.sum() < channel.quorum:
            raise BelowQuorum


def _sum(rows: Limbs) -> NDArray[np.int64]:
    return rows.sum(axis=0, dtype=np.int64)

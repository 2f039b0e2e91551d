"""A whole network in one process."""

from collections import defaultdict, deque

import numpy as np

from hushnash.arrays import Floats, Limbs, Words
from hushnash.network.graph import Network
from hushnash.protocols import ring
from hushnash.protocols.algorithms.post import Listener
from hushnash.protocols.channel import DIGEST_BYTES, Channel
from hushnash.simulator.stream import Stream


class SimulatedChannel(Channel):
    """Delivers every node's messages, and counts them and the bytes of their numbers."""

    seeded, format = True, 3
    listener: Listener | None = None  # is shown every message of an algorithm

    def __init__(self, network: Network, seed: int | None = None) -> None:
        super().__init__(network)
        self.stream = Stream(seed)
        self.messages = 0
        self.bits = 0
        self._told: dict[tuple[int, int], deque[bytes]] = defaultdict(deque)

    def count(self, messages: int, size: int) -> None:
        """Note that this many messages of `size` bytes were sent."""
        self.messages += messages
        self.bits += 8 * messages * size

    def random_words(self, count: int) -> Words:
        return self.stream.words(count)

    def exchange(self, values: Floats) -> Floats:
        self.count(len(values), 8 * values.shape[1])
        return values.take(self.network.opposite, axis=0)

    def hand_over(self, masks: Limbs) -> Limbs:
        self.count(len(masks), ring.BYTES * masks.shape[1])
        return masks

    def partial_sums(self, shares: Limbs) -> Limbs:
        """What each node sends to its parent: the sum of the shares of its subtree."""
        sums = shares.astype(np.int64)
        for nodes, families, parents in self.network.tree.levels:
            sums[parents] += np.add.reduceat(sums[nodes], families)
        return ring.carry(sums)

    def gather(self, shares: Limbs) -> Limbs:
        self.count(self.network.size - 1, ring.BYTES * shares.shape[1])
        return self.partial_sums(shares)[self.network.tree.root]

    def broadcast(self, numbers: Floats | None, length: int) -> Floats:
        assert numbers is not None
        self.count(self.network.size - 1, 8 * length)
        return numbers

    def agree(self) -> None:
        self.count(2 * len(self.network.links), DIGEST_BYTES)

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        self.count(1, len(message))
        self._told[sender, receiver].append(message)

    def hear(self, sender: int, receiver: int, size: int) -> bytes:
        return self._told[sender, receiver].popleft()

    @property
    def bytes(self) -> int:
        return -(-self.bits // 8)

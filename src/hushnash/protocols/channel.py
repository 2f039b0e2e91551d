"""All that a protocol may ask of the world: talk to neighbours, sum along the tree, draw words.

A channel serves a *block* of nodes: every node in the simulator, one in a peer. The block's
players come first, in the order of its game, and its hubs after them. The simulator and the peer
each implement this class, and the protocols cannot tell them apart.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices, Limbs, Words
from hushnash.network.graph import Network

DIGEST_BYTES = 32  # of the broadcasts so far, which neighbours compare


class Channel(ABC):
    """The block's ends of the public `network`: those of `node`, or of all nodes if it is None."""

    # A channel whose messages are slow asks for masks for this many values at a time.
    mask_batch = 0
    # Whether its words come from a seed, and so are fit for simulation only.
    seeded = False
    # Whether some nodes play for many players, whose number they keep to themselves.
    operators = False
    # The version of the wire, which decides the messages that all nodes understand.
    format = 1
    # The fewest players among whom a result may be opened.
    quorum = 1

    def __init__(self, network: Network, node: int | None = None) -> None:
        self.network = network
        self.degrees = network.degrees if node is None else network.degrees[node : node + 1]
        self._node = node
        self.players = network.players  # in the whole game, as far as that is public

    def holds(self, node: int) -> bool:
        """Whether the node is in the block."""
        return self._node in (None, node)

    def place(self, node: int) -> int:
        """The row of one of the block's nodes."""
        return node if self._node is None else 0

    def _ends(self, side: int) -> Indices:
        ends = self.network.links[:, side]
        return ends if self._node is None else np.zeros(np.sum(ends == self._node), dtype=np.intp)

    @cached_property
    def givers(self) -> Indices:
        """The block's node for each link whose lower end it holds, in the order of the links."""
        return self._ends(0)

    @cached_property
    def takers(self) -> Indices:
        """The block's node for each link whose higher end it holds, in the order of the links."""
        return self._ends(1)

    @abstractmethod
    def random_words(self, count: int) -> Words:
        """Uniform 64-bit words that no other node knows."""

    @abstractmethod
    def exchange(self, values: Floats) -> Floats:
        """Send a row on each of the block's arcs, and return the row that came the other way.

        Arcs are sorted by the block's node and then by its neighbour.
        """

    @abstractmethod
    def hand_over(self, masks: Limbs) -> Limbs:
        """Send a row for each of `givers`, and return the row that came for each of `takers`."""

    @abstractmethod
    def gather(self, shares: Limbs) -> Limbs | None:
        """Add one row a node up the tree, in the ring. Only the root's block gets the sum."""

    @abstractmethod
    def broadcast(self, numbers: Floats | None, length: int) -> Floats:
        """Bring `length` finite numbers from the root down the tree. Other blocks pass None."""

    @abstractmethod
    def agree(self) -> None:
        """Return once each neighbour has heard the same broadcasts. If one has not, the run ends.

        The honest nodes are connected, so if each of them gets past this, all have heard the same.
        """

    @abstractmethod
    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        """Send from a node of the block to one neighbour, whom alone it reaches."""

    @abstractmethod
    def hear(self, sender: int, receiver: int, size: int) -> bytes:
        """The next message, of `size` bytes, that a neighbour told a node of the block."""

    def name_of(self, node: int) -> str:
        return self.network.names[node]

    def plays_for_many(self, node: int) -> bool:
        """Whether the node is one of the `operators`."""
        return False

    def hear_each(self, senders: Sequence[int], receiver: int, sizes: Sequence[int]) -> list[bytes]:
        """A message from each, which is empty if its sender is lost or sent another length."""
        return [self.hear(each, receiver, size) for each, size in zip(senders, sizes, strict=True)]

    def drop(self, node: int) -> None:  # noqa: B027
        """Go on without a neighbour whose message made no sense."""

    def write(self, sender: int, receiver: int, data: bytes) -> None:
        """As `tell`, but it may be held back and joined with more until the sender next waits.

        A sender that runs far ahead of its reader is made to wait.
        """
        self.tell(sender, receiver, data)

    def read(self, sender: int, receiver: int, size: int) -> bytes:
        """The next `size` bytes that were written. They are read in the same pieces."""
        return self.hear(sender, receiver, size)

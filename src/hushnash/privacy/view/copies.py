"""Many independent runs of gradient play at once, as one block of nodes.

A protocol is written for a block of nodes and cannot tell which ones it holds. So a block may hold
several copies of the whole network, and NumPy then plays a round of all of them in one pass.
"""

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.network.graph import Network
from hushnash.simulator.channel import SimulatedChannel


class Copies(SimulatedChannel):
    """`nodes` and `arcs` give the place in the block of each copy's nodes and arcs."""

    def __init__(self, network: Network, copies: int, seed: int | None) -> None:
        super().__init__(network, seed)
        self.copies = copies
        self.nodes = _places(network.players, network.size, copies)
        players_arcs = int(network.degrees[: network.players].sum())
        self.arcs = _places(players_arcs, len(network.arcs), copies)
        self.degrees = np.empty(self.nodes.size, dtype=network.degrees.dtype)
        self.degrees[self.nodes] = network.degrees
        self._opposite = np.empty(self.arcs.size, dtype=np.intp)
        self._opposite[self.arcs] = self.arcs[:, network.opposite]

    def exchange(self, values: Floats) -> Floats:
        return values.take(self._opposite, axis=0)

    def totals(self, actions: Floats) -> Floats:
        """The total of each copy."""
        return actions.reshape(self.copies, self.network.players, -1).sum(axis=1)


def _places(first: int, count: int, copies: int) -> Indices:
    """A block holds the first part of every copy, which is its players', before any of the rest."""
    head = np.arange(first * copies).reshape(copies, first)
    tail = head.size + np.arange((count - first) * copies).reshape(copies, count - first)
    return np.concatenate([head, tail], axis=1)

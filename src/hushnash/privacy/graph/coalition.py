"""What the graph alone says about a coalition."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hushnash.arrays import Flags, Indices
from hushnash.network.graph import Network


def components(size: int, links: Indices) -> Indices:
    """A label for each node, the same within each connected part."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    graph = sparse.csr_array((np.ones(len(links)), (links[:, 0], links[:, 1])), (size, size))
    return connected_components(graph, directed=False)[1]


def double_cover(size: int, arcs: Indices) -> Indices:
    """Each arc as a link from its sender to a second copy of its receiver.

    A node is connected to its own second copy exactly if its part of the graph is not bipartite.
    """
    return arcs + np.array([0, size])


@dataclass(frozen=True, eq=False)
class Split:
    """The honest nodes. `groups` has the players of each connected part, the largest first.

    `part` labels each node's part. `side` labels the two sides of a bipartite part.
    """

    network: Network
    corrupt: Flags
    groups: list[Indices]
    part: Indices
    side: Indices
    bipartite: bool

    @classmethod
    def of(cls, network: Network, corrupt: Indices | list[int]) -> Split:
        bad, size = np.zeros(network.size, dtype=bool), network.size
        bad[corrupt] = True
        arcs = network.arcs[~bad[network.arcs].any(axis=1)]
        side, mirror = components(2 * size, double_cover(size, arcs)).reshape(2, size)
        part, honest = np.minimum(side, mirror), np.flatnonzero(~bad[: network.players])
        honest = honest[np.argsort(part[honest], kind="stable")]
        groups: list[Indices] = list(np.split(honest, np.flatnonzero(np.diff(part[honest])) + 1))
        groups.sort(key=lambda group: (-len(group), *group[:1]))
        return cls(network, bad, groups, part, side, bool((side != mirror)[groups[0]].all()))

    @property
    def lone(self) -> list[int]:
        """The honest players who have no other honest player in their group."""
        return [int(group[0]) for group in self.groups if len(group) == 1]

    def alone(self, most: int) -> list[tuple[int, int]]:
        """The first so many of those, each with the place of its group."""
        places = [k for k, group in enumerate(self.groups) if len(group) == 1]
        return [(int(self.groups[k][0]), k) for k in places[:most]]

    def holds(self, odd_cycle: bool) -> bool:
        """Whether several honest players form one group, with an odd cycle if one is needed."""
        return len(self.groups) == 1 and not self.lone and not (odd_cycle and self.bipartite)

    def mending(self, odd_cycle: bool) -> list[tuple[int, int]]:
        """New links with which `holds` would be true; none if links alone cannot do it."""
        degrees = self.network.degrees
        ends = [int(group[np.argmin(degrees[group])]) for group in self.groups]
        links = list(pairwise(ends))
        if not odd_cycle:
            return links
        mended = Split.of(with_links(self.network, links), np.flatnonzero(self.corrupt))
        if not mended.bipartite:
            return links
        nodes = np.flatnonzero(mended.part == mended.part[ends[0]])
        first: dict[int, int] = {}
        for node in nodes[np.argsort(degrees[nodes], kind="stable")].tolist():
            other = first.setdefault(int(mended.side[node]), node)
            if other != node:
                return [*links, (other, node)]
        return []


def with_links(network: Network, links: list[tuple[int, int]]) -> Network:
    """The network with these links added."""
    if not links:
        return network
    more = np.concatenate([network.links, np.array(links)])
    return Network(network.labels or network.players, more, network.hubs)

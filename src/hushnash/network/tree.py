"""Breadth-first spanning trees, and the connected parts and cut nodes of a graph."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hushnash.arrays import Indices
from hushnash.libraries import installed

_FEW_LINKS = 20_000  # up to here, a search in Python takes less time than importing SciPy
_VERY_FEW_LINKS = 1_000  # and up to here, less than calling it


def adjacency(size: int, links: Indices) -> Any:
    """The symmetric adjacency matrix of sorted, distinct links, in SciPy's CSR form."""
    from scipy import sparse

    starts = np.zeros(size + 1, dtype=links.dtype)
    np.cumsum(np.bincount(links[:, 0], minlength=size), out=starts[1:])
    upper = sparse.csr_array((np.ones(len(links), np.int8), links[:, 1], starts), (size, size))
    both = upper + upper.T
    both.data = np.broadcast_to(1.0, both.data.shape)  # or SciPy's searches would convert a copy
    return both


def parts(size: int, links: Indices) -> list[Indices]:
    """The nodes of each connected part, the largest part first."""
    neighbours, seen, groups = _neighbours(size, links), set(), []
    for first in range(size):
        if first not in seen:
            seen.add(first)
            group = [first]
            for node in group:
                group += (new := [other for other in neighbours[node] if other not in seen])
                seen.update(new)
            groups.append(np.sort(group))
    return sorted(groups, key=len, reverse=True)


@dataclass(frozen=True, eq=False)
class Tree:
    """`order` lists the nodes that the root reaches, nearest first. The root's parent is -1."""

    order: Indices
    parent: Indices

    @property
    def root(self) -> int:
        return int(self.order[0])

    @cached_property
    def depth(self) -> int:
        """The number of links between the root and the farthest node."""
        node, depth = int(self.order[-1]), 0
        while node != self.root:
            node, depth = int(self.parent[node]), depth + 1
        return depth

    @cached_property
    def levels(self) -> list[tuple[Indices, Indices, Indices]]:
        """From the deepest level up: its nodes, where each family starts, and those parents."""
        place = np.empty_like(self.order)
        place[self.order] = np.arange(len(self.order))
        parents_place = place[self.parent[self.order[1:]]]
        levels: list[tuple[Indices, Indices, Indices]] = []
        start = 1
        while start < len(self.order):
            end = int(np.searchsorted(parents_place, start)) + 1
            nodes = self.order[start:end]
            families = np.flatnonzero(np.diff(self.parent[nodes], prepend=-1))
            levels.append((nodes, families, self.parent[nodes[families]]))
            start = end
        return levels[::-1]


def _neighbours(size: int, links: Indices) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for first, second in zip(*links.T.tolist(), strict=True):
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


def cut_nodes(size: int, links: Indices) -> list[int]:
    """The nodes without which a connected graph falls apart, by Hopcroft and Tarjan's search."""
    unseen = [iter(each) for each in _neighbours(size, links)]
    depth, reach, branches = [0] + [-1] * (size - 1), [0] * size, [0] * size
    path = [0]
    while path:
        node = path[-1]
        other = next(unseen[node], None)
        if other is None:
            path.pop()
            if path:
                reach[path[-1]] = min(reach[path[-1]], reach[node])
                branches[path[-1]] += reach[node] >= depth[path[-1]]
        elif depth[other] < 0:
            depth[other] = reach[other] = len(path)
            path.append(other)
        else:
            reach[node] = min(reach[node], depth[other])
    return [node for node in range(size) if branches[node] > (node == 0)]


def spanning_tree(size: int, links: Indices, root: int) -> Tree:
    """The breadth-first tree that visits neighbours in rising order."""
    few = _VERY_FEW_LINKS if "scipy.sparse.csgraph" in sys.modules else _FEW_LINKS
    if len(links) > few and installed("scipy"):
        from scipy.sparse.csgraph import breadth_first_order

        order, parent = breadth_first_order(adjacency(size, links), root)
        return Tree(order, np.maximum(parent, -1))
    neighbours = _neighbours(size, links)
    order, parent = [root], [-1] * size
    for node in order:
        for neighbour in neighbours[node]:
            if parent[neighbour] < 0 and neighbour != root:
                parent[neighbour] = node
                order.append(neighbour)
    return Tree(np.array(order), np.array(parent))

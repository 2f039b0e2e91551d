"""The fewest nodes whose loss separates two players, by Even's algorithm.

Put the players in any order. A cut of fewer than k nodes either separates two of the first k, or
leaves some later player with fewer than k disjoint paths to those before it. In a random order the
earlier players lie all about, so that most searches end close to where they start.
"""

import random
from collections.abc import Container
from itertools import chain, combinations

from hushnash.network.graph import Network


class OutOfWork(Exception):
    """A search was given up, so that its result is only a bound."""


class Search:
    """A network as lists, and the number of links that a search may still look at."""

    def __init__(self, network: Network, work: int) -> None:
        self.players, self.work = network.players, work
        ends = network.degrees.cumsum().tolist()
        receivers = network.arcs[:, 1].tolist()
        self.neighbours = [receivers[a:b] for a, b in zip([0, *ends], ends, strict=False)]

    def spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise OutOfWork


def _fan_cut(search: Search, source: int, sinks: Container[int], paths: int) -> list[int] | None:
    """Fewer than `paths` nodes that part the source from the sinks, or None if there are none.

    Paths are disjoint: each node has an entrance (~node) and an exit (node), with room for one.
    """
    neighbours, before = search.neighbours, {}
    for node in neighbours[source]:
        if node in sinks:
            before[node] = source
            if len(before) == paths:
                break
    search.spend(len(neighbours[source]) // 4)
    for _ in range(paths - len(before)):
        came, queue, end = {source: source}, [source], None
        for node in queue:
            onward = chain(neighbours[node], [node]) if node in before else neighbours[node]
            looked = 0
            for entered in onward:
                looked += 1
                if ~entered in came or entered == source:
                    continue
                came[~entered] = node
                if entered in sinks and entered not in before:
                    end = entered
                    break
                left = before.get(entered, entered)  # a node in use sends us back along its path
                if left not in came:
                    came[left] = ~entered
                    queue.append(left)
            search.spend(looked)
            if end is not None:
                break
        if end is None:
            return sorted(~state for state in came if state < 0 and ~state not in came)
        while True:
            node = came[~end]
            if node == end:
                del before[end]
            else:
                before[end] = node
            if node == source:
                break
            end = ~came[node]
    return None


def cut_below(search: Search, size: int) -> list[int] | None:
    """A cut of fewer than `size` nodes, or None. Every player must have `size` neighbours."""
    order = list(range(search.players))
    random.Random(0).shuffle(order)
    around = {player: set(search.neighbours[player]) for player in order[:size]}
    for first, second in combinations(around, 2):
        if first not in around[second] and (cut := _fan_cut(search, first, around[second], size)):
            return cut
    earlier = set(around)
    for player in order[size:]:
        if cut := _fan_cut(search, player, earlier, size):
            return cut
        earlier.add(player)
    return None

"""The fewest nodes whose loss leaves a bipartite graph. That is NP-hard, so work is capped."""

from collections.abc import Set

from hushnash.privacy.graph.cuts import Search


def _odd_cycle(search: Search, gone: Set[int]) -> list[int] | None:
    """The nodes of a short odd cycle that some player can reach, or None."""
    above: dict[int, int] = {}
    depth: dict[int, int] = {}
    for start in range(search.players):
        if start in gone or start in depth:
            continue
        depth[start], queue = 0, [start]
        for node in queue:
            search.spend(len(search.neighbours[node]))
            for other in search.neighbours[node]:
                if other in gone:
                    continue
                if other not in depth:
                    above[other], depth[other] = node, depth[node] + 1
                    queue.append(other)
                elif depth[other] == depth[node]:
                    cycle = []
                    while node != other:
                        cycle += [node, other]
                        node, other = above[node], above[other]
                    return [*cycle, node]
    return None


def fewest_needed(search: Search, gone: Set[int], enough: int) -> int:
    """A lower bound from disjoint parts: an odd cycle must lose a node, a clique all but two."""
    used, needed = set(gone), 0
    while needed < enough and (part := _odd_cycle(search, used)):
        if len(part) == 3:
            common = set(search.neighbours[part[0]]) - used
            common.intersection_update(*(search.neighbours[node] for node in part[1:]))
            while common:
                part.append(min(common))
                common.intersection_update(search.neighbours[part[-1]])
            needed += len(part) - 3
        needed += 1
        used.update(part)
    return needed


def greedy_removal(search: Search) -> list[int]:
    """Nodes whose loss does it, though they may not be the fewest: those that fit neither side."""
    side: dict[int, int] = {}
    removed, queue, met = [], [0], {0}
    for node in queue:
        taken = {side[other] for other in search.neighbours[node] if other in side}
        if len(taken) == 2:
            removed.append(node)
        else:
            side[node] = int(0 in taken)
        fresh = [other for other in search.neighbours[node] if other not in met]
        met.update(fresh)
        queue += fresh
    return removed


def removal_below(search: Search, size: int) -> list[int] | None:
    """Fewer than `size` nodes whose loss does it, or None. Each odd cycle must lose a node."""
    pending: list[frozenset[int]] = [frozenset()]
    tried = set(pending)
    while pending:
        gone = pending.pop()
        search.spend(20 + len(gone))
        if len(gone) + fewest_needed(search, gone, size - len(gone)) >= size:
            continue
        cycle = _odd_cycle(search, gone)
        if cycle is None:
            return sorted(gone)
        fresh = [more for node in cycle if (more := gone | {node}) not in tried]
        tried.update(fresh)
        pending += fresh
    return None

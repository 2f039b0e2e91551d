"""Matching a caller's graph to the players of a game."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from hushnash.arrays import Indices
from hushnash.errors import InputError, listing
from hushnash.network.graph import Network
from hushnash.network.links import Links, conditions_of, several


def match(graph: Any, players: int, labels: Sequence[str] | None) -> Network:
    """A network whose first nodes are the game's players, in the game's order.

    `graph` is None (the default network), a Network, Links, a NetworkX graph or a matrix.
    Nodes are matched by name where the names agree. Otherwise they are matched by position, but
    only if one side has no names of its own: nodes 0 to N-1 count as none.
    """
    if graph is None:
        return Network.default(labels or players)
    if isinstance(graph, Network) and graph.conditions:
        graph = graph.conditions.given
    if isinstance(graph, Links):
        return _with_conditions(graph, players, labels)
    if remark := overlooked(graph):
        warnings.warn(remark, stacklevel=4)  # the line that called solve, audit or compare
    network = graph if isinstance(graph, Network) else _joined([graph])[0]
    if network.players != players and not (labels and network.labels):
        raise InputError(
            f"The game has {players:,} players, but the network has {network.players:,}."
        )
    if network.labels == labels:
        return network
    names = labels or tuple(map(str, range(1, players + 1)))
    if network.labels and set(network.labels) == set(names):
        place = {name: node for node, name in enumerate((*names, *network.hubs))}
        moved = np.array([place[name] for name in network.names])
        return Network(labels or players, moved[network.links], network.hubs)
    if network.labels is None or labels is None:
        return Network(labels or players, network.links, network.hubs)
    if network.labels == tuple(map(str, range(players))):
        return Network(labels, network.links, network.hubs)
    raise InputError(
        "The network's nodes must be the game's players. "
        f"Players without a node: {listing(sorted(set(labels) - set(network.labels)))}. "
        f"Nodes without a player: {listing(sorted(set(network.labels) - set(labels)))}."
    )


def overlooked(graph: Any) -> str:
    """What is lost of a graph that is taken as a plain network; or nothing."""
    one_way = weighted = False
    if hasattr(graph, "is_directed"):
        one_way = not all(graph.has_edge(end, start) for start, end in graph.edges())
    elif _is_matrix(graph):
        one_way = bool(((graph != 0) != (graph != 0).T).sum())
        weighted = bool((graph != 0).sum() != (graph == 1).sum())
    if one_way:
        return (
            "The graph is directed, and each of its links was made two-way. To keep the "
            "directions, pass hushnash.Links(graph)."
        )
    return weighted * (
        "The matrix only says who is linked, and its numbers are not used. To mix with them, pass "
        "hushnash.Links(matrix.T, weights=matrix)."
    )


def _is_matrix(graph: Any) -> bool:
    shape: tuple[int, ...] = getattr(graph, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1] and hasattr(graph, "nonzero")


def _joined(graphs: Sequence[Any]) -> tuple[Network, list[Indices]]:
    """The undirected network of all the graphs' links, and each graph's arcs in its numbering."""
    named: dict[Any, None] = {}
    sizes, hubs = set(), dict[str, None]()
    for graph in graphs:
        if isinstance(graph, Network):
            sizes.add(graph.players)
            named |= dict.fromkeys(graph.labels or ())
            hubs |= dict.fromkeys(graph.hubs)
        elif hasattr(graph, "nodes") and hasattr(graph, "edges"):
            named |= dict.fromkeys(graph.nodes)
        elif _is_matrix(graph):
            sizes.add(graph.shape[0])
        else:
            raise InputError(
                "The network must be a Network, a NetworkX graph or a square matrix. "
                "Graphs that take turns go in hushnash.Links([...])."
            )
    nodes = sorted(named) if set(named) == set(range(len(named))) else list(named)
    names = [*map(str, nodes)] if len(graphs) == 1 else [*dict.fromkeys(map(str, nodes))]
    count = len(names) or max(sizes, default=0)
    if sizes - {count}:
        raise InputError("The graphs that take turns must all have the same nodes.")
    place = {name: node for node, name in enumerate(names)}
    place |= {hub: count + node for node, hub in enumerate(hubs)}
    turns = [_arcs(graph, place) for graph in graphs]
    return Network(names or count, np.concatenate(turns), hubs), turns


def _arcs(graph: Any, place: dict[str, int]) -> Indices:
    if isinstance(graph, Network):
        players = [place[name] for name in graph.labels or ()] or range(graph.players)
        return np.array([*players, *(place[hub] for hub in graph.hubs)])[graph.arcs]
    if _is_matrix(graph):
        return np.stack(graph.nonzero(), axis=1).astype(np.intp)
    ends = [place[str(end)] for pair in graph.edges() for end in pair]
    arcs = np.array(ends, dtype=np.intp).reshape(-1, 2)
    directed = hasattr(graph, "is_directed") and graph.is_directed()
    return arcs if directed else np.concatenate([arcs, arcs[:, ::-1]])


def _with_conditions(links: Links, players: int, labels: Sequence[str] | None) -> Network:
    graphs = list(links.graph) if several(links.graph) else [links.graph]
    if not graphs:
        raise InputError("Links needs a graph, and the list is empty.")
    for turn, graph in enumerate(graphs):
        if graph is None:
            graphs[turn] = Network.default(labels or players)
        elif isinstance(graph, list | tuple) and len({np.shape(row) for row in graph}) == 1:
            graphs[turn] = np.array(graph)
    joined, turns = _joined(graphs)
    network = match(joined, players, labels)
    place = {name: node for node, name in enumerate(network.names)}
    by_name = joined.labels is not None and set(joined.names) == set(place)
    moved = np.array([place[name] for name in joined.names]) if by_name else np.arange(network.size)
    conditions = conditions_of(links, network.names, turns, moved)
    if conditions.unreliable or links.weights is not None:
        network.conditions = conditions
    return network

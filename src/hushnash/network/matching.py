"""Matching a caller's graph to the players of a game."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hushnash.errors import InputError, listing
from hushnash.network.graph import Network


def match(graph: Any, players: int, labels: Sequence[str] | None) -> Network:
    """A network whose first nodes are the game's players, in the game's order.

    `graph` is None (the default network), a Network, a NetworkX graph or an adjacency matrix.
    Nodes are matched by name where the names agree. Otherwise they are matched by position, but
    only if one side has no names of its own: nodes 0 to N-1 count as none.
    """
    if graph is None:
        return Network.default(labels or players)
    network = graph if isinstance(graph, Network) else _convert(graph)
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


def _convert(graph: Any) -> Network:
    if hasattr(graph, "nodes") and hasattr(graph, "edges"):
        nodes = list(graph.nodes)
        if set(nodes) == set(range(len(nodes))):
            nodes.sort()
        return Network.from_links(graph.edges(), nodes)
    shape: tuple[int, ...] = getattr(graph, "shape", ())
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError("The network must be a Network, a NetworkX graph or a square matrix.")
    return Network(shape[0], np.stack(graph.nonzero(), axis=1))

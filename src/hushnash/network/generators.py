"""The links of the standard graphs, as pairs of node numbers. Pairs may repeat."""

import numpy as np

from hushnash.arrays import Indices
from hushnash.errors import InputError

MOST_LINKS = 100_000_000


def _require_room(links: int) -> None:
    if links > MOST_LINKS:
        raise InputError(
            f"That network would have {links:,} links, and the limit is {MOST_LINKS:,}. "
            "The default network needs about three a player."
        )


def ring(size: int, reach: int = 1) -> Indices:
    """Each node links to the next `reach` nodes round a circle."""
    _require_room(size * reach)
    nodes = np.repeat(np.arange(size, dtype=np.int32), reach)
    ahead = np.tile(np.arange(1, reach + 1, dtype=np.int32), size)
    return np.stack([nodes, (nodes + ahead) % size], axis=1)


def complete(size: int) -> Indices:
    _require_room(size * (size - 1) // 2)
    return np.stack(np.triu_indices(size, 1), axis=1)


def default(size: int) -> Indices:
    """A ring of reach two, with a chord from each node i to 2i modulo the size.

    The ring stays connected when any three nodes go, and two nodes lie on only six of its
    triangles, so from seven nodes up an odd cycle survives. Smaller networks are complete. Chords
    and ring steps together write out any node's number bit by bit, so the diameter is O(log N).
    """
    if size < 7:
        return complete(size)
    nodes = np.arange(size, dtype=np.int32)
    return np.concatenate([ring(size, 2), np.stack([nodes, 2 * nodes % size], axis=1)])


def hubs(players: int, count: int) -> Indices:
    """Every player links to every hub, and the hubs to each other."""
    _require_room(players * count)
    spokes = np.meshgrid(np.arange(players), players + np.arange(count), indexing="ij")
    return np.concatenate([np.stack(spokes, axis=-1).reshape(-1, 2), players + complete(count)])


def _require_degree(size: int, degree: int) -> None:
    if not 2 <= degree < size:
        raise InputError(f"degree must be at least 2 and below the {size} players, not {degree}.")
    _require_room(size * degree // 2)


def random_regular(size: int, degree: int, seed: int) -> Indices:
    _require_degree(size, degree)
    if size * degree % 2:
        raise InputError(f"No graph of {size} nodes has degree {degree}. Use an even degree.")
    if degree == 2:  # the only connected graphs of degree two are rings
        return np.random.default_rng(seed).permutation(size)[ring(size)]
    import networkx

    return np.array(networkx.random_regular_graph(degree, size, seed=seed).edges)


def small_world(size: int, degree: int, rewire: float, seed: int) -> Indices:
    """Watts and Strogatz: a ring whose links each move to a random node with chance `rewire`."""
    _require_degree(size, degree)
    if degree % 2 or not 0 <= rewire <= 1:
        raise InputError("A small world needs an even degree, and rewire from 0 to 1.")
    import networkx

    try:
        graph = networkx.connected_watts_strogatz_graph(size, degree, rewire, tries=20, seed=seed)
    except networkx.NetworkXError:
        raise InputError(
            "No connected small world was found. Raise degree or lower rewire."
        ) from None
    return np.array(graph.edges)

"""The public graph of who talks to whom."""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Indices
from hushnash.errors import InputError, listing, suggestion
from hushnash.network import generators
from hushnash.network.links import Conditions
from hushnash.network.tree import parts, spanning_tree

Players = int | Iterable[Any]


def _roster(players: Players) -> tuple[int, tuple[str, ...] | None]:
    labels = None if isinstance(players, int | np.integer) else tuple(map(str, players))
    count = int(players) if labels is None else len(labels)  # type: ignore[arg-type]
    if count < 1:
        raise InputError("A network needs at least one player.")
    return count, labels


def _distinct(pairs: Indices) -> Indices:
    """The links as sorted (lower, higher) pairs, without repeats or self-loops."""
    keys = np.minimum(pairs[:, 0], pairs[:, 1]).astype(np.int64) << 32
    keys |= np.maximum(pairs[:, 0], pairs[:, 1])
    keys = keys[pairs[:, 0] != pairs[:, 1]]
    keys.sort(kind="stable")  # quick on the few sorted runs that generators give
    keys = keys[np.concatenate([keys[:1] >= 0, keys[1:] != keys[:-1]])]
    links = np.empty((len(keys), 2), dtype=np.int32)
    links[:, 0], links[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return links


class Network:
    """A connected, undirected graph. Its nodes are the players and then the hubs, which do not act.

    `players` is a count or a list of names, and `links` holds pairs of node numbers from 0. A
    network with names is matched to a game's players by name, and one without by position.
    """

    conditions: Conditions | None = None  # if it stands for `Links`, whose graphs it joins

    def __init__(self, players: Players, links: ArrayLike, hubs: Iterable[Any] = ()) -> None:
        self.players, self.labels = _roster(players)
        self.hubs = tuple(map(str, hubs))
        self.size = self.players + len(self.hubs)
        if (self.labels or self.hubs) and len(set(self.names)) < self.size:
            repeated = (name for name, count in Counter(self.names).items() if count > 1)
            raise InputError(f"Each node needs its own name, but {listing(repeated)} is repeated.")
        pairs = np.asarray(links) if np.size(links) else np.empty((0, 2), dtype=np.int32)
        well_formed = pairs.dtype.kind == "i" and pairs.shape[1:] == (2,)
        if not well_formed or pairs.min(initial=0) < 0 or pairs.max(initial=0) >= self.size:
            raise InputError(f"links must be pairs of node numbers from 0 to {self.size - 1}.")
        self.links = _distinct(pairs)
        self.degrees = np.bincount(self.links.ravel(), minlength=self.size)
        # The best-linked node is the root, so that the tree of a hub network is one level deep.
        self.tree = spanning_tree(self.size, self.links, int(np.argmax(self.degrees)))
        if len(self.tree.order) < self.size:
            raise InputError(self._describe_parts())

    def _describe_parts(self) -> str:
        groups = parts(self.size, self.links)
        shown = "; ".join(f"[{listing(self.names[n] for n in group)}]" for group in groups[:8])
        return (
            f"The network is not connected: it falls into {len(groups):,} parts: {shown}"
            f"{'; ...' if len(groups) > 8 else ''}. Add links that join them."
        )

    def __repr__(self) -> str:
        hubs = f", {len(self.hubs)} hubs" if self.hubs else ""
        return f"<Network of {self.players:,} players{hubs} and {len(self.links):,} links>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The players' names and then the hubs'."""
        return (*(self.labels or map(str, range(1, self.players + 1))), *self.hubs)

    @cached_property
    def arcs(self) -> Indices:
        """Every link in both directions, as sorted (sender, receiver) pairs."""
        both = np.concatenate([self.links[:, ::-1], self.links])
        return both[np.argsort(both[:, 0], kind="stable")]

    @cached_property
    def opposite(self) -> Indices:
        """For each arc, the place of the arc that runs the other way."""
        return np.argsort(self.arcs[:, 1], kind="stable")

    def neighbours(self, node: int) -> Indices:
        """A node's neighbours, in rising order."""
        end = self._arc_ends[node]
        return self.arcs[end - self.degrees[node] : end, 1]

    @cached_property
    def _arc_ends(self) -> Indices:
        return np.cumsum(self.degrees)

    def rooted_at(self, root: int) -> Network:
        """The same graph, with its tree grown from this node."""
        if root == self.tree.root:
            return self
        twin = copy.copy(self)
        twin.tree = spanning_tree(self.size, self.links, root)
        return twin

    @classmethod
    def default(cls, players: Players) -> Network:
        """About three links a player; connected and not bipartite after any two players go."""
        count, labels = _roster(players)
        return cls(labels or count, generators.default(count))

    @classmethod
    def ring(cls, players: Players, reach: int = 1) -> Network:
        """Each player links to the next `reach` players round a circle."""
        count, labels = _roster(players)
        return cls(labels or count, generators.ring(count, max(reach, 0)))

    @classmethod
    def complete(cls, players: Players) -> Network:
        """Every player links to every other."""
        count, labels = _roster(players)
        return cls(labels or count, generators.complete(count))

    @classmethod
    def random_regular(cls, players: Players, degree: int = 4, seed: int = 0) -> Network:
        """A random graph in which every player has `degree` neighbours."""
        count, labels = _roster(players)
        return cls(labels or count, generators.random_regular(count, degree, seed))

    @classmethod
    def small_world(
        cls, players: Players, degree: int = 4, rewire: float = 0.1, seed: int = 0
    ) -> Network:
        """A ring of even `degree` whose links each move elsewhere with chance `rewire`."""
        count, labels = _roster(players)
        return cls(labels or count, generators.small_world(count, degree, rewire, seed))

    @classmethod
    def with_hubs(cls, players: Players, hubs: Iterable[Any]) -> Network:
        """Every player links to every named hub, and the hubs to each other."""
        (count, labels), names = _roster(players), tuple(hubs)
        return cls(labels or count, generators.hubs(count, len(names)), names)

    @classmethod
    def from_links(
        cls,
        pairs: Iterable[Sequence[Any]],
        players: Iterable[Any] | None = None,
        hubs: Iterable[Any] = (),
    ) -> Network:
        """From pairs of names. Without `players`, they are the linked nodes that are not hubs."""
        ends = [str(end) for first, second in pairs for end in (first, second)]
        hub_names = tuple(map(str, hubs))
        if players is None:
            players = (name for name in dict.fromkeys(ends) if name not in hub_names)
        names = tuple(map(str, players))
        index = {name: node for node, name in enumerate((*names, *hub_names))}
        unknown = [name for name in dict.fromkeys(ends) if name not in index]
        if unknown:
            raise InputError(
                f"A link goes to {listing(unknown)}, which is neither a player nor a hub. "
                + suggestion(unknown[0], index)
            )
        return cls(names, np.array([index[end] for end in ends]).reshape(-1, 2), hub_names)

"""The attack on masked sums: take off every mask that the coalition knows.

The corrupt nodes cut the tree into *pieces*. The coalition sees what enters and leaves each piece,
and so knows the sum of its shares. The masks between pieces still hide that sum, unless they are
off; they cancel only over a whole connected group of honest nodes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Game
from hushnash.privacy.graph.coalition import Split
from hushnash.privacy.view.view import SeenSum, Taps, View
from hushnash.protocols import ring
from hushnash.protocols.masked.search.queries import Ask, Query, Shape
from hushnash.protocols.masked.search.responder import Responder
from hushnash.protocols.masked.search.strategy import Search


def pieces(taps: Taps) -> Indices:
    """For each honest node, the node at the top of its piece of the tree."""
    tree, top = taps.network.tree, np.arange(taps.network.size)
    for nodes, _, _ in reversed(tree.levels):
        above = tree.parent[nodes]
        top[nodes] = np.where(taps.corrupt[above] | taps.corrupt[nodes], nodes, top[above])
    return top


def unmasked(taps: Taps, seen: SeenSum, labels: Indices, columns: int) -> Floats:
    """The first columns of the sum of the shares under each label, less the known masks.

    Labels must not divide a piece. The row of an honest root's label means nothing.
    """
    parent, climbers = taps.network.tree.parent, taps.climbers
    sums = np.zeros((labels.max() + 1, columns, ring.LIMBS), dtype=np.int64)

    def add(nodes: Indices, elements: np.ndarray, sign: int) -> None:
        honest = (nodes >= 0) & ~taps.corrupt[nodes]
        np.add.at(sums, labels[nodes[honest]], sign * elements[honest, :columns].astype(np.int64))

    givers, takers = taps.network.links[taps.links].T
    add(climbers, seen.partial_sums, 1)
    add(parent[climbers], seen.partial_sums, -1)
    add(givers, seen.masks, -1)
    add(takers, seen.masks, 1)
    return ring.decode(ring.carry(sums).reshape(-1, ring.LIMBS)).reshape(-1, columns)


def numbered(taps: Taps, labels: Indices) -> Indices:
    """The honest nodes' labels as 0, 1, 2 and so on. A corrupt node's means nothing."""
    numbers = np.zeros(len(labels), dtype=np.intp)
    numbers[~taps.corrupt] = np.unique(labels[~taps.corrupt], return_inverse=True)[1]
    return numbers


def group_sums(taps: Taps, seen: SeenSum, part: Indices, columns: int) -> Floats:
    """The true sums of each numbered part. An honest root's part has what the others leave."""
    sums, root = unmasked(taps, seen, part, columns), taps.network.tree.root
    if not taps.corrupt[root]:
        sums[part[root]] = 0.0
        sums[part[root]] = seen.heard[:columns] - seen.values[:, :columns].sum(axis=0) - sums.sum(0)
    return sums


def by_group(view: View, sums: Sequence[SeenSum], columns: int) -> Floats:
    """The first columns of these opened sums, for each honest group: (sums, groups, columns)."""
    part = numbered(view.taps, view.split.part)
    firsts = part[[group[0] for group in view.split.groups]]
    return np.array([group_sums(view.taps, seen, part, columns)[firsts] for seen in sums])


def queries(view: View) -> Iterator[tuple[Query, SeenSum]]:
    """Each round's query, with the sum that answered it."""
    shape = Shape.of(view.own, view.network.players)
    query = next(Search(shape, view.protocol.tol, view.protocol.rounds).queries())
    for seen in view.sums:
        yield query, seen
        query = Query.decode(seen.heard[-shape.query_width :], shape)


def replies(view: View) -> Iterator[tuple[Query, SeenSum]]:
    """The rounds whose sums begin with the players' actions."""
    return (pair for pair in queries(view) if pair[0].ask in (Ask.REPLY, Ask.SLOPES, Ask.CHECK))


class Unmasker:
    """Scores views against a guess at everyone's costs."""

    def __init__(self, taps: Taps, game: Game) -> None:
        self.taps, self.game = taps, game
        part = Split.of(taps.network, np.flatnonzero(taps.corrupt)).part
        self._labelings = [numbered(taps, pieces(taps)), numbered(taps, part)]
        self._expected: dict[bytes, list[list[Floats]]] = {}

    def _predict(self, asked: list[Query]) -> list[list[Floats]]:
        """For each round and labeling, the sums that the guessed game would give."""
        key = b"".join(query.encode().tobytes() for query in asked)
        if key not in self._expected:
            honest = self.taps.honest_players
            responder = Responder(self.game, Shape.of(self.game, self.game.size))
            self._expected[key] = []
            for query in asked:
                with np.errstate(all="ignore"):
                    values = responder.answer(query)[honest, : self.game.dimension + 1]
                sums = [np.zeros((labels.max() + 1, values.shape[1])) for labels in self._labelings]
                for labels, rows in zip(self._labelings, sums, strict=True):
                    np.add.at(rows, labels[honest], values)
                self._expected[key].append(sums)
        return self._expected[key]

    def misfit(self, view: View) -> float:
        """The number of unmasked sums that are not what the guessed game would give."""
        root, wrong = self.taps.network.tree.root, 0
        predicted = self._predict([query for query, _ in queries(view)])
        for seen, expected in zip(view.sums, predicted, strict=True):
            for labels, sums in zip(self._labelings, expected, strict=True):
                found = unmasked(self.taps, seen, labels, sums.shape[1])
                differs = np.abs(found - sums) > 1e-12 * np.abs(sums).max(axis=1)[:, None] + 1e-25
                if not self.taps.corrupt[root]:
                    differs[labels[root]] = False
                wrong += int(differs.sum())
        return wrong

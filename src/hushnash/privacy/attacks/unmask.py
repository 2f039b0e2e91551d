"""The attack on masked sums: take off every mask that the coalition knows.

The corrupt nodes cut the tree into *pieces*. The coalition sees what enters and leaves each piece,
and so knows the sum of its shares. The masks between pieces still hide that sum, unless they are
off; they cancel only over a whole connected group of honest nodes.
"""

from collections.abc import Sequence

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.privacy.view.view import SeenSum, Taps, View
from hushnash.protocols import ring
from hushnash.protocols.masked_sum import Additions


def pieces(taps: Taps) -> Indices:
    """For each honest node, the node at the top of its piece of the tree."""
    tree, top = taps.network.tree, np.arange(taps.network.size)
    for nodes, _, _ in reversed(tree.levels):
        above = tree.parent[nodes]
        top[nodes] = np.where(taps.corrupt[above] | taps.corrupt[nodes], nodes, top[above])
    return top


def unmasked(
    taps: Taps, seen: SeenSum, labels: Indices, columns: int, pads: Additions | None = None
) -> Floats:
    """The first columns of the sum of the shares under each label, less the known masks and pads.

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
    for node, pad in (pads or {}).items():
        add(np.array([node]), pad[None], -1)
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


class Unmasker:
    """Compares unmasked sums with those that a guess at everyone's costs would give."""

    def __init__(self, taps: Taps, part: Indices) -> None:
        self.taps = taps
        self._labelings = [numbered(taps, pieces(taps)), numbered(taps, part)]

    def predict(self, values: Floats) -> list[Floats]:
        """From a row for every player, the honest sums by piece and by group."""
        honest = self.taps.honest_players
        sums = [np.zeros((labels.max() + 1, values.shape[1])) for labels in self._labelings]
        for labels, rows in zip(self._labelings, sums, strict=True):
            np.add.at(rows, labels[honest], values[honest])
        return sums

    def misfit(self, seen: SeenSum, predicted: list[Floats], pads: Additions | None = None) -> int:
        """The number of unmasked sums that are not as predicted."""
        root, wrong = self.taps.network.tree.root, 0
        for labels, sums in zip(self._labelings, predicted, strict=True):
            differs = mismatch(unmasked(self.taps, seen, labels, sums.shape[1], pads), sums)
            if not self.taps.corrupt[root]:
                differs[labels[root]] = False
            wrong += int(differs.sum())
        return wrong


def mismatch(found: Floats, predicted: Floats) -> Flags:
    """Where sums differ by more than the rounding of their row."""
    return np.abs(found - predicted) > 1e-12 * np.abs(predicted).max(axis=-1, keepdims=True) + 1e-25

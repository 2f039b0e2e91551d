"""The proofs of privacy, run: other randomness under which a permuted game gives the same view."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices, Limbs
from hushnash.games.game import Game
from hushnash.network.tree import spanning_tree
from hushnash.privacy.view.recording import record
from hushnash.privacy.view.view import Taps, View
from hushnash.protocols import ring
from hushnash.protocols.masked_sum import MaskedSum


class NoWitness(Exception):
    """No other randomness of the proof's kind hides this permutation. The message says why."""


@dataclass(frozen=True)
class Witness:
    """`view_difference` is the largest difference between the two runs' views over `rounds`.

    For `balanced`, `largest_noise` is the longest perturbation of the other noise, and `imbalance`
    the furthest that any sender's perturbations are from summing to zero.
    """

    view_difference: float
    rounds: int
    largest_noise: float | None = None
    noise_bound: float | None = None
    imbalance: float | None = None


class _Forest:
    """A spanning tree of each honest part, all hung from one more node that stands above them."""

    def __init__(self, taps: Taps, part: Indices) -> None:
        network = taps.network
        self.tops = np.unique(part, return_index=True)[1]
        hung = np.stack([self.tops, np.full(len(self.tops), network.size)], axis=1)
        links = np.concatenate([np.delete(network.links, taps.links, axis=0), hung])
        self.tree = spanning_tree(network.size + 1, links[np.lexsort(links.T[::-1])], network.size)
        self.nodes = np.setdiff1d(np.arange(network.size), self.tops)
        above = self.tree.parent[self.nodes]
        self.signs = np.where(self.nodes < above, 1, -1)[:, None, None]  # the lower end gives
        keys = network.links.astype(np.int64) @ [network.size, 1]
        lower, higher = np.minimum(self.nodes, above), np.maximum(self.nodes, above)
        self.links = np.searchsorted(keys, lower * network.size + higher)

    def shifted(self, masks: Limbs, lacking: np.ndarray) -> Limbs:
        """Masks that give each node's share what it is `lacking`, by a flow along the trees."""
        for nodes, families, parents in self.tree.levels:
            lacking[parents] += np.add.reduceat(lacking[nodes], families)
        if ring.carry(lacking[self.tops]).any():
            raise NoWitness(
                "the swap changes the sums of an honest group, and the coalition sees those sums"
            )
        masks = masks.copy()
        masks[self.links] = ring.carry(masks[self.links] + self.signs * lacking[self.nodes])
        return masks


def masked_difference(first: View, second: View) -> float:
    """0 if two views of masked sums agree in every bit, or else their largest difference."""
    if len(first.sums) != len(second.sums):
        return 2.0**95
    largest = 0.0
    for one, other in zip(first.sums, second.sums, strict=True):
        if one.heard.shape != other.heard.shape:
            return 2.0**95
        gaps = [one.values - other.values, one.heard - other.heard]
        for name in ("masks", "partial_sums"):
            limbs = (getattr(one, name).astype(np.int64) - getattr(other, name)).reshape(
                -1, ring.LIMBS
            )
            gaps.append(ring.decode(ring.carry(limbs[limbs.any(axis=1)])))
        largest = max(largest, *(float(np.abs(gap).max(initial=0.0)) for gap in gaps))
    return largest


def shifted_masks(game: Game, view: View, seed: int, order: Indices, part: Indices) -> Witness:
    """Run the game of `order` with the masks of `seed`, shifted to leave every share as it was."""
    forest, back = _Forest(view.taps, part), np.argsort(order)
    moved = np.flatnonzero(order != np.arange(len(order)))

    class Shifted(MaskedSum):
        def add(self, values: Floats, announce: Callable[[Limbs], Floats], length: int) -> Floats:
            self._lacking = np.zeros((view.network.size + 1, values.shape[1], ring.LIMBS), np.int64)
            self._lacking[moved] += ring.encode(values[back[moved]])
            self._lacking[moved] -= ring.encode(values[moved])
            return super().add(values, announce, length)

        def draw_masks(self, count: int) -> Limbs:
            return forest.shifted(super().draw_masks(count), self._lacking)

    other, outcome = record(game.select(order), view.protocol, view.taps, seed, adder=Shifted)
    return Witness(masked_difference(view, other), outcome.rounds)

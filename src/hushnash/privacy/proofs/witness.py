"""The proofs of privacy, run: other randomness under which another game gives the same view."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices, Limbs
from hushnash.network.tree import spanning_tree
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.view.recording import record
from hushnash.privacy.view.view import Taps, View
from hushnash.protocols import ring
from hushnash.protocols.masked_sum import Additions, MaskedSum

Truth = Callable[[int, Floats], Floats]

UNLIKE = 2.0**95  # the difference between views that differ in more than their numbers


class NoWitness(Exception):
    """No other randomness of the proof's kind hides the other game. The message says why."""


class ViewsDiffer(NoWitness):
    """No randomness at all could hide it: the coalition can read the difference off its view."""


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
            raise ViewsDiffer(
                "the sums of an honest group differ, and the coalition sees those sums"
            )
        masks = masks.copy()
        masks[self.links] = ring.carry(masks[self.links] + self.signs * lacking[self.nodes])
        return masks


def masked_difference(first: View, second: View) -> float:
    """0 if two views of masked sums agree in every bit, or else their largest difference."""
    announced = list(zip(first.announced, second.announced, strict=False))
    if (
        (len(first.sums), len(first.announced)) != (len(second.sums), len(second.announced))
        or any(one.shape != other.shape for one, other in announced)
        or first.told != second.told
    ):
        return UNLIKE
    gaps = [one - other for one, other in announced]
    for one, other in zip(first.sums, second.sums, strict=True):
        if one.values.shape != other.values.shape:
            return UNLIKE
        gaps.append(one.values - other.values)
        pairs = [(one.masks, other.masks), (one.partial_sums, other.partial_sums)]
        pairs += [(limbs, other.additions[node]) for node, limbs in one.additions.items()]
        for ours, theirs in pairs:
            limbs = (ours.astype(np.int64) - theirs).reshape(-1, ring.LIMBS)
            gaps.append(ring.decode(ring.carry(limbs[limbs.any(axis=1)])))
    return max(float(np.abs(gap).max(initial=0.0)) for gap in gaps)


def true_values(case: Case, other: Alternative, adder: type[MaskedSum] = MaskedSum) -> Truth:
    """From the number of a sum and the other game's values in it, to the true game's."""
    if other.order is not None:
        back = np.argsort(other.order)
        return lambda _, values: values[back]
    kept: list[Floats] = []

    class Keeping(adder):  # type: ignore[misc, valid-type]
        def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
            kept.append(values)
            return super().gather(values, additions)

    record(case.game, case.protocol, case.taps, case.seed, adder=Keeping)

    def values_in(number: int, values: Floats) -> Floats:
        if number >= len(kept) or kept[number].shape != values.shape:
            raise ViewsDiffer("the two runs take different courses, and everyone sees that")
        return kept[number]

    return values_in


def shifting(case: Case, truth: Truth, absorber: int | None = None) -> type[MaskedSum]:
    """An adder for the other game, with masks shifted to leave every share as in the true run.

    That needs each honest group's sums to be the same in both games. Only the group of the honest
    node `absorber` may have other sums: that node's share then differs by as much.
    """
    forest = _Forest(case.taps, case.split.part)

    class Shifted(MaskedSum):
        done = 0

        def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
            true = truth(self.done, values)
            moved, self.done = np.flatnonzero((true != values).any(axis=1)), self.done + 1
            self.lacking = np.zeros((case.network.size + 1, values.shape[1], ring.LIMBS), np.int64)
            self.lacking[moved] += ring.encode(true[moved])
            self.lacking[moved] -= ring.encode(values[moved])
            if absorber is not None:
                group = np.flatnonzero(case.split.part == case.split.part[absorber])
                self.lacking[absorber] -= self.lacking[group].sum(axis=0)
            return super().gather(values, additions)

        def draw_masks(self, count: int) -> Limbs:
            return forest.shifted(super().draw_masks(count), self.lacking)

    return Shifted

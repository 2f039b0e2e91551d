"""How many corrupt nodes a network can bear, whichever they are."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hushnash.network.graph import Network
from hushnash.privacy.graph.coalition import Split, with_links
from hushnash.privacy.graph.cuts import OutOfWork, Search, cut_below
from hushnash.privacy.graph.odd_cycles import fewest_needed, greedy_removal, removal_below

WORK = 10_000_000  # links looked at by one search: a few seconds
_FEW_LINKS = 8


@dataclass(frozen=True)
class Tolerance:
    """Any `tolerates` nodes may be corrupt, and `breaking` may not. -1 means not even none.

    With the links of `mending` the guarantee holds against `breaking`, and if `raised`, against
    every coalition of that size.
    """

    tolerates: int
    breaking: list[int]
    mending: list[tuple[int, int]]
    raised: bool
    by_committee: bool = False  # `breaking` is part of the committee, which no link can mend

    @property
    def exact(self) -> bool:
        """Whether no smaller coalition breaks it. If not, `tolerates` is a lower bound."""
        return self.tolerates == len(self.breaking) - 1


def _isolating(network: Network) -> list[int]:
    """A player's neighbours, or all the other players if they are fewer."""
    weakest = int(np.argmin(network.degrees[: network.players]))
    if network.degrees[weakest] < network.players:
        return network.neighbours(weakest).tolist()
    return [player for player in range(network.players) if player != weakest]


def _connected_below(search: Search, most: int, work: int) -> int:
    """A size below which there is no cut: the largest power of two that the work can confirm."""
    sure, search.work = 1, work
    with suppress(OutOfWork):
        while 2 * sure < most and cut_below(search, 2 * sure) is None:
            sure *= 2
    return sure


def _weakest(network: Network, odd_cycle: bool, work: int) -> tuple[list[int], int]:
    """The smallest breaking coalition found, and a size below which there is surely none."""
    best, search = _isolating(network), Search(network, work)
    if odd_cycle:
        best = min(best, greedy_removal(search), key=len)
    sure = len(best)
    try:
        while len(best) > 1 and (cut := cut_below(search, len(best))):
            best = cut
    except OutOfWork:
        sure = _connected_below(search, len(best), work)
    if odd_cycle:
        needed, search.work = 0, work
        try:
            needed = fewest_needed(search, set(), len(best))
            while needed < len(best) and (found := removal_below(search, len(best))) is not None:
                best = found
        except OutOfWork:
            sure = min(sure, needed)
    return best, min(sure, len(best))


def tolerance(network: Network, odd_cycle: bool, work: int = WORK) -> Tolerance:
    """For a guarantee that needs the honest players connected, and perhaps not bipartite."""
    breaking, sure = _weakest(network, odd_cycle, work)
    first = Split.of(network, breaking).mending(odd_cycle)
    links, more = list(first), first
    while more and len(links) <= _FEW_LINKS:
        mended = with_links(network, links)
        coalition, now_sure = _weakest(mended, odd_cycle, work // _FEW_LINKS)
        if now_sure > len(breaking):
            return Tolerance(sure - 1, breaking, links, True)
        if len(coalition) > len(breaking):
            break
        more = Split.of(mended, coalition).mending(odd_cycle)
        links += more
    return Tolerance(sure - 1, breaking, first, False)


def with_committee(limit: Tolerance, members: Sequence[int]) -> Tolerance:
    """The tolerance of a guarantee that these members of a committee break too, if all collude."""
    if len(members) > len(limit.breaking):
        return limit
    return Tolerance(min(limit.tolerates, len(members) - 1), list(members), [], False, True)

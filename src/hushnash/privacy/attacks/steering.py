"""A coalition that deviates under `sealed`, played against the protocol's own search and defences.

It bids a steep line through a total that it wants. The search then ends just beside that total, and
how far beside gives the honest players' summed replies there. It leaves before the check, and does
the same at another total on each retry.

If it holds the root, it can also tell the true rulings to a few *victims* alone. The others are
sent to the farthest totals, beside which their replies vanish, so that the sum is the victims' own.

The game stands for the honest nodes here. The coalition reads nothing but the rulings.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import PeerError
from hushnash.privacy.case import Case
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Watcher
from hushnash.protocols.sealed.bidder import Fault
from hushnash.protocols.sealed.bracket import PARTS, Bracket, crossing, resolution
from hushnash.protocols.sealed.protocol import Sealed
from hushnash.protocols.sealed.signs import Rule, Signs
from hushnash.simulator.channel import SimulatedChannel

STEEPNESS = 100.0  # of the bid: the search ends within 1% of its aim, and two digits are lost
_OVERWHELMING = 2.0**90  # units; more than all honest bids together, and within the ring
_NEAR = 0.5  # of the aim; a search that ends farther off met totals with no reply


class _Leaves(Exception):
    """The coalition ends the attempt."""


@dataclass(eq=False)
class Steered:
    """`points` has a total and the victims' summed replies there, for each attempt that got one.

    `caught` is the round in which two honest neighbours found that they had heard other rulings.
    """

    points: list[tuple[float, float]] = field(default_factory=list)
    caught: int | None = None


class _TwoFaced(SimulatedChannel):
    """The victims' channel. Once the other honest nodes are `misled`, they have heard otherwise."""

    def __init__(self, case: Case, victims: Flags) -> None:
        super().__init__(case.network, case.seed)
        self.others = ~victims & ~case.taps.corrupt
        ends = case.network.arcs.T
        self.linked, self.misled = bool((victims[ends[0]] & self.others[ends[1]]).any()), False

    def agree(self) -> None:
        if self.misled and self.linked:
            raise PeerError("Two honest neighbours have heard other rulings.")


class _FarOut(Signs):
    """The rounds of those who are told that the total is beyond every trial. Keeps their bids."""

    def __init__(self, channel: SimulatedChannel, way: int) -> None:
        self.channel, self.way, self.rounds = channel, way, 0
        self.bids: list[Floats] = []

    def __call__(self, values: Floats, public: Floats, rule: Rule) -> int:
        if len(public) == Fault.NONE:
            raise _Leaves
        self.bids.append(values)
        self.rounds += 1
        return PARTS - 1 if rule is crossing else int(self.way > 0)


class _Steering(Signs):
    """The real rounds, with the coalition's line in place of its bids."""

    channel: _TwoFaced

    def __init__(self, case: Case, protocol: Sealed, victims: Flags, aim: float) -> None:
        channel, players = _TwoFaced(case, victims), case.network.players
        super().__init__(channel, MaskedSum(channel), protocol.committee_of(case.network))
        self.case, self.protocol, self.aim = case, protocol, aim
        way, finest = int(np.sign(aim)), resolution(protocol.tol, players)
        self.bracket = Bracket.around(case.game.facts.total_scale, way, finest)

    @cached_property
    def _far_bids(self) -> list[Floats]:
        signs = _FarOut(SimulatedChannel(self.case.network, 0), self.bracket.way)
        with suppress(_Leaves):
            self.protocol.search(self.case.game, signs, Watcher())
        return signs.bids

    def __call__(self, values: Floats, public: Floats, rule: Rule) -> int:
        if len(public) == Fault.NONE:
            raise _Leaves
        channel, players = self.channel, len(values)
        if channel.misled:
            values = np.where(channel.others[:players, None], self._far_bids[self.rounds], values)
        values = np.where(self.case.taps.corrupt[:players, None], 0.0, values)
        if rule is not crossing:  # the total's sign
            return super().__call__(values, self.bracket.way * _OVERWHELMING * np.r_[1, -1], rule)
        line = public * (1 + STEEPNESS * (1 - self.aim / self.bracket.trials()))
        channel.misled = bool(channel.others.any())
        ruling = super().__call__(values, line.clip(-_OVERWHELMING, _OVERWHELMING), rule)
        self.bracket = self.bracket.part(ruling)
        return ruling


def steer(case: Case, protocol: Sealed, victims: Flags, aims: Sequence[float]) -> Steered:
    """An attempt for each aim, for as long as the honest nodes would try again."""
    found = Steered()
    for aim in aims if protocol.repeatable else aims[:1]:
        signs = _Steering(case, protocol, victims, aim)
        try:
            protocol.search(case.game, signs, Watcher())
        except PeerError:
            found.caught = signs.rounds + 1
            break
        except _Leaves:
            total = float(signs.bracket.ends_and_middle()[-1])
            if abs(total - aim) < _NEAR * abs(aim):
                found.points.append((total, total + STEEPNESS * (total - aim)))
    return found


def smallest_branch(case: Case) -> Flags | None:
    """The fewest nodes, with a player, to which a corrupt root can give rulings of their own.

    A ruling comes down the tree, so a node's honest descendants hear what it hears. None if no
    honest player would be left to mislead.
    """
    tree, corrupt, players = case.network.tree, case.taps.corrupt, case.network.players
    if not corrupt[tree.root]:
        return None
    head = np.arange(case.network.size)  # of each honest node's branch
    for nodes, _, _ in reversed(tree.levels):
        parents = tree.parent[nodes]
        head[nodes] = np.where(corrupt[parents], nodes, head[parents])
    heads, sizes = np.unique(head[:players][~corrupt[:players]], return_counts=True)
    return (head == heads[sizes.argmin()]) & ~corrupt if len(heads) > 1 else None

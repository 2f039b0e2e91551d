"""The sealed protocol: a search on the sign of the excess, which is all that is ever opened.

The excess E(s) = sum_i x_i(s) - s of the replies over a trial total changes sign once, at the
equilibrium's total. So each sign follows from that total, and the search reveals nothing more. The
Danish sugar-beet auction cleared its market in this way (Bogetoft and others, "Secure multiparty
computation goes live", 2009).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, listing
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.network.tree import cut_nodes
from hushnash.protocols import check, committee
from hushnash.protocols.advice import private_choice
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome, Protocol, Watcher
from hushnash.protocols.sealed.bidder import Bidder, Fault, unit_of
from hushnash.protocols.sealed.bracket import MOST_CUTS, Bracket, crossing, resolution
from hushnash.protocols.sealed.signs import Signs
from hushnash.protocols.settings import setting

_MOST_SCANNED = 50_000  # links; looking for cut nodes among more would take longer than the run
_NO_BALANCE = (
    "At no total do the players' replies add up to it. The game may have no equilibrium, or one "
    "that lies beyond the range of the search. Check the costs, the ranges and the units."
)
_REASONS = {
    Fault.NONE: "",
    Fault.UNDEFINED: (
        "The search ended at a total where some player's cost is undefined. The game may have no "
        "equilibrium, or have it where a cost is singular. Check the costs and the ranges."
    ),
    Fault.RUNAWAY: check.RUNAWAY,
    Fault.JUMP: (
        "Some player's reply jumps at this total, or moves too fast there for the tolerance, so "
        "the total alone does not settle its action. Raise tol, or use the masked protocol, "
        "which can settle a jump."
    ),
    Fault.NOT_OPTIMAL: (
        "Some player can still gain at this total. Its cost may not be convex, or the tolerance "
        "may be finer than its numbers allow."
    ),
    Fault.SHORT: _NO_BALANCE,
    Fault.OVER: _NO_BALANCE,
}


@dataclass(frozen=True, kw_only=True)
class Sealed(Protocol):
    """The exact equilibrium of a game whose action is one number, revealing only its total.

    `committee` names three linked nodes: the root, the pad holder and the judge. By default
    they are the hubs, and then the earliest players that will do. While the honest nodes stay
    connected and at most one of the three is corrupt, nodes that follow the protocol learn only the
    total and the check's verdict. One that deviates can choose that total, and so read one point
    of the others' summed replies. The residual is not opened: the result gives `tol`, its bound.
    """

    name: ClassVar[str] = "sealed"
    reveals: ClassVar[str] = "the final total"
    format: ClassVar[int] = 2
    strength: ClassVar[int] = 3
    through_sums: ClassVar[bool] = True
    # A node that bids a steep line has the others' supply at a total of its choice, and can then
    # end the run. Even one round that is played twice would tell it more than one run does.
    repeatable: ClassVar[bool] = False
    rounds = MOST_CUTS + 3  # with the total's sign, and two checks

    committee: Sequence[str] | None = setting(
        None, tuple, "A,B,C", "the root, the pad holder and the judge (default: hubs first)"
    )
    tol: float = setting(1e-9, float, "T", "the residual that counts as converged")

    def __post_init__(self) -> None:
        self._require_rounds_and_tol()
        names = committee.checked_names(self.committee)
        if names is not None and len(names) != committee.TRIO:
            raise InputError(
                f"The committee of the sealed protocol has three members, not {len(names)}: the "
                "root, the pad holder and the judge."
            )
        object.__setattr__(self, "committee", names)

    def require_game(self, game: Game) -> None:
        if game.dimension > 1 or game.limits:
            what = "shared limits" if game.limits else "a total of several numbers"
            raise InputError(
                f"The sealed protocol cannot solve a game with {what}: its signs would say more "
                f"than the equilibrium does. Use the {private_choice(game) or 'masked'} protocol."
            )

    def committee_of(self, network: Network) -> tuple[int, ...]:
        if self.committee is None:
            return committee.trio(network)
        return committee.named(network, self.committee)

    def cautions(self, game: Game, network: Network) -> list[str]:
        found = super().cautions(game, network)
        if len(network.links) <= _MOST_SCANNED and (cuts := cut_nodes(network.size, network.links)):
            found.append(
                f"The network falls apart without {listing(network.names[n] for n in cuts)}. Such "
                "a node learns the sums over the players that it cuts off. Add a link round it."
            )
        return found

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        members = self.committee_of(channel.network)
        return self.search(game, Signs(channel, hooks.adder(channel), members), hooks.watcher)

    def search(self, game: Game, signs: Signs, watcher: Watcher) -> Outcome:
        """The run, over any source of signs."""
        with np.errstate(all="ignore"):
            return _Search(game, signs, watcher, self.tol).run()


def _first_negative(negative: list[bool]) -> int:
    return [*negative, True].index(True)


class _Search:
    """One block's run. All its choices follow from the rulings, which every node hears."""

    def __init__(self, game: Game, signs: Signs, watcher: Watcher, tol: float) -> None:
        self.facts, self.signs, self.watcher, self.tol = game.facts, signs, watcher, tol
        self.bidder = Bidder(game, signs.channel.players, self.facts.total_scale)

    def run(self) -> Outcome:
        way = 1 if self.facts.positive_total else self._way()
        if not way:
            return self._check(np.zeros(3))
        finest = resolution(self.tol, self.bidder.players)
        bracket = self._narrow(Bracket.around(self.bidder.scale, way, finest), finest)
        outcome = self._check(bracket.ends_and_middle())
        if outcome.converged or finest == 1:
            return outcome
        return self._check(self._narrow(bracket, 1).ends_and_middle())  # the last bits may do it

    def _way(self) -> int:
        """The total's sign."""
        return (-1, 1, 0)[self.signs(self.bidder.about_zero(), np.zeros(2), _first_negative)]

    def _narrow(self, bracket: Bracket, width: int) -> Bracket:
        while bracket.width > width:
            trials = bracket.trials()
            # Buyers' and sellers' replies may dwarf a total that is far too small. They would be
            # cut to fit the ring, and then not cancel rightly.
            least = self.bidder.scale if bracket.whole and not self.facts.positive_total else 0.0
            units = np.array([unit_of(max(abs(trial), least)) for trial in trials.tolist()])
            bids = self.bidder.bids(trials, units)
            bracket = bracket.part(
                self.signs(bracket.way * bids, -bracket.way * trials / units, crossing)
            )
            self._show(bracket)
        return bracket

    def _show(self, bracket: Bracket) -> None:
        if self.watcher.next_round(self.signs.rounds - 1) <= self.signs.rounds:
            near, far, middle = bracket.ends_and_middle()
            decisions = np.nan_to_num(self.bidder.decisions(middle), posinf=0.0, neginf=0.0)
            self.watcher.see(self.signs.rounds, decisions, float(1 - near / far))

    def _check(self, totals: Floats) -> Outcome:
        """The replies add up to the total, and no player's own conditions fail."""
        total = totals[-1:]
        unit = unit_of(abs(total[0]) or self.bidder.scale)
        decisions, evidence = self.bidder.evidence(totals, unit, self.tol)
        public = np.zeros(Fault.NONE)
        public[Fault.SHORT], public[Fault.OVER] = -total[0] / unit, total[0] / unit
        reason = _REASONS[Fault(self.signs(evidence, public, _first_negative))]
        residual, rounds = 1.0 if reason else self.tol, self.signs.rounds
        self.watcher.see(rounds, decisions, residual)
        return Outcome(not reason, rounds, residual, total, np.zeros(0), decisions, reason)

"""The auditor of `masked`: the masks hold, so the attacks are on the sums themselves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from hushnash.arrays import Indices
from hushnash.games.game import FARTHEST, Game
from hushnash.privacy.attacks.costs import Reader
from hushnash.privacy.attacks.findings import MOST_TARGETS, PASSED_OVER, Findings
from hushnash.privacy.attacks.traces import Trace
from hushnash.privacy.attacks.unmask import Unmasker, by_group, pieces, replies
from hushnash.privacy.auditors.base import Assurance, Auditor
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.proofs.witness import Witness, masked_difference, shifting
from hushnash.privacy.view.recording import record
from hushnash.privacy.view.view import View
from hushnash.protocols.masked.protocol import Masked

_VERY_FEW = 3
_MASKED = "Masks hide each from the coalition, which sees only the sums of their group."


class MaskedAuditor(Auditor[Masked]):
    control = "masks off"

    def attack(self, view: View) -> Findings:
        """A reply to a trial total is where g is zero, unless it is mixed, pulled or charged."""
        findings, read, split = Findings(), Reader(view), view.split
        game, d = view.own, view.own.dimension
        asked, sums = zip(*replies(view), strict=True)
        flagged = not game.facts.always_replies
        rows = by_group(view, sums, d + (len(game.limits) + 2) * flagged)
        points = np.array([q.point + q.weight * (q.other - q.point) for q in asked])
        findings.trial_totals, findings.group_totals = points[:, :d], rows[:, :, :d]
        pure = np.array([not (q.weight or q.proximal_weight) for q in asked])
        pure &= ~points[:, d:].any(1)
        for player, group in split.alone(MOST_TARGETS):
            actions = rows[:, group, :d]
            usable = pure & (np.abs(actions).max(axis=1) < FARTHEST / 2)
            if flagged:
                usable &= rows[:, group, -1] < 0.5
            trace, kept = None, actions[usable]
            if len(kept):
                # The group of an honest root has what the others leave of a rounded sum.
                blur = 1e-15 * np.abs(np.array([seen.heard[:d] for seen in sums])[usable]).max()
                trace = Trace(kept, kept, points[usable, :d], 0 * kept, blur, np.zeros(len(kept)))
            findings.learned[player] = read(trace, actions[-1])
        findings.hide(split.lone, PASSED_OVER)
        findings.hide(view.taps.honest_players, _MASKED)
        return findings

    def witness(self, case: Case, view: View, other: Alternative) -> Witness:
        adder = shifting(case, other)
        again, outcome = record(other.game, self.protocol, case.taps, case.seed, adder=adder)
        return Witness(masked_difference(view, again), outcome.rounds)

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        first, second = (Unmasker(case.taps, game) for game in games)
        for coin, seed in zip(coins, seeds, strict=True):
            view, _ = self.record(case, games[coin], seed, control=control)
            yield second.misfit(view) < first.misfit(view)

    def sight(self, case: Case) -> Indices:
        return pieces(case.taps)

    def coverage(self, case: Case) -> str:
        few = len(case.taps.honest_players) <= _VERY_FEW
        return self.uncovered(case) or (
            "The honest players stay connected, so the coalition learns their sums and nothing "
            "that ties a cost to a name."
            + few
            * " They are so few that those sums may give away their costs, without the names."
        )

    def assurance(self, case: Case) -> Assurance:
        good = len(case.taps.honest_players) > _VERY_FEW or None
        headline = "Private against this coalition: it learns only sums."
        return Assurance(headline, good, self.protocol.reveals)

    def outlook(self) -> Assurance:
        detail = "A coalition that leaves the honest players connected learns only their sums."
        return Assurance(detail, True, self.protocol.reveals)

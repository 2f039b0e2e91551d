"""The auditor of `gaussian`: the likelihood-ratio test, which no attack can beat.

With its own masks and noise taken off, the coalition has each connected honest group's sum, plus a
dose of noise for each member of the committee in that group. A group without a member is bare.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.attacks.findings import MOST_TARGETS, PASSED_OVER, Findings, Learned
from hushnash.privacy.attacks.unmask import group_sums, numbered
from hushnash.privacy.auditors.base import Assurance, Auditor
from hushnash.privacy.case import Case
from hushnash.privacy.graph.tolerance import Tolerance, with_committee
from hushnash.privacy.proofs.gaussian_ratio import LikelihoodRatio
from hushnash.privacy.proofs.score import SwapTest
from hushnash.privacy.view.view import View
from hushnash.protocols import ring
from hushnash.protocols.gaussian.protocol import Gaussian

_STRONG_EPSILON = 3.0  # beyond it, the guarantee allows a right guess more than 95 times in 100
_EMPTY_EPSILON = 10.0  # beyond it, a wrong guess need not come once in 20,000 times
_SIGNIFICANCE = 1e-3  # as for a coin


def group_releases(view: View, columns: int, rounds: int) -> Floats:
    """Each round's sums by honest part, less the coalition's noise: (rounds, parts, columns)."""
    part, found = numbered(view.taps, view.split.part), []
    for seen in view.sums[:rounds]:
        heard = seen.heard - sum(ring.decode(dose) for dose in seen.additions.values())
        found.append(group_sums(view.taps, replace(seen, heard=heard), part, columns))
    return np.array(found)


class GaussianAuditor(Auditor[Gaussian]):
    control = "noise off"
    exact_sums = False
    no_witness = "its guarantee is differential privacy, under which views are alike but not equal"

    def _bare(self, case: Case | View) -> list[Indices]:
        """The groups of honest players in whose part of the network no member adds noise."""
        part, corrupt = case.split.part, case.taps.corrupt
        members = self.protocol.committee_of(case.network)
        covered = {part[member] for member in members if not corrupt[member]}
        return [group for group in case.split.groups if part[group[0]] not in covered]

    def guarantee(self, case: Case) -> bool:
        return not self._bare(case)

    def condition(self, network: Network) -> str:
        return "Each honest player must stay connected to an honest member of the committee."

    def tolerance(self, network: Network) -> Tolerance:
        return with_committee(super().tolerance(network), self.protocol.committee_of(network))

    def mending(self, case: Case) -> list[tuple[int, int]] | None:
        members = self.protocol.committee_of(case.network)
        honest = [member for member in members if not case.taps.corrupt[member]]
        bare = self._bare(case)
        return [(int(group[0]), honest[0]) for group in bare] if honest and bare else None

    def attack(self, view: View) -> Findings:
        """A bare group's replies are in the open, and their weighted mean is its action."""
        findings, bare = Findings(), self._bare(view)
        if bare:
            count = sum(map(len, bare))
            findings.breach = f"the coalition sees the sums of {count:,} honest players' replies "
            findings.breach += "without any noise"
            schedule = self.protocol.schedule(view.own, view.network)
            sums = group_releases(view, view.own.dimension, schedule.rounds)
            totals = np.tensordot(schedule.weights, sums, 1)
            part = numbered(view.taps, view.split.part)
            lone = [int(group[0]) for group in bare if len(group) == 1]
            for player in lone[:MOST_TARGETS]:
                lacking = "Each of its replies is seen too, as far as the clip lets it through."
                findings.learned[player] = Learned(totals[part[player]], lacking=lacking)
            findings.hide(lone, PASSED_OVER)
            findings.hide(np.concatenate(bare), "No noise covers the sums of their group.")
        findings.hide(view.taps.honest_players, "An honest member's noise covers each of them.")
        return findings

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        test = LikelihoodRatio(case, self.protocol, games, noise=not control)
        return (test.evidence(coin, seed) > 0 for coin, seed in zip(coins, seeds, strict=True))

    def sight(self, case: Case) -> Indices:
        """Even without noise, the masks hide a swap within a group."""
        return case.split.part

    @property
    def allowed_rate(self) -> float:
        """The most often that any attack can guess a fair coin on whether one player adds 0."""
        odds = math.exp(-self.protocol.epsilon)
        return (1 + self.protocol.dp_delta * odds) / (1 + odds)

    def tells_apart(self, case: Case, test: SwapTest) -> bool:
        from scipy.special import bdtrc

        if not self.guarantee(case) or self.protocol.epsilon > _EMPTY_EPSILON:
            return test.beats_chance
        return bool(bdtrc(test.correct - 1, test.trials, self.allowed_rate) < _SIGNIFICANCE)

    def coverage(self, case: Case) -> str:
        if case.taps.corrupt[list(self.protocol.committee_of(case.network))].all():
            return (
                "The guarantee of gaussian does not hold: the coalition has the whole committee, "
                "and so can take off all the noise."
            )
        if not self.guarantee(case):
            return (
                "The guarantee of gaussian does not hold: the coalition cuts some honest players "
                "off from every honest member of the committee."
            )
        return (
            "Each honest player stays connected to an honest member of the committee, whose noise "
            f"covers it. {self._allowance()}"
        )

    def _allowance(self) -> str:
        return (
            f"At epsilon {self.protocol.epsilon:g}, no attack can tell whether a given player "
            f"added anything more than {math.ceil(100 * self.allowed_rate)} times in 100."
        )

    def _assurance(self, headline: str) -> Assurance:
        good = self.protocol.epsilon <= _STRONG_EPSILON or None
        return Assurance(headline, good, self.protocol.reveals)

    def assurance(self, case: Case) -> Assurance | None:
        epsilon, delta = self.protocol.epsilon, self.protocol.dp_delta
        if epsilon > _EMPTY_EPSILON:
            return None
        return self._assurance(
            f"Private against this coalition, to epsilon {epsilon:g} and delta {delta:g}: it "
            "learns only noisy sums."
        )

    def outlook(self) -> Assurance:
        return self._assurance(
            f"A coalition that it tolerates sees noisy sums. {self._allowance()}"
        )

"""The auditor of `balanced`: the paper's theorem, and the leak that it misses."""

from collections.abc import Iterator, Sequence

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.privacy.attacks.breach import finish_breach, try_breach
from hushnash.privacy.attacks.correlation import correlate
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.replay import misfit
from hushnash.privacy.attacks.traces import Hearing, Trace, isolated_traces
from hushnash.privacy.auditors.gradient_play import GradientPlayAuditor
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.proofs.other_noise import System, other_noise
from hushnash.privacy.proofs.witness import NoWitness, Witness
from hushnash.privacy.view.view import View
from hushnash.protocols.algorithms.balanced import Balanced

_TAPPED = "the proof needs links between honest nodes that nobody reads"
_NOISY = "Noise from or to an honest neighbour hides their estimates."


class BalancedAuditor(GradientPlayAuditor[Balanced]):
    needs_odd_cycle = True
    other_randomness = "other noise"

    def guarantee(self, case: Case) -> bool:
        return not case.tapped and super().guarantee(case)

    def traces(self, view: View) -> Iterator[tuple[int, Trace]]:
        return isolated_traces(view) if view.schedule.noise_bound else Hearing(view).traces()

    def attack_the_rest(self, view: View, findings: Findings) -> None:
        if not view.schedule.noise_bound:
            finish_breach(view, findings)
            return
        try_breach(view, findings)
        correlate(view, findings)
        findings.hide(view.taps.honest_players, _NOISY)

    def witness(self, case: Case, view: View, other: Alternative) -> Witness:
        if case.tapped:
            raise NoWitness(_TAPPED)
        if other.order is None:
            raise NoWitness("the paper's proof covers only a game whose players trade places")
        return other_noise(case.game, view, case.seed, other.order)

    def rank(self, case: Case) -> tuple[int, int] | None:
        if case.tapped:
            return None
        system = System(case.taps)
        return system.rank(), 2 * system.honest - 1

    def misfit(self, views: Sequence[View], game: Game) -> Floats:
        return misfit(views, game, zero_sum=True)

    def coverage(self, case: Case) -> str:
        if case.tapped:
            return f"The paper's theorem does not apply: {_TAPPED}."
        if uncovered := self.uncovered(case):
            return uncovered
        if not self.guarantee(case):
            return "The paper's theorem does not apply: the honest nodes form a bipartite graph."
        return (
            "The paper's theorem applies here, but it promises little: that swapped costs could "
            "have given the same view, and not that they are as likely to."
        )

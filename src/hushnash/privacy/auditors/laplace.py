"""The auditor of `laplace`, whose epsilon covers the messages and not the totals."""

from collections.abc import Iterator, Sequence

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.replay import misfit
from hushnash.privacy.attacks.traces import Trace, lone_traces
from hushnash.privacy.auditors.gradient_play import GradientPlayAuditor
from hushnash.privacy.case import Case
from hushnash.privacy.view.view import View
from hushnash.protocols.algorithms.laplace import Laplace

_NOISY = "Every estimate that they publish carries fresh noise."


class LaplaceAuditor(GradientPlayAuditor[Laplace]):
    no_witness = "laplace rests on differential privacy, and not on a proof of this kind"

    def guarantee(self, case: Case) -> bool:
        return not case.running_total and super().guarantee(case)

    def traces(self, view: View) -> Iterator[tuple[int, Trace]]:
        return lone_traces(view, self.protocol.budget(view.own, view.network.size))

    def attack_the_rest(self, view: View, findings: Findings) -> None:
        findings.hide(view.taps.honest_players, _NOISY)

    def misfit(self, views: Sequence[View], game: Game) -> Floats:
        budget = self.protocol.budget(views[0].own, views[0].network.size)
        scales = [budget.noise_scale(done) for done in range(budget.moves + 1)]
        return misfit(views, game, scales=np.array(scales))

    def coverage(self, case: Case) -> str:
        left_out = (
            "The coalition also sees the running total, which it does not cover."
            if case.running_total
            else "It does not cover the final total."
        )
        covered = f"The epsilon of laplace ({self.protocol.epsilon:g}) covers the messages."
        return self.uncovered(case) or f"{covered} {left_out}"

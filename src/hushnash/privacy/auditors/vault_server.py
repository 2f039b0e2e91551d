"""Plays each attack of a deviating server of `vault`, and scores it against the truth."""

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.description import Reporter
from hushnash.privacy.attacks.findings import Deviation
from hushnash.privacy.attacks.server import Asking, LeavingOut, Question, Server, Steering, play
from hushnash.privacy.case import Case
from hushnash.privacy.view.view import View
from hushnash.protocols.protocol import Outcome
from hushnash.protocols.vault.protocol import Vault
from hushnash.wording import counted

_QUORUM = 3  # the least that real nodes accept
_MOST_CHECKS = 100  # honest players whose own checks are run
_NEAR = 1e-6  # of `largest`; a reading that is nearer is right
_SOME_POWER = 2.0**-20  # of `largest`; a car that may draw more is plugged in


def deviations(case: Case, protocol: Vault, view: View) -> list[Deviation]:
    """The victim is the first honest player."""
    assert view.result is not None
    runs = _Runs(case, protocol)
    found = [runs.ask(view.result.total), runs.steer(view.result.steps)]
    return [*found, runs.leave_out()] if len(runs.kept) < case.game.size else found


class _Runs:
    def __init__(self, case: Case, protocol: Vault) -> None:
        self.case, self.protocol, self.terms = case, protocol, protocol.terms(case.game)
        self.row = int(not case.taps.corrupt[protocol.committee_of(case.network)[0]])
        self.own, self.honest = case.taps.players, case.taps.honest_players
        self.kept = np.append(self.own, self.honest[: max(_QUORUM - len(self.own), 1)])
        self.words = Reporter.of(case.game)

    def _play(self, server: Server) -> tuple[Floats, list[Outcome]]:
        """The total less the coalition's own part, and the honest players' outcomes."""
        nodes = [*self.honest[:_MOST_CHECKS, None], *[self.own] * bool(len(self.own))]
        outcomes = play(self.case, self.protocol, server, nodes)
        own = self._added(self.own, outcomes.pop()) if len(self.own) else 0.0
        return outcomes[0].total - own, outcomes

    def _added(self, players: Indices, outcome: Outcome) -> Floats:
        return self.case.game.select(players).contributions(outcome.decisions).sum(axis=0)

    def _equal(self, read: Floats, true: Floats) -> bool:
        return bool(np.abs(read - true).max() <= _NEAR * self.terms.largest)

    def _scored(
        self, attack: str, gain: str, victims: Indices, outcomes: list[Outcome]
    ) -> Deviation:
        noticed = sum(not outcome.converged for outcome in outcomes)
        return Deviation(attack, gain, victims.tolist(), noticed, len(outcomes))

    def ask(self, total: Floats) -> Deviation:
        programme = self.terms.programme
        if programme.structure.columns["linear"].index[0] >= 0:
            price = -(programme.base + programme.slope * np.nan_to_num(total))[0]
            question = Question(
                "linear", 0, float(f"{np.clip(price, 0, self.terms.price) / 2:.3g}")
            )
            asked = f"first plant's linear cost is above {question.threshold:g}"
        else:
            question = Question("upper", len(total) // 3, _SOME_POWER * self.terms.largest)
            asked = f"first device may charge in {self.words.coordinate(question.place)}"
        outcomes = self._play(server := Asking(self.terms, self.row, question))[1]
        truth = getattr(programme, question.field)[:, question.place] > question.threshold
        right = self.honest[(server.answers == truth)[self.honest]]
        gain = f"of {counted(len(right), 'honest player')} whether their {asked}"
        return self._scored("Turn the deposits' check into a question", gain, right, outcomes)

    def steer(self, steps: int) -> Deviation:
        victim = self.honest[:1]
        server = Steering(self.terms, self.row, np.append(self.own, victim), steps)
        read, outcomes = self._play(server)
        true, name = self._added(victim, outcomes[0]), self.case.game.names[victim[0]]
        gain, works = f"the {self.words.action_name} of {name!r}", self._equal(read, true)
        if not works:  # the others' lower bounds are not all 0
            works = len(true) > 1 and self._equal(read - read[0], true - true[0])
            gain += ", but for a constant" if works else " plus the others' lower bounds"
        return self._scored(
            "Steer all but one to their lower bounds", gain, victim[:works], outcomes
        )

    def leave_out(self) -> Deviation:
        read, outcomes = self._play(LeavingOut(self.terms, self.row, self.kept))
        left = self.kept[len(self.own) :]
        true = sum(self._added(left[k : k + 1], outcomes[k]) for k in range(len(left)))
        names = " and ".join(repr(self.case.game.names[player]) for player in left)
        gain = f"the {'summed ' * (len(left) > 1)}{self.words.action_name} of {names}"
        works = self._equal(read, np.asarray(true))
        attack = f"Leave deposits out, down to {len(self.kept):,}"
        return self._scored(
            attack, gain if works else "nothing", left[: len(left) * works], outcomes
        )

"""The auditor of any algorithm that has none of its own. It has no proof, so it clears nothing."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.learning import learn
from hushnash.privacy.auditors.base import Assurance
from hushnash.privacy.auditors.gradient_play import RoundsAuditor
from hushnash.privacy.case import Case
from hushnash.privacy.proofs.alternatives import differing
from hushnash.privacy.view.view import View
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.apart import require_apart
from hushnash.protocols.protocol import Protocol
from hushnash.simulator.channel import SimulatedChannel

_ROUNDS_APART = 30  # a row that reads another's as a rule does so from the first rounds
_SAMPLES = (20, 200)  # the fewest and the most views of each game to learn from
_MOST_SERIES = 256  # their covariance is inverted for each spell of rounds
_NO_ATTACK = "The audit has no attack on costs for this algorithm. In Python, `attack` takes yours."


class GeneralAuditor(RoundsAuditor[Protocol]):
    proves = False
    exact_sums = False
    no_witness = "the audit has no proof for it"

    def guarantee(self, case: Case) -> bool:
        return False

    def condition(self, network: Network) -> str:
        return f"{super().condition(network)} That is the condition for masked."

    def mending(self, case: Case) -> None:
        return None

    def arranged(self, case: Case) -> tuple[Case, str]:
        """An algorithm that read other rows would need no messages, and so seem to leak nothing."""
        if isinstance(self.protocol, Algorithm):
            channel = SimulatedChannel(case.network, case.seed)
            require_apart(self.protocol, case.game, channel, _ROUNDS_APART)
        return super().arranged(case)

    def attack(self, view: View) -> Findings:
        findings = Findings()
        findings.hide(view.taps.honest_players, _NO_ATTACK)
        return findings

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        """The attack first plays both games for itself, with seeds of its own."""
        taps, changed = case.taps, differing(*games)
        near = np.isin(taps.senders, changed) | np.isin(taps.receivers, changed)
        order = np.argsort(~near, kind="stable")

        def series(game: int, seed: int) -> Floats:
            play = self.record(case, games[game], seed)[0].play
            assert play is not None
            parts = [play.actions[1:], play.messages[:, order]]
            parts = parts if play.totals is None else [play.totals[1:], *parts]
            return np.hstack([p.reshape(len(p), p[:1].size) for p in parts])[:, :_MOST_SERIES]

        fresh = partial(np.random.default_rng([1, *seeds[:1]]).integers, 2**63)
        first = [series(game, int(fresh())) for game in (0, 1)]
        if all(np.array_equal(first[g], series(g, int(fresh())), equal_nan=True) for g in (0, 1)):
            looks_second = learn(first.__getitem__, 0)  # more runs would show nothing new
        else:
            count = int(np.clip(len(coins) // 2, *_SAMPLES))
            looks_second = learn(lambda game: series(game, int(fresh())), count)
        yield from (looks_second(series(*trial)) for trial in zip(coins, seeds, strict=True))

    def coverage(self, case: Case) -> str:
        where = " on such links" * bool(case.network.conditions)
        return (
            f"The audit has no proof for {self.protocol.name}{where}, so it can show a leak and "
            "never rule one out."
        )

    def outlook(self) -> Assurance:
        advice = "Name corrupt players or tapped links to attack it."
        return Assurance(advice, None, self.protocol.reveals)

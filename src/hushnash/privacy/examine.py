"""A whole audit: run the protocol, attack the view, run the proof, and score against the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.auditors.base import Auditor
from hushnash.privacy.auditors.catalog import auditor_of
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.graph.tolerance import Tolerance
from hushnash.privacy.proofs.score import SwapTest
from hushnash.privacy.proofs.swap import Swap, alike, coin_test, permutation
from hushnash.privacy.proofs.witness import NoWitness, Witness
from hushnash.privacy.view.copies import column_of

NEARLY = 0.05
_CANDIDATES = 20  # for the default swap


@dataclass(frozen=True, eq=False)
class Examination:
    """What an audit found. Without a coalition it has only a `tolerance`.

    `rounds` is the length of the run, and `actions` the true end of it. `no_witness` says why there
    is no witness, and `rank` gives that of the paper's system and 2M - 1. `control` is the swap
    test with the masks off.
    """

    case: Case
    findings: Findings
    tolerance: Tolerance | None = None
    rounds: int = 0
    actions: Floats | None = None
    swap: Swap | None = None
    witness: Witness | None = None
    no_witness: str = ""
    rank: tuple[int, int] | None = None
    swap_test: SwapTest | None = None
    control: SwapTest | None = None

    @cached_property
    def auditor(self) -> Auditor[Any]:
        return auditor_of(self.case.protocol)

    @property
    def guarantee(self) -> bool:
        return self.auditor.guarantee(self.case)

    def true_value(self, player: int, name: str) -> float:
        """A coefficient of a player that has one row. It is for scoring only."""
        return float(column_of(self.case.game, name)[self.case.game.first_rows[player]])

    @cached_property
    def exposed(self) -> list[int]:
        """The players whose own costs or actions the coalition has."""
        lone = self.case.split.lone if self.auditor.exact_sums else []
        return sorted({*lone, *self.findings.learned, *self.findings.passed_over})

    @cached_property
    def scores(self) -> list[tuple[int, str, float, float]]:
        """Each recovered coefficient: the player, its name, its true value and the one found."""
        return [
            (player, name, self.true_value(player, name), value)
            for player, about in sorted(self.findings.learned.items())
            for name, value in about.coefficients.items()
        ]

    @cached_property
    def _moves(self) -> list[tuple[int, int]]:
        order = permutation(self.case.game.size, self.swap or [0]).tolist()
        return [(player, source) for player, source in enumerate(order) if player != source]

    @property
    def alike(self) -> bool:
        """Whether the swap seems to leave the game as it was."""
        return all(alike(self.case.game, *move) for move in self._moves)

    @property
    def out_of_sight(self) -> bool:
        """Whether the swap changes none of the partial sums that pass the coalition."""
        piece = self.auditor.sight(self.case)
        return piece is not None and all(
            piece[player] == piece[source] for player, source in self._moves
        )

    @cached_property
    def nearly_guessed(self) -> list[int]:
        """The players about whom the paper's breach guessed well, in spite of the noise."""
        return [
            player
            for player, guess in self.findings.rejected.items()
            if all(
                np.isclose(value, self.true_value(player, name), rtol=NEARLY, atol=0)
                for name, value in guess.items()
            )
        ]

    def true_difference(self, player: int, other: int) -> float:
        return self.true_value(player, "quadratic") - self.true_value(other, "quadratic")


def examine_network(case: Case) -> Examination:
    """With nobody corrupt, only the graph is judged."""
    return Examination(case, Findings(), auditor_of(case.protocol).tolerance(case.network))


def _default_swap(case: Case) -> Swap | None:
    """The pair that is hardest to hide: from two groups, or else next to the coalition."""
    groups = case.split.groups
    near = np.intersect1d(groups[0], case.taps.receivers)[:_CANDIDATES].tolist()
    apart = [int(group[0]) for group in groups[1 : _CANDIDATES + 1]]
    first, *others = dict.fromkeys([*near, *groups[0][:_CANDIDATES].tolist()])
    if (piece := auditor_of(case.protocol).sight(case)) is not None:
        others.sort(key=lambda other: bool(piece[other] == piece[first]))
    pairs = [sorted((first, other)) for other in (*apart, *others)]
    return next(
        (pair for pair in pairs if not alike(case.game, *pair)), pairs[0] if pairs else None
    )


def examine(
    case: Case, swap: Swap | None, trials: int, progress: Callable[[int], None] | None = None
) -> Examination:
    """Play the coalition against one run, and then against `trials` more."""
    case, note = auditor_of(case.protocol).arranged(case)
    game, auditor = case.game, auditor_of(case.protocol)
    view, outcome = auditor.record(case, game, case.seed)
    findings, swap = auditor.attack(view), swap or _default_swap(case)
    bound = (player for player, about in findings.learned.items() if about.at_bound)
    findings.at_bound = sorted({*findings.at_bound, *bound})
    findings.notes += [note] if note else []
    witness, no_witness, test, control = None, "", None, None
    try:
        if swap is None:
            raise NoWitness("the only honest player has nobody to swap with")
        order = permutation(game.size, swap)
        other = Alternative(game.select(order), order)
        witness = auditor.witness(case, view, other)
    except NoWitness as absence:
        no_witness = str(absence)
    if trials:
        test = coin_test(case, other.game, trials, case.seed, progress=progress)
        if auditor.control:
            control = coin_test(case, other.game, trials, case.seed, control=True)
    return Examination(
        case,
        findings,
        rounds=outcome.rounds,
        actions=game.per_player(outcome.decisions),
        swap=swap,
        witness=witness,
        no_witness=no_witness,
        rank=auditor.rank(case),
        swap_test=test,
        control=control,
    )

"""A whole audit: run the protocol, attack the view, run the proof, and score against the truth."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.privacy.attacks.findings import Findings, Learned
from hushnash.privacy.auditors.base import Auditor
from hushnash.privacy.auditors.catalog import auditor_of
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.graph.tolerance import Tolerance
from hushnash.privacy.proofs.alternatives import Swap, default_swap, differing, swapped
from hushnash.privacy.proofs.score import SwapTest
from hushnash.privacy.proofs.swap import coin_test
from hushnash.privacy.proofs.witness import NoWitness, ViewsDiffer, Witness
from hushnash.privacy.thin import ThinSum
from hushnash.privacy.view.view import View

NEARLY = 0.05
_EXACTLY = 1e-4  # the relative error within which a user's attack has recovered a number
_SOME = "Your attack fixed only these."
_SEVERAL_ROWS = "Of the known columns only lower and upper count, since a firm has several plants."

Score = tuple[int, str, float, float]
Guesser = Callable[[View], dict[int, dict[str, float]]]


@dataclass(frozen=True)
class WindowScore:
    """Of the windows `read`, `right` are a car's own, and `unique` of those no other car shares."""

    cars: int
    read: int
    right: int
    unique: int


@dataclass(frozen=True, eq=False)
class Examination:
    """What an audit found. Without a coalition it has only a `tolerance`.

    `rounds` is the length of the run, and `actions` what each player truly added to its result.
    The proof and the swap test set the game against `other`, which a `swap` may have made.
    `no_witness` says why there is no witness, and `views_differ` that there can be none. `rank`
    gives that of the paper's system and 2M - 1. `control` is the swap test without the protection.
    `own_scores` has what a user's attack on the `view` guessed, in the form of `scores`.
    """

    case: Case
    findings: Findings
    tolerance: Tolerance | None = None
    rounds: int = 0
    actions: Floats | None = None
    thin: list[ThinSum] = field(default_factory=list)
    swap: Swap | None = None
    other: Alternative | None = None
    witness: Witness | None = None
    no_witness: str = ""
    views_differ: bool = False
    rank: tuple[int, int] | None = None
    swap_test: SwapTest | None = None
    control: SwapTest | None = None
    view: View | None = None
    own_scores: list[Score] | None = None

    @cached_property
    def auditor(self) -> Auditor[Any]:
        return auditor_of(self.case.protocol, self.case.network)

    @cached_property
    def guarantee(self) -> bool:
        return self.auditor.guarantee(self.case)

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        return self.case.game.private_columns()

    def true_value(self, player: int, name: str) -> float:
        """A coefficient of a player that has one row. It is for scoring only."""
        return float(self._columns[name][self.case.game.first_rows[player]])

    def true_difference(self, player: int, other: int) -> float:
        return self.true_value(player, "quadratic") - self.true_value(other, "quadratic")

    @cached_property
    def exposed(self) -> list[int]:
        """The players whose own costs or actions the coalition has."""
        lone = self.case.split.lone if self.auditor.exact_sums else []
        findings = self.findings
        return sorted({*lone, *findings.learned, *findings.deposits, *findings.passed_over})

    @cached_property
    def deposits_right(self) -> list[int]:
        """The players whose deposit the coalition has, right in every word."""
        read = self.findings.deposits
        true = self.auditor.true_deposits(self.case.game) if read else np.empty(0)
        return [player for player, own in read.items() if np.array_equal(own.words, true[player])]

    @cached_property
    def scores(self) -> list[Score]:
        """Each recovered coefficient: the player, its name, its true value and the one found."""
        return [
            (player, name, self.true_value(player, name), value)
            for player, about in sorted(self.findings.learned.items())
            for name, value in about.coefficients.items()
        ]

    @cached_property
    def unnamed(self) -> dict[int, dict[str, float]]:
        """The coefficients that came out without a name, each under the player nearest to them."""
        owners: dict[int, dict[str, float]] = {}
        for costs in self.findings.unnamed:
            misses = {
                player: sum(
                    abs(x - self.true_value(player, n)) for n, x in costs.coefficients.items()
                )
                for player in costs.players
                if player not in owners
            }
            if misses:
                owners[min(misses, key=misses.__getitem__)] = costs.coefficients
        return owners

    @cached_property
    def true_windows(self) -> dict[int, tuple[int, int]]:
        """Each honest player's, in a game that has windows. A whole day starts in slot 0."""
        game = self.case.game
        if (windows := Form.of(game).windows()) is None:
            return {}
        whole = (windows[:, 1:] + 1 - windows[:, :1]) % game.dimension == 0
        windows = np.where(whole, [0, game.dimension - 1], windows).tolist()
        return {player: tuple(windows[player]) for player in self.case.taps.honest_players.tolist()}

    @cached_property
    def window_score(self) -> WindowScore | None:
        if self.findings.windows is None:
            return None
        true, read = Counter(self.true_windows.values()), Counter(self.findings.windows)
        unique = sum(true[window] == 1 for window in read)
        return WindowScore(true.total(), read.total(), (true & read).total(), unique)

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

    @cached_property
    def own_near(self) -> set[int]:
        """The players about whom all of a user's guesses were near."""
        scores = self.own_scores or []
        wide = {p for p, _, true, guess in scores if not abs(guess - true) <= NEARLY * abs(true)}
        return {player for player, *_ in scores} - wide

    @cached_property
    def changed(self) -> list[int]:
        """The players who seem to differ between the two games."""
        return [] if self.other is None else differing(self.case.game, self.other.game).tolist()

    @property
    def out_of_sight(self) -> bool:
        """Whether the swap changes none of the sums that the control could see."""
        piece = self.auditor.sight(self.case)
        if piece is None or self.other is None or self.other.order is None:
            return False
        return bool((piece[self.other.order] == piece[: self.case.game.size]).all())

    @cached_property
    def fair_test(self) -> bool:
        """Whether the two games differ only in what the protocol sets out to hide."""
        if self.other is None or self.other.order is not None:
            return True
        told = self.auditor.sees_running_total and self.case.running_total
        one_player = not (self.auditor.exact_sums or told) and len(self.changed) <= 1
        return one_player or self.auditor.same_result(self.case, self.other.game)


def examine_network(case: Case) -> Examination:
    """With nobody corrupt, only the graph is judged."""
    return Examination(
        case, Findings(), auditor_of(case.protocol, case.network).tolerance(case.network)
    )


def attack(case: Case, against: Game | None = None) -> tuple[Examination, View]:
    """What the coalition gets out of one run, and its view."""
    case = auditor_of(case.protocol, case.network).fitted(case, against)
    case, note = auditor_of(case.protocol, case.network).arranged(case)
    game, auditor = case.game, auditor_of(case.protocol, case.network)
    contributors = auditor.contributors(game)
    view, outcome = auditor.record(case, game, case.seed, watcher=contributors)
    view = replace(view, known=case.knowledge(game))
    findings = auditor.attack(view)
    if case.probing:
        auditor.deviate(case, view, findings)
    bound = (player for player, about in findings.learned.items() if about.at_bound)
    findings.at_bound = sorted({*findings.at_bound, *bound})
    unused = not {*case.known} <= case.knowledge(game).keys()
    findings.notes += filter(None, [note, _SEVERAL_ROWS * unused])
    honest = case.taps.honest_players
    found = Examination(
        case,
        findings,
        rounds=outcome.rounds,
        actions=game.contributions(outcome.decisions),
        thin=contributors.thin(outcome, honest) if auditor.exact_sums else [],
        rank=auditor.rank(case),
        view=view,
    )
    return found, view


def _scored(found: Examination, view: View, guesser: Guesser) -> Examination:
    """Add a user's guesses. What the adversary knew beforehand earns nothing."""
    findings, costs = found.findings, {*Form.of(view.own).cost_columns}
    scores = [
        (player, name, found.true_value(player, name), guess)
        for player, own in sorted(guesser(view).items())
        for name, guess in own.items()
        if not view.taps.corrupt[player] and name not in view.known
    ]
    for player, name, true, guess in scores:
        if np.isclose(guess, true, rtol=_EXACTLY, atol=0 if true else _EXACTLY**2):
            about = findings.learned.get(player, Learned())
            fixed = {name: guess, **about.coefficients}
            lacking = "" if {*fixed, *view.known} >= costs else about.lacking or _SOME
            findings.learned[player] = replace(about, coefficients=fixed, lacking=lacking)
    left = {
        why: [p for p in some if p not in findings.learned] for why, some in findings.hidden.items()
    }
    findings.hidden = {why: some for why, some in left.items() if some}
    return replace(found, own_scores=scores)


def examine(
    case: Case,
    swap: Swap | None = None,
    against: Game | None = None,
    trials: int = 0,
    progress: Callable[[int], None] | None = None,
    guesser: Guesser | None = None,
) -> Examination:
    """Attack one run, look for a witness, and play the swap test `trials` times."""
    found, view = attack(case, against)
    if guesser is not None:
        found = _scored(found, view, guesser)
    case, auditor = found.case, found.auditor
    other = None if against is None else Alternative(against)
    if other is None and (swap := swap or default_swap(case, auditor.sight(case))):
        other = swapped(case, swap)
    found = replace(found, swap=swap, other=other)
    if other is None:
        return replace(found, no_witness="the only honest player has nobody to swap with")
    try:
        found = replace(found, witness=auditor.witness(case, view, other))
    except NoWitness as absence:
        found = replace(
            found, no_witness=str(absence), views_differ=isinstance(absence, ViewsDiffer)
        )
    if trials:
        test = coin_test(case, other.game, trials, case.seed, progress=progress)
        found = replace(found, swap_test=test)
    if trials and auditor.control:
        found = replace(found, control=coin_test(case, other.game, trials, case.seed, control=True))
    return found

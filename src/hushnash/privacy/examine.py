"""A whole audit: run the protocol, attack the view, run the proof, and score against the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.attacks.attacks import attack
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.unmask import pieces
from hushnash.privacy.graph.coalition import Split
from hushnash.privacy.graph.tolerance import Tolerance, tolerance
from hushnash.privacy.proofs.other_noise import System, other_noise
from hushnash.privacy.proofs.swap import Swap, SwapTest, alike, permutation, swap_test
from hushnash.privacy.proofs.witness import NoWitness, Witness, shifted_masks
from hushnash.privacy.view.copies import column_of
from hushnash.privacy.view.recording import record
from hushnash.privacy.view.view import Taps, View
from hushnash.protocols.gradient_play.balanced import Balanced
from hushnash.protocols.gradient_play.base import GradientPlay
from hushnash.protocols.gradient_play.laplace import Laplace
from hushnash.protocols.gradient_play.plain import Plain
from hushnash.protocols.protocol import Protocol

_LARGEST_VIEW = 30_000_000  # numbers
NEARLY = 0.05
_CANDIDATES = 20  # for the default swap


@dataclass(frozen=True, eq=False)
class Case:
    """What is audited. `corrupt` holds node numbers, and leaves at least one honest player."""

    game: Game
    network: Network
    protocol: Protocol
    corrupt: Indices
    running_total: bool
    seed: int

    @cached_property
    def split(self) -> Split:
        return Split.of(self.network, self.corrupt)

    @cached_property
    def taps(self) -> Taps:
        return Taps(self.network, self.corrupt)

    @property
    def needs_odd_cycle(self) -> bool:
        return isinstance(self.protocol, Balanced)

    @property
    def guarantee(self) -> bool:
        """Whether the protocol's theorem covers this graph and coalition."""
        if isinstance(self.protocol, Laplace):
            return not self.running_total and self.split.holds(False)
        return type(self.protocol) is not Plain and self.split.holds(self.needs_odd_cycle)

    def true_value(self, player: int, name: str) -> float:
        """A coefficient of a player that has one row. It is for scoring only."""
        return float(column_of(self.game, name)[self.game.first_rows[player]])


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
    def exposed(self) -> list[int]:
        """The players whose own costs or actions the coalition has."""
        return sorted({*self.case.split.lone, *self.findings.learned, *self.findings.passed_over})

    @cached_property
    def scores(self) -> list[tuple[int, str, float, float]]:
        """Each recovered coefficient: the player, its name, its true value and the one found."""
        return [
            (player, name, self.case.true_value(player, name), value)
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
        piece = pieces(self.case.taps)
        return all(piece[player] == piece[source] for player, source in self._moves)

    @cached_property
    def nearly_guessed(self) -> list[int]:
        """The players about whom the paper's breach guessed well, in spite of the noise."""
        return [
            player
            for player, guess in self.findings.rejected.items()
            if all(
                np.isclose(value, self.case.true_value(player, name), rtol=NEARLY, atol=0)
                for name, value in guess.items()
            )
        ]

    def true_difference(self, player: int, other: int) -> float:
        return self.case.true_value(player, "quadratic") - self.case.true_value(other, "quadratic")


def examine_network(case: Case) -> Examination:
    """With nobody corrupt, only the graph is judged."""
    return Examination(case, Findings(), tolerance(case.network, case.needs_odd_cycle))


def _default_swap(case: Case) -> Swap | None:
    """The pair that is hardest to hide: from two groups, or else next to the coalition."""
    groups = case.split.groups
    near = np.intersect1d(groups[0], case.taps.receivers)[:_CANDIDATES].tolist()
    apart = [int(group[0]) for group in groups[1 : _CANDIDATES + 1]]
    first, *others = dict.fromkeys([*near, *groups[0][:_CANDIDATES].tolist()])
    if not isinstance(case.protocol, GradientPlay):
        piece = pieces(case.taps)
        others.sort(key=lambda other: bool(piece[other] == piece[first]))
    pairs = [sorted((first, other)) for other in (*apart, *others)]
    return next(
        (pair for pair in pairs if not alike(case.game, *pair)), pairs[0] if pairs else None
    )


def _witness(case: Case, view: View, swap: Swap | None) -> Witness:
    if isinstance(case.protocol, Laplace):
        raise NoWitness("laplace rests on differential privacy, and not on a proof of this kind")
    if type(case.protocol) is Plain:
        raise NoWitness("plain has no randomness that could hide a swap")
    if swap is None:
        raise NoWitness("the only honest player has nobody to swap with")
    order = permutation(case.game.size, swap)
    if isinstance(case.protocol, Balanced):
        return other_noise(case.game, view, case.seed, order)
    return shifted_masks(case.game, view, case.seed, order, case.split.part)


def _within_memory(case: Case) -> Protocol:
    protocol = case.protocol
    most = max(_LARGEST_VIEW // ((len(case.taps.arcs) + 1) * case.game.dimension), 10)
    if isinstance(protocol, GradientPlay) and protocol.rounds > most:
        return replace(protocol, rounds=most)
    return protocol


def examine(
    case: Case, swap: Swap | None, trials: int, progress: Callable[[int], None] | None = None
) -> Examination:
    """Play the coalition against one run, and then against `trials` more."""
    game, protocol = case.game, _within_memory(case)
    view, outcome = record(game, protocol, case.taps, case.seed, running_total=case.running_total)
    findings, swap = attack(view), swap or _default_swap(case)
    if protocol is not case.protocol:
        findings.notes.append(
            f"The run was cut to {protocol.rounds:,} rounds, so that the view fits in memory."
        )
    witness, no_witness, rank = None, "", None
    try:
        witness = _witness(case, view, swap)
    except NoWitness as absence:
        no_witness = str(absence)
    if case.needs_odd_cycle:
        system = System(case.taps)
        rank = (system.rank(), 2 * system.honest - 1)

    def tested(masks: bool) -> SwapTest:
        assert swap is not None
        return swap_test(
            *(game, case.network, protocol, case.corrupt.tolist(), swap, trials),
            running_total=case.running_total,
            seed=case.seed,
            masks=masks,
            progress=progress if masks else None,
        )

    return Examination(
        case,
        findings,
        rounds=outcome.rounds,
        actions=game.per_player(outcome.decisions),
        swap=swap,
        witness=witness,
        no_witness=no_witness,
        rank=rank,
        swap_test=tested(True) if trials else None,
        control=tested(False) if trials and not isinstance(protocol, GradientPlay) else None,
    )

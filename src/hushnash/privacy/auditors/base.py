"""What the audit must know of a protocol. Nothing else in `privacy` asks which protocol it has."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from hushnash.arrays import Indices, Words
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.graph.tolerance import Tolerance, tolerance
from hushnash.privacy.proofs.score import SwapTest
from hushnash.privacy.proofs.witness import NoWitness, Witness
from hushnash.privacy.thin import Contributors
from hushnash.privacy.view.recording import MasksOff, record
from hushnash.privacy.view.view import View
from hushnash.protocols.masked.protocol import Masked
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Outcome, Protocol, Watcher
from hushnash.simulator.run import simulate

_SAME_RESULT = 1e-9  # relative


@dataclass(frozen=True)
class Assurance:
    """The verdict where the guarantee holds and no attack succeeded.

    `good` is None if a doubt remains. `gain` is a short phrase for what the coalition still gets.
    """

    headline: str
    good: bool | None
    gain: str


class Auditor[P: Protocol](ABC):
    """Audits one protocol with its settings. An attack is given a view and nothing else."""

    control: ClassVar[str] = ""  # the protection that the swap test's control turns off
    proves: ClassVar[bool] = True  # it knows what the protocol guarantees
    takes_taps: ClassVar[bool] = False  # its view can hold what an eavesdropper reads
    exact_sums: ClassVar[bool] = True  # no noise covers the sums that the coalition learns
    needs_odd_cycle: ClassVar[bool] = False  # the honest graph must not be bipartite
    sees_running_total: ClassVar[bool] = False  # the view may hold the total after each round
    no_witness: ClassVar[str] = "its guarantee does not rest on a proof of this kind"
    other_randomness: ClassVar[str] = "shifted masks"  # what a witness changes

    def __init__(self, protocol: P) -> None:
        self.protocol = protocol

    # What follows from the network alone.

    def guarantee(self, case: Case) -> bool:
        """Whether the protocol's theorem covers this graph and coalition."""
        return case.split.holds(self.needs_odd_cycle)

    def condition(self, network: Network) -> str:
        """What the guarantee needs, as a sentence."""
        need = "connected and not bipartite" if self.needs_odd_cycle else "connected"
        return f"Two or more honest players must remain, and stay {need}."

    def tolerance(self, network: Network) -> Tolerance:
        """How many corrupt nodes the guarantee bears, whichever they are."""
        return tolerance(network, self.needs_odd_cycle)

    def mending(self, case: Case) -> list[tuple[int, int]] | None:
        """New links with which the honest players would stay together; None if none are needed."""
        split = case.split
        holds = split.holds(self.needs_odd_cycle)
        return None if holds else split.mending(self.needs_odd_cycle)

    # The run, and the attacks on it.

    def fitted(self, case: Case, other: Game | None) -> Case:
        """The case with public settings under which the other game can be played too."""
        return case

    def arranged(self, case: Case) -> tuple[Case, str]:
        """The case as it can be run, and a note if that is not as it was asked for."""
        note = f"The audit has no probing attack on {self.protocol.name}, and plays none."
        return case, note if case.probing else ""

    def record(
        self,
        case: Case,
        game: Game,
        seed: int,
        *,
        control: bool = False,
        watcher: Watcher | None = None,
    ) -> tuple[View, Outcome]:
        """The view of one run of `game`. The outcome and the watcher are for scoring only."""
        adder = MasksOff if control else MaskedSum
        return record(game, self.protocol, case.taps, seed, adder=adder, watcher=watcher)

    def contributors(self, game: Game) -> Contributors:
        """The watcher that finds the thin sums."""
        return Contributors(game)

    def true_deposits(self, game: Game) -> Words:
        """For scoring, where an attack reads deposits: a row for each player."""
        raise NotImplementedError

    @abstractmethod
    def attack(self, view: View) -> Findings:
        """What the coalition can work out."""

    def deviate(self, case: Case, view: View, findings: Findings) -> None:
        """Add what a probing coalition gets from runs of its own, after the one that it viewed."""
        return None

    # Telling two games apart.

    def witness(self, case: Case, view: View, other: Alternative) -> Witness:
        """Run the other game with randomness under which it should give the same view."""
        raise NoWitness(self.no_witness)

    def rank(self, case: Case) -> tuple[int, int] | None:
        """If the proof solves a linear system: its rank, and the rank that it needs."""
        return None

    @abstractmethod
    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        """Play the game of each coin, and say whether the view looks more like the second game."""

    def sight(self, case: Case) -> Indices | None:
        """A label for each node. The control cannot see a swap of two players with one label."""
        return None

    def same_result(self, case: Case, other: Game) -> bool:
        """Whether two games have one equilibrium total. If not, the result tells them apart."""
        runs = (
            simulate(game, Network.default(game.size), Masked(), 0) for game in (case.game, other)
        )
        first, second = (run.outcome.total for run in runs)
        return bool(abs(first - second).max() <= _SAME_RESULT * abs(first).max())

    def tells_apart(self, case: Case, test: SwapTest) -> bool:
        """Whether this score is a breach."""
        return test.beats_chance

    # Words.

    @abstractmethod
    def coverage(self, case: Case) -> str:
        """Whether the guarantee covers the case, and if not, why."""

    def assurance(self, case: Case) -> Assurance | None:
        """None if the guarantee is too weak to call the run private."""
        return None

    def outlook(self) -> Assurance:
        """For the audit of a network alone: what a coalition that it tolerates still learns."""
        name = self.protocol.name
        advice = f"That judges the graph alone. Name corrupt players to see what {name} leaks."
        return Assurance(advice, None, self.protocol.reveals)

    def uncovered(self, case: Case) -> str:
        """Why no guarantee that rests on masks covers the case, or nothing."""
        if len(case.taps.honest_players) == 1:
            return "No exact protocol can hide an only honest player: the total gives it away."
        if len(case.split.groups) > 1:
            return (
                f"The guarantee of {self.protocol.name} does not hold: the coalition cuts the "
                f"honest players into {len(case.split.groups):,} groups, and learns each group's "
                "sums."
            )
        return ""

"""What the auditors of algorithms share, and what those of gradient play add."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.privacy.attacks.costs import Reader
from hushnash.privacy.attacks.findings import MOST_TARGETS, PASSED_OVER, Findings
from hushnash.privacy.attacks.replay import misfit
from hushnash.privacy.attacks.traces import Trace
from hushnash.privacy.attacks.unmask import by_group
from hushnash.privacy.auditors.base import Auditor
from hushnash.privacy.case import Case
from hushnash.privacy.view.recording import record_play, record_plays
from hushnash.privacy.view.view import View
from hushnash.protocols.algorithms.gradient_play import GradientPlay
from hushnash.protocols.protocol import Outcome, Protocol, Watcher

_LARGEST_VIEW = 30_000_000  # numbers
_FEWEST_ROUNDS = 10  # that a run is cut to
_HELD_AT_ONCE = 5_000_000  # numbers in the views of the runs that are played together
_ARCS_AT_ONCE = 50_000
_SHORT = "The run is too short to show a move."


class RoundsAuditor[P: Protocol](Auditor[P]):
    """For protocols whose view is the messages of their rounds."""

    sees_running_total = True
    takes_taps = True

    def arranged(self, case: Case) -> tuple[Case, str]:
        case, note = super().arranged(case)
        each_round = (len(case.taps.arcs) + 1) * case.game.dimension
        most = max(_LARGEST_VIEW // each_round, _FEWEST_ROUNDS)
        if self.protocol.rounds <= most:
            return case, note
        cut = f"The run was cut to {most:,} rounds, so that the view fits in memory. {note}"
        shorter = replace(self.protocol, rounds=most)  # type: ignore[type-var]
        return replace(case, protocol=shorter), cut.strip()

    def record(
        self,
        case: Case,
        game: Game,
        seed: int,
        *,
        control: bool = False,
        watcher: Watcher | None = None,
    ) -> tuple[View, Outcome]:
        return record_play(game, self.protocol, case.taps, seed, running_total=case.running_total)


class GradientPlayAuditor[G: GradientPlay](RoundsAuditor[G]):
    """Follows the players whose moves the view shows, and replays both games in the swap test."""

    @abstractmethod
    def traces(self, view: View) -> Iterator[tuple[int, Trace]]:
        """The players whose every move the view gives exactly."""

    @abstractmethod
    def attack_the_rest(self, view: View, findings: Findings) -> None:
        """Add what can be learnt of the other players, or why nothing can."""

    def attack(self, view: View) -> Findings:
        findings, read, moved = Findings(), Reader(view), len(view.steps) > 1
        for player, trace in islice(self.traces(view), MOST_TARGETS) if moved else ():
            findings.learned[player] = read(trace, trace.after[-1])
        findings.group_totals = by_group(view, view.sums[:1], view.own.dimension)
        for player, group in view.split.alone(MOST_TARGETS):
            if player not in findings.learned:
                findings.learned[player] = read(None, findings.group_totals[0, group])
        findings.hide(view.split.lone, PASSED_OVER)
        if moved:
            self.attack_the_rest(view, findings)
        findings.hide(view.taps.honest_players, _SHORT)
        return findings

    def misfit(self, views: Sequence[View], game: Game) -> Floats:
        """How badly `game` explains each view."""
        return misfit(views, game)

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        taps, dimension = case.taps, case.game.dimension
        held = self.protocol.rounds * (len(taps.arcs) + 1) * dimension
        room = min(_HELD_AT_ONCE // held, _ARCS_AT_ONCE // (len(case.network.arcs) * dimension))
        together = max(room, 1) if all(game.can_join for game in games) else 1
        for first in range(0, len(coins), together):
            played = [games[coin] for coin in coins[first : first + together]]
            views = record_plays(played, self.protocol, taps, seeds[first], case.running_total)
            yield from self.misfit(views, games[1]) < self.misfit(views, games[0])

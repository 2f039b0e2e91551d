"""The auditor of `masked`: the masks hold, so the attacks are on the sums themselves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.sums.probing import can_probe, probing_root
from hushnash.privacy.attacks.sums.replies import read_replies
from hushnash.privacy.attacks.sums.windows import read_windows
from hushnash.privacy.attacks.unmask import Unmasker, by_group, mismatch, pieces
from hushnash.privacy.auditors.base import Assurance, Auditor
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.proofs.witness import Witness, masked_difference, shifting, true_values
from hushnash.privacy.view.recording import MasksOff, record
from hushnash.privacy.view.view import SeenSum, View
from hushnash.protocols.masked.protocol import Masked
from hushnash.protocols.masked.search.queries import Check, Query, Reply, Shape, Slopes
from hushnash.protocols.masked.search.responder import Responder
from hushnash.protocols.masked.search.strategy import Search
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Outcome, Watcher

_MASKED = "Masks hide each from the coalition, which sees only the sums of their group."
_NO_SLOPES = (
    "This run summed no slopes of replies, so no windows were read. Its other sums may still show "
    "them, above all those of the interior search, and a probing root can ask for the slopes."
)
_ROUNDING = 1e-14  # of a sum from which the coalition's own part was taken


class MaskedAuditor(Auditor[Masked]):
    control = "masks off"

    def arranged(self, case: Case) -> tuple[Case, str]:
        """The root is merely the best-linked node, so a probing coalition is given that place."""
        if not case.probing or case.taps.corrupt[case.network.tree.root]:
            return case, ""
        return replace(case, network=case.network.rooted_at(int(case.corrupt[0]))), ""

    def _adder(self, case: Case, adder: type[MaskedSum]) -> type[MaskedSum]:
        if not case.probing:
            return adder
        own = case.game.select(case.taps.players)
        return probing_root(adder, own, case.network.players, self.protocol.rounds)

    def record(
        self,
        case: Case,
        game: Game,
        seed: int,
        *,
        control: bool = False,
        watcher: Watcher | None = None,
    ) -> tuple[View, Outcome]:
        adder = self._adder(case, MasksOff if control else MaskedSum)
        view, outcome = record(game, self.protocol, case.taps, seed, adder=adder, watcher=watcher)
        return replace(view, probed=case.probing), outcome

    def _queries(self, view: View) -> Iterator[tuple[Query, SeenSum]]:
        """Each round's query, with the sum that answered it."""
        shape = Shape.of(view.own, view.network.players)
        query = next(Search(shape, self.protocol.tol, self.protocol.rounds).queries())
        for seen in view.sums:
            yield query, seen
            query = Query.decode(seen.heard[-shape.query_width :], shape)

    def attack(self, view: View) -> Findings:
        game, d, findings = view.own, view.own.dimension, Findings()
        rounds = [(q, seen) for q, seen in self._queries(view) if isinstance(q, Reply)]
        asked, flagged = [query for query, _ in rounds], not game.facts.always_replies
        usage = slice(d + 1, d + 1 + len(game.limits))  # after the total and its size
        rows = by_group(view, [seen for _, seen in rounds], usage.stop + flagged)
        points = np.array([q.point + q.weight * (q.other - q.point) for q in asked])
        findings.trial_totals, findings.group_totals = points[:, :d], rows[:, :, :d]
        plain = np.array([not (q.weight or q.proximal_weight) for q in asked])
        usable = plain[:, None] & (rows[:, :, -1] * flagged < 0.5)
        checks = [k for k, query in enumerate(asked) if isinstance(query, Check)]
        findings.final = checks[-1] if checks else -1
        read_replies(
            view, findings, usable, rows[findings.final, :, :d], (points[:, d:], rows[:, :, usage])
        )
        if Form.of(game).windows() is not None:
            self._read_windows(view, findings)
        findings.hide(view.taps.honest_players, _MASKED)
        return findings

    def _read_windows(self, view: View, findings: Findings) -> None:
        """The more a reply is held to its first anchor, the more of its slots are free."""
        game, shape = view.own, Shape.of(view.own, view.network.players)
        summed = [(q, seen) for q, seen in self._queries(view) if isinstance(q, Slopes)]
        findings.windows = []
        if not summed:
            findings.notes.append(_NO_SLOPES)
            return
        query, seen = max(summed, key=lambda pair: pair[0].proximal_weight)
        first = shape.unknowns + 1 + (not game.facts.always_replies)
        every = seen.heard[first : seen.values.shape[1]]
        slopes = shape.slope_matrix(every - seen.values[:, first:].sum(axis=0), query.count)
        steepness, d = float(shape.potential_weights(game.dimension).max()), game.dimension
        findings.windows = read_windows(
            slopes[:d, :d],
            len(view.taps.honest_players),
            steepness / (steepness + query.proximal_weight),
            _ROUNDING * np.abs(every).max(),
        )

    def witness(self, case: Case, view: View, other: Alternative) -> Witness:
        truth = true_values(case, other, self._adder(case, MaskedSum))
        adder = self._adder(case, shifting(case, truth))
        again, outcome = record(other.game, self.protocol, case.taps, case.seed, adder=adder)
        return Witness(masked_difference(view, again), outcome.rounds)

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        """Count the sums, opened or unmasked, that each game would have answered otherwise."""
        unmasker, columns = Unmasker(case.taps, case.split.part), case.game.dimension + 1
        predictions: dict[tuple[int, bytes], list[tuple[Floats, list[Floats]]]] = {}

        def misfit(view: View, guess: int) -> int:
            asked, game = [query for query, _ in self._queries(view)], games[guess]
            key = guess, b"".join(query.encode().tobytes() for query in asked)
            if key not in predictions:
                responder = Responder(game, Shape.of(game, game.size))
                with np.errstate(all="ignore"):
                    answers = (responder.answer(query)[:, :columns] for query in asked)
                    predictions[key] = [(a.sum(axis=0), unmasker.predict(a)) for a in answers]
            return sum(
                int(mismatch(seen.heard[: len(opened)], opened).sum())
                + unmasker.misfit(seen, parts)
                for seen, (opened, parts) in zip(view.sums, predictions[key], strict=True)
            )

        for coin, seed in zip(coins, seeds, strict=True):
            view, _ = self.record(case, games[coin], seed, control=control)
            yield misfit(view, 1) < misfit(view, 0)

    def sight(self, case: Case) -> Indices:
        return pieces(case.taps)

    def coverage(self, case: Case) -> str:
        held = (
            "The masks hold, since the honest players stay connected. But masked shows every "
            "round's sums to everyone."
        )
        return f"{self.uncovered(case) or held} {self._root_could(case)}".strip()

    def _root_could(self, case: Case) -> str:
        game = case.game
        if not can_probe(game):
            return (
                "A probing root, which asks for trial totals of its own, could trace the honest "
                "players' summed replies, and those may give away their costs. The audit does not "
                "try that on a total of several numbers."
            )
        if case.probing:
            return "The coalition holds the root, which asked questions of its own unchallenged."
        if Form.of(game).windows() is not None:
            return (
                "A probing root could read more windows than a curious player; --probing shows it."
            )
        return (
            "A probing root, which asks for trial totals of its own, could trace the honest "
            "players' summed replies and read their costs from them. That was not tried here; "
            "--probing does."
        ) + " The sealed protocol prevents it." * (game.dimension == 1 and not game.limits)

    def assurance(self, case: Case) -> Assurance | None:
        if case.probing or case.game.sums_reveal:
            return None
        headline = "Private against this coalition if it is only curious: it learns only sums."
        return Assurance(headline, None, self.protocol.reveals)

    def outlook(self) -> Assurance:
        detail = (
            "A coalition that leaves the honest players connected learns only their sums. Those "
            "can still give away costs or windows, above all to a probing root. Name corrupt "
            "players to see what they give away in this game."
        )
        return Assurance(detail, None, self.protocol.reveals)

"""The auditor of `vault`: one member of the committee learns the result, and two the deposits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hushnash.arrays import Flags
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.attacks.deposits import costs_in, deposit_of, read_words, window_in
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.auditors.base import Assurance, Auditor
from hushnash.privacy.auditors.vault_server import deviations
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.graph.tolerance import Tolerance, with_committee
from hushnash.privacy.proofs.witness import NoWitness, ViewsDiffer, Witness
from hushnash.privacy.thin import Contributors
from hushnash.privacy.view.vault import NoMasks, record_deposits, record_run
from hushnash.privacy.view.view import SeenResult, Taps, View
from hushnash.protocols.protocol import Outcome, Watcher
from hushnash.protocols.vault.dealing import Ring, Stream
from hushnash.protocols.vault.deposits import plain_words
from hushnash.protocols.vault.protocol import Vault
from hushnash.protocols.vault.terms import Terms

_ROLES = ("first server", "second server", "dealer")
_SAMPLES = 2  # runs of each game, from which the attack learns the last digits of its result
_NOT_UNIFORM = 450.0  # chi-square with 255 degrees of freedom; uniform bytes exceed it once in 1e12
_ROUNDING = 4.0  # steps of the grid, by which two runs of one game may differ
_SMALL_PART = 1e-6  # of a player's largest term; less may be what the steps left
_MASKED = "All that the coalition receives before the result is masked by a seed that it lacks."
_UNSENT = "The coalition has no server, and so receives no share of a deposit."
_NOT_KEPT = "As exposed as the others, but the audit keeps too little of so large a run."
_AIMED_INSIDE = (
    ". A limit binds, and vault aims a little inside it, where the two games' results differ"
)
_HOLDS = (
    "A deposit has a player's whole programme: the costs and ranges of each plant or device, a "
    "home's load less its solar, and the player's usage of each limit."
)


def _fitted(protocol: Vault, *games: Game) -> Vault:
    """One set of public settings that fits them all, so that no shape or unit tells them apart."""
    each = [protocol.fitted(game) for game in games]
    features = {feature for own in each for feature in own.features or ()}
    shaped = replace(protocol, units=max(own.units or 1 for own in each), features=sorted(features))
    sized = replace(shaped, largest=max(shaped.fitted(game).largest or 0.0 for game in games))
    return replace(sized, price_scale=max(sized.fitted(game).price_scale or 0.0 for game in games))


def _distance(terms: Terms, first: SeenResult, second: SeenResult, players: int) -> float:
    """Between two results, in steps of the grid. The prices' grid is taken to be `price`'s."""
    if first.steps != second.steps:
        return np.inf
    gaps = [
        (first.total - second.total) / (players * terms.largest),
        (first.multipliers - second.multipliers) * terms.usage_units / terms.price,
        (first.usage - second.usage) / (players * terms.largest * terms.usage_units),
        (first.actions - second.actions).ravel() / terms.largest,
    ]
    return float(np.abs(np.nan_to_num(np.concatenate(gaps))).max() * 2.0**terms.grid_bits)


class VaultAuditor(Auditor[Vault]):
    control = "masks off"
    no_witness = "its masks are stretched from seeds, which cannot be shifted"

    def _corrupt_roles(self, case: Case | View) -> list[str]:
        members = self.protocol.committee_of(case.network)
        return [role for role, node in zip(_ROLES, members, strict=True) if case.taps.corrupt[node]]

    def _has_server(self, case: Case | View) -> bool:
        return bool({*self._corrupt_roles(case)} & {*_ROLES[:2]})

    def guarantee(self, case: Case) -> bool:
        few = len(self._corrupt_roles(case)) <= 1
        return few and not case.probing and len(case.taps.honest_players) > 1

    def condition(self, network: Network) -> str:
        first, second, dealer = (network.names[n] for n in self.protocol.committee_of(network))
        return (
            "Two or more honest players must remain, and at most one of the committee may be "
            f"corrupt: the servers {first!r} and {second!r}, and the dealer {dealer!r}."
        )

    def tolerance(self, network: Network) -> Tolerance:
        return with_committee(super().tolerance(network), self.protocol.committee_of(network)[:2])

    def mending(self, case: Case) -> None:
        return None

    def fitted(self, case: Case, other: Game | None) -> Case:
        games = [case.game] if other is None else [case.game, other]
        return replace(case, protocol=_fitted(self.protocol, *games))

    def arranged(self, case: Case) -> tuple[Case, str]:
        """A probing coalition without a server is given the first one's seat."""
        if not case.probing or self._has_server(case):
            return case, ""
        first, second, dealer = self.protocol.committee_of(case.network)
        seats = (
            (dealer, second, first)
            if case.taps.corrupt[dealer]
            else (case.corrupt[0], second, dealer)
        )
        seated = replace(self.protocol, committee=[case.network.names[node] for node in seats])
        return replace(case, protocol=seated, network=seated.prepare(case.game, case.network)), ""

    def record(
        self,
        case: Case,
        game: Game,
        seed: int,
        *,
        control: bool = False,
        watcher: Watcher | None = None,
    ) -> tuple[View, Outcome]:
        """No watcher is shown the path, which nobody sees."""
        return record_run(game, self.protocol, case.taps, seed, NoMasks if control else Stream)

    def contributors(self, game: Game) -> Contributors:
        """A limit's usage shows only if it is published, or has a price and so is at its bound."""
        published = self.protocol.terms(game).published

        def shown(outcome: Outcome) -> Flags:
            return published | game.limits.equalities | (outcome.multipliers > 0)

        return Contributors(game, shown, _SMALL_PART)

    def attack(self, view: View) -> Findings:
        terms, findings, honest = (
            self.protocol.terms(view.own),
            Findings(),
            view.taps.honest_players,
        )
        for player, words in read_words(view, terms).items():
            findings.deposits[player] = deposit = deposit_of(terms, words)
            if (costs := costs_in(view, deposit)) is not None:
                findings.learned[player] = costs
        if Form.of(view.own).windows() is not None:
            windows = {p: window_in(deposit) for p, deposit in findings.deposits.items()}
            findings.named_windows = {p: w for p, w in windows.items() if w is not None}
            findings.windows = list(findings.named_windows.values())
        unread = _MASKED if self._has_server(view) else _UNSENT
        few = len(self._corrupt_roles(view)) <= 1
        findings.hide(honest, unread if few else _NOT_KEPT)
        findings.notes += [_HOLDS] * bool(findings.deposits)
        if view.result is not None:
            self._judge_rest(view.result, findings, few)
        return findings

    def _judge_rest(self, seen: SeenResult, findings: Findings, few: bool) -> None:
        """The messages that were too many to keep, and whether there was a result at all."""
        if np.isnan(seen.total).any():
            findings.notes.append("The run did not converge, so no result was opened.")
        if few and (words := int(seen.top_bytes.sum())):
            if np.sum((seen.top_bytes - words / 256) ** 2) / (words / 256) > _NOT_UNIFORM:
                findings.breach = "the coalition receives words that are not uniform"
            else:
                findings.notes.append(
                    f"The top bytes of {words:,} words that its server received during the steps "
                    "pass a test of uniformity."
                )

    def true_deposits(self, game: Game) -> Ring:
        return plain_words(self.protocol.terms(game), game)

    def deviate(self, case: Case, view: View, findings: Findings) -> None:
        findings.deviations = deviations(case, self.protocol, view)
        hit = {player for each in findings.deviations for player in each.victims}
        findings.hidden = {
            why: left for why, some in findings.hidden.items() if (left := sorted({*some} - hit))
        }
        if unnoticed := [each for each in findings.deviations if each.victims and not each.noticed]:
            findings.breach = f"the coalition learns {unnoticed[0].gain}, and no check notices"
        elif working := [each for each in findings.deviations if each.victims]:
            findings.breach = f"the coalition learns {working[0].gain}"

    def witness(self, case: Case, view: View, other: Alternative) -> Witness:
        """There is none to run, but what is opened may already tell the games apart."""
        if other.order is not None:  # the servers treat all deposits alike
            raise NoWitness(self.no_witness)
        ours, theirs = view.result, self.record(case, other.game, case.seed)[0].result
        assert ours is not None and theirs is not None
        if ours.steps != theirs.steps:
            raise ViewsDiffer(
                f"it takes {theirs.steps:,} steps and this game {ours.steps:,}, which all are "
                "told. The guarantee allows that"
            )
        apart = _distance(self.protocol.terms(case.game), ours, theirs, case.game.size)
        if apart > _ROUNDING:
            raise ViewsDiffer(
                f"the two results, with the coalition's own actions, are {apart:,.0f} steps of "
                "the public grid apart" + _AIMED_INSIDE * bool(np.any(ours.multipliers))
            )
        raise NoWitness(self.no_witness)

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        """Read the deposits if that works. Else go by the passes and the result's last digits.

        Without a server there is nothing to unmask, so the control lends the coalition one.
        """
        protocol, taps = _fitted(self.protocol, *games), case.taps
        samples: list[list[SeenResult]] = []
        if control and not self._has_server(case):
            server = protocol.committee_of(case.network)[0]
            taps = Taps(case.network, np.append(case.corrupt, server))
        terms = protocol.terms(games[0])
        words = [plain_words(protocol.terms(game), game) for game in games]
        fresh = np.random.default_rng([1, *seeds[:1]])

        def result(game: int, seed: int) -> SeenResult:
            seen = record_run(games[game], protocol, case.taps, seed)[0].result
            assert seen is not None
            return seen

        for coin, seed in zip(coins, seeds, strict=True):
            view = record_deposits(
                games[coin], protocol, taps, seed, NoMasks if control else Stream
            )
            read = read_words(view, terms)
            misses = [sum(np.sum(own != each[p]) for p, own in read.items()) for each in words]
            if not read:
                samples = samples or [
                    [result(game, int(fresh.integers(2**63))) for _ in range(_SAMPLES)]
                    for game in (0, 1)
                ]
                seen, players = result(coin, seed), games[0].size
                misses = [
                    sorted(_distance(terms, seen, s, players) for s in own) for own in samples
                ]
            yield bool(misses[1] < misses[0])

    def same_result(self, case: Case, other: Game) -> bool:
        """The limits' prices and published usage count too. Another solver gives the totals."""
        first, second = (self.record(case, game, 0)[1] for game in (case.game, other))
        pairs = (first.multipliers, second.multipliers), (first.usage, second.usage)
        alike = all(
            np.allclose(a, b, 0, self.protocol.tol * np.nanmax(np.abs(a), initial=0), True)
            for a, b in pairs
            if a is not None and b is not None
        )
        return alike and super().same_result(case, other)

    def coverage(self, case: Case) -> str:
        roles = self._corrupt_roles(case)
        if len(roles) > 1:
            held = "all three" if len(roles) > 2 else f"two, the {roles[0]} and the {roles[1]}"
            return (
                "The guarantee of vault allows one corrupt member of the committee, and the "
                f"coalition has {held}. So it reads every deposit, by name."
            )
        if case.probing:
            return (
                "The guarantee of vault holds only while each member of the committee follows the "
                f"protocol, and the {roles[0]} does not."
            )
        held = f"only the {roles[0]}" if roles else "no member"
        return self.uncovered(case) or (
            f"The coalition has {held} of the committee. So it learns the result, its own actions, "
            "who took part and the number of passes, with whatever these give away. That is if "
            "the committee follows the protocol: --probing shows what one server gets if it "
            "deviates."
        )

    def assurance(self, case: Case) -> Assurance:
        headline = "Private against this coalition: it learns the result, and no deposit."
        return Assurance(headline, True, self.protocol.reveals)

    def outlook(self) -> Assurance:
        detail = (
            "Any players, with one member of the committee that follows the protocol, learn only "
            "the result and the number of passes. --probing shows what a deviating server gets."
        )
        return Assurance(detail, True, self.protocol.reveals)

"""The auditor of `sealed`: one member of the committee learns the total, and two learn the sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import listing
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.network.tree import cut_nodes
from hushnash.privacy.attacks.committee import Round, by_group, rounds_of
from hushnash.privacy.attacks.costs import Reader
from hushnash.privacy.attacks.findings import Findings
from hushnash.privacy.attacks.steering import STEEPNESS, Steered, smallest_branch, steer
from hushnash.privacy.attacks.sums.replies import read_replies
from hushnash.privacy.attacks.traces import Trace
from hushnash.privacy.attacks.unmask import Unmasker, mismatch, pieces
from hushnash.privacy.auditors.base import Assurance, Auditor
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.graph.coalition import Split
from hushnash.privacy.graph.tolerance import Tolerance, with_committee
from hushnash.privacy.proofs.other_coins import other_coins
from hushnash.privacy.proofs.witness import Witness
from hushnash.privacy.view.recording import MasksOff, record
from hushnash.privacy.view.view import View
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome, Watcher
from hushnash.protocols.sealed.bracket import Bracket, crossing, resolution
from hushnash.protocols.sealed.protocol import Sealed
from hushnash.protocols.sealed.signs import Rule, Signs
from hushnash.simulator.channel import SimulatedChannel

_ROLES = ("root", "pad holder", "judge")
_NEAR = 300.0  # times the total; at trials beyond, replies only lose digits
_UNCUT = 2.0**60  # units; a larger sum holds a bid that was cut to fit the ring
_SEALED = "No sum that holds their replies is ever opened."
_SUMMED = "The coalition sees only the sums of their group."
_CURIOUS = (
    "No sum is opened, so any costs with the same total would give the same view. That is if it "
    "follows the protocol: --probing shows what it gets if it deviates."
)
_DEVIATING = (
    "It gets at most one bit a comparison, at totals that close in on that point. It can also stop "
    "a run or falsify its result, and each new run gives it another point. This assumes honest "
    "nodes that are new enough to compare rulings."
)
_AIMS = (0.9, 0.8, 0.7, 0.6)  # of the true total, for a first attempt and three retries
_BLUR = 1e-12  # relative; a total is found to 13 digits


@dataclass(frozen=True, eq=False)
class _Step:
    """One round, as a block of players would play it."""

    values: Floats
    public: Floats
    rule: Rule
    ruling: int


class _Replay(Signs):
    """Gives the rulings that a view heard, and notes what was asked."""

    def __init__(self, view: View) -> None:
        self.channel, self.rounds = SimulatedChannel(view.network, 0), 0
        self.rulings = [int(heard[0]) for heard in view.announced if len(heard) == 1]
        self.steps: list[_Step] = []

    def __call__(self, values: Floats, public: Floats, rule: Rule) -> int:
        self.steps.append(_Step(values, public, rule, self.rulings[self.rounds]))
        self.rounds += 1
        return self.steps[-1].ruling


class _InTheOpen(Signs):
    """The control: no pad and no comparison. The root announces each sum, and then the ruling."""

    def __call__(self, values: Floats, public: Floats, rule: Rule) -> int:
        additions = {self.root: ring.encode(public), self.pad_holder: ring.encode(0 * public)}
        total = self.adder.gather(values, additions)
        assert total is not None
        sums = self.channel.broadcast(ring.decode(total), len(public))
        self.rounds += 1
        return int(self.channel.broadcast(np.array([rule((sums < 0).tolist())], float), 1)[0])


class SealedAuditor(Auditor[Sealed]):
    control = "masks off"
    other_randomness = "other masks, pads and coins"

    def _corrupt_roles(self, case: Case | View) -> list[str]:
        members = self.protocol.committee_of(case.network)
        return [role for role, node in zip(_ROLES, members, strict=True) if case.taps.corrupt[node]]

    def _beside_committee(self, split: Split) -> bool:
        """Whether the honest players are connected to the honest members, who cover their sums."""
        honest = [n for n in self.protocol.committee_of(split.network) if not split.corrupt[n]]
        return all(split.part[node] == split.part[split.groups[0][0]] for node in honest)

    def guarantee(self, case: Case) -> bool:
        few = len(self._corrupt_roles(case)) <= 1
        return few and super().guarantee(case) and self._beside_committee(case.split)

    def condition(self, network: Network) -> str:
        members = self.protocol.committee_of(network)
        roles = [f"{role} {network.names[n]!r}" for role, n in zip(_ROLES, members, strict=True)]
        return (
            "Two or more honest players must remain, the honest nodes must stay connected, and at "
            f"most one of the committee may be corrupt: {roles[0]}, {roles[1]} and {roles[2]}."
        )

    def tolerance(self, network: Network) -> Tolerance:
        members = self.protocol.committee_of(network)
        limit = with_committee(super().tolerance(network), members[:2])
        if limit.tolerates > 0 and max(members) >= network.players:  # hubs can be cut off as well
            for node in cut_nodes(network.size, network.links):
                if not self._beside_committee(split := Split.of(network, [node])):
                    return Tolerance(0, [node], self._to_committee(split), False)
        return limit

    def _to_committee(self, split: Split) -> list[tuple[int, int]]:
        members = self.protocol.committee_of(split.network)
        return [(int(split.groups[0][0]), next(n for n in members if not split.corrupt[n]))]

    def mending(self, case: Case) -> list[tuple[int, int]] | None:
        links = super().mending(case)
        if self._beside_committee(case.split) or len(case.split.groups) > 1:
            return links
        return self._to_committee(case.split)

    def arranged(self, case: Case) -> tuple[Case, str]:
        """A probing coalition is given the root's seat, if its links allow that."""
        network = case.network
        members = self.protocol.committee_of(network)
        if not case.probing or case.taps.corrupt[members[0]]:
            return case, ""
        root = next((n for n in members if case.taps.corrupt[n]), int(case.corrupt[0]))
        near = network.neighbours(root).tolist()
        near.sort(key=lambda node: (node not in members, bool(case.taps.corrupt[node])))
        for first, second in combinations(near, 2):
            if second in network.neighbours(first):
                names = tuple(network.names[node] for node in (root, first, second))
                seated = replace(self.protocol, committee=names)
                return replace(case, protocol=seated, network=network.rooted_at(root)), ""
        return case, "The coalition lacks the links to sit on the committee."

    def record(
        self,
        case: Case,
        game: Game,
        seed: int,
        *,
        control: bool = False,
        watcher: Watcher | None = None,
    ) -> tuple[View, Outcome]:
        def run(game: Game, channel: Channel, hooks: Hooks) -> Outcome:
            members = self.protocol.committee_of(case.network)
            signs = _InTheOpen(channel, hooks.adder(channel), members)
            return self.protocol.search(game, signs, hooks.watcher)

        if control:
            return record(game, self.protocol, case.taps, seed, adder=MasksOff, run=run)
        return super().record(case, game, seed)

    def _replay(self, view: View, game: Game) -> tuple[list[_Step], Outcome]:
        signs = _Replay(view)
        return signs.steps, self.protocol.search(game, signs, Watcher())

    def _trials(self, view: View, steps: list[_Step]) -> Iterator[tuple[int, Floats]]:
        """The rounds that cut the bracket, each with its trial totals."""
        facts = view.own.facts
        way = 1 if facts.positive_total or steps[0].ruling else -1
        finest = resolution(self.protocol.tol, view.network.players)
        bracket = Bracket.around(facts.total_scale, way, finest)
        for k, step in enumerate(steps):
            if step.rule is crossing:
                yield k, bracket.trials()
                bracket = bracket.part(step.ruling)

    def attack(self, view: View) -> Findings:
        members, groups = self.protocol.committee_of(view.network), len(view.split.groups)
        (steps, end), findings = self._replay(view, view.own), Findings()
        rounds = list(rounds_of(view, members))
        rows = [np.full((1 + groups, 0), np.nan)]
        for k, trials in self._trials(view, steps):
            sums = by_group(view, members, rounds[k], steps[k].public)
            sums = np.where(np.abs(sums) < _UNCUT, sums, np.nan)
            rows.append(np.vstack([trials, sums * -trials / steps[k].public]))
        table = np.hstack(rows).T
        near = np.abs(table[:, 0]) <= _NEAR * abs(end.total[0])
        table = table[near & (np.abs(table[:, 0]) >= abs(end.total[0]) / _NEAR)]
        table = table[np.isfinite(table[:, 1:]).any(axis=1)]
        last = np.full(groups, np.nan)
        if len(table):
            findings.final = int(np.argmin(np.abs(table[:, 0] - end.total[0])))
            last = table[findings.final, 1:].copy()
        if np.isnan(last).sum() == 1:  # the total gives what the others leave
            last[np.isnan(last)] = end.total[0] - end.decisions.sum() - np.nansum(last)
        findings.trial_totals, findings.group_totals = table[:, :1], table[:, 1:, None]
        if len(table):
            findings.breach = (
                f"the coalition learns sums of the honest players' replies at {len(table):,} "
                "trial totals"
            )
        read_replies(view, findings, np.isfinite(table[:, 1:]), last[:, None])
        for players, seen in zip(view.split.groups, np.isfinite(table[:, 1:]).T, strict=True):
            findings.hide(players, _SUMMED if seen.any() else _SEALED)
        if not len(table):
            findings.notes.clear()  # on fitting costs to sums, of which there are none
            findings.trial_totals, findings.group_totals = None, last[None, :, None]
        return findings

    def deviate(self, case: Case, view: View, findings: Findings) -> None:
        """Steer the search with other rulings for a few victims, and then with the same for all."""
        result = float(self._replay(view, view.own)[1].total[0]) or view.own.facts.total_scale
        aims = [result * share for share in _AIMS]
        if (victims := smallest_branch(case)) is not None:
            self._read_victims(view, victims, steer(case, self.protocol, victims, aims), findings)
        points = findings.supply_points = steer(
            case, self.protocol, ~case.taps.corrupt, aims
        ).points
        if points:
            findings.notes.append(
                "The coalition bid a steep line, and left before the check. At a total of "
                f"{points[0][0]:.6g} the honest players' replies add up to {points[0][1]:.6g}."
                + " The nodes do not retry such a run."
                * (not self.protocol.repeatable)
            )
        if len(points) > 1 and not findings.breach:
            findings.breach = (
                f"the coalition learns the honest players' summed replies at {len(points)} totals "
                "of its choice"
            )

    def _read_victims(self, view: View, victims: Flags, got: Steered, findings: Findings) -> None:
        players = np.flatnonzero(victims[: view.network.players]).tolist()
        who = listing(view.network.names[player] for player in players)
        lie = f"The root told {who} the true rulings and the other players false ones."
        if got.caught is not None:
            findings.notes.append(
                f"{lie} Honest neighbours noticed in round {got.caught}, and stopped for good."
            )
        elif got.points:
            findings.notes.append(f"{lie} No honest neighbours compared the two.")
            findings.breach = findings.breach or f"the coalition learns replies of {who} alone"
            if len(players) == 1 < len(got.points) and Form.of(view.own).quadratic_costs:
                totals, replies = np.array(got.points).T[:, :, None]
                blur = _BLUR * STEEPNESS * np.abs(totals).max()
                trace = Trace(
                    replies, replies, totals, 0 * totals, blur, np.full(len(totals), blur)
                )
                learned = replace(Reader(view)(trace, replies[0]), action=None)
                findings.learned.setdefault(players[0], learned)
                hidden, findings.hidden = findings.hidden, {}
                for reason, group in hidden.items():
                    findings.hide(group, reason)

    def witness(self, case: Case, view: View, other: Alternative) -> Witness:
        members = self.protocol.committee_of(case.network)
        return other_coins(case, self.protocol, members, view, other)

    def guesses(
        self,
        case: Case,
        games: tuple[Game, Game],
        coins: Sequence[int],
        seeds: Sequence[int],
        control: bool,
    ) -> Iterator[bool]:
        """Take off the masks and pads that are known, take the others for zero, and compare."""
        members = self.protocol.committee_of(case.network)
        unmasker, replays = Unmasker(case.taps, case.split.part), {}

        def misfit(view: View, rounds: list[Round], guess: int) -> int:
            key, wrong = (guess, *_Replay(view).rulings), 0
            if key not in replays:
                replays[key] = self._replay(view, games[guess])[0]
            for this, step in zip(rounds, replays[key], strict=True):
                sums = ring.decode(ring.add(ring.encode(np.vstack([step.values, step.public]))))
                wrong += step.rule((sums < 0).tolist()) != step.ruling
                pads = {} if this.pads is None else {members[1]: this.pads}
                wrong += unmasker.misfit(this.seen, unmasker.predict(step.values), pads)
                opened = this.seen.heard if control else this.opened()
                wrong += 0 if opened is None else int(mismatch(opened, sums).sum())
            return wrong

        for coin, seed in zip(coins, seeds, strict=True):
            view, _ = self.record(case, games[coin], seed, control=control)
            rounds = list(rounds_of(view, members))
            yield misfit(view, rounds, 1) < misfit(view, rounds, 0)

    def sight(self, case: Case) -> Indices:
        return pieces(case.taps)

    def same_result(self, case: Case, other: Game) -> bool:
        """Every digit of the result counts, since the signs follow from them."""
        first, second = (self.record(case, game, 0, control=True)[1] for game in (case.game, other))
        return bool(first.total[0] == second.total[0])

    def coverage(self, case: Case) -> str:
        roles = self._corrupt_roles(case)
        if len(roles) > 1:
            held = "all three" if len(roles) > 2 else f"two, the {roles[0]} and the {roles[1]}"
            return (
                "The guarantee of sealed allows one corrupt member of the committee, and the "
                f"coalition has {held}. So it learns the sums, as under masked but at more trial "
                "totals."
            )
        if len(case.split.groups) > 1 or not self._beside_committee(case.split):
            return (
                "The guarantee of sealed does not hold: the coalition cuts honest players off from "
                "the committee, and learns their sums."
            )
        held = f"only the {roles[0]}" if roles else "no member"
        return self.uncovered(case) or (
            f"The honest nodes stay connected, and the coalition has {held} of the committee. "
            + (_DEVIATING if case.probing else _CURIOUS)
        )

    def assurance(self, case: Case) -> Assurance:
        if case.probing:
            headline = (
                "Private but for one point a run: a coalition that deviates reads the honest "
                "players' summed replies at one total of its choice."
            )
            return Assurance(headline, True, "one point of the others' summed supply")
        headline = "Private against this coalition: it learns the final total and nothing else."
        return Assurance(headline, True, self.protocol.reveals)

    def outlook(self) -> Assurance:
        detail = (
            "A coalition that it tolerates learns the final total and nothing else, if it follows "
            "the protocol. --probing shows what it gets if it deviates."
        )
        return Assurance(detail, True, self.protocol.reveals)

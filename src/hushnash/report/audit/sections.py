"""The body of an audit as sentences and tables, which the terminal and the page both show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from hushnash.games.cournot.game import Cournot
from hushnash.privacy.examine import NEARLY, Examination
from hushnash.privacy.proofs.score import SwapTest
from hushnash.report.audit.verdict import named, new_links
from hushnash.wording import counted

NETWORK, LEARNED, BREACH = "Network", "What the coalition learns", "The paper's breach, tried"
ECHO, PROOF, SWAP = "The correlation attack", "The proof, run", "The swap test"
_MOST_GROUPS = 6


@dataclass(frozen=True)
class Table:
    """The first `names` columns hold text."""

    header: list[str]
    rows: list[list[str]]
    names: int = 1


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[str | Table] = field(default_factory=list)


Parts = Iterator[str | Table]


def _tolerance(found: Examination) -> Parts:
    case, limit = found.case, found.tolerance
    assert limit is not None
    yield found.auditor.condition(case.network)
    if not limit.breaking:
        yield "That fails even with nobody corrupt."
    elif limit.exact:
        yield f"A smallest coalition that breaks this: {named(case, limit.breaking)}."
    else:
        yield (
            f"The search was cut short, so these are bounds. No coalition of {limit.tolerates:,} "
            f"breaks this, and this one of {len(limit.breaking):,} does: "
            f"{named(case, limit.breaking)}."
        )
    if not limit.mending:
        yield "No new link would mend that: it takes more players."
    elif limit.raised:
        size = counted(len(limit.breaking), "corrupt node")
        yield f"To bear any {size}, link {new_links(case, limit.mending)}."
    else:
        yield (
            f"To withstand that coalition, link {new_links(case, limit.mending)}. Others of its "
            "size may still break the guarantee."
        )


def _network(found: Examination) -> Parts:
    case, groups = found.case, found.case.split.groups
    total = "It sees the running total. " * found.auditor.sees_running_total
    if total and not case.running_total:
        total = "The running total is withheld. "
    yield (
        f"The coalition is {named(case, case.corrupt)}. {total}"
        f"The run: {counted(found.rounds, 'round')} of {case.protocol.name}, seed {case.seed}."
    )
    shown = "; ".join(f"[{named(case, group)}]" for group in groups[:_MOST_GROUPS])
    more = "; ..." * (len(groups) > _MOST_GROUPS)
    yield f"The honest players form {counted(len(groups), 'group')}: {shown}{more}."
    yield f"Exposed: {named(case, found.exposed)}."
    if (links := found.auditor.mending(case)) is not None:
        yield f"To mend this, link {new_links(case, links)}." if links else "No link can mend this."


def _costs(found: Examination) -> Parts:
    case, learned, names = found.case, found.findings.learned, found.case.network.names
    if found.scores:
        rows = [
            [names[player], name, f"{true:.9g}", f"{value:.9g}", f"{abs(value - true):.1e}"]
            for player, name, true, value in found.scores
        ]
        yield Table(["player", "coefficient", "true", "recovered", "error"], rows, names=2)
    sampled = {p: a.samples for p, a in learned.items() if a.lacking and a.samples is not None}
    if sampled:
        kind = "production cost" if isinstance(case.game, Cournot) else "cost"
        yield f"Points on the marginal {kind} of {named(case, sampled)}; the JSON has them all."
        rows = [
            [names[player], *(f"{value:.6g}" for value in row)]
            for player, samples in sampled.items()
            for row in samples[:: max(len(samples) // 3, 1)][:3]
        ]
        yield Table(["player", "action", "total", "marginal cost"], rows)
    if acting := [player for player, about in learned.items() if about.action is not None]:
        yield f"It knows the last action of {named(case, acting)}."
    partly: dict[str, list[int]] = {}
    for player, about in learned.items():
        partly.setdefault(about.lacking, []).append(player)
    for reason, players in partly.items():
        if reason:
            yield f"Known in part: {named(case, players)}. {reason}"


def _group_sums(found: Examination) -> Parts:
    case, totals, trials = found.case, found.findings.group_totals, found.findings.trial_totals
    if totals is None or (trials is None and len(case.split.groups) == 1):
        return
    when = "at the end" if trials is None else f"in {counted(len(trials), 'round')}"
    yield f"It learns the sum of each group's actions {when}." + (
        "" if case.game.scalar else " The table gives the largest coordinate of the last."
    )
    rows = [
        [named(case, group), f"{last.max():.9g}", f"{found.actions[group].sum(axis=0).max():.9g}"]
        for group, last in zip(case.split.groups, totals[-1], strict=True)
        if found.actions is not None and len(group) > 1
    ]
    if rows:
        yield Table(["group", "last sum seen", "true at the end"], rows)


def _learned(found: Examination) -> Parts:
    yield from _costs(found)
    if found.findings.at_bound:
        yield f"At capacity, or at their lower bound: {named(found.case, found.findings.at_bound)}."
    yield from _group_sums(found)
    for reason, players in found.findings.hidden.items():
        yield f"Not identified: {named(found.case, players)}. {reason}"
    yield from found.findings.notes


def _rejected(found: Examination) -> Parts:
    if found.findings.rejected:
        close = found.nearly_guessed
        yield "It has to take noisy messages for estimates, so its results are only guesses. " + (
            f"Yet the noise is too weak to spoil those for {named(found.case, close)}."
            if close
            else f"It fails: no player's costs come out within {NEARLY:.0%}."
        )
        rows = [
            [found.case.network.names[p], name, f"{found.true_value(p, name):.6g}", f"{x:.6g}"]
            for p, guesses in found.findings.rejected.items()
            for name, x in guesses.items()
        ]
        yield Table(["player", "coefficient", "true", "guessed"], rows, names=2)


def _differences(found: Examination) -> Parts:
    names, rows = found.case.network.names, []
    for one in found.findings.differences:
        values = (found.true_difference(one.player, one.other), one.estimate, one.standard_error)
        rows.append([names[one.player], names[one.other], *(f"{x:#.3g}" for x in values)])
    if rows:
        yield (
            "The running total echoes the coalition's own noise, at any noise level. That gives "
            "the differences between its neighbours' quadratic costs."
        )
        yield Table(["player", "less", "true", "estimated", "standard error"], rows, names=2)


def _swapped(found: Examination) -> str:
    assert found.swap is not None
    swap = found.swap
    verb = "swapping" if len(swap) == 2 and not isinstance(swap, Mapping) else "permuting"
    return f"{verb} the costs of {named(found.case, swap)}"


def _proof(found: Examination) -> Parts:
    witness = found.witness
    if witness is None:
        what = f" for {_swapped(found)}" if found.swap and found.rank else ""
        yield f"There is no witness{what}: {found.no_witness}."
    else:
        other = found.auditor.other_randomness
        gap = witness.view_difference
        same = f"differs by at most {gap:.1e}" if gap else "is the same in every bit"
        yield (
            f"After {_swapped(found)}, a run with {other} gives a view that {same} over "
            f"{counted(witness.rounds, 'round')}."
        )
        if witness.largest_noise is not None:
            bound = witness.noise_bound
            ratio = f"{witness.largest_noise / bound:.3g} times the bound" if bound else "above 0"
            yield f"That noise reaches {witness.largest_noise:.4g}, which is {ratio}."
    if found.rank is not None:
        yield "The paper's linear system has rank {:,}; its proof needs 2M - 1 = {:,}.".format(
            *found.rank
        )


def _score(label: str, test: SwapTest) -> list[str]:
    low, high = test.interval
    return [label, f"{test.correct:,} of {test.trials:,}", f"{low:.0%} to {high:.0%}"]


def tests(found: Examination) -> dict[str, SwapTest]:
    """The swap test and its control, under their labels."""
    name = found.case.protocol.name
    both = {name: found.swap_test, f"control: {found.auditor.control}": found.control}
    return {label: test for label, test in both.items() if test is not None}


def _swap_test(found: Examination) -> Parts:
    if found.swap_test is None:
        return
    yield (
        f"In each run a fair coin decides on {_swapped(found)}. The attack is told everyone's "
        "costs, and guesses the coin from its view."
    )
    rows = [_score(label, test) for label, test in tests(found).items()]
    yield Table(["against", "correct", "95% interval"], rows)
    if found.swap_test.beats_chance:
        yield "That is better than a coin."
    elif found.swap_test.interval[0] > 0.5:
        yield "That may be better than a coin. More trials would tell."
    else:
        yield "That is no clear gain over a coin. It limits this attack, and not every other."
    if found.control is not None and found.out_of_sight:
        yield (
            "Even the control cannot win here: the sums of these players meet in the spanning tree "
            "before any corrupt node sees them. For a test of the masks, corrupt a node between "
            f"them in the tree. Its root is {named(found.case, [found.case.network.tree.root])}."
        )
    if found.alike:
        yield "These players seem to have the same costs, so a swap changes nothing. Pick others."


def sections(found: Examination) -> list[Section]:
    """Those that have something to say, in the order of reading."""
    writers = {
        NETWORK: _network,
        LEARNED: _learned,
        ECHO: _differences,
        BREACH: _rejected,
        PROOF: _proof,
        SWAP: _swap_test,
    }
    if found.tolerance is not None:
        writers = {NETWORK: _tolerance}
    with np.errstate(all="ignore"):
        written = [Section(title, list(write(found))) for title, write in writers.items()]
    return [section for section in written if section.parts]

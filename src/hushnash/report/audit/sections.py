"""The body of an audit as sentences and tables, which the terminal and the page both show."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from hushnash.privacy.examine import NEARLY, Examination
from hushnash.privacy.proofs.score import SwapTest
from hushnash.report.audit.players import HEADER, player_rows, reasons
from hushnash.report.audit.verdict import named, new_links, verdict
from hushnash.wording import counted

LEARNED, WINDOWS, SUMS = "What was learnt of each player", "The windows", "The sums"
BREACH, ECHO = "The paper's breach, tried", "The correlation attack"
PROOF, SWAP, NETWORK = "The proof, run", "The swap test", "The network"
OWN, SERVER = "Your attack", "One server that deviates"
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
    if limit.by_committee:
        yield "They are on the committee, so no link helps. Choose members who would not collude."
    elif not limit.mending:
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
    powers = [f"The coalition is {named(case, case.corrupt)}."]
    if case.tapped:
        read = f"{len(case.tapped) // 2:,} of {counted(len(case.network.links), 'link')}"
        powers = powers if len(case.corrupt) else ["The adversary is an eavesdropper."]
        powers.append(f"It reads the rounds on {read}.")
    if (conditions := case.network.conditions) and conditions.unreliable:
        powers.append(f"The network has {conditions.unreliable}.")
    if case.known:
        powers.append(f"It knows every player's {' and '.join(case.known)}.")
    if found.auditor.sees_running_total:
        seen = case.running_total
        powers.append("It sees the running total." if seen else "The running total is withheld.")
    if members := case.protocol.committee_of(case.network):
        powers.append(f"The committee is {named(case, members)}.")
    run = f"The run: {counted(found.rounds, 'round')} of {case.protocol.name}, seed {case.seed}."
    yield " ".join([*powers, run])
    if not len(case.corrupt):
        return
    if len(groups) == 1:
        yield "Without the coalition, the honest players stay connected."
    else:
        shown = "; ".join(named(case, group) for group in groups[:_MOST_GROUPS])
        more = "; and others" * (len(groups) > _MOST_GROUPS)
        yield f"The coalition cuts the honest players into {len(groups):,} groups: {shown}{more}."
    if (links := found.auditor.mending(case)) is not None:
        yield f"To mend this, link {new_links(case, links)}." if links else "No link can mend this."


def _learned(found: Examination) -> Parts:
    rows = player_rows(found)
    width = len(HEADER) if any(row[2] for row in rows) else 2
    yield Table(HEADER[:width], [row[:width] for row in rows], names=2)
    yield from reasons(found)
    yield from found.findings.notes


def _own_attack(found: Examination) -> Parts:
    if found.own_scores is not None:
        names = found.case.network.names
        rows = [[names[p], key, f"{x:.6g}", f"{true:.6g}"] for p, key, true, x in found.own_scores]
        header = ["player", "column", "guessed", "true"]
        yield Table(header, rows, names=2) if rows else "It guessed no honest player's secret."


def _windows(found: Examination) -> Parts:
    if (score := found.window_score) and score.read and found.findings.deposits:
        yield f"The deposits give {score.right:,} of the {score.cars:,} honest cars' windows."
    elif score and score.read:
        yield (
            "From the slopes that were summed in one round, the coalition reads "
            f"{counted(score.read, 'window')}. Of the {score.cars:,} honest cars' windows, it has "
            f"{score.right:,} exactly right, and {score.unique:,} of those are unique. They bear "
            "no names, but whoever saw such a car arrive can look up when it will leave. The "
            "gaussian protocol opens no such sum."
        )


def _server(found: Examination) -> Parts:
    if deviations := found.findings.deviations:
        yield (
            "Each attack is a run of its own, in which the server changes only its own shares. "
            "Every player then checks its receipts as a real node would."
        )
    for each in deviations:
        noticed = f"{each.noticed:,} of {counted(each.checked, 'honest player')}"
        ending = f"The run fails for {noticed}." if each.noticed else "No player's check notices."
        yield f"{each.attack}: it learns {each.gain}. {ending}"


def _sums(found: Examination) -> Parts:
    case, findings = found.case, found.findings
    totals, trials = findings.group_totals, findings.trial_totals
    if (
        totals is not None
        and found.actions is not None
        and (findings.breach or totals.shape[1] > 1)
    ):
        when = "at the end" if trials is None else f"at {counted(len(trials), 'trial total')}"
        yield f"The coalition learns the sums of groups of honest players {when}." + (
            "" if case.game.scalar else " The table gives the largest coordinate."
        )
        rows = [
            [named(case, group), f"{seen.max():.6g}", f"{found.actions[group].sum(0).max():.6g}"]
            for group, seen in zip(case.split.groups, totals[findings.final], strict=True)
            if len(group) > 1 and np.isfinite(seen).all()
        ]
        if rows:
            yield Table(["group", "last sum seen", "true at the end"], rows)
    if found.thin:
        yield (
            "Only one or two honest players add to these sums. With one, the sum is that player's "
            "own number; with two, each can work out the other's."
        )
        rows = [[thin.name, named(case, thin.players)] for thin in found.thin]
        yield Table(["thin sum", "honest players in it"], rows, names=2)


def _rejected(found: Examination) -> Parts:
    if found.findings.rejected:
        close = found.nearly_guessed
        yield "It has to take noisy messages for estimates, so its results are only guesses. " + (
            f"Yet the noise is too weak to spoil those for {named(found.case, close)}."
            if close
            else f"It fails: no player's costs come out within {NEARLY:.0%}."
        )


def _differences(found: Examination) -> Parts:
    if found.findings.differences:
        yield (
            "The running total echoes the coalition's own noise, at any noise level. That gives "
            "the differences between its neighbours' quadratic costs. The table above has them, "
            "each with its standard error."
        )


def _second_game(found: Examination) -> str:
    case, swap = found.case, found.swap
    if swap is None:
        return "the other game"
    verb = "swap" if len(swap) == 2 and not isinstance(swap, Mapping) else "pass round"
    kept = " but keep the known columns" * (found.other is not None and found.other.order is None)
    return f"the game in which {named(case, swap)} {verb} their costs{kept}"


def _proof(found: Examination) -> Parts:
    witness = found.witness
    if found.other is None:
        yield f"It cannot be run: {found.no_witness}."
    elif witness is None and found.no_witness != found.auditor.no_witness:
        yield f"No run of {_second_game(found)} was found with the same view: {found.no_witness}."
    elif witness is not None:
        gap = witness.view_difference
        same = f"differs by at most {gap:.1e}" if gap else "is the same in every bit"
        yield (
            f"With {found.auditor.other_randomness}, {_second_game(found)} gives a view that "
            f"{same} over {counted(witness.rounds, 'round')}."
        )
        nameless = found.other.order is not None and not found.case.known
        if not gap and nameless and verdict(found).good is False:
            yield "So the view hides whose costs are whose. That does not undo the verdict above."
        if found.case.known and found.swap and found.case.game.rows > found.case.game.size:
            yield "But that swap moves whole plants, whose known columns would give it away."
        if witness.largest_noise is not None:
            bound = witness.noise_bound
            ratio = f"{witness.largest_noise / bound:.3g} times the bound" if bound else "above 0"
            yield f"That noise reaches {witness.largest_noise:.4g}, which is {ratio}."
    if found.rank is not None:
        yield "The paper's linear system has rank {:,}, and its proof needs {:,}.".format(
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
        f"In each run a fair coin chooses between this game and {_second_game(found)}. The "
        "attack is told both in full, and guesses the coin from its view."
    )
    rows = [_score(label, test) for label, test in tests(found).items()]
    yield Table(["against", "correct", "95% interval"], rows)
    if found.swap_test.beats_chance:
        yield "That is better than a coin."
    elif found.swap_test.interval[0] > 0.5:
        yield "That may be better than a coin. More trials would tell."
    else:
        yield "That is no clear gain over a coin. It limits this attack, and not every other."
    if not found.fair_test:
        yield "The two games differ in their results, which everyone is told. A win is no breach."
    if found.control is not None and found.out_of_sight:
        yield (
            "Even the control cannot win here: these players' numbers are added together before "
            "any corrupt node sees them. Use --against, for a game in which the sums differ."
        )
    if not found.changed:
        yield "The players seem to have the same costs in both games. There is nothing to detect."


def sections(found: Examination) -> list[Section]:
    """Those that have something to say, in the order of reading."""
    writers = {
        LEARNED: _learned,
        OWN: _own_attack,
        SERVER: _server,
        WINDOWS: _windows,
        SUMS: _sums,
        ECHO: _differences,
        BREACH: _rejected,
        PROOF: _proof,
        SWAP: _swap_test,
        NETWORK: _network,
    }
    if found.tolerance is not None:
        writers = {NETWORK: _tolerance}
    with np.errstate(all="ignore"):
        written = [Section(title, list(write(found))) for title, write in writers.items()]
    return [section for section in written if section.parts]

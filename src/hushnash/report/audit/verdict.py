"""The verdict of an audit, in plain words."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from hushnash.errors import listing
from hushnash.privacy.examine import NEARLY, Case, Examination
from hushnash.protocols.gradient_play.balanced import Balanced
from hushnash.protocols.gradient_play.base import GradientPlay
from hushnash.protocols.gradient_play.laplace import Laplace
from hushnash.protocols.gradient_play.plain import Plain
from hushnash.wording import counted

_VERY_FEW = 3
_MOST_LINKS = 8
_NO_THEOREM = "The plain protocol has no guarantee on any network."


@dataclass(frozen=True)
class Verdict:
    """`good` is None where no attack worked and yet a doubt remains."""

    headline: str
    detail: str
    good: bool | None


def named(case: Case, nodes: Iterable[int]) -> str:
    return listing((case.network.names[node] for node in nodes), 8)


def new_links(case: Case, links: list[tuple[int, int]]) -> str:
    """Such as "'a' with 'b', 'c' with 'd'"."""
    names = case.network.names
    shown = ", ".join(f"{names[a]!r} with {names[b]!r}" for a, b in links[:_MOST_LINKS])
    rest = len(links) - _MOST_LINKS
    return f"{shown} and {counted(rest, 'more pair')}, or add a hub" if rest > 0 else shown


def _coverage(case: Case) -> str:
    """Whether the theorem covers the case, and if not, why."""
    split, name = case.split, case.protocol.name
    if type(case.protocol) is Plain:
        return _NO_THEOREM
    if len(case.taps.honest_players) == 1:
        return "No protocol can hide an only honest player: the total gives it away."
    if len(split.groups) > 1:
        return (
            f"The guarantee of {name} does not hold: the coalition cuts the honest players into "
            f"{len(split.groups):,} groups, and learns each group's sums."
        )
    if isinstance(case.protocol, Laplace):
        seen = "The coalition also sees the running total, which it does not cover."
        return f"The epsilon of laplace ({case.protocol.epsilon:g}) covers the messages. " + (
            seen if case.running_total else "It does not cover the final total."
        )
    if not case.guarantee:
        return "The paper's theorem does not hold: the honest nodes form a bipartite graph."
    if isinstance(case.protocol, Balanced):
        return (
            "The paper's theorem holds here, but it says only that swapped costs are possible, "
            "and not that they are equally likely."
        )
    few = len(case.taps.honest_players) <= _VERY_FEW
    return (
        "The honest players stay connected, so the coalition learns their sums and nothing that "
        "ties a cost to a name."
        + few
        * " They are so few that those sums may give away their costs, without the names."
    )


def _breach(found: Examination) -> str:
    """The worst that an attack achieved, or nothing."""
    findings, test = found.findings, found.swap_test
    of = f"of {counted(len(found.case.taps.honest_players), 'honest player')}"
    costs = sum(bool(a.coefficients) or a.samples is not None for a in findings.learned.values())
    if findings.passed_over:
        return f"the coalition can single out {len(found.exposed):,} {of}"
    if costs:
        whole = sum(not about.lacking for about in findings.learned.values())
        if whole == costs:
            return f"the coalition recovers the costs of {costs:,} {of}"
        return f"the coalition recovers costs of {costs:,} {of}, in part or in full"
    if found.exposed:
        return f"the coalition learns the actions of {len(found.exposed):,} {of}"
    if found.nearly_guessed:
        guessed = len(found.nearly_guessed)
        return f"the coalition guesses the costs of {guessed:,} {of} to within {NEARLY:.0%}"
    if any(difference.clear for difference in findings.differences):
        return "the coalition measures the differences between its neighbours' costs"
    if findings.at_bound:
        return "the coalition sees which of its neighbours are at a bound of their range"
    if test is not None and test.beats_chance:
        return f"the coalition detects a swap of costs in {test.correct:,} of {test.trials:,} runs"
    if len(found.case.split.groups) > 1:
        return "the coalition learns the sums of separate groups of honest players"
    return ""


def _of_network(found: Examination) -> Verdict:
    case, limit = found.case, found.tolerance
    assert limit is not None
    name, hubs = case.protocol.name, " or hubs" * bool(case.network.hubs)
    if type(case.protocol) is Plain:
        headline = "Not private: plain hides nothing from a player's neighbours."
        return Verdict(headline, f"{_NO_THEOREM} Name corrupt players to see the breach.", False)
    if limit.tolerates < 0:
        headline = f"The guarantee of {name} fails on this network, even with nobody corrupt."
    elif limit.tolerates == 0 and limit.exact:
        headline = f"One corrupt node can break the guarantee of {name} on this network."
    else:
        least = "" if limit.exact else "at least "
        players = counted(limit.tolerates, "corrupt player")
        hubs = hubs if limit.tolerates != 1 else hubs[:-1]
        headline = f"Under {name}, this network tolerates {least}{players}{hubs}."
    if isinstance(case.protocol, GradientPlay):
        detail = f"That judges the graph alone. Name corrupt players to see what {name} leaks."
        return Verdict(headline, detail, None if limit.tolerates > 0 else False)
    detail = "A coalition that leaves the honest players connected learns only their sums."
    return Verdict(headline, detail, limit.tolerates > 0)


def verdict(found: Examination) -> Verdict:
    if found.tolerance is not None:
        return _of_network(found)
    case = found.case
    detail = _coverage(case)
    if breach := _breach(found):
        return Verdict(f"Not private: {breach}.", detail, False)
    if case.guarantee and not isinstance(case.protocol, GradientPlay):
        good = len(case.taps.honest_players) > _VERY_FEW or None
        return Verdict("Private against this coalition: it learns only sums.", detail, good)
    return Verdict("Not shown to be private, though no attack here succeeded.", detail, None)

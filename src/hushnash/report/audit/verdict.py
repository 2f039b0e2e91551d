"""The verdict of an audit, in plain words."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from hushnash.errors import listing
from hushnash.privacy.case import Case
from hushnash.privacy.examine import NEARLY, Examination
from hushnash.wording import counted

_MOST_LINKS = 8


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
    if test is not None and found.auditor.tells_apart(found.case, test):
        return f"the coalition detects a swap of costs in {test.correct:,} of {test.trials:,} runs"
    if findings.breach:
        return findings.breach
    if len(found.case.split.groups) > 1 and found.auditor.exact_sums:
        return "the coalition learns the sums of separate groups of honest players"
    return ""


def _of_network(found: Examination) -> Verdict:
    case, limit = found.case, found.tolerance
    assert limit is not None
    name, hubs = case.protocol.name, " or hubs" * bool(case.network.hubs)
    outlook = found.auditor.outlook()
    if outlook.good is False:
        headline = f"Not private: {name} reveals {outlook.gain}."
    elif limit.tolerates < 0:
        headline = f"The guarantee of {name} fails on this network, even with nobody corrupt."
    elif limit.tolerates == 0 and limit.exact:
        headline = f"One corrupt node can break the guarantee of {name} on this network."
    else:
        least = "" if limit.exact else "at least "
        players = counted(limit.tolerates, "corrupt player")
        hubs = hubs if limit.tolerates != 1 else hubs[:-1]
        headline = f"Under {name}, this network tolerates {least}{players}{hubs}."
    return Verdict(headline, outlook.headline, limit.tolerates > 0 and outlook.good)


def verdict(found: Examination) -> Verdict:
    if found.tolerance is not None:
        return _of_network(found)
    detail = found.auditor.coverage(found.case)
    if breach := _breach(found):
        return Verdict(f"Not private: {breach}.", detail, False)
    if found.guarantee and (assurance := found.auditor.assurance(found.case)):
        return Verdict(assurance.headline, detail, assurance.good)
    return Verdict("Not shown to be private, though no attack here succeeded.", detail, None)

"""The verdict of an audit, in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass

from hushnash.errors import listing
from hushnash.games.form import Form
from hushnash.privacy.case import Case
from hushnash.privacy.examine import NEARLY, Examination
from hushnash.wording import counted

_MOST_LINKS = 8
_MOST_NAMED = 8


@dataclass(frozen=True)
class Verdict:
    """`good` is None where no attack worked and yet a doubt remains."""

    headline: str
    detail: str
    good: bool | None


def named(case: Case, nodes: Iterable[int]) -> str:
    """Such as "'a', 'b' and 'c'"."""
    names = [case.network.names[node] for node in nodes]
    if 1 < len(names) <= _MOST_NAMED:
        return f"{listing(names[:-1], _MOST_NAMED)} and {names[-1]!r}"
    return listing(names, _MOST_NAMED)


def new_links(case: Case, links: list[tuple[int, int]]) -> str:
    """Such as "'a' with 'b', 'c' with 'd'"."""
    names = case.network.names
    shown = ", ".join(f"{names[a]!r} with {names[b]!r}" for a, b in links[:_MOST_LINKS])
    rest = len(links) - _MOST_LINKS
    return f"{shown} and {counted(rest, 'more pair')}, or add a hub" if rest > 0 else shown


def _of_honest(count: int, case: Case) -> str:
    return f"{count:,} of {counted(len(case.taps.honest_players), 'honest player')}"


def _of_single_players(found: Examination) -> str:
    findings, case, score = found.findings, found.case, found.window_score
    costs = [a for a in findings.learned.values() if a.coefficients or a.samples is not None]
    if found.deposits_right:
        return f"reads the whole deposits of {_of_honest(len(found.deposits_right), case)}, by name"
    if findings.passed_over:
        return f"learns the sums of {_of_honest(len(found.exposed), case)}, one by one"
    if costs or found.unnamed:
        whole = not any(about.lacking for about in costs) and all(
            {*values, *case.known} >= {*Form.of(case.game).cost_columns}
            for values in found.unnamed.values()
        )
        nameless = f", {len(found.unnamed):,} of them" if costs else ","
        return (
            f"recovers the costs of {_of_honest(len(costs) + len(found.unnamed), case)}"
            + ", in part or in full" * (not whole)
            + f"{nameless} without their names" * bool(found.unnamed)
        )
    if found.exposed:
        what = "contributions" if case.game.weighted else "actions"
        return f"learns the {what} of {_of_honest(len(found.exposed), case)}"
    if score is not None and score.right:
        return f"reads the windows of {_of_honest(score.right, case)}, without their names"
    if guessed := len(found.nearly_guessed):
        return f"guesses the costs of {_of_honest(guessed, case)} to within {NEARLY:.0%}"
    if guessed := len(found.own_near):
        return f"guesses the costs of {_of_honest(guessed, case)} to within {NEARLY:.0%}"
    if any(difference.clear for difference in findings.differences):
        return "measures the differences between its neighbours' costs"
    return "sees which of its neighbours are at a bound of their range" * bool(findings.at_bound)


def _breach(found: Examination) -> str:
    """The worst that the coalition achieved, as a verb and its object; or nothing."""
    case, test = found.case, found.swap_test
    if breach := _of_single_players(found) or found.findings.breach.removeprefix("the coalition "):
        return breach
    if found.thin:
        return f"sees {counted(len(found.thin), 'sum')} of only one or two honest players"
    if test is not None and found.fair_test and found.auditor.tells_apart(case, test):
        what = "which of two games was played" if found.swap is None else "a swap of costs"
        return f"detects {what} in {test.correct:,} of {test.trials:,} runs"
    if len(case.split.groups) > 1 and found.auditor.exact_sums:
        return "learns the sums of separate groups of honest players"
    if found.views_differ and found.swap is None and found.fair_test:
        return "sees which of two games with the same total was played"
    return ""


def gain(found: Examination) -> str:
    """What the coalition got, as a short phrase."""
    if found.tolerance is not None:
        return found.auditor.outlook().gain
    if breach := _breach(found):
        return breach.partition(" ")[2]
    assurance = found.guarantee and found.auditor.assurance(found.case)
    return assurance.gain if assurance else "nothing that these attacks could use"


def _of_network(found: Examination) -> Verdict:
    case, limit = found.case, found.tolerance
    assert limit is not None
    name, hubs = case.protocol.name, " or hubs" * bool(case.network.hubs)
    outlook = found.auditor.outlook()
    if outlook.good is False:
        headline = f"Not private: {name} reveals {outlook.gain}."
    elif not found.auditor.proves:
        headline = f"Not shown to be private: the audit has no proof for {name} here."
    elif limit.tolerates < 0:
        headline = f"The guarantee of {name} fails on this network, even with nobody corrupt."
    elif limit.tolerates == 0 and limit.exact:
        headline = f"One corrupt node can break the guarantee of {name} on this network."
    else:
        least = "" if limit.exact else "at least "
        players = counted(limit.tolerates, "corrupt player")
        hubs = hubs if limit.tolerates != 1 else hubs[:-1]
        headline = f"Under {name}, this network tolerates {least}{players}{hubs}."
    return Verdict(
        headline,
        outlook.headline,
        (limit.tolerates > 0 or not found.auditor.proves) and outlook.good,
    )


def verdict(found: Examination) -> Verdict:
    if found.tolerance is not None:
        return _of_network(found)
    detail = found.auditor.coverage(found.case)
    if breach := _breach(found):
        who = "coalition" if len(found.case.corrupt) else "eavesdropper"
        return Verdict(f"Not private: the {who} {breach}.", detail, False)
    if found.guarantee and (assurance := found.auditor.assurance(found.case)):
        return Verdict(assurance.headline, detail, assurance.good)
    return Verdict("Not shown to be private, though no attack here succeeded.", detail, None)

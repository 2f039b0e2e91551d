"""Every attack that suits a view's protocol. Nothing here can see the truth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.cournot.game import Cournot
from hushnash.games.game import FARTHEST
from hushnash.privacy.attacks import refit, traces
from hushnash.privacy.attacks.correlation import correlate
from hushnash.privacy.attacks.costs import Reader, best_line
from hushnash.privacy.attacks.findings import MOST_TARGETS, PASSED_OVER, Findings, Learned
from hushnash.privacy.attacks.traces import Hearing, Trace
from hushnash.privacy.attacks.unmask import group_sums, numbered, replies
from hushnash.privacy.graph.coalition import Split
from hushnash.privacy.view.view import View
from hushnash.protocols.gradient_play.balanced import Balanced
from hushnash.protocols.gradient_play.base import GradientPlay
from hushnash.protocols.gradient_play.laplace import Laplace

_MOST_REJECTED = 20
_MASKED = "Masks hide each from the coalition, which sees only the sums of their group."
_NOISY = "Noise from or to an honest neighbour hides their estimates."
_PRIVATE = "Every estimate that they publish carries fresh noise."
_UNHEARD = "The coalition does not hear their estimates, and cannot single them out in the total."
_UNMIXED = "The coalition hears their estimates, but not all of those that they mix in."
_ALIKE = "Each may trade places with another unheard player, for all that the links show."
_LOOSE = (
    "Many costs would give the same view, as for a player at a bound or far from the coalition."
)
_NO_FIT = "A search for costs that give the whole view again found none. A longer one might."
_NO_SEARCH = (
    "The view may still determine their costs. The audit searches for them only in Cournot markets "
    f"of up to {refit.MOST_NODES} nodes with one plant a firm, after {refit.FEWEST_ROUNDS} rounds."
)
_SHORT = "The run is too short to show a move."


def attack(view: View) -> Findings:
    """What the coalition can work out."""
    findings, read = Findings(), Reader(view)
    split = Split.of(view.network, np.flatnonzero(view.taps.corrupt))
    if isinstance(view.protocol, GradientPlay):
        _against_play(view, split, read, findings)
    else:
        _against_masks(view, split, read, findings)
    bound = (player for player, about in findings.learned.items() if about.at_bound)
    findings.at_bound = sorted({*findings.at_bound, *bound})
    return findings


def _hide(findings: Findings, players: Indices | list[int], reason: str) -> None:
    """Give this reason for those of the players that have no finding or reason yet."""
    done = set(findings.learned).union(*findings.hidden.values())
    if left := [player for player in np.asarray(players).tolist() if player not in done]:
        findings.hidden.setdefault(reason, []).extend(left)


def _by_group(view: View, split: Split, sums: list, columns: int) -> Floats:
    """The first columns of these sums, for each honest group: (sums, groups, columns)."""
    part = numbered(view.taps, split.part)
    firsts = part[[group[0] for group in split.groups]]
    return np.array([group_sums(view.taps, seen, part, columns)[firsts] for seen in sums])


def _lone(split: Split) -> Iterator[tuple[int, int]]:
    """Each player that is alone in its group, with the group's place."""
    alone = ((int(group[0]), k) for k, group in enumerate(split.groups) if len(group) == 1)
    return islice(alone, MOST_TARGETS)


def _against_masks(view: View, split: Split, read: Reader, findings: Findings) -> None:
    """A reply to a trial total is where g is zero, unless it is mixed, dragged or charged for."""
    game, d = view.own, view.own.dimension
    asked, sums = zip(*replies(view), strict=True)
    flagged = not game.facts.always_replies
    rows = _by_group(view, split, list(sums), d + (len(game.limits) + 2) * flagged)
    points = np.array([query.point + query.weight * (query.other - query.point) for query in asked])
    findings.trial_totals, findings.group_totals = points[:, :d], rows[:, :, :d]
    pure = np.array([not (query.weight or query.proximal_weight) for query in asked]) & ~points[
        :, d:
    ].any(1)
    for player, group in _lone(split):
        actions = rows[:, group, :d]
        usable = pure & (np.abs(actions).max(axis=1) < FARTHEST / 2)
        if flagged:
            usable &= rows[:, group, -1] < 0.5
        trace, kept = None, actions[usable]
        if len(kept):
            # The group of an honest root has what the others leave of a rounded sum.
            blur = 1e-15 * np.abs(np.array([seen.heard[:d] for seen in sums])[usable]).max()
            trace = Trace(kept, kept, points[usable, :d], 0 * kept, blur, np.zeros(len(kept)))
        findings.learned[player] = read(trace, actions[-1])
    _hide(findings, split.lone, PASSED_OVER)
    _hide(findings, view.taps.honest_players, _MASKED)


def _against_play(view: View, split: Split, read: Reader, findings: Findings) -> None:
    protocol, honest, hearing = view.protocol, view.taps.honest_players, Hearing(view)
    noisy = isinstance(protocol, Balanced) and view.schedule.noise_bound > 0
    if len(view.steps) < 2:
        followed: Iterator[tuple[int, Trace]] = iter([])
    elif isinstance(protocol, Laplace):
        followed = traces.lone_traces(view)
    else:
        followed = traces.isolated_traces(view) if noisy else hearing.traces()
    for player, trace in islice(followed, MOST_TARGETS):
        findings.learned[player] = read(trace, trace.after[-1])
    findings.group_totals = _by_group(view, split, view.sums[:1], view.own.dimension)
    for player, group in _lone(split):
        if player not in findings.learned:
            findings.learned[player] = read(None, findings.group_totals[0, group])
    _hide(findings, split.lone, PASSED_OVER)
    if len(view.steps) < 2:
        _hide(findings, honest, _SHORT)
    elif isinstance(protocol, Laplace):
        _hide(findings, honest, _PRIVATE)
    elif noisy:
        _try_breach(view, hearing, findings)
        correlate(view, findings)
        _hide(findings, honest, _NOISY)
    else:
        _finish_breach(view, hearing, findings)


def _try_breach(view: View, hearing: Hearing, findings: Findings) -> None:
    """The paper's breach, on messages that are not the estimates that it takes them for."""
    if isinstance(view.own, Cournot) and not view.several_plants:
        fresh = (pair for pair in hearing.traces() if pair[0] not in findings.learned)
        for player, trace in islice(fresh, _MOST_REJECTED):
            findings.rejected[player] = best_line(view.own, trace)


def _finish_breach(view: View, hearing: Hearing, findings: Findings) -> None:
    learned, honest = findings.learned, view.taps.honest_players
    _hide(findings, hearing.followable(), PASSED_OVER)
    if len(learned) + len(findings.passed_over) == len(honest):
        return
    fitted = None
    if refit.applies(view):
        fitted = refit.refit(view, learned)
        for player, coefficients in (fitted or {}).items():
            about = learned.get(player, Learned())
            learned[player] = replace(about, coefficients=coefficients, lacking="")
        if fitted is None:
            findings.notes.append(_NO_FIT)
    else:
        findings.notes.append(_NO_SEARCH)
    if view.network.size <= refit.MOST_NODES:
        _hide(findings, np.intersect1d(honest, refit.interchangeable(view.taps)), _ALIKE)
    if fitted is not None:
        _hide(findings, honest, _LOOSE)
    _hide(findings, [player for player in honest.tolist() if hearing.knows(player)], _UNMIXED)
    _hide(findings, honest, _UNHEARD)

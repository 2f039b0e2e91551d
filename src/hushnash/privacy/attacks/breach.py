"""The paper's breach, beyond the players whose every move the view gives."""

from dataclasses import replace
from itertools import islice

import numpy as np

from hushnash.games.form import Form
from hushnash.privacy.attacks import refit
from hushnash.privacy.attacks.costs import best_line
from hushnash.privacy.attacks.findings import PASSED_OVER, Findings, Learned
from hushnash.privacy.attacks.traces import Hearing
from hushnash.privacy.view.view import View

_MOST_REJECTED = 20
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


def try_breach(view: View, findings: Findings) -> None:
    """The paper's breach, on messages that are not the estimates that it takes them for."""
    if Form.of(view.own).quadratic_costs and not view.several_plants:
        fresh = (pair for pair in Hearing(view).traces() if pair[0] not in findings.learned)
        for player, trace in islice(fresh, _MOST_REJECTED):
            findings.rejected[player] = best_line(view.own, trace)


def finish_breach(view: View, findings: Findings) -> None:
    """Where messages are the estimates themselves, fit the other players' costs to the view."""
    learned, honest, hearing = findings.learned, view.taps.honest_players, Hearing(view)
    findings.hide(hearing.followable(), PASSED_OVER)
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
        findings.hide(np.intersect1d(honest, refit.interchangeable(view.taps)), _ALIKE)
    if fitted is not None:
        findings.hide(honest, _LOOSE)
    findings.hide([player for player in honest.tolist() if hearing.knows(player)], _UNMIXED)
    findings.hide(honest, _UNHEARD)

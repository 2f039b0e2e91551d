"""What follows from each honest group's summed replies, under whichever protocol they came out."""

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.form import Form
from hushnash.games.game import FARTHEST
from hushnash.privacy.attacks.costs import Reader
from hushnash.privacy.attacks.findings import MOST_TARGETS, PASSED_OVER, Findings
from hushnash.privacy.attacks.sums.supply import read_costs
from hushnash.privacy.attacks.traces import Trace
from hushnash.privacy.view.view import View

_MOST_FITTED = 4  # groups, the smallest first
_ROUNDING = 1e-15
_STRAIGHT = 1e-13  # of a usage: the rounding of a line through two of its points


def _charges(actions: Floats, multipliers: Floats, usage: Floats) -> Floats:
    """What the limits added to a lone player's marginal cost in each round, or NaN.

    Its usage is summed too, and gives its secret weights if it is a straight line in its action.
    """
    charges = np.where(multipliers.any(axis=1), np.nan, 0.0)
    if charges.any() and actions.shape[1] == 1 and (span := np.ptp(actions)):
        low, high = actions.argmin(), actions.argmax()
        weights = (usage[high] - usage[low]) / span
        bend = usage - usage[low] - (actions - actions[low]) * weights
        if (np.abs(bend) <= _STRAIGHT * np.abs(usage).max(axis=0)).all():
            return multipliers @ weights
    return charges


def read_replies(
    view: View,
    findings: Findings,
    usable: Flags,
    last: Floats,
    limits: tuple[Floats, Floats] | None = None,
) -> None:
    """Add the costs that the findings' `group_totals` give away.

    `usable` says, by trial total and group, which are sums of plain replies: those at which each
    player's marginal cost offsets its charge unless a bound stops it. `last` has each group's final
    sum. `limits` has the multipliers at each trial total, and each group's usage there.
    """
    totals, sums, read = findings.trial_totals, findings.group_totals, Reader(view)
    assert totals is not None and sums is not None
    usable = usable & (np.abs(sums).max(axis=2) < FARTHEST / 2)
    multipliers, usage = limits or (totals[:, :0], sums[:, :, :0])
    for player, group in view.split.alone(MOST_TARGETS):
        trace, rows = None, usable[:, group].copy()
        charges = _charges(sums[rows, group], multipliers[rows], usage[rows, group])
        rows[rows], charges = ~np.isnan(charges), charges[~np.isnan(charges)]
        if rows.any():
            # The group of an honest root has what the others leave of a rounded sum.
            kept, sizes = sums[rows, group], np.nansum(np.abs(sums[rows]), axis=1)
            blur = _ROUNDING * max(sizes.max(), np.abs(totals[rows]).max())
            push = 0 * kept - charges[:, None]
            trace = Trace(kept, kept, totals[rows], push, blur, _STRAIGHT * np.abs(charges))
        findings.learned[player] = read(trace, last[group])
    findings.hide(view.split.lone, PASSED_OVER)
    shared = [group for group, players in enumerate(view.split.groups) if len(players) > 1]
    for group in shared[-_MOST_FITTED:] if Form.of(view.own).windows() is None else ():
        rows = usable[:, group] & ~multipliers.any(axis=1)
        read_costs(view, view.split.groups[group], totals[rows, 0], sums[rows, group, 0], findings)

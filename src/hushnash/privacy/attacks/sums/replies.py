"""What follows from each honest group's summed replies, under whichever protocol they came out."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Floats
from hushnash.games.game import FARTHEST
from hushnash.privacy.attacks.costs import Reader
from hushnash.privacy.attacks.findings import MOST_TARGETS, PASSED_OVER, Findings
from hushnash.privacy.attacks.sums.supply import read_costs
from hushnash.privacy.attacks.traces import Trace
from hushnash.privacy.view.view import View

_MOST_FITTED = 4  # groups, the smallest first
_ROUNDING = 1e-15


def read_replies(view: View, findings: Findings, usable: NDArray[np.bool_], last: Floats) -> None:
    """Add the costs that the findings' `group_totals` give away.

    `usable` says, by trial total and group, which are sums of plain replies: those at which each
    player's marginal cost is zero unless a bound stops it. `last` has each group's final sum.
    """
    totals, sums, read = findings.trial_totals, findings.group_totals, Reader(view)
    assert totals is not None and sums is not None
    usable = usable & (np.abs(sums).max(axis=2) < FARTHEST / 2)
    for player, group in view.split.alone(MOST_TARGETS):
        trace, rows = None, usable[:, group]
        if rows.any():
            # The group of an honest root has what the others leave of a rounded sum.
            kept, sizes = sums[rows, group], np.nansum(np.abs(sums[rows]), axis=1)
            blur = _ROUNDING * max(sizes.max(), np.abs(totals[rows]).max())
            trace = Trace(kept, kept, totals[rows], 0 * kept, blur, np.zeros(len(kept)))
        findings.learned[player] = read(trace, last[group])
    findings.hide(view.split.lone, PASSED_OVER)
    shared = [group for group, players in enumerate(view.split.groups) if len(players) > 1]
    for group in shared[-_MOST_FITTED:] if view.own.windows() is None else ():
        rows = usable[:, group]
        read_costs(view, view.split.groups[group], totals[rows, 0], sums[rows, group, 0], findings)

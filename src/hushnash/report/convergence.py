"""The residual of one run, round by round."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hushnash.report.figures import BLUE, NARROW, logarithmic
from hushnash.report.page import Page
from hushnash.simulator.history import History

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FLOOR = 1e-16  # where an exact 0 is drawn on a logarithmic axis


def draw_convergence(axes: Axes, history: History | None) -> None:
    from matplotlib.ticker import MaxNLocator

    assert history is not None
    long, played = history.rounds[-1] > 100, history.rounds > 0
    residuals = np.maximum(history.residuals[played], FLOOR)
    axes.plot(history.rounds[played], residuals, "-" if long else "o-", color=BLUE, markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    logarithmic(axes, "xy" if long else "y")
    axes.set(xlabel="round", ylabel="residual")
    axes.grid(True)


def add_convergence(page: Page, history: History | None, residual_is: str) -> None:
    if history is None:
        page.paragraph("Each player ran in its own process, so nobody saw the course of the run.")
        return
    page.figure(
        lambda axes: draw_convergence(axes, history),
        f"The residual is {residual_is}.",
        (NARROW, 2.6),
    )

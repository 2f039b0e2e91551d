"""A study's plots: errors by round and by size, the cases side by side, and the slowdown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hushnash.report.convergence import FLOOR
from hushnash.report.figures import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    NARROW,
    RED,
    label,
    legend,
    logarithmic,
)
from hushnash.studies.slowdown import noise_scale
from hushnash.studies.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VIEWS = {True: "with running total", False: "without"}
_MEASURES = {"error": "mean distance from equilibrium", "residual": "residual"}
# The room for a narrow plot's legend, and what the sample of a line takes of it.
_LETTERS_ACROSS, _HANDLE_LETTERS = 72, 7
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "fontsize": 9}
_ABOVE: dict[str, Any] = {
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
    "fontsize": 8,
    "ncols": 2,
}


def _outer_legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Beside a wide plot, and above one that is drawn for a phone."""
    if axes.figure.bbox.width > NARROW * axes.figure.dpi:
        return legend(axes, entries, **_BESIDE)
    longest = max(len(text) for _, text in entries)
    columns = max(1, min(3, _LETTERS_ACROSS // (longest + _HANDLE_LETTERS)))
    return legend(axes, entries, **_ABOVE | {"ncols": columns, "fontsize": 9})


def draw_curves(axes: Axes, summaries: Sequence[Summary]) -> None:
    """Each case's mean across seeds, in a band from the least to the greatest."""
    entries, predictions = [], []
    for index, found in enumerate(summaries):
        band, (turn, place) = found.band, divmod(index, len(COLOURS))
        mean, low, high = np.maximum([band.mean, band.low, band.high], FLOOR)
        style = ("o" if len(band.rounds) < 25 else "") + ("-", "-.", ":")[turn % 3]
        (line,) = axes.plot(band.rounds, mean, style, color=COLOURS[place], markersize=4)
        axes.fill_between(band.rounds, low, high, color=COLOURS[place], alpha=0.18, linewidth=0)
        entries.append((line, found.case.label))
        if found.predicted and found.schedule:
            expected = found.predicted * noise_scale(found.schedule, band.rounds)
            predictions += axes.plot(band.rounds, expected, "--", color=INK, linewidth=0.9)
    logarithmic(axes, "xy")
    axes.set(xlabel="round", ylabel=_MEASURES[summaries[0].measure])
    axes.grid(True)
    _outer_legend(axes, entries + [(line, "predicted") for line in predictions[:1]])


def draw_sizes(axes: Axes, lines: Mapping[str, Sequence[tuple[int, Summary]]]) -> None:
    """The total's error against the number of players, with a colour for each protocol."""
    entries, drawn = [], dict[str, int]()
    for name, points in lines.items():
        protocol = points[0][1].case.protocol.name
        turn = drawn[protocol] = drawn.get(protocol, -1) + 1
        colour = COLOURS[list(drawn).index(protocol) % len(COLOURS)]
        sizes, errors = [size for size, _ in points], [found.total_errors for _, found in points]
        spread = np.array([[np.mean(each), min(each), max(each)] for each in errors])
        mean, low, high = 100 * np.maximum(spread.T, FLOOR)
        style = "osD^v"[turn % 5] + (":", "--", "-", "-.")[turn % 4]
        entries.append((axes.plot(sizes, mean, style, color=colour, markersize=4)[0], name))
        axes.fill_between(sizes, low, high, color=colour, alpha=0.12, linewidth=0)
    logarithmic(axes, "xy")
    axes.set(xlabel="players", ylabel="total's distance from equilibrium (%)")
    axes.grid(True)
    _outer_legend(axes, entries)


def _draw_guesses(axes: Axes, summaries: Sequence[Summary]) -> None:
    entries = {}
    for view, colour, shape, shift in ((True, RED, "o", -0.16), (False, BLUE, "s", 0.16)):
        for row, found in enumerate(summaries):
            if guesses := found.guesses(view):
                ends = 100 * np.array(guesses.interval)
                axes.plot(ends, [row + shift] * 2, color=colour, linewidth=1)
                share = 100 * guesses.correct / guesses.trials
                (entries[view],) = axes.plot(share, row + shift, shape, color=colour, markersize=4)
    axes.axvline(50, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="swaps guessed right (%)", xlim=(min(axes.get_xlim()[0], 30), 104))
    legend(
        axes,
        [(dot, _VIEWS[view]) for view, dot in entries.items()],
        columnspacing=0.5,
        handletextpad=0,
        **_ABOVE,
    )


def draw_comparison(axes: Axes, summaries: Sequence[Summary], names: Sequence[str]) -> None:
    """A row for each case, and panels for accuracy, privacy if it was tested, and traffic."""
    from matplotlib.ticker import EngFormatter

    tested = any(found.guesses(view) for found in summaries for view in _VIEWS)
    figure, rows = axes.figure, range(len(summaries))
    axes.remove()
    panels = figure.subplots(1, 2 + tested, sharey=True, gridspec_kw={"wspace": 0.08})
    ends = np.maximum(
        [[s.band.mean[-1], s.band.low[-1], s.band.high[-1]] for s in summaries], FLOOR
    )
    panels[0].hlines(rows, ends[:, 1], ends[:, 2], color=INK, linewidth=1)
    panels[0].plot(ends[:, 0], rows, "o", color=INK, markersize=5)
    panels[0].set(xlabel=f"final {summaries[0].measure}", ylim=(len(rows) - 0.4, -0.6))
    panels[0].set_yticks(rows, [label(name, 52) for name in names], fontsize=9)
    if tested:
        _draw_guesses(panels[1], summaries)
    panels[-1].plot(
        [found.mean("bytes") for found in summaries], rows, "o", color=INK, markersize=5
    )
    panels[-1].set(xlabel="bytes sent")
    least, most = panels[-1].get_xlim()
    if 0 < most < 2 * least:  # a close view would make much of nothing
        panels[-1].set_xlim(least / 2, most * 2)
    for panel in (panels[0], panels[-1]):
        logarithmic(panel, "x", ticks=3)
    panels[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
    for panel in panels:
        panel.grid(True)


def draw_slowdown(axes: Axes, summaries: Sequence[Summary]) -> None:
    """Measured against predicted constants, with a mark for each case."""
    networks = list(dict.fromkeys(found.case.network for found in summaries))
    points = np.array([[found.predicted, found.measured] for found in summaries], dtype=float)
    span = np.array([points[points > 0].min() / 1.5, points.max() * 1.5])
    band = axes.fill_between(span, span / 1.25, span / 0.75, color=GREY, alpha=0.2, linewidth=0)
    axes.plot(span, span, color=GREY, linewidth=1)
    entries: list[tuple[Any, str]] = []
    for index, name in enumerate(networks):
        own = points[[found.case.network == name for found in summaries]]
        colour, shape = COLOURS[index % len(COLOURS)], "osD^v"[index % 5]
        entries.append((axes.plot(*own.T, shape, color=colour, markersize=5)[0], name))
    logarithmic(axes, "xy")
    axes.set(xlabel="predicted constant", ylabel="measured constant")
    axes.grid(True)
    _outer_legend(axes, [*entries[:16], (band, "within 25%")])

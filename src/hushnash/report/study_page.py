"""A study's page, and the choice of its plots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from hushnash.report.figures import Draw, Size
from hushnash.report.network import add_network
from hushnash.report.page import MOST_ROWS, Page
from hushnash.report.study_plots import draw_comparison, draw_curves, draw_slowdown
from hushnash.studies.plan import Plan
from hushnash.studies.summary import Summary
from hushnash.studies.work import Record
from hushnash.wording import counted

_MOST_CASES = 200  # in the table
_MOST_CURVES = 16  # in one plot
_MOST_PLOTS = 12  # of curves, and of networks


@dataclass(frozen=True)
class Plot:
    """`name` is that of its files."""

    name: str
    draw: Draw
    caption: str
    size: Size = (8.0, 4.2)


def _name(plan: Plan, found: Summary) -> str:
    case = found.case
    return case.label if len(plan.networks) == 1 else f"{case.network}: {case.label}"


def plots_of(plan: Plan, summaries: Sequence[Summary]) -> list[Plot]:
    """The cases side by side, the slowdown if it was predicted, and each network's curves."""
    if not summaries:
        return []
    first = summaries[:MOST_ROWS]
    caption = "Where each case ended: the mean across seeds, and their range."
    if plan.cases[0].swap:
        caption += " Guesses have 95% intervals, and a coin gets 50%."
    if len(first) < len(summaries):
        caption += f" Only the first {len(first)} cases are drawn."
    draw = partial(draw_comparison, summaries=first, names=[_name(plan, s) for s in first])
    plots = [Plot("comparison", draw, caption, (9.0, 1.3 + 0.3 * len(first)))]
    if predicted := [found for found in summaries if found.predicted]:
        caption = "The constant C in error = C * bound * step^1.5."
        plots.append(Plot("slowdown", partial(draw_slowdown, summaries=predicted), caption))
    groups = []
    for network in plan.networks:
        own = [found for found in summaries if found.case.network == network]
        groups += [own[start : start + _MOST_CURVES] for start in range(0, len(own), _MOST_CURVES)]
    for number, group in enumerate(groups[:_MOST_PLOTS], 1):
        caption = f"The mean of {counted(len(plan.seeds), 'seed')}, and their range."
        if len(plan.networks) > 1:
            caption = f"Network: {group[0].case.network}. {caption}"
        if number == _MOST_PLOTS < len(groups):
            caption += " The other cases' curves are in curves.csv."
        name = "error" if len(groups) == 1 else f"error-{number}"
        plots.append(Plot(name, partial(draw_curves, summaries=group), caption))
    return plots


def table_of(plan: Plan, summaries: Sequence[Summary]) -> tuple[list[str], list[list[str]]]:
    """A header and a row for each case, as people read them."""
    views = plan.cases[0].swap.views if plan.cases[0].swap else ()
    header = ["case", summaries[0].measure, "rounds", "messages", "bytes"]
    header += ["guessed with total" if view else "guessed without total" for view in views]
    header += ["predicted C", "measured C"] * plan.predict
    rows = []
    for found in summaries:
        row = [_name(plan, found), f"{found.band.mean[-1]:.1e}"]
        row += [f"{found.mean(cost):,.0f}" for cost in ("rounds", "messages", "bytes")]
        row += [f"{g.correct}/{g.trials}" if (g := found.guesses(view)) else "" for view in views]
        constants = [found.predicted, found.measured] * plan.predict
        rows.append(row + ["" if value is None else f"{value:#.3g}" for value in constants])
    return header, rows


def failures_of(plan: Plan, records: Mapping[str, Record]) -> Counter[tuple[str, str, str]]:
    """How many runs failed, by case, network and cause."""
    causes = ((job.case.label, job.case.network, records[job.key].failure) for job in plan.jobs)
    return Counter(cause for cause in causes if cause[-1])


def study_page(plan: Plan, records: Mapping[str, Record], summaries: Sequence[Summary]) -> Page:
    page, failures = Page(f"hushnash: {plan.title}"), failures_of(plan, records)
    runs, detail = counted(len(plan.jobs), "run"), ""
    if summaries:
        best = min(summaries, key=lambda found: found.band.mean[-1])
        detail = (
            f"The least final {best.measure} is {best.band.mean[-1]:.1e}, by {_name(plan, best)}."
        )
    headline = f"{failures.total():,} of {runs} failed" if failures else f"{runs} finished"
    page.verdict(headline, detail, good=not failures)
    for (case, graph, cause), count in failures.most_common(10):
        where = case if len(plan.networks) == 1 else f"{graph}: {case}"
        page.warning(f"{where} ({counted(count, 'run')}). {cause[:500]}")
    page.facts({"players": plan.game.size, "cases": len(plan.cases), "seeds": len(plan.seeds)})
    if summaries:
        page.heading("Findings")
        page.table(*table_of(plan, summaries), most=_MOST_CASES)
        page.note(
            "The error is the players' mean distance from the equilibrium, as masked finds it at "
            "a fine tolerance. So the error of masked itself can be exactly 0."
            if summaries[0].measure == "error"
            else "No equilibrium was found to measure errors from, so residuals are shown."
        )
    for plot in plots_of(plan, summaries):
        page.figure(plot.draw, plot.caption, plot.size)
    swaps = {case.network: case.swap for case in plan.cases}
    for name, network in list(plan.networks.items())[:_MOST_PLOTS]:
        page.heading("Network" if len(plan.networks) == 1 else f"Network: {name}")
        swap = swaps[name]
        if swap:
            one, other = (network.names[node] for node in swap.pair)
            page.paragraph(
                f"In the swap test, the corrupt nodes guess whether {one!r} and {other!r} have "
                "exchanged their secrets."
            )
        add_network(page, network, swap.corrupt if swap else ())
    return page

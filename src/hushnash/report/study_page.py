"""A study's page, and the choice of its plots."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from hushnash.report.figures import NARROW, Draw, Size
from hushnash.report.network import add_network
from hushnash.report.page import MOST_ROWS, Page
from hushnash.report.study_plots import draw_comparison, draw_curves, draw_sizes, draw_slowdown
from hushnash.studies.plan import Plan
from hushnash.studies.summary import Summary
from hushnash.studies.work import Record
from hushnash.wording import counted

_MOST_CASES = 200  # in the table
_MOST_CURVES = 16  # in one plot
_MOST_PLOTS = 12  # of curves, and of networks
_LETTER = 0.07  # inches, in the name of a case


@dataclass(frozen=True)
class Plot:
    """`name` and `size` are those of its files. On a page it is narrower, to be read on a phone."""

    name: str
    draw: Draw
    caption: str
    size: Size = (8.0, 4.2)
    on_page: Size = (NARROW, 4.8)


def _by_size(plan: Plan, summaries: Sequence[Summary]) -> dict[str, list[tuple[int, Summary]]]:
    """A line for each protocol and network, if the games have different numbers of players."""
    sizes = [subject.game.size for subject in plan.subjects.values()]
    if not 1 < len(sizes) == len(set(sizes)):
        return {}
    lines: dict[str, list[tuple[int, Summary]]] = {}
    several = len({case.network for case in plan.cases}) > 1
    for found in sorted(summaries, key=lambda found: plan.game_of(found.case).size):
        if found.total_errors:
            name = f"{found.case.network}: " * several + found.case.label
            lines.setdefault(name, []).append((plan.game_of(found.case).size, found))
    return dict(list(lines.items())[:_MOST_CURVES])


def plots_of(plan: Plan, summaries: Sequence[Summary]) -> list[Plot]:
    """The error by size, the cases side by side, the slowdown, and each network's curves."""
    if not summaries:
        return []
    first = summaries[:MOST_ROWS]
    caption = "Where each case ended: the mean across seeds, and their range."
    if plan.cases[0].swap:
        caption += " Guesses have 95% intervals, and a coin gets 50%."
    if len(first) < len(summaries):
        caption += f" Only the first {len(first)} cases are drawn."
    names = [plan.name_of(found.case) for found in first]
    draw = partial(draw_comparison, summaries=first, names=names)
    width, height = min(NARROW + _LETTER * max(map(len, names)), 9.0), 1.3 + 0.3 * len(first)
    plots = [Plot("comparison", draw, caption, (9.0, height), (width, height))]
    if lines := _by_size(plan, summaries):
        caption = (
            "The total's error by the number of players: the mean across seeds, and the range."
        )
        plots.insert(0, Plot("sizes", partial(draw_sizes, lines=lines), caption))
    if predicted := [found for found in summaries if found.predicted]:
        caption = "The constant C in error = C * bound * step^1.5."
        plots.append(Plot("slowdown", partial(draw_slowdown, summaries=predicted), caption))
    groups = []
    for place in dict.fromkeys(plan.place_of(case) for case in plan.cases):
        own = [found for found in summaries if plan.place_of(found.case) == place]
        groups += [own[start : start + _MOST_CURVES] for start in range(0, len(own), _MOST_CURVES)]
    for number, group in enumerate(groups[:_MOST_PLOTS], 1):
        caption = f"The mean of {counted(len(plan.seeds), 'seed')}, and their range."
        if place := plan.place_of(group[0].case):
            caption = f"On {place}. {caption}"
        if number == _MOST_PLOTS < len(groups):
            caption += " The other cases' curves are in curves.csv."
        name = "error" if len(groups) == 1 else f"error-{number}"
        plots.append(Plot(name, partial(draw_curves, summaries=group), caption))
    return plots


def table_of(plan: Plan, summaries: Sequence[Summary]) -> tuple[list[str], list[list[str]]]:
    """A header and a row for each case, as people read them."""
    views = plan.cases[0].swap.views if plan.cases[0].swap else ()
    header = ["case", summaries[0].measure, *["total's error"] * (plan.format > 1)]
    header += ["rounds", "messages", "bytes"]
    header += ["guessed with total" if view else "guessed without total" for view in views]
    header += ["predicted C", "measured C"] * plan.predict
    rows = []
    for found in summaries:
        row = [plan.name_of(found.case), f"{found.band.mean[-1]:.1e}"]
        if plan.format > 1:
            errors = found.total_errors
            row.append(f"{sum(errors) / len(errors):.2%}" if errors else "")
        row += [f"{found.mean(cost):,.0f}" for cost in ("rounds", "messages", "bytes")]
        row += [f"{g.correct}/{g.trials}" if (g := found.guesses(view)) else "" for view in views]
        constants = [found.predicted, found.measured] * plan.predict
        rows.append(row + ["" if value is None else f"{value:#.3g}" for value in constants])
    return header, rows


def failures_of(plan: Plan, records: Mapping[str, Record]) -> Counter[tuple[str, str]]:
    """How many runs failed, by case and cause."""
    causes = ((plan.name_of(job.case), records[job.key].failure) for job in plan.jobs)
    return Counter(cause for cause in causes if cause[-1])


def study_page(plan: Plan, records: Mapping[str, Record], summaries: Sequence[Summary]) -> Page:
    page, failures = Page(f"hushnash: {plan.title}"), failures_of(plan, records)
    runs, detail = counted(len(plan.jobs), "run"), ""
    if summaries:
        best = min(summaries, key=lambda found: found.band.mean[-1])
        least, name = best.band.mean[-1], plan.name_of(best.case)
        detail = f"The least final {best.measure} is {least:.1e}, by {name}."
    headline = f"{failures.total():,} of {runs} failed" if failures else f"{runs} finished"
    page.verdict(headline, detail, good=not failures)
    for (where, cause), count in failures.most_common(10):
        page.warning(f"{where} ({counted(count, 'run')}). {cause[:500]}")
    sizes = sorted({subject.game.size for subject in plan.subjects.values()})
    players = sizes[0] if len(sizes) == 1 else f"{sizes[0]:,} to {sizes[-1]:,}"
    page.facts({"players": players, "cases": len(plan.cases), "seeds": len(plan.seeds)})
    if summaries:
        page.heading("Findings")
        lead, *plots = plots_of(plan, summaries)
        page.figure(lead.draw, lead.caption, lead.on_page)
        page.table(*table_of(plan, summaries), most=_MOST_CASES)
        page.note(
            "The error is the players' mean distance from the equilibrium, as masked finds it at "
            "a fine tolerance. So the error of masked itself can be exactly 0."
            if summaries[0].measure == "error"
            else "No equilibrium was found to measure errors from, so residuals are shown."
        )
        for plot in plots:
            page.figure(plot.draw, plot.caption, plot.on_page)
    places = {plan.place_of(case): case for case in plan.cases}
    for name, case in list(places.items())[:_MOST_PLOTS]:
        page.heading(f"Network: {name}" if name else "Network")
        network, swap = plan.network_of(case), case.swap
        if swap:
            one, other = (network.names[node] for node in swap.pair)
            page.paragraph(
                f"In the swap test, the corrupt nodes guess whether {one!r} and {other!r} have "
                "exchanged their secrets."
            )
        add_network(page, network, swap.corrupt if swap else ())
    return page

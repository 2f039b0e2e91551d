"""Running a study into its folder."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from hushnash.files.atomic import write_bytes, write_text
from hushnash.files.study.study_folder import StudyFolder
from hushnash.files.study.study_tables import write_tables
from hushnash.report.figures import render
from hushnash.report.study_page import Plot, plots_of, study_page
from hushnash.simulator.accelerate import cores
from hushnash.studies.cluster import run_on_cluster
from hushnash.studies.local import run_locally
from hushnash.studies.plan import Plan
from hushnash.studies.summary import Summary, summarise
from hushnash.studies.work import Bench, Record, equilibrium
from hushnash.wording import counted


def run_study(
    plan: Plan,
    out: Path,
    where: int | str | None,
    say: Callable[[str], None],
    progress: Callable[[int], None] | None = None,
) -> tuple[dict[str, Record], list[Summary]]:
    """Do the runs that `out` lacks. `where` is a count of workers or a scheduler's address."""
    folder = StudyFolder(out, plan)
    if folder.claim():
        say(
            f"The study, or a file that it names, has changed since it last ran in {out}. "
            "Only runs that the change leaves the same are reused."
        )
    records = folder.finished()
    distinct = {job.key: job for job in plan.jobs}
    jobs = [job for key, job in distinct.items() if key not in records]
    say(f"{counted(len(distinct), 'run')}: {len(records):,} already done, {len(jobs):,} to do.")
    decisions = equilibrium(plan.game)
    if decisions is None:
        say("Warning: No equilibrium was found to measure errors from. Only residuals are given.")
    reference = None if decisions is None else plan.game.per_player(decisions)
    if jobs:
        bench = Bench(plan.make_game, plan.networks, reference)
        if isinstance(where, str):
            finishing = run_on_cluster(bench, jobs, where, say)
        else:
            finishing = run_locally(bench, jobs, where or cores())
        with closing(finishing):
            for job, record in finishing:
                folder.save(job.key, record)
                records[job.key] = record
                if progress:
                    progress(len(records))
    summaries = summarise(plan, records, reference)
    write_findings(out, plan, records, summaries)
    return records, summaries


def write_plot(out: Path, plot: Plot) -> None:
    """As PNG and as PDF."""
    for kind in ("png", "pdf"):
        write_bytes(out / f"{plot.name}.{kind}", render(plot.draw, kind, plot.size))


def write_findings(
    out: Path, plan: Plan, records: Mapping[str, Record], summaries: Sequence[Summary]
) -> None:
    """The tables, the plots and the page."""
    write_tables(out, plan, records, summaries)
    for plot in plots_of(plan, summaries):
        write_plot(out, plot)
    write_text(out / "report.html", study_page(plan, records, summaries).html())

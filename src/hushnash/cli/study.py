"""`hushnash study`."""

from pathlib import Path
from typing import Annotated

import typer

from hushnash.cli.console import progress_bar, say, show, show_table
from hushnash.errors import InputError

_MOST_ROWS = 40


def study(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For tables and plots. A study resumes from here.")
    ],
    workers: Annotated[
        int | None,
        typer.Option(metavar="W", min=1, max=1024, help="Local processes (default: one a core)."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
) -> None:
    """Run a grid of games, protocols, settings, networks and seeds."""
    from hushnash.api.study import run_study
    from hushnash.files.study.study_file import read_study
    from hushnash.report.study_page import failures_of, table_of

    if scheduler is not None and workers is not None:
        raise InputError("Give --workers or --scheduler, not both.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    plan = read_study(study_file)
    try:
        with progress_bar("Runs", len(plan.jobs)) as bar:
            records, summaries = run_study(plan, out, scheduler or workers, say, bar)
    except KeyboardInterrupt:
        say("Interrupted. Finished runs are saved; run the same command to go on.")
        raise typer.Exit(130) from None
    if summaries:
        header, rows = table_of(plan, summaries)
        show_table(header, rows[:_MOST_ROWS])
        if len(rows) > _MOST_ROWS:
            show(f"... and {len(rows) - _MOST_ROWS:,} more in summary.csv.")
    failures = failures_of(plan, records)
    for (case, cause), _ in failures.most_common(5):
        say(f"Failed: {case}. {cause}")
    if failures:
        say(f"{failures.total():,} of {len(plan.jobs):,} runs failed; runs.csv gives each cause.")
    say(f"Wrote report.html, runs.csv, curves.csv, summary.csv and the plots in {out}.")
    raise typer.Exit(1 if failures else 0)

"""`hushnash.study`: running a study into its folder."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from hushnash.api.compare import Protocols, labelled, seeds_of
from hushnash.api.frames import data_frame
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, write_bytes, write_text
from hushnash.files.study.study_file import MAX_RUNS, Additions, SwapSection, read_study, study_of
from hushnash.files.study.study_folder import StudyFolder
from hushnash.files.study.study_tables import tables_of, write_tables
from hushnash.games.game import Game
from hushnash.network.links import Links
from hushnash.report.figures import render
from hushnash.report.study_page import Plot, plots_of, study_page
from hushnash.simulator.accelerate import cores
from hushnash.studies.cluster import run_on_cluster
from hushnash.studies.labels import spelt
from hushnash.studies.local import run_locally
from hushnash.studies.plan import Plan
from hushnash.studies.summary import Summary, summarise
from hushnash.studies.work import Bench, Record
from hushnash.wording import counted


@dataclass(frozen=True, repr=False)
class Study:
    """A finished study in the folder `out`.

    `runs` and `summary` are the rows of runs.csv and summary.csv, with None in an empty cell.
    """

    out: Path
    runs: list[dict[str, Any]]
    summary: list[dict[str, Any]]

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The runs that have a `failure`. The next call tries them again."""
        return [run for run in self.runs if run["failure"]]

    def __repr__(self) -> str:
        runs = counted(len(self.runs), "run")
        return f"<Study of {runs}, {len(self.failures):,} failed, in {str(self.out)!r}>"

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each run."""
        return data_frame({key: [run[key] for run in self.runs] for key in self.runs[0]})


def study(
    path: PathLike | Game,
    out: PathLike,
    *,
    protocols: Protocols = (),
    networks: Any = None,
    seeds: int | Iterable[int] | None = None,
    swap_test: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Study:
    """Run the study file at `path`, and write its tables, plots and report into the folder `out`.

    Runs that `out` already holds are reused. The rest go to `workers` local processes, by default
    one a core, or to the Dask `scheduler` at that address. `progress` is called with the number of
    runs done. A run that fails raises nothing: it is among the result's `failures`.

    `protocols`, such as your own algorithms, and `networks`, such as Links, are added to the
    file's. Each is a list, or a mapping from labels. `seeds` and `swap_test`, with the file's keys,
    replace its own. With these, `path` may be a game in place of a file. A run is done again if
    the code of its algorithm has changed.
    """
    if scheduler is not None and workers is not None:
        raise InputError("Give workers or scheduler, not both.")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("scheduler must be an address, such as tcp://127.0.0.1:8786.")
    chosen = None if seeds is None else seeds_of(seeds)
    more = Additions(labelled(protocols), _named(networks), chosen, _swap_section(swap_test))
    plan = study_of(path, more) if isinstance(path, Game) else read_study(path, more)
    if len(plan.cases) * len(plan.seeds) > MAX_RUNS:
        raise InputError(f"The study has more than {MAX_RUNS:,} runs. Split it into several.")
    tables = tables_of(plan, *run_study(plan, Path(out), scheduler or workers, _log, progress))
    runs, summary = (
        [{key: row.get(key) for key in header} for row in rows]
        for header, rows in (tables["runs"], tables["summary"])
    )
    return Study(Path(out), runs, summary)


def _named(networks: Any) -> dict[str, Any]:
    """Those without a label are named by their faults, or else by their place in the list."""
    if networks is None or isinstance(networks, Mapping):
        return {str(name): each for name, each in (networks or {}).items()}
    named: dict[str, Any] = {}
    for place, each in enumerate(networks if isinstance(networks, list | tuple) else [networks], 1):
        faults = each.faults if isinstance(each, Links) else {}
        name = ", ".join(f"{key} {spelt(value)}" for key, value in faults.items())
        named[name if name and name not in named else f"network {place}"] = each
    return named


def _swap_section(given: Mapping[str, Any] | None) -> SwapSection | None:
    if given is None:
        return None
    try:
        return SwapSection.model_validate_json(json.dumps(given))  # so that a tuple is a list
    except TypeError, ValueError:
        example = {"corrupt": ["1"], "swap": ["2", "3"], "trials": 20}
        raise InputError(
            f"swap_test must be such as {example}. It may have taps and running_total too."
        ) from None


def _log(line: str) -> None:
    level = logging.WARNING if line.startswith("Warning") else logging.INFO
    logging.getLogger("hushnash").log(level, "%s", line)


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
    bench = Bench.of(plan)
    if not bench.equilibria:
        say("Warning: No equilibrium was found to measure errors from. Only residuals are given.")
    if jobs:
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
    summaries = summarise(plan, records, bench.equilibria)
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

"""A study's three tables: a row for each run, for each recorded round, and for each case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from hushnash.files.tables.table import write_table
from hushnash.studies.plan import Case, Plan
from hushnash.studies.summary import Summary
from hushnash.studies.work import Record

Row = dict[str, object]

_VIEWS = {True: "swap_correct_with_total", False: "swap_correct_without_total"}
_COSTS = ("rounds", "messages", "bytes", "seconds")


def _case(case: Case) -> Row:
    """`rounds` is what a run took, so the setting of that name is `max_rounds`."""
    settings = {"max_rounds" if k == "rounds" else k: v for k, v in vars(case.protocol).items()}
    return {"case": case.label, "protocol": case.protocol.name, "network": case.network, **settings}


def _runs(plan: Plan, records: Mapping[str, Record]) -> Iterator[Row]:
    for job in plan.jobs:
        record, swap = records[job.key], job.case.swap
        row = _case(job.case) | {"seed": job.seed, "failure": record.failure}
        if record.curve:
            row |= {name: getattr(record, name) for name in ("converged", *_COSTS)}
            row["error"] = record.errors[-1] if record.errors else None
            row["residual"] = record.residuals[-1]
        if swap and record.correct:
            row["swap_trials"] = swap.trials
            row |= {_VIEWS[view]: n for view, n in zip(swap.views, record.correct, strict=True)}
        yield row


def _curves(plan: Plan, records: Mapping[str, Record]) -> Iterator[Row]:
    for job in plan.jobs:
        record, row = records[job.key], _case(job.case) | {"seed": job.seed}
        for place, done in enumerate(record.curve):
            error = record.errors[place] if record.errors else None
            yield row | {"round": done, "error": error, "residual": record.residuals[place]}


def _summary(found: Summary) -> Row:
    band, row = found.band, _case(found.case) | {"runs": len(found.records)}
    row |= {name: found.mean(name) for name in _COSTS}
    if found.measure == "error":
        row |= {"error": band.mean[-1], "error_min": band.low[-1], "error_max": band.high[-1]}
    for view, name in _VIEWS.items():
        if guesses := found.guesses(view):
            row[name], row["swap_trials"] = guesses.correct, guesses.trials
    return row | {"slowdown_predicted": found.predicted, "slowdown_measured": found.measured}


def write_tables(
    folder: Path, plan: Plan, records: Mapping[str, Record], summaries: Sequence[Summary]
) -> None:
    """Write runs.csv, curves.csv and summary.csv. A cell that does not apply is empty."""
    given = {key: None for case in plan.cases for key in case.settings if key != "rounds"}
    swap = plan.cases[0].swap
    swaps = ["swap_trials", *(_VIEWS[view] for view in swap.views)] if swap else []
    slowdown = ["slowdown_predicted", "slowdown_measured"] if plan.predict else []

    def write(name: str, columns: list[str], rows: Iterator[Row]) -> None:
        header = ["case", "protocol", "network", "max_rounds", *given, *columns]
        write_table(folder / name, header, (map(row.get, header) for row in rows))

    columns = ["seed", "converged", "error", "residual", *_COSTS, *swaps, "failure"]
    write("runs.csv", columns, _runs(plan, records))
    write("curves.csv", ["seed", "round", "error", "residual"], _curves(plan, records))
    columns = ["runs", "error", "error_min", "error_max", *_COSTS, *swaps, *slowdown]
    write("summary.csv", columns, map(_summary, summaries))

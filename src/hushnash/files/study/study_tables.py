"""A study's three tables: a row for each run, for each recorded round, and for each case."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path

from hushnash.files.tables.table import write_table
from hushnash.studies.labels import spelt
from hushnash.studies.plan import Case, Plan
from hushnash.studies.summary import Summary
from hushnash.studies.work import Record

Row = dict[str, object]

_VIEWS = {True: "swap_correct_with_total", False: "swap_correct_without_total"}
_COSTS = ("rounds", "messages", "bytes", "seconds")
_TAKEN = {
    *("case", "protocol", "network", "game", "players", "seed", "failure", "converged", "runs"),
    *("error", "total_error", "residual", "round", "max_rounds", "bits", *_COSTS),
}


def _case(plan: Plan, case: Case) -> Row:
    row: Row = {"case": case.label, "protocol": case.protocol.name, "network": case.network}
    row |= {"game": case.subject, "players": plan.game_of(case).size}
    for key in case.protocol.settings():
        value = getattr(case.protocol, key)
        if isinstance(value, tuple):
            value = ", ".join(map(spelt, value))
        row[_column(key)] = value if value is None or isinstance(value, Real) else spelt(value)
    return row


def _column(setting: str) -> str:
    """A user's setting may have the name of one of the tables' own columns."""
    if setting == "rounds":
        return "max_rounds"  # `rounds` is what a run took
    return f"setting_{setting}" if setting in _TAKEN else setting


def _runs(plan: Plan, records: Mapping[str, Record]) -> Iterator[Row]:
    for job in plan.jobs:
        record, swap = records[job.key], job.case.swap
        row = _case(plan, job.case) | {"seed": job.seed, "failure": record.failure}
        if record.curve:
            row |= {name: getattr(record, name) for name in ("converged", "total_error", *_COSTS)}
            row["error"] = record.errors[-1] if record.errors else None
            row["residual"] = record.residuals[-1]
        if swap and record.correct:
            row["swap_trials"] = swap.trials
            row |= {_VIEWS[view]: n for view, n in zip(swap.views, record.correct, strict=True)}
        yield row


def _curves(plan: Plan, records: Mapping[str, Record]) -> Iterator[Row]:
    for job in plan.jobs:
        record, row = records[job.key], _case(plan, job.case) | {"seed": job.seed}
        for place, done in enumerate(record.curve):
            error = record.errors[place] if record.errors else None
            bits = record.bits[place] if len(record.bits) == len(record.curve) else None
            yield row | {
                "round": done,
                "error": error,
                "residual": record.residuals[place],
                "bits": bits,
            }


def _summary(plan: Plan, found: Summary) -> Row:
    band, row = found.band, _case(plan, found.case) | {"runs": len(found.records)}
    row |= {name: found.mean(name) for name in _COSTS}
    if found.measure == "error":
        row |= {"error": band.mean[-1], "error_min": band.low[-1], "error_max": band.high[-1]}
    if errors := found.total_errors:
        row |= {"total_error": sum(errors) / len(errors), "total_error_max": max(errors)}
    for view, name in _VIEWS.items():
        if guesses := found.guesses(view):
            row[name], row["swap_trials"] = guesses.correct, guesses.trials
    return row | {"slowdown_predicted": found.predicted, "slowdown_measured": found.measured}


def tables_of(
    plan: Plan, records: Mapping[str, Record], summaries: Sequence[Summary]
) -> dict[str, tuple[list[str], Iterator[Row]]]:
    """The header and the rows of runs, curves and summary. A row lacks what does not apply."""
    given = {_column(key): None for case in plan.cases for key in case.settings if key != "rounds"}
    swap, newer = plan.cases[0].swap, plan.format > 1
    swaps = ["swap_trials", *(_VIEWS[view] for view in swap.views)] if swap else []
    slowdown = ["slowdown_predicted", "slowdown_measured"] if plan.predict else []
    case = ["case", "protocol", *["game", "players"] * newer, "network", "max_rounds", *given]
    runs = ["seed", "converged", "error", *["total_error"] * newer, "residual", *_COSTS]
    errors = ["error", "error_min", "error_max", *["total_error", "total_error_max"] * newer]
    return {
        "runs": ([*case, *runs, *swaps, "failure"], _runs(plan, records)),
        "curves": (
            [*case, "seed", "round", "error", "residual", *["bits"] * (plan.format > 2)],
            _curves(plan, records),
        ),
        "summary": (
            [*case, "runs", *errors, *_COSTS, *swaps, *slowdown],
            (_summary(plan, found) for found in summaries),
        ),
    }


def write_tables(
    folder: Path, plan: Plan, records: Mapping[str, Record], summaries: Sequence[Summary]
) -> None:
    """Write runs.csv, curves.csv and summary.csv. A cell that does not apply is empty."""
    for name, (header, rows) in tables_of(plan, records, summaries).items():
        write_table(folder / f"{name}.csv", header, (map(row.get, header) for row in rows))

"""What is compared with what. Each job yields the rows of one table."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import solvers
from benchmarks.measure import PATIENCE, Measure, measure
from tests import oracles

Rows = Iterator[dict[str, str]]


def _required(found: Measure | None) -> Measure:
    if found is None:
        sys.exit("A run that must finish did not.")
    return found


def _beside(found: Measure | None, ours: Measure, exact: np.ndarray | None) -> dict[str, str]:
    """Without `exact`, the error is the distance from masked's own answer."""
    heads = ("seconds", "times masked's", "largest error", "peak GB", "rounds or steps")
    if found is None:
        return dict(zip(heads, (f"no answer in {PATIENCE}", "", "", "", ""), strict=True))
    error = np.abs(found.actions - (ours.actions if exact is None else exact)).max()
    cells = f"{found.seconds:.3g}", f"{found.seconds / ours.seconds:,.2f}", f"{error:.0e}"
    return dict(zip(heads, (*cells, f"{found.gigabytes:.2f}", str(found.count)), strict=True))


def market() -> Rows:
    for size in (1_000_000, 1_000):
        others = {"cvxpy + OSQP": solvers.osqp_market, "NumPy + Brent": solvers.brent}
        if size == 1_000:
            others["nashopt dr_daqp"] = solvers.nashopt
        exact = oracles.by_brent(**oracles.market(size))
        ours = _required(measure(solvers.masked, oracles.market, size, 100_000))
        yield {"firms": f"{size:,}", "solver": "masked", **_beside(ours, ours, exact)}
        if size == 1_000:  # too small to load the kernels by itself
            cold = measure(solvers.masked, oracles.market, size, size)
            yield {"firms": f"{size:,}", "solver": "no kernels", **_beside(cold, ours, exact)}
        else:
            again = measure(solvers.masked_again, oracles.market, size, size)
            yield {"firms": f"{size:,}", "solver": "network built", **_beside(again, ours, exact)}
        for name, solver in others.items():
            found = measure(solver, oracles.market, size, 10)
            yield {"firms": f"{size:,}", "solver": name, **_beside(found, ours, exact)}


def charging() -> Rows:
    """The smaller fleet's errors are from a tight, refined solve by Clarabel, untimed."""
    for size in (10_000, 100_000):
        ours = _required(measure(solvers.masked, oracles.fleet, size, 6_000))
        exact = oracles.powers_by_potential(oracles.fleet(size))[0] if size == 10_000 else None
        yield {"cars": f"{size:,}", "solver": "masked", **_beside(ours, ours, exact)}
        for name in ("OSQP", "Clarabel"):
            solver = partial(solvers.fleet_programme, solver=name.upper())
            found = measure(solver, oracles.fleet, size, 10)
            yield {"cars": f"{size:,}", "solver": f"cvxpy + {name}", **_beside(found, ours, exact)}


def balanced() -> Rows:
    for size in (10, 100_000):
        runs = (
            _required(measure(solver, oracles.market, size, size))
            for solver in (solvers.balanced, solvers.balanced_loop)
        )
        ours, loop = (1e9 * run.seconds / run.count for run in runs)
        yield {
            "firms": f"{size:,}",
            "balanced, ns a message": f"{ours:.1f}",
            "NumPy loop": f"{loop:.1f}",
            "ratio": f"{loop / ours:.1f}",
        }


def growth() -> Rows:
    for network in ("default", "ring"):
        for size in (100_000, 10_000_000):
            solver = partial(solvers.masked, network=network)
            found = _required(measure(solver, oracles.market, size, 100_000))
            error = np.abs(found.actions - oracles.by_brent(**oracles.market(size))).max()
            yield {
                "network": network,
                "firms": f"{size:,}",
                "seconds": f"{found.seconds:.3g}",
                "peak GB": f"{found.gigabytes:.2f}",
                "rounds": str(found.count),
                "largest error": f"{error:.0e}",
            }


def startup() -> Rows:
    """Whole processes: the median of nine."""
    program, root = Path(sys.executable).with_name("hushnash"), Path(__file__).parents[1]
    for words in (["--help"], ["solve", "studies/ten-firms/game.toml"], ["demo"]):
        times = []
        for _ in range(9):
            began = time.perf_counter()
            subprocess.run([program, *words], cwd=root, check=True, capture_output=True)
            times.append(time.perf_counter() - began)
        yield {
            "command": f"`hushnash {' '.join(words)}`",
            "seconds": f"{statistics.median(times):.2f}",
        }

"""RTS-GMLC for 24 hours, with five firms, ramps, an emissions cap and all its lines.

The case is not part of the project: HUSHNASH_DATA must name a folder with grids/case_RTS_GMLC.m.
Its owners, the load's shape, the contracts, the ramps and the emission rates are made up.
"""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import hushnash as hn
from benchmarks.jobs import Rows, _beside, _required
from benchmarks.measure import measure
from benchmarks.solvers import Answer, Data
from hushnash.files.importers.matpower.market import Demand, import_case
from tests import days, oracles

CASE = Path(os.environ.get("HUSHNASH_DATA", ""), "grids", "case_RTS_GMLC.m")
SKIPPED = {"skipped": "HUSHNASH_DATA does not name a folder with grids/case_RTS_GMLC.m"}


def rts(hours: int) -> Data:
    """The cap is 90% of what would be emitted without it. One firm of five is the fringe."""
    case = import_case(CASE, Demand(price=40), lines=True)
    rows, lines, buses = (
        dict(zip(header, map(np.array, zip(*cells, strict=True)), strict=True))
        for header, *cells in ([case.header, *case.rows], *case.tables.values())
    )
    place = {name: index for index, name in enumerate(buses["bus"])}
    at, starts, ends = (
        np.array([place[name] for name in names])
        for names in (rows["bus"], lines["from"], lines["to"])
    )
    owner, linear = np.unique(at, return_inverse=True)[1] % 5, rows["linear"]
    plants = {name: rows[name] for name in ("quadratic", "linear", "lower", "upper")}
    plants |= {"owner": owner, "bus": at, "price_taking": 1 * (owner == 0)}
    plants |= {"ramp": 0.15 * (rows["upper"] - rows["lower"]), "forward": 0.5 * rows["upper"]}
    plants |= {"co2": np.select([linear < 10, linear < 25], [0.0, 1.0], 0.5)}
    plants |= {"capacity": np.full(len(at), np.inf)}
    grid = {"from": starts, "to": ends, "reactance": lines["reactance"], "shift": lines["shift"]}
    grid["rating"] = 0.55 * lines["rating"]  # at their full ratings no line would be congested
    shape = 0.78 + 0.22 * np.sin(np.pi * (np.arange(hours) - 9) / 12)
    curve = case.section.values
    day = days.Day(np.full(hours, curve["intercept"]), curve["slope"] / shape, plants, grid)
    day.load = buses["load"]
    day.cap = 0.9 * float((plants["co2"] @ _exact(day)["outputs"]).sum())
    return {"day": day}


def _exact(day: days.Day) -> dict[str, Any]:
    problem, read = days.potential(day)
    return read(oracles.quadratic_programme(*problem)[0])


def masked(data: Data) -> Answer:
    """Writes and reads the game's files too."""
    with tempfile.TemporaryDirectory() as folder:
        result = hn.solve(*hn.load(data["day"].write(Path(folder))), seed=0)
    assert result.converged
    return np.asarray(result.total), result.rounds


def central(data: Data) -> Answer:
    """Clarabel at its default settings, given the sparse programme in the buses' angles."""
    import clarabel

    (curvature, gradient, equal, at_most), read = days.potential(data["day"])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    rows, bounds = sparse.vstack([equal[0], at_most[0]], "csc"), np.append(equal[1], at_most[1])
    cones = [clarabel.ZeroConeT(len(equal[1])), clarabel.NonnegativeConeT(len(at_most[1]))]
    found = clarabel.DefaultSolver(
        curvature.tocsc(), gradient, rows, bounds, cones, settings
    ).solve()
    return read(np.array(found.x))["total"], found.iterations


def run(hours: int = 24) -> Rows:
    """Errors are those of an hour's total, in MW, from a tight solve."""
    if not CASE.exists():
        yield SKIPPED
        return
    exact = _exact(rts(hours)["day"])["total"]
    ours = _required(measure(masked, rts, hours, 2))
    yield {"solver": "masked", **_beside(ours, ours, exact)}
    yield {"solver": "Clarabel", **_beside(measure(central, rts, hours, 2), ours, exact)}


def among_nodes(hours: int = 24) -> Rows:
    """Without the lines, under vault, with a process for each firm. One run, start-up included."""
    if not CASE.exists():
        yield SKIPPED
        return
    from hushnash.api.networked import solve_networked

    day = replace(rts(hours)["day"], lines={})
    with tempfile.TemporaryDirectory() as folder:
        file, began = day.write(Path(folder)), time.perf_counter()
        result = solve_networked(file, hn.Vault())
    yield {
        "seconds": f"{time.perf_counter() - began:.3g}",
        "converged": str(result.converged),
        "steps": str(result.rounds),
        "largest error": f"{np.abs(result.total - _exact(day)['total']).max():.0e}",
    }

"""Several markets and a fleet of batteries, beside solvers that are given everyone's costs."""

from functools import partial

import hushnash as hn
from benchmarks.jobs import Rows, _beside, _required
from benchmarks.measure import measure
from benchmarks.solvers import Answer, Data
from tests.games import programmes


def masked(data: Data) -> Answer:
    """Builds the game and the network too."""
    result = hn.solve((hn.Markets if "markets" in data else hn.Charging)(**data), seed=0)
    assert result.converged
    return result.actions, result.rounds


def programme(data: Data, solver: str, options: Data) -> Answer:
    solve = programmes.sales_by_potential if "markets" in data else programmes.powers_by_potential
    actions, _, steps = solve(data, solver, options)
    return actions, steps


def run(batteries: int = 10_000, firms: int = 1_000) -> Rows:
    """The solvers have their default settings. The firms' errors are from a tight solve."""
    games = {
        f"{batteries:,} batteries, 24 slots": (programmes.batteries, batteries),
        f"{firms:,} firms, 20 markets": (programmes.sellers, firms),
    }
    for game, (problem, size) in games.items():
        ours = _required(measure(masked, problem, size, size))
        tight = partial(programme, solver="CLARABEL", options=programmes.TIGHT)
        exact = tight(problem(size))[0] if problem is programmes.sellers else None
        yield {"game": game, "solver": "masked", **_beside(ours, ours, exact)}
        for name in ("OSQP", "Clarabel"):
            found = measure(partial(programme, solver=name.upper(), options={}), problem, size, 10)
            yield {"game": game, "solver": f"cvxpy + {name}", **_beside(found, ours, exact)}

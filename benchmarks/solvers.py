"""The same problems put to hushnash and to other tools. Only hushnash hides the players' costs."""

from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, sparse

import hushnash as hn

Data = dict[str, Any]
Answer = tuple[np.ndarray, int]


def masked(data: Data, network: str = "default") -> Answer:
    """Builds the game and the network too."""
    game = hn.Charging(**data) if "energy" in data else hn.Cournot(**data)
    result = hn.solve(game, getattr(hn.Network, network)(game.size), seed=0)
    assert result.converged
    return result.actions, result.rounds


_built = cache(hn.Network.default)


def masked_again(data: Data) -> Answer:
    """On a network that an earlier run has built."""
    game = hn.Cournot(**data)
    result = hn.solve(game, _built(game.size), seed=0)
    assert result.converged
    return result.actions, result.rounds


def brent(firms: Data) -> Answer:
    slope, steepness = firms["slope"], 2 * firms["quadratic"] + firms["slope"]

    def replies(total: float) -> np.ndarray:
        return np.clip((firms["intercept"] - slope * total - firms["linear"]) / steepness, 0, 5)

    total, search = optimize.brentq(
        lambda total: replies(total).sum() - total, 0, 5 * len(steepness), full_output=True
    )
    return replies(total), search.function_calls


def osqp_market(firms: Data) -> Answer:
    """The minimum of the market's potential."""
    import cvxpy

    x, slope = cvxpy.Variable(len(firms["linear"])), firms["slope"]
    own = (firms["quadratic"] + slope / 2) @ cvxpy.square(x)
    potential = own + (firms["linear"] - firms["intercept"]) @ x + slope / 2 * cvxpy.sum(x) ** 2
    problem = cvxpy.Problem(cvxpy.Minimize(potential), [x >= 0, x <= 5])
    problem.solve(solver="OSQP")
    return x.value, problem.solver_stats.num_iters


def nashopt(firms: Data) -> Answer:
    """It takes a dense matrix for each player, and needs a shared limit, which here is slack."""
    from nashopt import GNEP_LQ

    size = len(firms["linear"])
    curvatures = [np.zeros((size, size)) for _ in range(size)]
    for firm, curvature in enumerate(curvatures):
        curvature[firm] += firms["slope"]
        curvature[:, firm] += firms["slope"]
        curvature[firm, firm] += 2 * firms["quadratic"][firm]
    game = GNEP_LQ(
        [1] * size,
        curvatures,
        list(np.diag(firms["linear"] - firms["intercept"])),
        lb=np.zeros(size),
        ub=np.full(size, 5.0),
        A=np.ones((1, size)),
        b=np.array([6.0 * size]),
        variational=True,
        solver="dr_daqp",
    )
    return np.asarray(game.solve().x), 1


def fleet_programme(cars: Data, solver: str) -> Answer:
    """The minimum of the fleet's potential, with an unknown only where a car is plugged in."""
    import cvxpy

    plugged = hn.Charging(**cars).upper > 0
    car, slot = np.nonzero(plugged)
    by_car, by_slot = (
        sparse.csr_array((np.ones(len(car)), (rows, np.arange(len(car)))), (count, len(car)))
        for rows, count in zip((car, slot), plugged.shape, strict=True)
    )
    x, slope = cvxpy.Variable(len(car)), cars["slope"]
    own = (slope / 2 + cars["wear"][car]) @ cvxpy.square(x)
    problem = cvxpy.Problem(
        cvxpy.Minimize(own + slope / 2 * cvxpy.sum_squares(cars["base_load"] + by_slot @ x)),
        [x >= 0, x <= cars["max_power"][car], by_car @ x == cars["energy"]],
    )
    problem.solve(solver=solver)
    powers = np.zeros(plugged.shape)
    powers[plugged] = x.value
    return powers, problem.solver_stats.num_iters


def _rounds(firms: Data, messages: float) -> tuple[hn.Network, int]:
    network = hn.Network.default(len(firms["linear"]))
    return network, int(messages / len(network.arcs))


def balanced(firms: Data) -> Answer:
    """The count is of the messages of gradient play."""
    network, rounds = _rounds(firms, 3e8)
    result = hn.solve(hn.Cournot(**firms), network, hn.Balanced(rounds=rounds), seed=0)
    return result.actions, rounds * len(network.arcs)


def balanced_loop(firms: Data) -> Answer:
    """Algorithm 1 as one would first write it in NumPy."""
    network, rounds = _rounds(firms, 3e7)
    size, rounds, slope = network.size, min(rounds, 20_000), firms["slope"]
    senders, receivers = network.arcs.T.astype(np.intp)
    delta, generator = 1 / (network.degrees.max() + 1), np.random.default_rng(0)
    x, v = np.ones(size), np.ones(size)
    for k in range(rounds):
        step, draws = (k + 1) ** -0.51, generator.uniform(-3, 3, len(senders))
        noise = draws - (np.bincount(senders, draws) / network.degrees)[senders]
        received = np.bincount(receivers, v[senders] + step * noise)
        mixed = (1 - delta * network.degrees) * v + delta * received
        price = firms["intercept"] - slope * size * mixed
        gradient = (2 * firms["quadratic"] + slope) * x + firms["linear"] - price
        moved = np.clip(x - step * gradient, 0, 5)
        x, v = moved, mixed + moved - x
    return x, rounds * len(senders)

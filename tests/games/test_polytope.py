"""Private linear constraints, and totals that are a weighted sum of the actions."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag
from verify.potentials import minimum, polytopes

import hushnash as hn

LIMITS = (None, "at_most", "at_least", "equals")


@pytest.mark.parametrize("seed", range(8))
def test_random_games_agree_with_clarabel(seed):
    given = "both" if seed else "cost"
    solved = polytopes(seed, seed % 2 == 1, LIMITS[seed // 2], seed == 1, given=given)
    result = hn.solve(solved.game, seed=0)
    assert result.converged
    assert result.actions == pytest.approx(solved.decisions, abs=1e-6)


def test_a_game_converges_with_coordinates_ten_millionfold_apart():
    solved = polytopes(15, weighted=True, spread=6, given="both")
    result = hn.solve(solved.game, seed=0)
    assert result.converged
    assert result.actions / solved.unit == pytest.approx(solved.decisions / solved.unit, abs=1e-6)


@pytest.mark.parametrize("seed", [14, 15, 23, 38, 47])
def test_a_reply_does_not_depend_on_the_units_of_a_coordinate(seed):
    solved = polytopes(seed, seed % 2 == 1, spread=6)
    reply = solved.game.reply(solved.game.contributions(solved.decisions).sum(axis=0))
    assert reply / solved.unit == pytest.approx(solved.decisions / solved.unit, abs=1e-8)


@pytest.fixture(scope="module")
def routing():
    return runpy.run_path(Path(__file__).parents[2] / "examples" / "routing.py")


def test_the_routing_example_matches_its_potential(routing):
    """Divided by its value of time, each haulier's cost has the gradient of one potential."""
    uses, delay, plans = routing["uses"], routing["delay"][:, None], routing["plans"]
    summed, eye = np.hstack(uses), np.eye(uses.shape[0] * uses.shape[2])
    fixed = routing["free_flow"] + routing["tolls"] / routing["value_of_time"][:, None]
    upper = np.minimum([plan.upper for plan in plans], 100).ravel()
    flows, _ = minimum(
        summed.T @ (delay * summed) + block_diag(*uses.mT @ (delay * uses)),
        np.vecmat(fixed, uses).ravel(),
        (1.0 * block_diag(*(p.A_eq for p in plans)), np.concatenate([p.b_eq for p in plans])),
        (np.vstack([eye, -eye]), np.concatenate([upper, 0 * upper])),
    )
    result = hn.solve(routing["game"], seed=0)
    assert result.converged and hn.verify(routing["game"], result.actions)
    assert result.actions.ravel() == pytest.approx(flows, abs=1e-6)


def test_price_takers_reach_wardrops_equilibrium():
    """Pigou's roads: one takes 3 minutes, and the other as many minutes as it has traffic."""
    game = hn.Custom(
        players=2,
        cost=lambda x, traffic: 3 * x[:, 0] + traffic[:, 0] * x[:, 1],
        actions=hn.Box(sum_equals=[1, 4]),
        contribution=[[0, 1]],
        price_taking=True,
    )
    result = hn.solve(game, seed=0)
    assert result.converged and result.total == pytest.approx([3])
    assert hn.verify(game, [[1, 0], [1, 3]]) and not hn.verify(game, [[1, 0], [1.03, 2.97]])


def test_a_weighted_game_is_reported_and_runs_under_gaussian_but_not_gradient_play(routing):
    result = hn.solve(routing["game"], None, hn.Gaussian(clip=100, rounds=3), seed=0)
    assert result.total.shape == (6,) and "birch" in result.to_html()
    assert not hn.verify(routing["game"], result.actions).infeasible
    with pytest.raises(hn.InputError, match="plain sum of the actions"):
        hn.solve(routing["game"], None, hn.Plain())


def test_home_batteries_keep_within_their_state_of_charge():
    """Each home pays rate * (all the load) for its own load, after Atzeni and others (2013)."""
    random, homes, slots = np.random.default_rng(0), 3, 6
    base, rate = random.uniform(0.5, 3, (homes, slots)), np.linspace(1, 1.5, slots)
    capacity, stored = random.uniform(0.5, 1.5, (homes, 1)), np.tri(slots)
    rows = np.vstack([stored, -stored, -np.ones(slots)])
    ends = capacity * np.repeat([0.75, 0.25, 0], [slots, slots, 1])
    eye = np.eye(homes * slots)
    expected, prices = minimum(
        np.kron(1 + np.eye(homes), np.diag(rate)),
        (rate * (base.sum(axis=0) + base)).ravel(),
        None,
        (
            np.vstack([np.kron(np.eye(homes), rows), eye, -eye]),
            np.append(ends, np.full(2 * len(eye), 0.6)),
        ),
    )
    game = hn.Custom(
        players=homes,
        dimension=slots,
        cost=lambda x, total: (rate * (base.sum(axis=0) + total) * (base + x)).sum(axis=1),
        actions=hn.Polytope(-0.6, 0.6, sparse.csr_matrix(rows), ends),
    )
    result = hn.solve(game, seed=0)
    assert result.converged and prices[: 2 * slots].max() > 0.01
    assert result.actions.ravel() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"actions": hn.Polytope(A_ub=[[1, 1]])}, "both A_ub and b_ub"),
        ({"actions": hn.Polytope(A_eq=[[1, 1, 1]], b_eq=[1])}, "a column for each of the 2"),
        ({"actions": hn.Polytope(A_ub=np.eye(2), b_ub=[1, 2, 3])}, "a number for each row"),
        ({"actions": hn.Polytope(A_ub=[[1, np.nan]], b_ub=[1])}, "finite"),
        ({"actions": hn.Polytope(A_ub=[[1, 1]], b_ub=[1, -1e-6, 1])}, "number 2.*empty"),
        ({"actions": [hn.Polytope()] * 2}, "lists 2 sets"),
        ({"actions": [hn.Box(), hn.Box(), hn.Polytope(2, 1)]}, "Player number 3: lower"),
        ({"contribution": np.ones((2, 2, 2))}, r"must be \(3, d, n\)"),
        ({"contribution": np.full((3, 2, 2), np.inf)}, "finite"),
        ({"cost": None, "marginal_cost": np.add, "price_taking": True}, "needs cost"),
    ],
)
def test_bad_constraints_are_refused(arguments, message):
    with pytest.raises(hn.InputError, match=message):
        hn.Custom(**{"players": 3, "dimension": 2, "cost": np.vecdot} | arguments)

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import by_brent, market, quadratic_programme

import hushnash as hn


def test_the_example_of_several_markets_matches_its_potential():
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "several_markets.py")
    curvature = np.kron(np.diag(2 * example["quadratic"]), np.ones((3, 3)))
    curvature += np.kron(1 + np.eye(4), np.diag(example["slope"]))
    rows = np.vstack([np.kron(np.eye(4), np.ones(3)), -np.eye(12)])
    sales, prices = quadratic_programme(
        curvature,
        (example["freight"] - example["intercept"]).ravel(),
        at_most=(rows, np.concatenate([example["capacity"], np.zeros(12)])),
    )
    result = hn.solve(example["game"])
    assert result.converged and prices[:4].max() > 1
    assert result.actions.ravel() == pytest.approx(sales, abs=1e-7)


@pytest.mark.parametrize("wrap", [lambda x: x, np.abs, lambda x: x.astype(float)])
def test_a_cost_alone_is_enough_even_if_it_takes_no_complex_numbers(wrap):
    firms = market(5)

    def cost(x, total):
        return firms["quadratic"] * wrap(x) ** 2 + (firms["linear"] - 6 + 0.2 * total) * x

    result = hn.solve(hn.Custom(players=5, cost=cost, actions=hn.Box(0, 5)))
    assert result.converged
    assert result.actions == pytest.approx(by_brent(**firms), abs=1e-8)


def test_replies_that_jump_still_converge():
    """Two price takers on two roads: both must cost the same, and only one taker may split."""
    tolls = np.array([[0.0, 1.0], [0.0, 0.2]])
    game = hn.Custom(
        players=2,
        dimension=2,
        marginal_cost=lambda x, total: total + tolls,
        actions=hn.Box(sum_equals=1),
    )
    result = hn.solve(game)
    assert result.converged
    assert result.actions == pytest.approx(np.array([[1, 0], [0.1, 0.9]]), abs=1e-7)


def test_a_limit_may_weigh_all_coordinates_together():
    game = hn.Custom(
        players=2,
        dimension=2,
        marginal_cost=lambda x, total: x - 3,
        limits=[hn.Limit(name="budget", usage=[[1, 2], [1, 2]], at_most=8)],
    )
    result = hn.solve(game)  # x = 3 - usage * multiplier, and 18 - 10 * multiplier = 8
    assert result.multipliers["budget"] == pytest.approx(1)
    assert result.actions == pytest.approx(np.array([[2, 1], [2, 1]]))


@given(st.integers(0, 2**32), st.integers(1, 6), st.booleans())
def test_a_box_with_a_sum_projects_onto_its_nearest_point(seed, width, fixed):
    generator = np.random.default_rng(seed)
    point, lower = generator.normal(0, 3, width), generator.normal(0, 1, width)
    upper = lower + generator.uniform(0.1, 3, width)
    wanted = generator.uniform(lower.sum(), upper.sum())
    box = hn.Box(lower, upper, **{"sum_equals" if fixed else "sum_at_most": wanted})
    rows, bounds = np.vstack([np.eye(width), -np.eye(width)]), np.concatenate([upper, -lower])
    budget = np.ones((1, width)), np.array([wanted])
    within = np.vstack([rows, budget[0]]), np.append(bounds, wanted)
    expected, _ = quadratic_programme(
        np.eye(width), -point, *((budget, (rows, bounds)) if fixed else (None, within))
    )
    assert box.region((1, width)).project(point[None])[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give marginal_cost or cost"),
        ({"cost": lambda x, total: x.sum()}, r"cost returned shape \(\)"),
        ({"cost": np.add, "actions": hn.Box(2, 1)}, "leave no action"),
        ({"cost": np.add, "actions": hn.Box(0, 1, sum_equals=5)}, "meets the sum"),
        ({"cost": np.add, "actions": hn.Ball(-1)}, "radius >= 0"),
    ],
)
def test_a_bad_custom_game_is_refused(arguments, message):
    with pytest.raises(hn.InputError, match=message):
        hn.solve(hn.Custom(players=3, **arguments))

"""A Custom player's own reply: in any units, at few calls, and honest where it has none."""

import numpy as np
import pytest

import hushnash as hn


def counted(function, calls):
    return lambda x, total: calls.append(1) or function(x, total)


@pytest.mark.parametrize("ratio", [1e6, 1e12])
def test_curvatures_far_apart_cost_no_accuracy(ratio):
    slope, calls = np.array([1, 1 / ratio, ratio**-0.5]), []
    price, cost = np.array([90, 70, 100.0]), np.array([[12, 20, 25], [18, 8, 5.0]])
    marginal = counted(lambda x, total: (cost - price) * slope**0.5 + slope * (total + x), calls)
    result = hn.solve(hn.Custom(players=2, dimension=3, marginal_cost=marginal), seed=0)
    assert result.converged and len(calls) < 10_000
    assert result.actions * slope**0.5 == pytest.approx((price - 2 * cost + cost[::-1]) / 3)


def firms(unit, calls, given):
    """Firms whose cost follows their sales in all markets together, each market in its own unit."""
    random = np.random.default_rng(0)
    margin, slope = random.uniform(20, 90, (6, len(unit))), random.uniform(0.5, 2, len(unit))
    bend, upper = random.uniform(0, 2, (6, 1)), random.uniform(4, 30, margin.shape)

    def cost(x, total):
        x, total = x / unit, total / unit
        return ((bend * x.sum(axis=1, keepdims=True) - margin + slope * total) * x).sum(axis=1)

    def marginal_cost(x, total):
        x, total = x / unit, total / unit
        return (2 * bend * x.sum(axis=1, keepdims=True) - margin + slope * (total + x)) / unit

    function = counted(cost if given == "cost" else marginal_cost, calls)
    actions = hn.Box(0, upper * unit)
    return hn.Custom(players=6, dimension=len(unit), actions=actions, **{given: function})


@pytest.mark.parametrize("unit", [[0.1, 10], [1e-6, 1e6]])
def test_restating_a_market_changes_neither_the_answer_nor_much_the_work(unit):
    before, after = [], []
    plain = hn.solve(firms(np.ones(2), before, "marginal_cost"), seed=0)
    restated = hn.solve(firms(np.array(unit), after, "marginal_cost"), seed=0)
    assert plain.converged and restated.converged
    assert restated.actions / unit == pytest.approx(plain.actions, abs=1e-8)
    assert restated.rounds <= 2 * plain.rounds and len(after) <= 2 * len(before)


def test_a_cost_alone_takes_about_one_call_for_each_coordinate():
    by_slope, by_cost, unit = [], [], np.ones(5)
    expected = hn.solve(firms(unit, by_slope, "marginal_cost"), seed=0)
    result = hn.solve(firms(unit, by_cost, "cost"), seed=0)
    assert result.converged and result.actions == pytest.approx(expected.actions, abs=1e-8)
    assert len(by_cost) <= (len(unit) + 1) * len(by_slope)


@pytest.mark.parametrize("given", ["cost", "marginal_cost"])
@pytest.mark.parametrize("falling", [[1, 1], [1, -1], [3, -1, 0.2, 2]])
def test_a_saddle_is_not_passed_as_convex(falling, given):
    """The cost rises along each axis from x = 1, and falls along one direction."""
    way = np.array(falling) / np.linalg.norm(falling)
    bends = np.eye(len(way)) - 1.05 * np.outer(way, way)
    assert (np.diag(bends) > 0).all()
    functions = {
        "cost": lambda x, total: np.vecdot((x - 1) @ bends, x - 1),
        "marginal_cost": lambda x, total: 2 * (x - 1) @ bends,
    }
    shape = {"players": 2, "dimension": len(way), "actions": hn.Box(0, 2)}
    result = hn.solve(hn.Custom(**shape, **{given: functions[given]}), seed=0)
    assert not result.converged and "not convex" in result.reason
    assert not hn.verify(hn.Custom(**shape, **functions), np.ones((2, len(way))))


OWN = np.array([[1, 1, 0], [0, 0, 1.0]])


def a17(x, total):
    """The marginal costs of Facchinei and Kanzow's A.17."""
    return OWN * ((x + total * (1 - OWN)) @ (1 + np.eye(3)) - [25, 38, 25])


@pytest.mark.parametrize(
    "actions",
    [
        hn.Box(0, np.where(OWN, np.inf, 0)),
        hn.Polytope(A_eq=np.eye(3) * (1 - OWN[:, None]), b_eq=0),
        lambda x: OWN * np.maximum(x, 0),
    ],
)
def test_a_pinned_coordinate_does_not_slow_a_reply(actions):
    calls = []
    game = hn.Custom(players=2, dimension=3, marginal_cost=counted(a17, calls), actions=actions)
    assert game.reply(np.zeros(3)) == pytest.approx(np.array([[4, 17, 0], [0, 0, 12.5]]))
    assert len(calls) < 20


def test_players_may_each_keep_to_their_own_coordinates():
    limits = [
        hn.Limit(name="a", usage=OWN * [1, 2, -1], at_most=14),
        hn.Limit(name="b", usage=OWN * [3, 2, 1], at_most=30),
    ]
    actions = hn.Box(0, np.where(OWN, np.inf, 0))
    game = hn.Custom(players=2, dimension=3, marginal_cost=a17, actions=actions, limits=limits)
    result = hn.solve(game, seed=0)
    assert result.converged and result.total == pytest.approx([0, 11, 8], abs=1e-7)
    assert result.multipliers == pytest.approx({"a": 3, "b": 1})


@pytest.mark.parametrize("dimension", [None, 2])
def test_only_an_unbounded_game_is_told_that_it_grows_without_bound(dimension):
    def solved(upper):
        shape = {"players": 2, "dimension": dimension, "actions": hn.Box(0, upper)}
        return hn.solve(hn.Custom(**shape, marginal_cost=lambda x, total: 0 * x - 1), seed=0)

    assert "without bound" in solved(np.inf).reason
    bounded = solved(1e16)
    assert bounded.converged and (bounded.actions == 1e16).all()

"""Games that mix sizes, and games with no equilibrium: the verdict and its reason are true."""

import numpy as np
import pytest

import hushnash as hn
from hushnash.protocols import check


def cap(at_most, usage=1.0, name="cap"):
    return hn.Limit(name=name, usage=usage, at_most=at_most)


@pytest.mark.parametrize("heavy", [1e6, 1e12, 1e18])
def test_an_idle_heavy_user_does_not_let_a_limit_be_broken(heavy):
    limits = [cap(50, [1, 1, heavy])]
    result = hn.solve(hn.Cournot(intercept=100, slope=1, linear=[10, 10, 90], limits=limits))
    assert result.converged and result.multipliers["cap"] == pytest.approx(15, rel=1e-9)
    assert result.actions == pytest.approx([25, 25, 0], abs=1e-9)


def test_an_idle_heavy_user_does_not_let_a_limit_of_zero_be_broken():
    """The first firm may sell no more than the second, so both sell (100 - 20) / 3."""
    limits = [cap(0, [1, -1, 1e12])]
    result = hn.solve(hn.Cournot(intercept=100, slope=1, linear=[10, 30, 90], limits=limits))
    assert result.converged and result.multipliers["cap"] == pytest.approx(10, rel=1e-9)
    assert result.actions == pytest.approx([80 / 3, 80 / 3, 0], abs=1e-9)


@pytest.mark.parametrize("giant", [1e6, 1e12])
def test_beside_a_giant_an_impossible_limit_is_not_met(giant):
    limits = [cap(1.9, [1, 1, 0], "small"), cap(giant, name="roomy")]
    game = hn.Cournot(intercept=100, slope=100 / giant, lower=[1, 1, 0], players=3, limits=limits)
    result = hn.solve(game)
    assert not result.converged and "cannot be met" in result.reason
    assert "'small'" in result.reason and "roomy" not in result.reason


@pytest.mark.parametrize("giant", [1e6, 1e12])
def test_beside_a_giant_small_players_under_a_limit_are_exact(giant):
    targets = np.array([2, 3, giant])
    game = hn.Formula(cost="(x - v)^2", columns={"v": targets}, limits=[cap(4, [1, 1, 0])])
    result = hn.solve(game)
    assert result.converged and result.actions == pytest.approx([1.5, 2.5, giant], rel=1e-9)


@pytest.mark.parametrize("giant", [1.0, 1e6, 1e12])
def test_the_check_sees_a_small_players_error_beside_a_giant(giant):
    targets = np.array([[2], [3], [giant]])
    game = hn.Formula(cost="(x - v)^2", columns={"v": targets[:, 0]})

    def residual(actions):
        sums = check.evidence(game, actions, actions.sum(axis=0), 0.0, giant / 3).sum(axis=0)
        return check.Finding.of(sums, actions.sum(), 3).residual

    assert residual(targets) == 0 and residual(targets * [[1 + 1e-6], [1], [1]]) > 5e-7


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_check_sees_an_error_in_a_coordinate_of_any_unit(unit):
    units = np.array([1, unit])
    game = hn.Custom(players=2, dimension=2, marginal_cost=lambda x, s: (x / units - 1) / units)
    for error in np.eye(2) * 1e-6:
        actions = np.tile(units * (1 + error), (2, 1))
        gaps = game.gaps(actions, actions.sum(axis=0), 0.0, units.sum())
        assert np.sqrt(gaps) == pytest.approx(1e-6, rel=0.01)


@pytest.mark.parametrize("upper", [1e16, np.inf])
def test_a_market_whose_actions_pass_1e15_is_not_called_unbounded(upper):
    result = hn.solve(hn.Cournot(intercept=100, slope=1e-14, linear=[10, 20, 30], upper=upper))
    assert result.converged and result.actions == pytest.approx([3e15, 2e15, 1e15], rel=1e-12)


def test_a_bounded_formula_whose_actions_pass_1e15_is_not_called_unbounded():
    cost = "x * (c - 100 + 1e-14 * total)"
    result = hn.solve(hn.Formula(cost=cost, columns={"c": [10, 20, 30]}, upper=1e16))
    assert result.converged and result.actions == pytest.approx([3e15, 2e15, 1e15], rel=1e-12)


def test_a_floor_past_1e15_is_not_called_impossible():
    limits = [hn.Limit(name="floor", at_least=9e15)]
    game = hn.Cournot(intercept=100, slope=1e-14, linear=[10, 20, 30], upper=1e16, limits=limits)
    result = hn.solve(game)
    assert result.converged and result.actions == pytest.approx([4e15, 3e15, 2e15], rel=1e-12)


def test_a_cost_that_falls_for_ever_has_no_equilibrium_though_its_slope_underflows():
    result = hn.solve(hn.Formula(cost="exp(-x)", players=3))
    assert not result.converged and "without bound" in result.reason


@pytest.mark.parametrize("own_part", ["from the total", "from x"])
def test_a_monotone_game_whose_replies_jump_is_solved(own_part):
    """Problem A.17 of Facchinei and Kanzow, with each player on its own coordinates."""
    own, coupling = np.array([[1, 1, 0], [0, 0, 1.0]]), 1 + np.eye(3)

    def marginal(x, total):
        seen = total if own_part == "from the total" else x + total * (1 - own)
        return own * (seen @ coupling - [25, 38, 25])

    limits = [cap(14, own * [1, 2, -1], "a"), cap(30, own * [3, 2, 1], "b")]
    box = hn.Box(0, np.where(own > 0, np.inf, 0))
    game = hn.Custom(players=2, dimension=3, marginal_cost=marginal, actions=box, limits=limits)
    result = hn.solve(game)
    assert result.converged and result.rounds <= (60 if own_part == "from the total" else 15)
    assert result.total == pytest.approx([0, 11, 8], abs=1e-8)
    assert result.multipliers == pytest.approx({"a": 3, "b": 1}, abs=1e-8)


def test_a_tolerance_finer_than_floats_is_blamed_and_not_the_game():
    game = hn.Cournot(intercept=100, slope=0.3, quadratic=[0.1, 0.7, 0.2], linear=[10, 20, 30.1])
    result = hn.solve(game, protocol=hn.Masked(tol=1e-19))
    assert not result.converged and result.residual < 1e-13
    assert "Raise tol" in result.reason and "monotone" not in result.reason


@pytest.mark.parametrize(
    "limits",
    [
        [hn.Limit(name="floor", at_least=31)],
        [hn.Limit(name="floor", equals=-1)],
        [hn.Limit(name="floor", at_least=12), cap(11)],
        [hn.Limit(name="floor", equals=12), hn.Limit(name="cap", equals=11)],
    ],
)
def test_limits_of_any_sense_that_cannot_be_met_are_named(limits):
    result = hn.solve(hn.Cournot(intercept=20, slope=1, linear=[1, 2, 3], upper=10, limits=limits))
    assert not result.converged and "cannot be met" in result.reason
    assert all(repr(limit.name) in result.reason for limit in limits)


@pytest.mark.parametrize(("bound", "multiplier"), [(9, 6), (18, -6)])
def test_an_equality_has_a_multiplier_of_either_sign(bound, multiplier):
    """Each firm sells 20 - total - its cost - the multiplier."""
    limits = [hn.Limit(name="contract", equals=bound)]
    result = hn.solve(hn.Cournot(intercept=20, slope=1, linear=[1, 2, 3], limits=limits))
    assert result.converged and result.multipliers["contract"] == pytest.approx(multiplier)
    assert result.actions == pytest.approx(bound / 3 + np.array([1, 0, -1]))


@pytest.mark.parametrize("bound", [0, 1e-9, 1e-4])
def test_a_cap_that_all_but_stops_production_is_met(bound):
    """The last firm to go on earns 70 for each 0.5 that it emits."""
    limits = [cap(bound, [1, 2, 0.5])]
    result = hn.solve(hn.Cournot(intercept=100, slope=1, linear=[10, 20, 30], limits=limits))
    assert result.converged and result.multipliers["cap"] >= 140 - 8 * bound - 1e-9
    assert result.actions == pytest.approx([0, 0, 2 * bound], abs=1e-12)

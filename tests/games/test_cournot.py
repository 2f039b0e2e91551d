import numpy as np
import pytest

import hushnash as hn


def test_equal_firms_sell_the_textbook_output():
    result = hn.solve(hn.Cournot(intercept=100, slope=2, linear=10, players=4))
    assert result.actions == pytest.approx([(100 - 10) / (2 * 5)] * 4, rel=1e-12)


@pytest.mark.parametrize("elasticity", [0.5, 1, 3])
@pytest.mark.parametrize("scale", [1e-3, 5000])
def test_isoelastic_demand_gives_the_textbook_markup(elasticity, scale):
    game = hn.Cournot(demand="isoelastic", scale=scale, elasticity=elasticity, linear=7, players=5)
    price = 7 / (1 - 1 / (5 * elasticity))
    assert hn.solve(game).total == pytest.approx(scale / price**elasticity, rel=1e-9)


def test_a_market_that_nobody_enters_is_an_equilibrium():
    result = hn.solve(hn.Cournot(intercept=5, slope=1, linear=[6, 7, 8]))
    assert result.converged and result.actions.tolist() == [0, 0, 0]


def test_a_firm_fills_its_cheapest_plant_first():
    game = hn.Cournot(
        intercept=20, slope=1, linear=[4, 2, 15], upper=[9, 3, 9], players="aaa", units="xyz"
    )
    assert hn.solve(game).to_dict()["units"] == {"a": pytest.approx({"x": 5, "y": 3, "z": 0})}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quadratic": [1, -1]}, "Player 'b': quadratic is -1, so the cost is not convex"),
        ({"lower": 3, "upper": [4, 2]}, r"Player 'b': lower \(3\) is above upper \(2\)"),
        ({"linear": [np.nan, 1]}, "Player 'a': linear is nan"),
        ({"players": "aa"}, "'a' is repeated"),
        ({"linear": [1, 2, 3]}, "linear has 3, players has 2"),
        ({"slope": 0}, "slope must be above 0"),
        ({"elasticity": 2}, "no meaning for linear demand"),
        ({"limits": [hn.Limit(name="cap", at_most=1, usage=[1, 2, 3])]}, "each of 2 rows"),
    ],
)
def test_a_bad_market_is_refused_with_its_cause(change, message):
    with pytest.raises(hn.InputError, match=message):
        hn.Cournot(**{"intercept": 6, "slope": 1, "players": "ab"} | change)


def test_price_takers_sell_at_the_marginal_plants_cost():
    firms = {"linear": [1, 4, 6], "upper": 4, "price_taking": True}
    result = hn.solve(hn.Cournot(intercept=10, slope=1, **firms))
    assert result.price == pytest.approx(4) and result.actions == pytest.approx([4, 2, 0])


@pytest.mark.parametrize(
    ("bound", "total", "multiplier"),
    [
        ({"at_least": 6}, 6, -2),
        ({"at_least": 3}, 4.5, 0),
        ({"equals": 3}, 3, 2),
        ({"equals": 6}, 6, -2),
    ],
)
def test_a_limit_that_raises_the_total_has_a_negative_multiplier(bound, total, multiplier):
    """By hand: three firms sell 3 * (6 - multiplier) / 4."""
    limits = [hn.Limit(name="rule", **bound)]
    result = hn.solve(hn.Cournot(intercept=7, slope=1, linear=1, players=3, limits=limits))
    assert (result.total, result.multipliers["rule"]) == pytest.approx((total, multiplier))

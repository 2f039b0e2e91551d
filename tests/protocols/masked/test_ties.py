"""Linear costs, whose replies jump where a price ties two plants or meets a price taker's cost."""

import numpy as np
import pytest
from oracles import fleet, merit_order, plants_by_potential

import hushnash as hn


def solved(plants, owner, caps, **more):
    limits = [hn.Limit(name=f"cap{k}", usage=u, at_most=b) for k, (u, b) in enumerate(caps)]
    game = hn.Cournot(**plants, players=owner, units=range(len(owner)), limits=limits, **more)
    return hn.solve(game)


def test_a_cap_that_ties_two_plants_of_one_firm():
    """At a price of 18, 42 + 0.4 * 18 = 33 + 0.9 * 18, and the cap then splits the 477."""
    plants = {"intercept": 300, "slope": 0.2, "linear": [5, 5, 42, 33]}
    plants["upper"] = [100, 200, 800, 500]
    result = solved(plants, list("aabb"), [([0, 0, 0.4, 0.9], 315)])
    assert result.converged and result.rounds <= 50
    assert result.unit_outputs == pytest.approx([100, 200, 228.6, 248.4], rel=1e-9)
    assert result.multipliers["cap0"] == pytest.approx(18, rel=1e-9)


def test_the_same_tie_under_isoelastic_demand():
    plants = {"demand": "isoelastic", "scale": 1e5, "elasticity": 1.2, "linear": [5, 5, 42, 33]}
    plants["upper"] = [100, 200, 800, 500]
    result = solved(plants, list("aabb"), [([0, 0, 0.4, 0.9], 150)])
    assert result.converged and result.rounds <= 80
    assert result.multipliers["cap0"] == pytest.approx(18, rel=1e-9)
    price, share = (1e5 / result.total) ** (1 / 1.2), result.actions[1] / result.total
    assert price * (1 - share / 1.2) == pytest.approx(42 + 0.4 * 18, rel=1e-9)


@pytest.mark.parametrize(("caps", "markets", "median"), [(1, 15, 40), (3, 5, 60)])
def test_merit_orders_under_binding_caps_take_few_rounds(caps, markets, median):
    rounds = []
    for seed in range(markets):
        plants, owner, limits = merit_order(seed, caps)
        result = solved(plants, owner, limits)
        outputs, prices = plants_by_potential(**plants, owner=owner, limits=limits)
        assert result.converged and prices.max() > 0
        assert result.unit_outputs == pytest.approx(outputs, abs=1e-6)
        assert list(result.multipliers.values()) == pytest.approx(prices, abs=1e-6)
        rounds.append(result.rounds)
    assert np.median(rounds) <= median and max(rounds) <= 100


def test_the_price_taker_whose_cost_is_the_price_makes_up_the_demand():
    game = hn.Cournot(intercept=100, slope=1, linear=[10, 40, 70], upper=45, price_taking=True)
    result = hn.solve(game)
    assert result.converged and result.rounds <= 50
    assert result.actions == pytest.approx([45, 15, 0], abs=1e-8)


def test_price_taking_cars_without_wear_charge_only_in_their_cheapest_slots():
    cars = fleet(60, wear=(0, 0))
    game = hn.Charging(**cars, price_taking=True)
    result = hn.solve(game)
    assert result.converged and result.rounds <= 80
    assert result.actions.sum(axis=1) == pytest.approx(cars["energy"])
    load = cars["base_load"] + result.total
    dearest_used = np.where(result.actions > 1e-7, load, -np.inf).max(axis=1)
    cheapest_open = np.where(result.actions < game.upper - 1e-7, load, np.inf).min(axis=1)
    assert (dearest_used <= cheapest_open + 1e-6).all()

import numpy as np
import pytest
from oracles import fleet, market, plants_by_potential, powers_by_potential

import hushnash as hn


def blind(game):
    """The game without the methods that the protocols rely on."""
    game.marginal_cost = game.reply = game.project = None
    return game


def test_a_car_gains_what_moving_its_load_would_save():
    car = hn.Charging(base_load=[4, 0], intercept=0, slope=1, energy=[4], max_power=4)
    found = hn.verify(blind(car), [[4, 0]])
    assert found.best[0] == pytest.approx([1, 3]) and found.gains["1"] == pytest.approx(32 - 14)


def test_another_solvers_fleet_is_an_equilibrium():
    cars = fleet(30)
    assert hn.verify(blind(hn.Charging(**cars)), powers_by_potential(cars)[0]).equilibrium


def test_a_stationary_point_of_a_concave_cost_is_no_equilibrium():
    game = hn.Formula(cost="-(x - 1)^2", lower=-2, upper=3, players=1)
    assert hn.verify(blind(game), [1]).largest_gain == pytest.approx(9)


@pytest.mark.parametrize("capped", [False, True])
def test_firms_with_plants_are_judged_on_all_of_them(capped):
    firms = market(6) | {"lower": np.zeros(6), "upper": np.full(6, 5.0)}
    owner, caps = np.array([0, 0, 1, 1, 1, 2]), [(np.linspace(0.2, 1, 6), 5.0)] * capped
    limits = [hn.Limit(name="cap", usage=usage, at_most=most) for usage, most in caps]
    game = blind(hn.Cournot(**firms, players=owner, units=range(6), limits=limits))
    outputs, _ = plants_by_potential(**firms, owner=owner, limits=caps)
    for part in (1.0, 0.9):
        for units in (None, part * outputs):
            found = hn.verify(game, np.bincount(owner, part * outputs), units=units)
            assert found.equilibrium == (part == 1) == (not found.able_to_gain)

import numpy as np
import pytest
from oracles import fleet, powers_by_potential

import hushnash as hn


def with_feeder(cars, feeder):
    limits = [] if feeder is None else [hn.Limit(name="feeder", at_most=feeder)]
    return hn.Charging(**cars, limits=limits)


@pytest.mark.parametrize("feeder", [None, 2400.0])
@pytest.mark.parametrize(("count", "wear"), [(2000, (0.001, 0.01)), (200, (0, 0))])
def test_a_fleet_agrees_with_a_quadratic_programme(count, wear, feeder):
    cars, feeder = fleet(count, wear=wear), feeder and feeder * count / 2000
    result = hn.solve(with_feeder(cars, feeder))
    powers, prices = powers_by_potential(cars, feeder)
    assert result.converged and (result.rounds <= 60 or not wear[0])
    assert np.abs(result.actions - powers).max() <= 1e-6
    if feeder:
        assert prices.max() > 1e-3
        assert result.multipliers["feeder"] == pytest.approx(prices, abs=1e-6)


def test_many_slots_are_solved_without_summing_every_slope():
    cars = fleet(6, slots=210)
    result = hn.solve(hn.Charging(**cars))
    assert result.converged
    assert np.abs(result.actions - powers_by_potential(cars)[0]).max() <= 1e-6


def test_a_window_wraps_past_midnight_and_energy_counts_the_slots_length():
    game = hn.Charging(
        base_load=[0] * 6,
        intercept=1,
        slope=1,
        slot_hours=0.5,
        energy=[3],
        max_power=5,
        first_slot=4,
        last_slot=0,
    )
    assert hn.solve(game).actions[0] == pytest.approx([2, 0, 0, 0, 2, 2])


def test_a_feeder_that_is_too_small_is_reported():
    result = hn.solve(with_feeder(fleet(50), 10.0))
    assert not result.converged and "cannot be met" in result.reason and "feeder" in result.reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"energy": [1, 50]}, "Player 'van': it needs 50 kWh, but .* at most 12 kWh"),
        ({"last_slot": [3, 4]}, "Player 'van': last_slot is 4"),
        ({"wear": -1}, "not convex"),
    ],
)
def test_a_bad_car_is_named(change, message):
    cars = {"base_load": [1] * 4, "intercept": 0, "slope": 1, "energy": 1, "max_power": 3}
    with pytest.raises(hn.InputError, match=message):
        hn.Charging(**cars | change, players=["car", "van"])

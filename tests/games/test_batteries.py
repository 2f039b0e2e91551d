from pathlib import Path

import numpy as np
import pytest
from games.programmes import batteries, powers_by_potential, with_feeder_limits

import hushnash as hn

DAY = {"base_load": [1, 5], "intercept": 0, "slope": 1, "players": ["p", "q"]}
CAR = {"energy": 1, "max_power": 3, "discharge_power": 3}


@pytest.mark.parametrize("seed", range(8))
def test_random_fleets_agree_with_a_quadratic_programme(seed):
    data = {**batteries(5 + 3 * seed, (6, 12, 24)[seed % 3], seed), "price_taking": seed % 4 > 1}
    data = with_feeder_limits(data) if seed % 2 else data
    result, (powers, multipliers, _) = hn.solve(hn.Charging(**data)), powers_by_potential(data)
    assert result.converged and result.rounds <= 60
    assert np.abs(result.actions - powers).max() <= 1e-6
    for name, values in multipliers.items():
        assert result.multipliers[name] == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({}, 7 / 6),
        ({"battery": 1.1}, 1.1),
        ({"discharge_power": 0.1}, 1.1),
        ({"intercept": [10, 0], "initial": 5}, -0.5),
        ({"intercept": [10, 0], "initial": 5, "reserve": 4.8}, -0.2),
        ({"price_taking": True, "wear": 1}, 1.0),
        ({"first_slot": 1, "last_slot": 0}, 1.0),  # it arrives empty in the dear slot
    ],
)
def test_two_batteries_level_their_marginal_costs_as_far_as_they_may(change, first):
    """By hand: 1 + 3x = 5 + 3(1 - x), with the tariffs added, and then x is held to its range."""
    result = hn.solve(hn.Charging(**{**DAY, **CAR, **change}))
    assert result.converged and result.actions == pytest.approx(np.tile([first, 1 - first], (2, 1)))


def test_the_example_fleet_meets_both_of_its_limits_with_signed_multipliers():
    game, network = hn.load(Path(__file__).parents[2] / "examples" / "batteries" / "game.toml")
    result = hn.solve(game, network)
    assert (result.total.min(), result.total.max()) == pytest.approx((-18, 26))
    assert result.multipliers["feeding back"].min() < 0 < result.multipliers["charging"].max()
    assert hn.verify(game, result.actions, multipliers=result.multipliers).equilibrium


def test_the_compiled_projection_equals_its_definition(monkeypatch):
    monkeypatch.setattr("hushnash.games.charging.game._LARGE_FLEET", 0)
    game = hn.Charging(**batteries(200))
    points = np.random.default_rng(0).normal(0, 8, (200, 24)).round()
    assert game.accelerated().project(points) == pytest.approx(game.project(points), abs=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"energy": [1, 7]}, "needs 7 kWh, but its window and max_power allow at most 6"),
        (
            {"energy": [1, -7], "initial": 9},
            "give back 7 kWh, but .* discharge_power allow at most 6",
        ),
        ({"battery": [9, 2], "initial": 1.5}, "needs 1 kWh more, but its battery holds 2"),
        ({"energy": [1, -2], "initial": 3, "reserve": 2}, "less than its reserve of 2"),
        ({"initial": [0, 80], "battery": 60}, "initial 80 kWh is more than its battery"),
        ({"reserve": [0, 1]}, "below its reserve"),
        ({"discharge_power": [3, -3]}, "discharge_power is -3"),
    ],
)
def test_a_need_that_cannot_be_met_names_the_car_and_the_cause(change, message):
    with pytest.raises(hn.InputError, match=f"Player 'q': .*{message}"):
        hn.Charging(**{**DAY, **CAR, **change})

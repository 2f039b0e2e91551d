from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from games.programmes import sales_by_potential, sellers, with_market_limits

import hushnash as hn
from hushnash.games.markets.sales import Plants

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO = {
    "markets": ["east", "west"],
    "intercept": [10, 16],
    "slope": 1,
    "players": ["a", "a", "b"],
    "market": ["east", "west", "west"],
    "linear": 1,
}


def test_problem_a18_of_facchinei_and_kanzow_from_its_game_file():
    """The sales are Clarabel's, on the game's potential."""
    result = hn.solve(*hn.load(EXAMPLES / "three-nodes" / "game.toml"))
    sales = [70.40620642, 39.60948396, 39.98430962]
    assert result.converged and np.abs(result.actions - sales).max() <= 1e-6
    assert np.ptp(result.price) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_random_markets_with_limits_agree_with_a_quadratic_programme(seed):
    data = sellers(4 + seed, 2 + seed % 5, seed, plants=1 + 2 * (seed % 2), flat=seed % 3 / 2)
    data = with_market_limits({**data, "price_taking": seed % 4 == 3}, seed)
    result, (sales, multipliers, _) = hn.solve(hn.Markets(**data)), sales_by_potential(data)
    assert result.converged and result.rounds <= 80
    assert np.abs(result.actions - sales).max() <= 1e-6
    assert result.multipliers == pytest.approx(multipliers, abs=1e-6)


def test_a_full_plant_earns_the_same_margin_in_each_market():
    """By hand: 9 - 2e = 15 - 2w - b and e + w = 6 for a, and 15 - w - 2b = 0 for b."""
    result = hn.solve(hn.Markets(**TWO, capacity=[6, 6, np.inf]))
    assert result.actions == pytest.approx(np.array([[3, 3], [0, 6]]))
    assert result.price == pytest.approx([7, 7]) and result.costs == pytest.approx([-36, -36])


@pytest.mark.parametrize(
    ("limit", "total", "multiplier"),
    [
        ({"at_least": 6, "market": "east"}, [6, 10], -3),
        ({"at_least": 1, "market": "east"}, [4.5, 10], 0),
        ({"equals": 1, "market": "east"}, [1, 10], 7),
        ({"at_most": 11}, [3, 8], 3),
        ({"at_most": [4, 20]}, [4, 10], [1, 0]),
    ],
)
def test_a_limit_spans_one_market_or_all_or_each(limit, total, multiplier):
    """By hand: with a multiplier m, east sells (9 - m) / 2 and west 2 * (15 - m) / 3."""
    result = hn.solve(hn.Markets(**TWO, limits=[hn.Limit(name="rule", **limit)]))
    assert result.total == pytest.approx(total)
    assert result.multipliers["rule"] == pytest.approx(multiplier, abs=1e-8)


def test_a_firms_block_has_the_same_public_part_and_reply_as_in_the_whole_game():
    game = hn.Markets(**with_market_limits(sellers(5, 4, plants=3), 0))
    total, multipliers = np.full(4, 10.0), np.ones(3)
    whole = game.per_player(game.reply(total, game.limits.charge(multipliers)))
    for firm in range(game.size):
        own = game.select(np.array([firm]))
        assert own.public_part() == game.public_part()
        reply = own.per_player(own.reply(total, own.limits.charge(multipliers)))
        assert reply[0] == pytest.approx(whole[firm], abs=1e-9)


@pytest.mark.parametrize("plants", [1, 3])
def test_the_slopes_of_a_reply_are_its_difference_quotients(plants):
    game = hn.Markets(**sellers(8, 4, plants=plants, flat=0))
    total = np.full(4, 20.0)
    here = game.reply(total)
    assert np.isclose(here.sum(axis=1), game.capacity[:, 0]).any()
    for axis, slope in zip(np.eye(4), game.reply_slopes(here, total, 0.0, 0.0, 1.0), strict=True):
        assert slope == pytest.approx((game.reply(total + 1e-5 * axis) - here) / 1e-5, abs=1e-5)


def test_the_compiled_sales_equal_their_definition():
    draw = np.random.default_rng(0)
    lower = draw.integers(-1, 2, (500, 6)) * 1.0
    upper = lower + draw.choice([0, 1, 3, np.inf], lower.shape)
    capacity = lower.sum(axis=1, keepdims=True) + draw.choice([0, 1, 4, np.inf], (500, 1))
    plants = Plants(lower, upper, capacity)
    terms = draw.integers(-3, 9, lower.shape) * 1.0, draw.choice([0.01, 1, 2], lower.shape)
    found = replace(plants, compiled=True).alone(*terms)
    assert found == pytest.approx(plants.alone(*terms), abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"market": ["east", "wets", "west"]}, "'a'.*no market 'wets'. Did you mean 'west'"),
        ({"market": ["west"] * 3}, "one row for each market"),
        ({"capacity": [5, 6, 7]}, "'a'.*capacity is 6 here, but 5"),
        ({"capacity": 3, "lower": 2}, "'a'.*come to 4.*capacity of 3"),
        ({"slope": [1, 0]}, "slope must be above 0"),
        ({"intercept": [1, 2, 3]}, "one for each of 2 markets"),
        ({"markets": ["east", "east"]}, "'east' twice"),
        ({"limits": [hn.Limit(name="l", at_most=1, market="eastt")]}, "Did you mean 'east'"),
        ({"limits": [hn.Limit(name="l", at_most=1, equals=1)]}, "exactly one of"),
    ],
)
def test_bad_markets_are_refused_with_the_cause(change, message):
    with pytest.raises(hn.InputError, match=message):
        hn.Markets(**{**TWO, **change})

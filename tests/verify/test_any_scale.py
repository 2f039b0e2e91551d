"""`verify` accepts an independent solver's answer, and refuses it with one player moved by 1%."""

import numpy as np
import pytest
from verify.potentials import batteries, markets, plants, polytopes

import hushnash as hn

LIMITS = (None, "at_most", "at_least", "equals")


def assert_judged_rightly(solved, most_moved=None):
    game, sizes = solved.game, np.abs(solved.decisions / solved.unit).reshape(solved.game.rows, -1)
    assert solved.verify().equilibrium and solved.verify(priced=False).equilibrium
    acting = np.flatnonzero(game.per_player(sizes).max(axis=1) > 1e-6)
    assert len(acting)
    for player in acting[:most_moved]:
        moved = solved.decisions.copy()
        moved[game.owner == player] *= 0.99 if player % 2 else 1.01
        found = solved.verify(moved)
        assert game.names[player] in found.able_to_gain + found.infeasible


@pytest.mark.parametrize("extra", [None, "idle", "giant"])
@pytest.mark.parametrize("seed", range(4, 9))
def test_plants_in_any_units_beside_an_idle_or_a_giant_firm(seed, extra):
    unit, money, usage = 10.0 ** np.random.default_rng(seed).integers(-6, 7, 3)
    solved = plants(seed, unit, money, usage, extra, price_taking=seed % 4 == 0)
    assert_judged_rightly(solved)
    result = hn.solve(solved.game, seed=0)
    assert result.converged
    assert hn.verify(
        solved.game, result.actions, multipliers=result.multipliers, units=result.unit_outputs
    )


@pytest.mark.parametrize("seed", [0, 5, 7, 17, 22])
def test_several_markets_under_each_kind_of_limit(seed):
    solved = markets(seed, LIMITS[seed % 4], price_taking=seed % 5 == 0)
    assert_judged_rightly(solved)
    assert hn.verify(solved.game, solved.game.per_player(solved.decisions))  # plants left to it


@pytest.mark.parametrize("seed", range(4))
def test_batteries_under_a_tariff(seed):
    solved = batteries(seed, LIMITS[seed % 3], price_taking=seed % 2 == 0)
    assert_judged_rightly(solved, most_moved=1)
    moved = solved.decisions.copy()
    moved[0] += 0.01 * (np.roll(moved[0], 1) - moved[0])  # the same energy, at other times
    assert not solved.verify(moved)


@pytest.mark.parametrize("seed", [14, 23, 46])
def test_polytopes_with_each_coordinate_in_its_own_unit(seed):
    solved = polytopes(seed, seed % 2 == 1, LIMITS[seed % 4], seed % 7 == 0, spread=6)
    assert_judged_rightly(solved, most_moved=1)


@pytest.mark.parametrize("seed", range(3))
def test_solves_answer_passes_where_plants_differ_a_millionfold(seed):
    random = np.random.default_rng(seed)
    upper = np.where(random.random(30) < 0.2, np.inf, 10 ** random.uniform(-2, 4.5, 30))
    game = hn.Cournot(
        intercept=100,
        slope=1e-5,
        linear=random.uniform(2, 90, 30).round(1),
        upper=upper,
        players=np.arange(30) // 3,
        units=range(30),
        limits=[hn.Limit(name="cap", usage=random.uniform(0, 2, 30).round(1), at_most=3e6)],
    )
    result = hn.solve(game, seed=0)
    assert result.converged
    for multipliers in (None, result.multipliers):
        assert hn.verify(game, result.actions, multipliers=multipliers, units=result.unit_outputs)

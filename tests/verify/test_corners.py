"""In degenerate games too, `solve` agrees with Clarabel and `verify` accepts its answer."""

import numpy as np
import pytest
from verify.corners import cars, firms, one_market, polytopes

import hushnash as hn

SOLVABLE = {
    "price takers tie between markets": (firms, [18, 26, 525]),
    "full plants leave one way to make the sales": (firms, [5, 41, 151, 161, 169, 219, 240]),
    "a limit's users are all at capacity": (firms, [393, 553, 619]),
    "a limit of zero bars some plants": (firms, [7068, 7680]),
    "a limit binds at a price of zero": (one_market, [519, 856]),
    "the others leave a firm no room": (one_market, [242]),
    "export is banned": (cars, [37, 113, 339, 523, 598, 648]),
    "a price taker's reply jumps under a limit": (polytopes, [235]),
    "a best action is exactly zero": (polytopes, [352, 435]),
}
CASES = [
    pytest.param(make, seed, id=f"{why}-{seed}")
    for why, (make, seeds) in SOLVABLE.items()
    for seed in seeds
]


@pytest.mark.parametrize(("make", "seed"), CASES)
def test_the_answer_is_right_and_passes_with_or_without_prices_and_plants(make, seed):
    game, total = make(seed)
    result = hn.solve(game, protocol=hn.Masked(rounds=100), seed=0)
    assert result.converged and np.ravel(result.total) == pytest.approx(total, abs=1e-4)
    assert hn.verify(game, result.actions)
    assert hn.verify(game, result.actions, multipliers=result.multipliers)
    if result.unit_outputs is not None:
        units = result.unit_outputs
        assert hn.verify(game, result.actions, multipliers=result.multipliers, units=units)
    moved = result.actions.copy()
    moved[np.abs(moved).reshape(game.size, -1).sum(axis=1).argmax()] *= 0.99
    assert not hn.verify(game, moved, multipliers=result.multipliers)


@pytest.mark.parametrize(("make", "seed"), [(firms, 130), (firms, 132), (polytopes, 146)])
def test_limits_that_cannot_be_met_are_named_soon(make, seed):
    game, total = make(seed)
    result = hn.solve(game, protocol=hn.Masked(rounds=100), seed=0)
    assert total is None and "limits cannot be met" in result.reason


def test_a_firm_replies_rightly_to_a_charge_that_dwarfs_its_costs():
    game = hn.Markets(
        markets=["a", "b"],
        intercept=[100, 80],
        slope=1,
        players=["f"] * 4,
        units=["dirty", "dirty", "clean", "clean"],
        market=["a", "b"] * 2,
        quadratic=0.5,
        linear=20,
        capacity=[10, 10, 100, 100],
    )
    dirty = np.array([[1.0], [0.0]])
    barred, paid = (game.reply(np.zeros(2), way * 1e16 * dirty) for way in (1, -1))
    assert barred == pytest.approx(np.array([[0, 0], [40, 30]]))
    assert paid[0].sum() == pytest.approx(10)
    assert paid[1] == pytest.approx((np.array([80, 60]) - paid[0]) / 2)

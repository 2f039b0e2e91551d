"""Small games whose verdicts follow from closed forms."""

import numpy as np
import pytest
from games.programmes import batteries

import hushnash as hn


def duopoly(**more):
    """With no limit, each firm makes 4."""
    return hn.Cournot(intercept=12, slope=1, players=["a", "b"], **more)


@pytest.mark.parametrize("giant", [1e5, 1e12])
def test_a_small_player_is_judged_by_its_own_size(giant):
    game = hn.Formula(cost="k * (x - w)^2", columns={"k": [1, 1e6], "w": [giant, 4]})
    found = hn.verify(game, [giant, 0])
    assert found.able_to_gain == ["2"] and found.largest_gain == pytest.approx(1.6e7)
    assert not hn.verify(game, [giant, 4.04]) and hn.verify(game, [giant, 4])


def test_rounding_above_a_limit_of_zero_passes_and_real_use_does_not():
    ban = hn.Limit(name="coal", usage=[0, 0, 1], at_most=0)
    game = hn.Cournot(intercept=100, slope=1, linear=[10, 10, 10], limits=[ban])
    assert hn.verify(game, [30, 30, 1e-13])
    assert hn.verify(game, [29.99, 29.99, 0.03]).broken_limits == ["coal"]


def test_an_idle_heavy_user_does_not_hide_a_broken_limit():
    cap = hn.Limit(name="cap", usage=[1, 1, 1e12], at_most=50)
    game = hn.Cournot(intercept=100, slope=1, linear=[10, 10, 200], limits=[cap])
    assert hn.verify(game, [30, 30, 0]).broken_limits == ["cap"]
    assert hn.verify(game, [25, 25, 0], multipliers={"cap": 15})


def test_only_multipliers_tell_the_best_dispatch_from_the_worst():
    game = hn.Cournot(
        intercept=100, slope=1, linear=[10, 90], limits=[hn.Limit(name="all", equals=40)]
    )
    weak = hn.verify(game, [0, 40])
    assert weak.equilibrium and weak.checked == "generalized" and "weaker" in str(weak)
    assert not hn.verify(game, [0, 40], multipliers={"all": 10})
    strong = hn.verify(game, [40, 0], multipliers={"all": 10})
    assert strong.equilibrium and strong.checked == "variational"


@pytest.mark.parametrize(("limit", "each"), [({"at_most": 100}, 3), ({"at_most": 10}, 5)])
def test_a_price_on_a_slack_limit_or_of_the_wrong_sign_is_refused(limit, each):
    game = duopoly(limits=[hn.Limit(name="cap", **limit)])
    found = hn.verify(game, [each, each], multipliers={"cap": 12 - 3 * each})
    assert not found and found.mispriced_limits == ["cap"]


def test_a_floor_has_a_negative_price():
    game = duopoly(limits=[hn.Limit(name="floor", at_least=10)])
    assert hn.verify(game, [5, 5], multipliers={"floor": -3})
    assert hn.verify(game, [4, 4]).broken_limits == ["floor"]


def test_price_takers_are_held_to_the_competitive_outcome():
    game = duopoly(quadratic=0.5, price_taking=True)
    assert hn.verify(game, {"b": 4, "a": 4}) and not hn.verify(game, [3, 3])


@pytest.mark.parametrize("actions", [hn.Ball(1), lambda x: x / np.fmax(np.hypot(*x.T), 1)[:, None]])
def test_a_custom_game_is_verified_on_any_convex_set(actions):
    def cost(x, total):
        return ((x - [3, 4]) ** 2).sum(axis=1)

    game = hn.Custom(players=1, dimension=2, cost=cost, actions=actions)
    assert hn.verify(game, [[0.6, 0.8]])
    assert hn.verify(game, [[1, 0]]).largest_gain == pytest.approx(20 - 16)
    assert hn.verify(game, [[3, 4]]).infeasible == ["1"]


def test_batteries_with_no_room_are_content_with_their_only_action():
    fleet = batteries(6, 6)
    full = {"energy": 0, "battery": fleet["initial"], "reserve": fleet["initial"]}
    assert hn.verify(hn.Charging(**fleet | full), np.zeros((6, 6)))


def test_the_attributes_are_the_keys_of_the_json():
    found = hn.verify(duopoly(), [2, 4])
    assert found.to_dict() == {key: getattr(found, key) for key in found.to_dict()}
    assert found.gains == pytest.approx({"a": 4, "b": 1}) and found.checked == "nash"


@pytest.mark.parametrize(
    ("actions", "more", "message"),
    [
        ([1, 2, 3], {}, r"must have \(2,\)"),
        ([1, np.nan], {}, "finite"),
        ({"a": 1}, {}, "nothing for 'b'"),
        ({"a": 1, "b": 1, "c": 1}, {}, "no such player"),
        ([1, 1], {"tol": -1}, "from 0 up"),
        ([1, 1], {"multipliers": [1]}, "each limit's name"),
        ([1, 1], {"multipliers": {}}, "no multiplier for 'cap'"),
        ([1, 1], {"multipliers": {"cup": 1}}, "no limit 'cup'"),
    ],
)
def test_bad_arguments_are_refused(actions, more, message):
    with pytest.raises(hn.InputError, match=message):
        hn.verify(duopoly(limits=[hn.Limit(name="cap", at_most=6)]), actions, **more)


def test_a_game_without_a_cost_is_refused():
    with pytest.raises(hn.InputError, match="Give it cost="):
        hn.verify(hn.Custom(players=1, marginal_cost=np.add), [0])

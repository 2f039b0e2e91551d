import numpy as np
import pytest
from oracles import by_brent

import hushnash as hn


@pytest.mark.parametrize(
    ("cost", "values", "bounds", "expected"),
    [
        ("x - v * x / total", [100] * 5, {}, [16] * 5),  # v (N - 1) / N^2
        ("x - v * x / total", [1e-6] * 2, {}, [2.5e-7] * 2),
        ("x - v * x / total", [90, 45, 10], {}, [20, 10, 0]),  # the weakest stays out
        ("(x - v)^2", [-3, 0, 4], {"lower": -np.inf}, [-3, 0, 4]),
        ("x - v * log(1 + total)", [2, 5, 3], {}, [0, 4, 0]),  # the keenest pays alone
        ("x - v * sqrt(total)", [2, 6], {"upper": 8}, [0, 8]),
        ("x * (total + v - 20)", [4, 4], {"lower": -10, "upper": 10}, [16 / 3] * 2),
        ("-log(x) + v * total", [2, 4], {}, [0.5, 0.25]),
        ("v * x", [1, -1], {"lower": -2, "upper": 3}, [-2, 3]),
        ("x / (10 - total) - v * x", [1, 1], {}, [3.75] * 2),  # 10 - x = (10 - 2x)^2
    ],
)
def test_games_with_a_closed_form(cost, values, bounds, expected):
    result = hn.solve(hn.Formula(cost=cost, columns={"v": values}, **bounds))
    assert result.converged
    assert result.actions == pytest.approx(expected, rel=1e-8, abs=1e-9 * max(expected))


def test_the_marginal_cost_counts_the_players_own_effect_on_the_total():
    game = hn.Formula(cost="x^2 * exp(total) + sqrt(x) / log(total)", players=1)
    x, s = 0.7, 2.5
    own = 2 * x * np.exp(s) + 0.5 / np.sqrt(x) / np.log(s)
    through_total = x**2 * np.exp(s) - np.sqrt(x) / (s * np.log(s) ** 2)
    assert game.marginal_cost(np.array([[x]]), np.array([s])) == pytest.approx(own + through_total)


@pytest.mark.parametrize("name", ["beta", "gamma", "lambda", "E", "N", "S", "I", "pi"])
def test_a_column_with_a_special_looking_name_is_just_a_column(name):
    game = hn.Formula(cost=f"(x - {name})**2", columns={name: [1, 2]})
    assert hn.solve(game).actions == pytest.approx([1, 2])


def test_powers_bind_as_in_mathematics():
    game = hn.Formula(cost="-x^2 + 2^3^2 * x - 6 / 2 / 3 + x^-1", players=1)
    assert game.cost(np.array([[2.0]]), np.array([2.0])) == pytest.approx(-4 + 1024 - 1 + 0.5)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("x * totl", "Did you mean 'total'"),
        ("sin(x)", "unknown function 'sin'"),
        ("__import__('os').getcwd()", "unknown function"),
        ("x.real", "at character 2"),
        ("x +", "ends where"),
        ("x" + " + x" * 100_000, "too long"),
        ("(" * 90 + "x" + ")" * 90, "too deeply"),
        ("x * 9^9^9^9", "huge power"),
        ("x^100000", "huge power"),
        ("x / 0", "infinite or undefined"),
        ("3", "neither x nor total"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_formula_is_refused(cost, message):
    with pytest.raises(hn.InputError, match=message):
        hn.Formula(cost=cost, players=2)


@pytest.mark.parametrize(
    ("cost", "bounds", "cause"),
    [
        ("-(x - 1)^2", {"lower": -5, "upper": 5}, None),
        ("-x^2", {}, "not convex|without bound"),
        ("-x", {}, "without bound"),
        ("x^2 - 3 * x * total - x", {}, "no equilibrium"),
        ("x^3", {"lower": -np.inf}, "no equilibrium"),
        ("log(-1 - total) + x", {}, "defined"),
    ],
)
@pytest.mark.parametrize("protocol", [hn.Masked(), hn.Plain(rounds=300)], ids=["masked", "plain"])
def test_a_game_that_breaks_the_assumptions_is_never_wrongly_converged(
    cost, bounds, cause, protocol
):
    try:
        result = hn.solve(hn.Formula(cost=cost, players=3, **bounds), protocol=protocol)
    except hn.InputError as error:
        assert protocol.name == "plain" and "diverged" in str(error)
        return
    if result.converged:  # the concave game does have an equilibrium, at the far end
        assert cause is None and result.actions == pytest.approx([-5] * 3)
    elif protocol.name == "masked":
        assert any(words in result.reason for words in (cause or "not convex").split("|"))


def test_a_steep_public_price_shortens_the_default_step_and_a_secret_one_does_not():
    linear = np.linspace(1, 50, 20)
    game = hn.Formula(cost="x * (c - 1000 + 20 * total)", columns={"c": linear})
    result = hn.solve(game, protocol="plain")
    assert result.converged
    assert result.actions == pytest.approx(by_brent(1000, 20, 0, linear, 0, np.inf), abs=1e-5)
    secret = hn.Formula(cost="x * (c * total - 1000)", columns={"c": np.full(20, 20)})
    assert secret.step_defaults(20).step_scale == 1

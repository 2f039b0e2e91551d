"""Every protocol on every game that it accepts, against each game's own conditions.

An equilibrium is a fixed point of x -> project(x - g(x, total) - usage * multiplier). Here g and
the projection are written out by hand, apart from the product's.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize

import hushnash as hn

A, B = np.array([0.2, 0.3, 0.4, 0.5]), np.array([1.0, 1.4, 0.6, 2.0])
TARGETS = np.array([[2.0, 1.0], [-1.0, 3.0], [0.5, 0.2], [3.0, 3.0]])
BASE, OWNER = np.array([8.0, 3.0, 1.0, 5.0]), np.array([0, 0, 1, 2])
WINDOWS = np.array([[1, 1, 1, 1], [0, 1, 1, 0], [1, 1, 0, 1], [0, 0, 1, 1]])
LINEAR = {"intercept": 6, "slope": 0.5, "quadratic": A, "linear": B}


@dataclass
class Case:
    game: object
    marginal: object
    project: object
    usage: object = 1.0
    at_most: float | None = None


def clipped(lower=0, upper=np.inf):
    return lambda x: np.clip(x, lower, upper)


def on_sum(upper, sums):
    def one(point, most, wanted):
        shift = optimize.brentq(
            lambda shift: np.clip(point + shift, 0, most).sum() - wanted, -1e3, 1e3, xtol=1e-14
        )
        return np.clip(point + shift, 0, most)

    return lambda points: np.array(list(map(one, points, upper, sums, strict=True)))


def on_ball(points):
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)


def selling(x, total):
    return 2 * A * x + B - 6 + 0.5 * total + 0.5 * x


def charging(wear, **more):
    cars = hn.Charging(
        base_load=BASE,
        intercept=0.1,
        slope=0.5,
        energy=3 * B,
        max_power=4,
        first_slot=[0, 1, 3, 2],
        last_slot=[3, 2, 1, 3],
        wear=wear,
        **more,
    )
    return cars, lambda x, s: 0.5 * (BASE + s + x) + 2 * wear * x, on_sum(4 * WINDOWS, 3 * B)


def drawn(x, total):
    return 2 * (x - TARGETS) + 0.2 * (total + x)


def drawn_cost(x, total):
    return ((x - TARGETS) ** 2 + 0.2 * x * total).sum(axis=1)


def custom(actions, **functions):
    return hn.Custom(players=4, dimension=2, actions=actions, **functions)


CASES = {
    "cournot": Case(hn.Cournot(**LINEAR, upper=1.8), selling, clipped(0, 1.8)),
    "ranges with no common point": Case(
        hn.Cournot(**LINEAR, lower=[0, 3, 1, -1], upper=[1, 4, 1, np.inf]),
        selling,
        clipped([0, 3, 1, -1], [1, 4, 1, np.inf]),
    ),
    "plants with kinks": Case(
        hn.Cournot(**LINEAR | {"quadratic": 0}, upper=2.5, players=OWNER, units="abcd"),
        lambda y, s: B - 6 + 0.5 * s + 0.5 * np.bincount(OWNER, y)[OWNER],
        clipped(0, 2.5),
    ),
    "price takers": Case(
        hn.Cournot(**LINEAR, price_taking=True), lambda x, s: selling(x, s) - 0.5 * x, clipped()
    ),
    "isoelastic": Case(
        hn.Cournot(demand="isoelastic", scale=20, elasticity=1.2, quadratic=A, linear=B),
        lambda x, s: 2 * A * x + B - (20 / s) ** (1 / 1.2) * (1 - x / (1.2 * s)),
        clipped(),
    ),
    "contest with a dropout": Case(
        hn.Formula(cost="b * x - 8 * x / total", columns={"b": B}),
        lambda x, s: B - 8 * (s - x) / s**2,
        clipped(),
    ),
    "negative actions": Case(
        hn.Formula(cost="(x + b)^2 + 0.1 * exp(total)", columns={"b": B}, lower=-np.inf),
        lambda x, s: 2 * (x + B) + 0.1 * np.exp(s),
        clipped(-np.inf),
    ),
    "charging": Case(*charging(0.2)),
    "charging without wear": Case(*charging(0.0)),
    "ball": Case(custom(hn.Ball(1), marginal_cost=drawn), drawn, on_ball),
    "own projection": Case(custom(on_ball, marginal_cost=drawn), drawn, on_ball),
    "box from a cost": Case(custom(hn.Box(0, 1.5), cost=drawn_cost), drawn, clipped(0, 1.5)),
    "fixed sum": Case(custom(hn.Box(sum_equals=B), marginal_cost=drawn), drawn, on_sum([9] * 4, B)),
    "emissions cap": Case(
        hn.Cournot(**LINEAR, limits=[hn.Limit(name="cap", usage=B, at_most=3)]),
        selling,
        clipped(),
        B,
        3,
    ),
    "feeder": Case(*charging(0.2, limits=[hn.Limit(name="cap", at_most=4.5)]), 1.0, 4.5),
}
# Each allowance is within a few times the protocol's worst miss here, or else the rounding.
PROTOCOLS = {
    "masked": (hn.Masked(), 1e-11),
    "sealed": (hn.Sealed(), 1e-11),
    "plain": (hn.Plain(rounds=1500), 5e-8),
    "balanced": (hn.Balanced(rounds=1500), 6e-3),
    "laplace": (hn.Laplace(epsilon=1e9, rounds=1500), 3e-5),
}


def accepts(protocol, game):
    try:
        protocol.require_game(game)
    except hn.InputError:
        return False
    return True


@pytest.mark.parametrize(
    ("name", "kind"),
    [(n, k) for n in CASES for k in PROTOCOLS if accepts(PROTOCOLS[k][0], CASES[n].game)],
)
def test_the_equilibrium_conditions_hold(name, kind):
    case, (protocol, allowed) = CASES[name], PROTOCOLS[kind]
    result = hn.solve(case.game, protocol=protocol, seed=0)
    x = result.actions if result.unit_outputs is None else result.unit_outputs
    price = result.multipliers.get("cap", 0.0)
    push = case.marginal(x, x.sum(axis=0)) + case.usage * price
    miss = np.abs(x - case.project(x - push)).max()
    assert miss <= (min(allowed, 1e-4) if result.converged else allowed)
    assert result.converged or kind in ("balanced", "laplace")
    assert result.total == pytest.approx(x.sum(axis=0), abs=1e-12)
    if case.at_most is not None:
        room = case.at_most - (case.usage * x).sum(axis=0)
        assert np.abs(np.minimum(room, price)).max() <= allowed and np.max(price) > 0.1

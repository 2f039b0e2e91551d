"""Neither a change of unit nor an idle or giant player changes the verdict or the accuracy."""

import numpy as np
import pytest
from oracles import market, merit_order, plants_by_potential, quadratic_programme

import hushnash as hn


def factors(seed, count):
    return 10 ** np.random.default_rng([seed, 7]).uniform(-6, 6, count)


def curved_market(seed):
    draw, plants = np.random.default_rng(seed), market(8, seed)
    plants |= {"lower": np.zeros(8), "upper": draw.uniform(1, 5, 8)}
    owner, usages = draw.integers(0, 5, 8), draw.uniform(0.1, 1, (2, 8))
    used = usages @ plants_by_potential(**plants, owner=owner)[0]
    return plants, owner, list(zip(usages, used * draw.uniform(0.5, 1.05, 2), strict=True))


def cournot(plants, owner, caps, goods=1.0, money=1.0, per_cap=(1.0, 1.0)):
    price = money / goods
    return hn.Cournot(
        **{key: plants[key] * price for key in ("intercept", "linear")},
        **{key: plants[key] * price / goods for key in ("slope", "quadratic")},
        **{key: plants[key] * goods for key in ("lower", "upper")},
        players=owner,
        units=range(len(owner)),
        limits=[
            hn.Limit(name=f"cap{k}", usage=usage * per_cap[k] / goods, at_most=bound * per_cap[k])
            for k, (usage, bound) in enumerate(caps)
        ],
    )


@pytest.mark.parametrize("build", [curved_market, merit_order])
@pytest.mark.parametrize("seed", range(5))
def test_a_market_in_other_units_of_goods_money_and_usage(build, seed):
    plants, owner, caps = data = build(seed)
    goods, money, *per_cap = factors(seed, 4)
    plain, restated = hn.solve(cournot(*data)), hn.solve(cournot(*data, goods, money, per_cap))
    outputs, prices = plants_by_potential(**plants, owner=owner, limits=caps)
    assert plain.converged and restated.converged and restated.rounds <= 2 * plain.rounds
    assert restated.unit_outputs / goods == pytest.approx(outputs, abs=1e-8 * outputs.max())
    found = np.array(list(restated.multipliers.values())) * per_cap[: len(caps)] / money
    assert found == pytest.approx(prices, abs=1e-8 * plants["intercept"])


class Sellers:
    """Five firms in three markets, with a cost of their whole output, and one cap."""

    def __init__(self, seed, own_effect=1.0):
        draw = np.random.default_rng(seed)
        self.slope, self.own_effect = draw.uniform(0.5, 2, 3), own_effect
        self.margin = draw.uniform(60, 90, 3) - draw.uniform(10, 60, (5, 3))
        self.quadratic = own_effect * draw.uniform(0, 1.5, (5, 1))
        self.upper, self.usage = draw.uniform(8, 35, (5, 3)), draw.uniform(0.2, 1, (5, 3))
        self.cap = np.inf
        self.cap = (self.usage * self.sales()).sum() * draw.uniform(0.6, 1.1)

    def sales(self):
        curvature = np.kron(np.diag(2 * self.quadratic[:, 0]), np.ones((3, 3)))
        curvature += np.kron(1 + self.own_effect * np.eye(5), np.diag(self.slope))
        rows = np.vstack([np.eye(15), -np.eye(15), self.usage.ravel()])
        bounds = np.concatenate([self.upper.ravel(), np.zeros(15), [min(self.cap, 1e4)]])
        sales, _ = quadratic_programme(curvature, -self.margin.ravel(), None, (rows, bounds))
        return sales.reshape(5, 3)

    def game(self, units=1.0, money=1.0, per_cap=1.0):
        def marginal(x, total):
            x, total = x / units, total / units
            own = 2 * self.quadratic * x.sum(axis=1, keepdims=True)
            return (own + self.slope * (total + self.own_effect * x) - self.margin) * money / units

        limit = hn.Limit(name="cap", usage=self.usage / units * per_cap, at_most=self.cap * per_cap)
        box = hn.Box(0, self.upper * units)
        return hn.Custom(
            players=5, dimension=3, marginal_cost=marginal, actions=box, limits=[limit]
        )


@pytest.mark.parametrize(("seed", "own_effect"), [(0, 1), (1, 1), (2, 1), (3, 0)])
def test_a_vector_game_with_each_coordinate_in_its_own_unit(seed, own_effect):
    sellers, (*units, money, per_cap) = Sellers(seed, own_effect), factors(seed, 5)
    plain = hn.solve(sellers.game())
    restated = hn.solve(sellers.game(np.array(units), money, per_cap))
    assert plain.converged and restated.converged and restated.rounds <= 2 * plain.rounds
    assert restated.actions / units == pytest.approx(sellers.sales(), abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_each_players_cost_in_its_own_unit(seed):
    prizes, money = np.array([90, 45, 40, 10.0]), factors(seed, 4)
    game = hn.Formula(cost="m * (x - v * x / total)", columns={"v": prizes, "m": money})
    total = 2 / (1 / prizes[:3]).sum()  # the weakest stays out
    result = hn.solve(game)
    assert result.converged and result.rounds <= 25
    assert result.actions == pytest.approx(np.maximum(total - total**2 / prizes, 0), abs=1e-9)


def joined_by(data, usage, **plant):
    plants, owner, caps = data
    plants = plants | {key: np.append(plants[key], value) for key, value in plant.items()}
    return plants, np.append(owner, 99), [(np.append(u, usage), bound) for u, bound in caps]


@pytest.mark.parametrize("build", [curved_market, merit_order])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("newcomer", ["idle", "giant"])
def test_an_idle_or_a_giant_player_changes_nothing_for_the_others(build, seed, newcomer):
    plants, owner, caps = data = build(seed)
    outputs = plants_by_potential(**plants, owner=owner, limits=caps)[0]
    if newcomer == "idle":
        data = joined_by(data, 1e12, quadratic=0, linear=1e3, lower=0, upper=1e9)
    else:  # it serves a demand of its own
        giant = 1e5 * outputs.sum()
        data = joined_by(data, 0, quadratic=0, linear=0, lower=giant, upper=giant)
        data[0]["intercept"] += plants["slope"] * giant
    result = hn.solve(cournot(*data))
    assert result.converged
    assert result.unit_outputs[:-1] == pytest.approx(outputs, abs=1e-7 * outputs.max())


@pytest.mark.parametrize("build", [curved_market, merit_order])
@pytest.mark.parametrize("seed", range(3))
def test_verify_accepts_the_result_and_refuses_it_with_one_plant_moved(build, seed):
    game = cournot(*build(seed), *factors(seed, 2))
    result = hn.solve(game)

    def accepted(outputs):
        actions = np.bincount(game.owner, outputs)
        return hn.verify(game, actions, multipliers=result.multipliers, units=outputs).equilibrium

    assert accepted(result.unit_outputs)
    for firm in np.flatnonzero(result.actions):
        assert not accepted(result.unit_outputs * np.where(game.owner == firm, 0.99, 1))


def test_a_fleet_takes_no_more_rounds_in_watts_than_in_kilowatts():
    def rounds(unit):
        cars = hn.Charging(
            base_load=unit * np.array([9, 4, 2, 5]),
            intercept=0.1 / unit,
            slope=0.01 / unit**2,
            energy=unit * np.array([6, 4, 3]),
            max_power=unit * 3.7,
            first_slot=[0, 1, 3],
            last_slot=[3, 2, 1],
        )
        result = hn.solve(cars, seed=0)
        assert result.converged
        return result.rounds

    assert rounds(1e3) <= rounds(1) + 1

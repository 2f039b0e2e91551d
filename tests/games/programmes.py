"""Seeded markets and battery fleets, and their equilibria as the minimum of a potential.

The programmes use none of hushnash's code. The benchmarks time them too.
"""

import numpy as np
from scipy import sparse

TIGHT = {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-13, "tol_feas": 1e-13}


def sellers(firms, markets=20, seed=0, plants=1, flat=0.5):
    """Arguments of `Markets`. A plant is in about 70% of the markets; `flat` have linear costs."""
    draw = np.random.default_rng(seed)
    owner = np.repeat(np.arange(firms), draw.integers(1, plants + 1, firms))
    sells = draw.random((len(owner), markets)) < 0.7
    sells[np.arange(len(owner)), draw.integers(markets, size=len(owner))] = True
    sells[draw.integers(len(owner), size=markets), np.arange(markets)] = True
    plant, market = np.nonzero(sells)
    curved = draw.uniform(0.02, 0.5, len(owner)) * (draw.random(len(owner)) >= flat)
    return {
        "markets": [f"m{each}" for each in range(markets)],
        "intercept": draw.uniform(60, 120, markets),
        "slope": draw.uniform(5, 15, markets) / firms,
        "players": [f"f{each}" for each in owner[plant]],
        "units": [f"u{each}" for each in plant],
        "market": [f"m{each}" for each in market],
        "quadratic": curved[plant],
        "linear": draw.uniform(10, 40, len(owner))[plant] + draw.uniform(0, 8, len(plant)),
        "upper": draw.uniform(5, 30, len(plant)),
        "capacity": (draw.uniform(2, 10, len(owner)) * markets)[plant],
    }


def batteries(count, slots=24, seed=0):
    """Arguments of `Charging`: home batteries, and a third that are cars with a window."""
    draw = np.random.default_rng(seed)
    hours, day = 24 / slots, np.arange(slots) / slots
    car = draw.random(count) < 1 / 3
    first = np.where(car, draw.integers(slots, size=count), 0)
    length = np.where(car, draw.integers(slots // 3, slots, count), slots)
    battery = np.where(car, draw.uniform(40, 80, count), draw.uniform(5, 15, count))
    power, initial = draw.uniform(2, 7, count), draw.uniform(0.2, 0.6, count) * battery
    room = np.minimum(battery - initial, power * length * hours)
    return {
        "base_load": count * (3 + np.sin(2 * np.pi * day) + draw.uniform(0, 0.5, slots)),
        "intercept": np.where((day > 0.3) & (day < 0.85), 0.2, 0.08),
        "slope": 0.04 / count,
        "slot_hours": hours,
        "energy": car * draw.uniform(0.2, 0.9, count) * room,
        "max_power": power,
        "discharge_power": power * draw.uniform(0.5, 1, count),
        "first_slot": first,
        "last_slot": (first + length - 1) % slots,
        "battery": battery,
        "initial": initial,
        "reserve": 0.1 * battery,
        "wear": draw.uniform(0.002, 0.02, count),
    }


def _summing(*labels):
    """The matrix that sums the entries with the same labels, in their order of appearance."""
    places = {}
    rows = [places.setdefault(key, len(places)) for key in zip(*labels, strict=True)]
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))


def _by_place(places, count):
    return sparse.csr_array(
        (np.ones(len(places)), (places, np.arange(len(places)))), (count, len(places))
    )


def _solved(potential, own, limits, usage_of, solver, options):
    """Each limit's multiplier, as what a unit of usage adds to a cost, and the solver's steps."""
    import cvxpy

    shared = {}
    for limit in limits:
        used = usage_of(limit)
        if limit.at_most is not None:
            shared[limit.name] = used <= limit.at_most, 1
        elif limit.at_least is not None:
            shared[limit.name] = used >= limit.at_least, -1
        else:
            shared[limit.name] = used == limit.equals, 1
    problem = cvxpy.Problem(cvxpy.Minimize(potential), own + [row for row, _ in shared.values()])
    problem.solve(solver=solver, **options)
    multipliers = {name: sign * row.dual_value for name, (row, sign) in shared.items()}
    return multipliers, problem.solver_stats.num_iters


def sales_by_potential(data, solver="CLARABEL", options=TIGHT):
    """Each firm's sales in each market, the multipliers, and the solver's steps."""
    import cvxpy

    names, market = list(dict.fromkeys(data["players"])), np.array(data["market"])
    places, firms = ({n: k for k, n in enumerate(each)} for each in (data["markets"], names))
    place = np.array([places[name] for name in market])
    cell = np.array([firms[name] for name in data["players"]]) * len(places) + place
    by_market, by_cell = _by_place(place, len(places)), _by_place(cell, len(names) * len(places))
    by_plant = _summing(data["players"], data["units"])
    y, slope = cvxpy.Variable(len(place)), data["slope"]
    potential = (data["linear"] - data["intercept"][place]) @ y
    potential += slope / 2 @ cvxpy.square(by_market @ y)
    curvature = data["quadratic"]
    if not data.get("price_taking"):
        if len(set(cell)) == len(cell):  # no firm has two plants in one market
            curvature = curvature + slope[place] / 2
        else:
            potential += np.tile(slope, len(names)) / 2 @ cvxpy.square(by_cell @ y)
    potential += curvature @ cvxpy.square(y)
    capacity = by_plant @ data["capacity"] / by_plant.sum(axis=1)
    own = [y >= data.get("lower", 0), y <= data["upper"], by_plant @ y <= capacity]

    def usage_of(limit):
        inside = 1.0 if limit.market is None else market == limit.market
        used = cvxpy.multiply(np.ones(len(place)) * limit.usage * inside, y)
        each = any(np.ndim(bound) for bound in (limit.at_most, limit.at_least, limit.equals))
        return by_market @ used if each else cvxpy.sum(used)

    found = _solved(potential, own, data.get("limits", ()), usage_of, solver, options)
    return (by_cell @ y.value).reshape(len(names), -1), *found


def powers_by_potential(data, solver="CLARABEL", options=TIGHT):
    """Each battery's powers, the multipliers, and the solver's steps.

    The unknowns are the stored energies within each window, which keeps the programme sparse.
    """
    import cvxpy

    slots, hours, slope = len(data["base_load"]), data["slot_hours"], data["slope"]
    length = (data["last_slot"] - data["first_slot"]) % slots + 1
    car, step = np.nonzero(np.arange(slots) < length[:, None])
    slot, stored = (data["first_slot"][car] + step) % slots, cvxpy.Variable(len(car))
    difference = sparse.eye_array(len(car)) - sparse.diags_array(1.0 * (step[1:] > 0), offsets=-1)
    x = (difference @ stored - data["initial"][car] * (step == 0)) / hours
    by_slot, last = _by_place(slot, slots), np.flatnonzero(step == length[car] - 1)
    prices = data["intercept"] + slope * data["base_load"]
    curvature = data["wear"][car] + (0 if data.get("price_taking") else slope / 2)
    potential = (
        prices[slot] @ x + slope / 2 * cvxpy.sum_squares(by_slot @ x) + curvature @ cvxpy.square(x)
    )
    own = [
        x <= data["max_power"][car],
        x >= -data["discharge_power"][car],
        stored <= data["battery"][car],
        stored >= data["reserve"][car],
        stored[last] == data["initial"] + data["energy"],
    ]

    def usage_of(limit):
        return by_slot @ cvxpy.multiply((np.ones(len(length)) * limit.usage)[car], x)

    found = _solved(hours * potential, own, data.get("limits", ()), usage_of, solver, options)
    powers = np.zeros((len(length), slots))
    powers[car, slot] = x.value
    return powers, *found


def with_market_limits(data, seed):
    """Three limits, one of each sense, which are set at a point that all plants allow."""
    from hushnash import Limit

    draw, market = np.random.default_rng([seed, 1]), np.array(data["market"])
    free = sales_by_potential(data)[0].sum(axis=0)
    intensity = draw.uniform(0.2, 1, len(market))
    by_plant = _summing(data["players"], data["units"])
    allowed = np.minimum(data["upper"], data["capacity"] / (by_plant.T @ by_plant.sum(axis=1)))
    first, last = (market == data["markets"][place] for place in (0, -1))
    allowed *= np.where(first, 0.95, min(0.9, draw.uniform(0.5, 0.9) * free.sum() / allowed.sum()))
    limits = [
        Limit(name="carbon", usage=intensity, at_most=intensity @ allowed),
        Limit(name="supply", market=data["markets"][0], at_least=allowed[first].sum()),
        Limit(name="contract", market=data["markets"][-1], equals=allowed[last].sum()),
    ]
    return {**data, "limits": limits}


def with_feeder_limits(data):
    """A range for the fleet's load, which holds if each takes its energy at a steady power."""
    from hushnash import Limit

    slots, count = len(data["base_load"]), len(data["energy"])
    length = (data["last_slot"] - data["first_slot"]) % slots + 1
    plugged = (np.arange(slots) - data["first_slot"][:, None]) % slots < length[:, None]
    steady = (data["energy"] / length / data["slot_hours"]) @ plugged
    limits = [
        Limit(name="feeder", at_most=steady.max() + 0.3 * count),
        Limit(name="export", at_least=-0.1 * count),
    ]
    return {**data, "limits": limits}

"""Seeded games in round numbers, so that costs tie, plants are full and limits only just bind.

Each maker gives a game and its total at the minimum of a potential, by Clarabel. The total is None
if the limits cannot be met.
"""

import cvxpy as cp
import numpy as np

import hushnash as hn


def _least(potential, own, total):
    problem = cp.Problem(cp.Minimize(potential), own)
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    assert problem.status in ("optimal", "infeasible")
    return total.value


def _limit(draw, name, usage, used, free, **where):
    """A limit about the `free` use, and its constraint on `used`."""
    sense = draw.choice(["at_most", "at_most", "at_least", "equals"])
    share = draw.uniform(0.3, 1.2) if sense == "at_most" else draw.uniform(0.6, 1.3)
    bound = float(round(free, 6) * share)
    row = {"at_most": used <= bound, "at_least": used >= bound, "equals": used == bound}[sense]
    return hn.Limit(name=name, usage=usage, **{sense: bound}, **where), row


def firms(seed, single=False):
    """Up to seven firms with up to three plants each, in one market or several."""
    draw = np.random.default_rng(seed)
    markets, count = 1 if single else draw.integers(2, 6), draw.integers(1, 8)
    rounded, taking, curved = draw.random() < 0.5, draw.random() < 0.3, draw.choice([0, 0.5, 1])

    def number(low, high):
        value = draw.uniform(low, high)
        return float(round(value / 5) * 5) if rounded else value

    rows = []
    for firm in range(count):
        for unit in range(draw.integers(1, 4)):
            capacity, cost = number(5, 60), number(5, 60)
            sells = [market for market in range(markets) if draw.random() < 0.7] or [0]
            dirt = draw.choice([0, 0.4, 1, draw.random()])
            for market in sells:
                bend = draw.uniform(0, 0.5) * (draw.random() < curved)
                linear = cost + number(0, 8) * (not single)
                rows.append((firm, unit, market, bend, linear, capacity, dirt))
    firm, unit, market, bend, linear, capacity, dirt = map(np.array, zip(*rows, strict=True))
    intercept = np.array([number(60, 150) for _ in range(markets)])
    slope, lower = draw.choice([0.2, 0.5, 1, 2], markets), 1.0 * (draw.random(len(rows)) < 0.1)

    x, summing = cp.Variable(len(rows)), 1.0 * (market == np.arange(markets)[:, None])
    total = summing @ x
    potential = bend @ x**2 + linear @ x - intercept @ total + slope / 2 @ total**2
    if not taking:
        potential += sum(slope / 2 @ (summing * (firm == k) @ x) ** 2 for k in range(count))
    plants = [(firm == f) & (unit == u) for f, u in sorted({*zip(firm, unit, strict=True)})]
    own = [x >= lower, *(1.0 * plant @ x <= capacity[plant][0] for plant in plants)]
    _least(potential, own, total)
    free, limits = x.value, []
    for k in range(draw.integers(0, 4)):
        usage = [dirt, np.ones(len(rows))][k] if k < 2 else 1.0 * (draw.random(len(rows)) < 0.5)
        only = int(draw.integers(markets)) if not single and draw.random() < 0.5 else None
        weights = usage if only is None else usage * (market == only)
        if weights.any():
            where = {} if only is None else {"market": f"m{only}"}
            limit, row = _limit(draw, f"l{k}", usage, weights @ x, weights @ free, **where)
            limits.append(limit), own.append(row)

    data = {"players": firm.astype(str), "units": unit.astype(str), "quadratic": bend}
    data |= {"linear": linear, "lower": lower, "limits": limits, "price_taking": taking}
    if single:
        game = hn.Cournot(intercept=intercept[0], slope=slope[0], upper=capacity, **data)
    else:
        data |= {"markets": [f"m{k}" for k in range(markets)], "market": [f"m{k}" for k in market]}
        game = hn.Markets(intercept=intercept, slope=slope, capacity=capacity, **data)
    return game, _least(potential, own, total)


def one_market(seed):
    return firms(seed, single=True)


def cars(seed):
    """Cars or batteries, perhaps with a feeder's limit and a ban on export."""
    draw = np.random.default_rng(seed)
    count, slots, taking = draw.integers(1, 25), int(draw.choice([4, 8, 24])), draw.random() < 0.3
    first, length = draw.integers(0, slots, count), draw.integers(1, slots + 1, count)
    hours, power, stores = 24 / slots, draw.choice([3.7, 7.4, 11], count), draw.random() < 0.5
    back = power * (draw.random(count) < 0.6) * stores
    energy = np.minimum(power * hours * length * draw.choice([0, 0.2, 0.5, 1], count), 30)
    initial = draw.uniform(5, 20, count)
    battery = initial + energy + draw.choice([0, 10], count)
    reserve, wear = initial * draw.choice([0, 0.5, 1], count), draw.choice([0, 1e-3, 1e-5])
    base, tariff = draw.uniform(0, 5, slots) * count, draw.choice([0.1, 0.3], slots)

    x, own, slope = cp.Variable((count, slots)), [], 0.02 / count
    for car in range(count):
        window = (first[car] + np.arange(length[car])) % slots
        plugged, stored = np.isin(range(slots), window), hours * cp.cumsum(x[car][window])
        own += [x[car] <= power[car] * plugged, x[car] >= -back[car] * plugged]
        own += [stored[-1] == energy[car]]
        own += [initial[car] + stored <= battery[car], initial[car] + stored >= reserve[car]]
    total = cp.sum(x, axis=0)
    potential = (tariff / slope + base) @ total + cp.sum_squares(total) / 2
    potential += (wear / slope + (not taking) / 2) * cp.sum_squares(x)
    peak, limits = _least(potential, own, total).max(), []
    if draw.random() < 0.6:
        limits.append(hn.Limit(name="feeder", at_most=peak * draw.uniform(0.6, 1)))
        own.append(total <= limits[0].at_most)
    if stores and draw.random() < 0.4:
        limits.append(hn.Limit(name="export", at_least=0))
        own.append(total >= 0)

    data = {"discharge_power": back, "battery": battery, "initial": initial, "reserve": reserve}
    game = hn.Charging(
        base_load=base,
        intercept=tariff,
        slope=slope,
        slot_hours=hours,
        energy=energy,
        max_power=power,
        first_slot=first,
        last_slot=(first + length - 1) % slots,
        wear=wear,
        limits=limits,
        price_taking=taking,
        **(data if stores else {}),
    )
    return game, _least(potential, own, total)


def polytopes(seed):
    """Private constraints with whole coefficients, and perhaps a weighted total."""
    draw = np.random.default_rng(seed)
    count, width, weighted = int(draw.integers(1, 7)), int(draw.integers(2, 6)), draw.random() < 0.5
    sums = int(draw.integers(1, 4)) if weighted else width
    cuts, taking, shape = int(draw.integers(1, 4)), draw.random() < 0.2, (count, width)
    weights = np.tile(np.eye(width), (count, 1, 1))
    if weighted:
        weights = draw.uniform(0, 2, (count, sums, width)).round() * draw.choice([1, 0.7])
    bend = draw.uniform(0, 1, shape) * (draw.random(shape) < draw.choice([0, 0.5, 1]))
    linear, slope = (
        draw.uniform(-20, 3, shape).round(draw.choice([0, 5])),
        draw.uniform(0.2, 2, sums),
    )
    upper = draw.choice([2.0, 5, 10], shape)
    inside, rows = upper * draw.random(shape), draw.uniform(-1, 2, (count, cuts, width)).round()
    most = np.matvec(rows, inside) + draw.choice([0, 1], (count, cuts))

    x, fixed = cp.Variable(shape), {}
    own = [x >= 0, x <= upper, *(rows[k] @ x[k] <= most[k] for k in range(count))]
    if draw.random() < 0.4:
        fixed = {"A_eq": np.ones((1, width)), "b_eq": inside.sum(axis=1, keepdims=True)}
        own.append(cp.sum(x, axis=1) == inside.sum(axis=1))
    added = [weights[k] @ x[k] for k in range(count)]
    total = sum(added)
    potential = cp.sum(cp.multiply(bend, x**2) + cp.multiply(linear, x)) + slope / 2 @ total**2
    potential += 0 if taking else sum(slope / 2 @ each**2 for each in added)
    peak, limits = _least(potential, own, total).max(), []
    if draw.random() < 0.5:
        limits.append(hn.Limit(name="cap", at_most=round(peak * draw.uniform(0.6, 1), 3)))
        own.append(total <= limits[0].at_most)

    def cost(x, total):
        return (bend * x**2 + linear * x).sum(1) + (slope * total * np.matvec(weights, x)).sum(1)

    game = hn.Custom(
        players=count,
        cost=cost,
        actions=hn.Polytope(upper=upper, A_ub=rows, b_ub=most, **fixed),
        limits=limits,
        price_taking=taking,
        **({"contribution": weights} if weighted else {"dimension": width}),
    )
    return game, _least(potential, own, total)

"""Seeded games with a quadratic potential, whose minimum Clarabel finds."""

from dataclasses import dataclass

import numpy as np
from oracles import quadratic_programme
from scipy.linalg import block_diag

import hushnash as hn


@dataclass
class Solved:
    game: hn.Game
    decisions: np.ndarray  # a row for each plant or player
    multipliers: dict
    unit: np.ndarray | float = 1.0  # of each coordinate

    def verify(self, decisions=None, priced=True):
        game, decisions = self.game, self.decisions if decisions is None else decisions
        actions = game.per_player(decisions.reshape(game.rows, -1))
        prices = self.multipliers if priced else None
        return hn.verify(game, actions, multipliers=prices, units=decisions)


def minimum(curvature, gradient, equal, at_most):
    """Solved twice, since Clarabel's tolerance is relative to the objective."""
    found = np.zeros(len(gradient))
    for _ in range(2):
        rest = [each and (each[0], each[1] - each[0] @ found) for each in (equal, at_most)]
        move, prices = quadratic_programme(curvature, gradient + curvature @ found, *rest)
        found = found + move
    return found, prices


def plants(seed, unit=1.0, money=1.0, usage=1.0, extra=None, price_taking=False):
    """Firms with several plants under a cap, restated in other units of output, money and usage.

    `extra` adds a firm that is "idle" but has a huge usage, or a "giant" that must run.
    """
    random = np.random.default_rng(seed)
    count = random.integers(3, 9)
    owner = np.unique(random.integers(0, 4, count), return_inverse=True)[1]
    quadratic = random.uniform(0.05, 1, count) * (price_taking | (random.random(count) < 0.6))
    linear, upper = random.uniform(5, 60, count), random.uniform(5, 40, count)
    use, lower, cap = random.uniform(0.2, 1.5, count), np.zeros(count), random.uniform(10, 50)
    own = np.equal.outer(owner, owner) * (not price_taking)
    rows = np.vstack([use, np.eye(count), -np.eye(count)])
    outputs, prices = minimum(
        np.diag(2 * quadratic) + 1.0 + own,
        linear - 100,
        None,
        (rows, np.concatenate([[cap], upper, lower])),
    )
    giant = 1e6 * (extra == "giant")
    if extra:
        columns = quadratic, linear, lower, upper, use, owner, outputs
        added = 0.0, 1e3, giant, giant or 10.0, 0.0 if giant else 1e9, owner.max() + 1, giant
        quadratic, linear, lower, upper, use, owner, outputs = map(
            np.append, columns, added, strict=True
        )
    order = np.argsort(owner, kind="stable")
    game = hn.Cournot(
        intercept=(100 + giant) * money / unit,
        slope=money / unit**2,
        quadratic=quadratic[order] * money / unit**2,
        linear=linear[order] * money / unit,
        lower=lower[order] * unit,
        upper=upper[order] * unit,
        players=owner[order],
        units=range(len(owner)),
        limits=[hn.Limit(name="cap", usage=use[order] * usage / unit, at_most=cap * usage)],
        price_taking=price_taking,
    )
    return Solved(game, outputs[order] * unit, {"cap": prices[0] * money / usage}, unit)


def polytopes(seed, weighted=False, limit=None, price_taking=False, spread=0.0, given="cost"):
    """Players with polytopes of their own, who pay x'Qx/2 + c'x + (slope * total)'(A x).

    Each coordinate of the actions is in a unit from 10**-spread to 10**spread.
    """
    random = np.random.default_rng(seed)
    size, width = random.integers(2, 6), random.integers(2, 6)
    dimension = random.integers(1, 4) if weighted else width
    weights = random.uniform(0, 1, (size, dimension, width))
    weights = weights if weighted else np.tile(np.eye(width), (size, 1, 1))
    roots = random.normal(0, 0.5, (size, width, width))
    bends, linear = roots @ roots.mT + 0.2 * np.eye(width), random.uniform(-12, 1, (size, width))
    slope, inside = random.uniform(0.2, 1, dimension), random.uniform(0.3, 1.5, (size, width))
    upper = inside + random.uniform(0.5, 3, inside.shape)
    below = random.normal(0.3, 1, (size, random.integers(1, 4), width))
    equal = random.uniform(0.2, 1, (size, random.integers(0, 2), width))
    most = np.matvec(below, inside) + random.uniform(0.1, 1, below.shape[:2])
    value, reached = np.matvec(equal, inside), np.matvec(weights, inside).sum(axis=0)

    own = bends + (not price_taking) * weights.mT @ (slope[:, None] * weights)
    summed, eye = np.hstack(weights), np.eye(size * width)
    signs = {None: [], "at_most": [1], "at_least": [-1], "equals": [1, -1]}[limit]
    rows = np.vstack([*(sign * summed for sign in signs), block_diag(*below), eye, -eye])
    ends = [*(sign * reached for sign in signs), most.ravel(), upper.ravel(), 0 * upper.ravel()]
    fixed = [(block_diag(*equal), value.ravel())] * bool(value.size)
    found, prices = minimum(
        block_diag(*own) + summed.T @ (slope[:, None] * summed),
        linear.ravel(),
        fixed[0] if fixed else None,
        (rows, np.concatenate(ends)),
    )
    price = np.array(signs) @ prices[: len(signs) * dimension].reshape(-1, dimension)

    unit = 10 ** random.uniform(-spread, spread, width)
    whole = 10 ** random.uniform(-spread, spread, dimension) if weighted else unit

    def cost(x, total):
        x, total = x / unit, total / whole
        private = (x * (np.matvec(bends, x) / 2 + linear)).sum(axis=1)
        return private + (slope * total * np.matvec(weights, x)).sum(axis=1)

    def marginal_cost(x, total):
        return (
            np.matvec(own, x / unit) + linear + np.vecmat(slope * total / whole, weights)
        ) / unit

    game = hn.Custom(
        players=size,
        cost=cost,
        marginal_cost=None if given == "cost" else marginal_cost,
        actions=hn.Polytope(0, upper * unit, below / unit, most, equal / unit, value),
        limits=[hn.Limit(name="line", **{limit: reached * whole})] if limit else [],
        price_taking=price_taking,
        **{"contribution": whole[:, None] * weights / unit} if weighted else {"dimension": width},
    )
    multipliers = {"line": price / whole} if limit else {}
    return Solved(game, found.reshape(size, width) * unit, multipliers, unit)


def markets(seed, limit=None, price_taking=False):
    """Firms whose plants sell in some of several markets, each plant within one capacity."""
    random = np.random.default_rng(seed)
    count, width = random.integers(3, 7), random.integers(2, 5)
    owner = np.sort(np.unique(random.integers(0, 3, count), return_inverse=True)[1])
    sells = random.random((count, width)) < 0.7
    sells[0], sells[:, 0] = True, True
    plant, place = np.nonzero(sells)
    intercept, slope = random.uniform(60, 100, width), random.uniform(0.5, 2, width)
    quadratic = random.uniform(0.05, 1, len(plant)) * (price_taking | (random.random() < 0.5))
    linear, capacity = random.uniform(5, 50, len(plant)), random.uniform(10, 40, count)
    use = random.uniform(0.5, 1.5, len(plant))
    share = {None: 0.0, "at_most": 0.2, "at_least": 0.9, "equals": 0.4}[limit]
    bound = share * np.maximum.reduceat(use, np.searchsorted(plant, range(count))) @ capacity
    signs = {None: [], "at_most": [1], "at_least": [-1], "equals": [1, -1]}[limit]
    own = np.equal.outer(owner[plant], owner[plant]) * (not price_taking)
    rows = [
        *(sign * use for sign in signs),
        np.arange(count)[:, None] == plant,
        -np.eye(len(plant)),
    ]
    found, prices = minimum(
        np.diag(2 * quadratic) + np.equal.outer(place, place) * slope[place] * (1.0 + own),
        linear - intercept[place],
        None,
        (np.vstack(rows), np.concatenate([np.multiply(signs, bound), capacity, 0 * use])),
    )
    game = hn.Markets(
        markets=range(width),
        intercept=intercept,
        slope=slope,
        players=owner[plant],
        units=plant,
        market=place,
        quadratic=quadratic,
        linear=linear,
        capacity=capacity[plant],
        limits=[hn.Limit(name="fuel", usage=use, **{limit: bound})] if limit else [],
        price_taking=price_taking,
    )
    sales = np.zeros((count, width))
    sales[plant, place] = found
    return Solved(game, sales, {"fuel": np.dot(signs, prices[: len(signs)])} if limit else {})


def batteries(seed, limit=None, price_taking=False):
    """Cars under a tariff, of which most can discharge. Their windows may wrap past midnight."""
    random = np.random.default_rng(seed)
    size, slots, hours, slope = random.integers(2, 6), 6, 0.5, 0.02
    first, stay = random.integers(0, slots, size), random.integers(3, slots + 1, size)
    first[0], stay[0] = 0, slots
    waited = (np.arange(slots) - first[:, None]) % slots
    plugged, power = waited < stay[:, None], random.uniform(3, 7, size)
    discharge, wear = power * (random.random(size) < 0.8), random.uniform(0.002, 0.02, size)
    energy, initial = random.uniform(0.5, 2, size), random.uniform(1, 3, size)
    battery, reserve = initial + energy + random.uniform(0, 2, size), initial / 2
    base, tariff = random.uniform(0, 15, slots), random.uniform(0.1, 0.4, slots)
    summed, eye = np.tile(np.eye(slots), size), np.eye(size * slots)
    stored = hours * block_diag(*(waited[:, None, :] <= np.arange(slots)[:, None]))
    even = (plugged * (energy / hours / stay)[:, None]).sum(axis=0)
    sign = {None: 0, "at_most": 1, "at_least": -1}[limit]
    ends = [
        sign * even + 1,
        *(np.repeat(end, slots) for end in (battery - initial, initial - reserve)),
        *((most[:, None] * plugged).ravel() for most in (power, discharge)),
    ]
    found, prices = minimum(
        np.diag(np.repeat(2 * wear + slope * (not price_taking), slots))
        + slope * summed.T @ summed,
        np.tile(tariff + slope * base, size),
        (hours * np.kron(np.eye(size), np.ones(slots)), energy),
        (np.vstack([sign * summed, stored, -stored, eye, -eye]), np.concatenate(ends)),
    )
    game = hn.Charging(
        base_load=base,
        intercept=tariff,
        slope=slope,
        slot_hours=hours,
        energy=energy,
        max_power=power,
        first_slot=first,
        last_slot=(first + stay - 1) % slots,
        wear=wear,
        discharge_power=discharge,
        battery=battery,
        initial=initial,
        reserve=reserve,
        limits=[hn.Limit(name="feeder", **{limit: even + sign})] if limit else [],
        price_taking=price_taking,
    )
    multipliers = {"feeder": sign * hours * prices[:slots]} if limit else {}
    return Solved(game, found.reshape(size, slots), multipliers)

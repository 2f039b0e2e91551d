"""Games to test on, and their equilibria by methods that share nothing with the product."""

import clarabel
import numpy as np
from scipy import optimize, sparse


def market(size, seed=0):
    """The paper's kind of market, as arguments for Cournot."""
    generator = np.random.default_rng(seed)
    return {
        "intercept": 6.0,
        "slope": 1 / size,
        "quadratic": generator.uniform(0, 0.5, size),
        "linear": generator.uniform(0, 1, size),
        "lower": 0.0,
        "upper": 5.0,
    }


def by_brent(intercept, slope, quadratic, linear, lower, upper):
    """The outputs of single-plant firms, from the price at which supply meets demand."""

    def supply(price):
        return np.clip((price - linear) / (2 * quadratic + slope), lower, upper)

    def excess(price):
        return price - intercept + slope * supply(price).sum()

    return supply(optimize.brentq(excess, -1e9, 1e9, xtol=1e-300, rtol=1e-15, maxiter=1000))


def quadratic_programme(curvature, gradient, equal=None, at_most=None):
    """Clarabel's minimum of z'Pz/2 + q'z, and the prices of the `at_most` rows. Each is (A, b)."""
    empty = sparse.csc_matrix((0, len(gradient))), np.zeros(0)
    equal, at_most = equal or empty, at_most or empty
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    problem = (
        sparse.triu(sparse.coo_array(curvature), format="csc"),
        gradient,
        sparse.vstack([sparse.csc_matrix(equal[0]), sparse.csc_matrix(at_most[0])], format="csc"),
        np.concatenate([equal[1], at_most[1]]),
        [clarabel.ZeroConeT(len(equal[1])), clarabel.NonnegativeConeT(len(at_most[1]))],
    )
    for tol in (1e-14, 1e-12, 1e-10):  # the finest that it can reach
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if "Solved" in str(solution.status):
            return np.array(solution.x), np.array(solution.z)[len(equal[1]) :]
    raise AssertionError(solution.status)


def plants_by_potential(intercept, slope, quadratic, linear, lower, upper, owner, limits=()):
    """A linear Cournot game has a potential, whose minimum is the variational equilibrium."""
    same_firm, one = np.equal.outer(owner, owner), np.eye(len(owner))
    rows = np.vstack([*(usage for usage, _ in limits), one, -one])
    bounds = np.concatenate([[at_most for _, at_most in limits], upper, -lower])
    curvature = np.diag(2 * quadratic) + slope * (1.0 + same_firm)
    outputs, prices = quadratic_programme(curvature, linear - intercept, None, (rows, bounds))
    return outputs, prices[: len(limits)]


def merit_order(seed, caps=1):
    """4 to 20 plants with linear costs, their firms, and caps below their emissions without any."""
    generator = np.random.default_rng(seed)
    count = generator.integers(4, 21)
    owner = generator.integers(0, max(2, count // 3), count)
    plants = {
        "intercept": 300.0,
        "slope": 1.6 / count,
        "quadratic": np.zeros(count),
        "linear": generator.uniform(5, 80, count),
        "lower": np.zeros(count),
        "upper": generator.uniform(50, 800, count),
    }
    usages = generator.uniform(0, 1, (caps, count)) * (generator.random((caps, count)) < 0.8)
    usages[:, np.argmin(plants["linear"])] += 0.1  # the cheapest runs, so each cap binds alone
    emissions = usages @ plants_by_potential(**plants, owner=owner)[0]
    return (
        plants,
        owner,
        list(zip(usages, emissions * generator.uniform(0.2, 0.9, caps), strict=True)),
    )


def fleet(cars, seed=0, wear=(0.001, 0.01), slots=24):
    """Cars that come home in the evening, as arguments for Charging."""
    generator = np.random.default_rng(seed)
    first = generator.integers(slots * 2 // 3, slots, cars)
    stay = generator.integers(slots // 4, slots * 2 // 3, cars)
    power = generator.choice([3.7, 7.4, 11.0], cars)
    return {
        "base_load": cars * (1 + 0.5 * np.cos(2 * np.pi * (np.arange(slots) / slots - 0.8))),
        "intercept": 0.1,
        "slope": 0.1 / cars,
        "energy": generator.uniform(0.05, 0.4, cars) * power * stay,
        "max_power": power,
        "first_slot": first,
        "last_slot": (first + stay - 1) % slots,
        "wear": generator.uniform(*wear, cars),
    }


def powers_by_potential(cars, feeder=None):
    """The cars' powers in hourly slots, and the feeder's prices. The totals are unknowns too."""
    slots, count, slope = len(cars["base_load"]), len(cars["energy"]), cars["slope"]
    since = (np.arange(slots) - cars["first_slot"][:, None]) % slots
    car, slot = np.nonzero(since <= ((cars["last_slot"] - cars["first_slot"]) % slots)[:, None])
    size, ones = len(car), np.ones(len(car))
    by_car, by_slot = (sparse.csr_matrix((ones, (rows, np.arange(size)))) for rows in (car, slot))
    by_slot.resize(slots, size)
    totals, own = sparse.eye(slots, size + slots, k=size), sparse.eye(size, size + slots)
    equal = sparse.vstack([by_car @ own, by_slot @ own - totals])
    capped = slots * (feeder is not None)
    curvature = sparse.diags(np.concatenate([1 + 2 * cars["wear"][car] / slope, np.ones(slots)]))
    gradient = np.concatenate([np.zeros(size), cars["base_load"]])
    needs = np.concatenate([cars["energy"], np.zeros(slots)])
    within = sparse.vstack([totals.tocsr()[:capped], own, -own])
    bounds = np.concatenate([np.full(capped, feeder or 0.0), cars["max_power"][car], 0 * ones])
    # The solver's tolerance is relative to the objective, so solve again for what is left over.
    found = np.zeros(size + slots)
    for _ in range(2):
        move, prices = quadratic_programme(
            curvature,
            gradient + curvature @ found,
            (equal, needs - equal @ found),
            (within, bounds - within @ found),
        )
        found += move
    powers = np.zeros((count, slots))
    powers[car, slot] = found[:size]
    return powers, slope * prices[:capped]

"""The shipped evening fleets, and small games of the other kinds."""

from functools import cache
from pathlib import Path

import numpy as np

import hushnash as hn

FLEETS = Path(__file__).parents[3] / "studies" / "fleets"


@cache
def shipped(name):
    return hn.load(FLEETS / f"{name}.toml")[0]


def fleet(cars, **changes):
    """The first cars of the shipped hundred, with their share of its base load."""
    whole, share = shipped(100), cars / 100
    columns = {name: column[:cars] for name, column in whole.private_columns().items()}
    rules = {"base_load": share * whole.base_load, "intercept": 0.1, "slope": whole.slope / share}
    return hn.Charging(**rules | columns | changes)


def firms(count=20, **changes):
    costs = {"quadratic": np.linspace(0.1, 0.5, count), "linear": np.linspace(40, 10, count)}
    return hn.Cournot(**{"intercept": 100, "slope": 0.2, "upper": 40} | costs | changes)


def two_hubs(game):
    return hn.Network.with_hubs(game.names, ["north", "south"])


def run(game, seed=0, **settings):
    return hn.solve(game, two_hubs(game), hn.Gaussian(**settings), seed=seed)


def distance(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)

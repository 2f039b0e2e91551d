"""The ten-firm market of the paper's experiment."""

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.cournot.game import Cournot


def ten_firms() -> Cournot:
    """The paper gives the costs' distribution but not its draw, so this is one draw from it."""
    generator = np.random.default_rng(0)
    quadratic, linear = generator.uniform(0, 0.5, 10), generator.uniform(0, 1, 10)
    return Cournot(intercept=6, slope=0.1, quadratic=quadratic, linear=linear, upper=5)


def ten_firms_equilibrium() -> Floats:
    """By no protocol: supply is linear between the prices at which a firm meets a bound."""
    game = ten_firms()
    linear, steepness = game.linear[:, 0], 2 * game.quadratic[:, 0] + 0.1
    corners = np.sort(np.concatenate([linear, linear + 5 * steepness]))
    supply = np.clip((corners[:, None] - linear) / steepness, 0, 5).sum(axis=1)
    price = np.interp(6.0, corners + 0.1 * supply, corners)
    return np.clip((price - linear) / steepness, 0, 5)

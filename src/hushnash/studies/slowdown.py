"""How far the balanced protocol's noise keeps a linear market from its equilibrium.

To leading order, with step a, bound B, demand slope b, N nodes and the graph's Laplacian L:

1. Each round the nodes receive noise a B n, which sums to zero. A sender of degree d > 1 adds
   (d / (d - 1))^2 / 12 * (I - 11^T / d), among its neighbours, to the covariance R of n.
2. Mixing spreads it over the later rounds. In all it disturbs the estimates by a B L+ n, whatever
   delta is, where L+ is the pseudo-inverse.
3. So the firms' errors follow e' = (I - a A) e - a^2 B b N L+ n, where A is the Jacobian
   diag(2 * quadratic + b) + b 11^T. This needs mixing that is fast beside the steps.
4. Their covariance settles at a^3 (B b N)^2 X, where A X + X A = L+ R L+. Hubs and firms at a bound
   are left out of this equation.
5. The errors are nearly normal, so their mean size is C B a^1.5, with
   C = sqrt(2 / pi) * b N * (the mean over firms of sqrt(X_ii)).
"""

import math

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games.game import Game, LinearMarket
from hushnash.network.graph import Network
from hushnash.protocols.algorithms.gradient_play import Schedule

MOST_NODES = 2_000


def require_predictable(game: Game, network: Network) -> LinearMarket:
    """The market, if the prediction applies."""
    market = game.linear_market()
    if market is None or network.size > MOST_NODES or network.conditions:
        raise InputError(
            "the slowdown is predicted only for a cournot game with linear demand, one plant a "
            f"firm, no price taking and at most {MOST_NODES:,} nodes, on reliable links"
        )
    return market


def noise_scale(schedule: Schedule, rounds: Indices) -> Floats:
    """bound * step^1.5 after each of these rounds."""
    return schedule.noise_bound * schedule.step(rounds - 1) ** 1.5


def slowdown_constant(game: Game, network: Network, equilibrium: Floats) -> float:
    """The mean distance from equilibrium, over bound * step^1.5. Firms at a bound stay there."""
    from scipy.linalg import solve_continuous_lyapunov

    market, nodes = require_predictable(game, network), network.size
    slope = market.slope
    free = np.flatnonzero((market.lower < equilibrium) & (equilibrium < market.upper))
    if not len(free):
        return 0.0
    linked = np.zeros((nodes, nodes))
    linked[tuple(network.arcs.T)] = 1
    degrees = np.maximum(network.degrees, 1)
    # A sender of degree d gives its neighbours noise of covariance variance * (I - 1/d).
    variance = np.where(degrees > 1, (degrees / np.maximum(degrees - 1, 1)) ** 2 / 12, 0.0)
    received = np.diag(linked @ variance) - (linked * (variance / degrees)) @ linked
    spread = (np.linalg.inv(np.diag(network.degrees) - linked + 1 / nodes) - 1 / nodes)[free]
    jacobian = np.diag(2 * market.quadratic[free, 0] + slope) + slope
    covariance = solve_continuous_lyapunov(jacobian, spread @ received @ spread.T)
    deviations = slope * nodes * np.sqrt(np.maximum(np.diag(covariance), 0.0))
    return float(math.sqrt(2 / math.pi) * deviations.sum() / game.size)

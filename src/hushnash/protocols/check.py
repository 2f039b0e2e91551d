"""The equilibrium conditions, checked through masked sums. Nothing else may say `converged`.

Each player measures, at the true total, how far one projected gradient step would move it,
relative to its own size in each coordinate. The residual is the root mean square of these gaps.
"""

import math
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, side_by_side
from hushnash.games.game import FARTHEST, Charge, Game

NOT_CONVEX = (
    "A player can still gain by a long move, so its cost is not convex or is undefined here. "
    "The game may have no equilibrium."
)
RUNAWAY = (
    "An action grows without bound, so the game seems to have no equilibrium. "
    "Check the sign of each cost, or give the players bounds."
)
_MAGNIFIED = 1e12  # squared gaps would otherwise fall below the ring's last bit
_AT_FARTHEST = 0.99 * FARTHEST  # a size that holds a reply which stopped there, or a blend with one


def action_scale(size: float, players: int, game_scale: float) -> float:
    """A typical action, from the sum `size` of their sizes, or from public facts if that is 0."""
    return (size or game_scale) / players


def tally(game: Game, decisions: Floats) -> Floats:
    """What each player adds to the total, and its size: the sum of its parts' absolute values."""
    added = game.contributions(decisions)
    parts = game.per_player(np.abs(decisions)) if game.rows > game.size else np.abs(added)
    return side_by_side([added, parts if game.dimension == 1 else parts.sum(axis=1)[:, None]])


def evidence(game: Game, decisions: Floats, total: Floats, charge: Charge, scale: float) -> Floats:
    """Each player's squared gap, and whether it sees a better move that is far away."""
    gaps = game.gaps(decisions, total, charge, scale)
    if not game.facts.always_replies and (stopped := np.abs(decisions) == FARTHEST).any():
        # There a marginal cost may have underflowed to zero, and hide that the player would go on.
        unbounded = stopped & (game.project(2 * decisions) != decisions)
        gaps = np.where(game.per_player(1.0 * unbounded).any(axis=1), 1.0, gaps)
    gains = game.profitable_deviation(decisions, total, charge, scale)
    return np.stack([gaps * _MAGNIFIED, gains], axis=1)


@dataclass(frozen=True)
class Finding:
    """What the summed evidence shows."""

    residual: float
    profitable_deviation: bool = False
    runaway: bool = False  # the actions are as far out as a reply goes, and would go further

    @classmethod
    def of(cls, sums: Floats, size: float, players: int, violation: float = 0.0) -> Finding:
        """`violation` is the largest relative excess over a shared limit."""
        gap = math.sqrt(sums[0] / _MAGNIFIED / players)
        runaway = size >= _AT_FARTHEST and sums[0] >= _MAGNIFIED
        return cls(max(gap, violation), bool(sums[1] > 0), bool(runaway))

    def holds(self, tol: float) -> bool:
        return self.residual <= tol and not (self.profitable_deviation or self.runaway)

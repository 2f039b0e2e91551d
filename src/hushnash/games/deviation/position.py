"""Where the players stand, and what a move would cost each of them if no other moved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Game
from hushnash.games.region import Polyhedra


@dataclass(frozen=True, eq=False)
class Position:
    """Allowed `decisions`, and the `total` for each player, of shape (players, d).

    Shared limits either add a `charge` to each decision's marginal cost, or else leave each player
    the same `room` for more usage. No decision need move farther than `reach`.
    """

    game: Game
    decisions: Floats
    total: Floats
    charge: Floats
    room: Floats | None = None
    reach: Floats | float = np.inf

    def cost(self, decisions: Any) -> Any:
        """Each player's cost after a move to `decisions`, with the change in what it is charged."""
        game, move = self.game, decisions - self.decisions
        total = self.total + game.contributions(move) * game.own_effect
        cost = game.cost(decisions, total)
        assert cost is not None  # a game without costs is checked by its first-order conditions
        return cost + game.per_player(self.charge * move).sum(axis=1)

    def confined(self, sets: Polyhedra, rows: Indices) -> Polyhedra:
        """The parts of some players' sets that are within reach and within the room.

        `rows` has shape (players, k), and a point of a set is the decisions of k rows, end to end.
        """
        game, limits, shape = self.game, self.game.limits, sets.lower.shape
        here = self.decisions[rows].reshape(shape)
        reach = np.broadcast_to(self.reach, self.decisions.shape)[rows].reshape(shape)
        lower, upper = here - reach, here + reach
        summed: list[int] = []
        for part, span in zip(limits.parts, limits.spans, strict=True):
            if self.room is None:
                break
            if part.summed or game.weighted or rows.shape[1] > 1:
                summed += range(len(limits))[span]
                continue
            weights, fixed = part.weights[rows[:, 0]], limits.equalities[span]
            end = here + self.room[span] / weights
            lower = np.where(np.where(fixed, weights, weights < 0), np.maximum(lower, end), lower)
            upper = np.where(np.where(fixed, weights, weights > 0), np.minimum(upper, end), upper)
        sets = sets.within(lower, upper)
        if self.room is None or not summed:
            return sets
        charges = (limits.charge(axis) for axis in np.eye(len(limits))[summed])
        each = [np.broadcast_to(charge, self.decisions.shape)[rows] for charge in charges]
        usage = np.stack(each, axis=1).reshape(shape[0], len(summed), shape[1])
        used = np.matvec(usage, here)
        least = np.where(limits.equalities[summed], used, -np.inf)
        return sets.cut(usage, least, used + self.room[summed])

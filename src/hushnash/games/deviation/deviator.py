"""Best deviations in any game, from its cost and its action sets alone."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.custom.slopes import Slopes
from hushnash.games.deviation.penalty import under_penalty
from hushnash.games.deviation.position import Position
from hushnash.games.deviation.scalar import least
from hushnash.games.facet import Facet
from hushnash.games.game import Game
from hushnash.games.newton import Field
from hushnash.games.region import Polyhedra, Projected, Region
from hushnash.games.replies import bounds_of, reachable, sampled_moves, vector_reply

_BETTER = 1e-12  # of a cost: a sampled point must gain more than rounding


class Deviator(Facet):
    """Finds each player's best deviation. A kind that knows its own form may do so better.

    It uses none of the marginal costs or replies on which the protocols rely. A subclass that
    gives its own `region` does without their projection too.
    """

    file = "deviation"
    resolution: Floats | float = 0.0  # of each decision: it cannot tell a smaller one from 0

    def __init__(self, game: Game, region: Region | None = None) -> None:
        self.game, shape = game, (game.rows, game.width)
        self.region = region or Projected(game.project, shape)
        self.lower, self.upper = bounds_of(self.region, shape)

    @property
    def needs_units(self) -> bool:
        """Whether a player's usage of a limit depends on how its rows share its action."""
        first = self.game.first_rows[self.game.owner]
        return any((part.weights != part.weights[first]).any() for part in self.game.limits.parts)

    def shared_out(self, actions: Floats, charge: Floats) -> Floats:
        """The decisions that make up these actions at least cost."""
        return actions

    def allowed(self, decisions: Floats) -> Floats:
        """Allowed decisions near these."""
        return self.region.near(decisions)

    def best(self, position: Position) -> Floats:
        """Each player's best decisions if no other moves; NaN where they were not found."""
        game, here = self.game, position.decisions
        if game.rows != game.size:
            raise InputError(f"A {game.kind} game whose players have units cannot be verified.")
        sets = self.region if isinstance(self.region, Polyhedra) else None
        sets = sets or Polyhedra.boxes(self.lower, self.upper)
        sets = position.confined(sets, np.arange(game.rows)[:, None])
        if game.width == 1:
            units = np.where(here != 0, np.abs(here), self._typical(here))
            return least(position.cost, here, *reachable(*bounds_of(sets, here.shape), here), units)
        if isinstance(self.region, Polyhedra):
            return self._searched(
                position, sets, lambda gradient, start: settled(gradient, sets, start)
            )
        if position.room is None:
            region = self.region
            return self._searched(
                position, region, lambda gradient, start: settled(gradient, region, start)
            )
        room = replace(position, reach=np.inf).confined(
            Polyhedra.boxes(self.lower, self.upper), np.arange(game.rows)[:, None]
        )
        return self._searched(
            position, room, lambda gradient, start: self._within(gradient, room, start)
        )

    def _typical(self, decisions: Floats) -> Floats:
        sizes = np.abs(decisions).mean(axis=0)
        return np.where(sizes > 0, sizes, sizes.max() or self.game.facts.total_scale)

    def _searched(
        self, position: Position, sets: Region, solve: Callable[[Field, Floats], Floats]
    ) -> Floats:
        """The nearest minimum, or the one below the best of many sampled moves from there."""
        here = position.decisions
        slopes = Slopes.near(lambda x, move: position.cost(x + move), self.game, position.total)
        nearest = slopes.solved(lambda gradient: solve(gradient, here), here)
        origin = np.where(np.isnan(nearest), here, nearest)
        start, lowest = origin, position.cost(origin)
        lowest = lowest - _BETTER * np.abs(lowest)
        for move in sampled_moves(slopes.at, sets.near, origin, self._typical(here)):
            point = origin + move
            better = (cost := position.cost(point)) < lowest
            if better.any():
                strayed = np.abs(self.allowed(point) - point).max(axis=1)
                better &= strayed <= _BETTER * np.abs(point).max(axis=1)
            start, lowest = np.where(better[:, None], point, start), np.where(better, cost, lowest)
        moved = (start != origin).any(axis=1, keepdims=True)
        if not moved.any():
            return nearest
        beyond = slopes.solved(lambda gradient: solve(gradient, start), start)
        beyond = np.where((position.cost(beyond) < lowest)[:, None], beyond, start)
        return np.where(moved, beyond, nearest)

    def _within(self, gradient: Field, room: Polyhedra, start: Floats) -> Floats:
        """The minimum over sets that are known by their projection, cut by linear constraints."""
        eye = np.broadcast_to(np.eye(start.shape[1]), (*start.shape, start.shape[1]))
        bounds_as_rows = replace(room, rows=eye, least=room.lower, most=room.upper)
        cuts = bounds_as_rows.cut(room.rows, room.least, room.most)
        sizes = np.abs(start) + self._typical(start)
        point, met = under_penalty(gradient, self.region, cuts, start, sizes)
        return np.where(met[:, None], point, np.nan)


def settled(gradient: Field, region: Region, start: Floats) -> Floats:
    """The minimum of the convex cost with this `gradient`; NaN where it was not found."""
    point, found = vector_reply(gradient, region, start)
    if isinstance(region, Polyhedra) and region.slanted and not found.all():
        box = Polyhedra.boxes(region.lower, region.upper)
        again, met = under_penalty(gradient, box, region, start, np.abs(start) + region.extents)
        point, found = np.where(found[:, None], point, again), found | met
    return np.where(found[:, None], point, np.nan)

"""The players' side of the search: the only part of it that touches their secrets."""

from __future__ import annotations

import numpy as np

from hushnash.arrays import Floats, side_by_side
from hushnash.games.game import FARTHEST, Charge, Game
from hushnash.protocols import check
from hushnash.protocols.masked.search.queries import (
    Check,
    Least,
    Query,
    Reply,
    Shape,
    Slopes,
    Weights,
)


class Responder:
    """Answers each query with one row for each player of the block, to go into a masked sum."""

    def __init__(self, game: Game, shape: Shape) -> None:
        self.game, self.shape = game, shape
        self._origin = self.anchor = game.project(np.zeros((game.rows, game.width)))
        self.decisions = self.anchor  # of the last answer
        self.checked: Floats | None = None  # the decisions of the last check
        self._replies: dict[tuple[bytes, float], Floats] = {}

    def answer(self, query: Query) -> Floats:
        if isinstance(query, Weights):
            return self.game.per_player(self.game.limits.weights())
        if isinstance(query, Least):
            return self._least_usage(query)
        assert isinstance(query, Reply)
        return self._answer_reply(query)

    def _answer_reply(self, query: Reply) -> Floats:
        game = self.game
        if query.rebase:
            self.anchor = self.anchor + query.rebase * (self.decisions - self.anchor)
            self._replies.clear()
        decisions = self._reply(query.point, query.proximal_weight)
        if query.weight:
            decisions = decisions + query.weight * (
                self._reply(query.other, query.proximal_weight) - decisions
            )
        lost = np.zeros((game.size, 0))
        if not game.facts.always_replies:
            undefined = np.asarray(~np.isfinite(decisions).all(axis=1, keepdims=True))
            decisions = np.where(undefined, self._origin, decisions)
            lost = np.minimum(game.per_player(undefined.astype(np.float64)), 1.0)
        self.decisions = decisions
        parts = [check.tally(game, decisions), game.per_player(game.limits.usage(decisions)), lost]
        if isinstance(query, Slopes):
            return self._with_slopes(side_by_side(parts), query)
        if isinstance(query, Check):
            total, multipliers = np.split(query.claim, [game.dimension])
            charge = game.limits.charge(multipliers)
            parts.append(check.evidence(game, decisions, total, charge, query.scale))
            self.checked = decisions
        return side_by_side(parts)

    def _charge(self, point: Floats, proximal_weight: float) -> Charge:
        charge = self.game.limits.charge(point[self.game.dimension :])
        return charge - proximal_weight * self.anchor if proximal_weight else charge

    def _reply(self, point: Floats, proximal_weight: float) -> Floats:
        key = (point.tobytes(), proximal_weight)
        if key not in self._replies:
            if len(self._replies) == 2:
                del self._replies[next(iter(self._replies))]
            total = point[: self.game.dimension]
            self._replies[key] = self.game.reply(
                total, self._charge(point, proximal_weight), proximal_weight
            )
        return self._replies[key]

    def _with_slopes(self, plain: Floats, query: Slopes) -> Floats:
        """Column by column, d (action, usage) / d unknown; from the diagonal down if symmetric."""
        game, count = self.game, query.count
        width = count * (count + 1) // 2 if self.shape.symmetric else count * count
        answer = np.empty((game.size, plain.shape[1] + width), order="F")
        answer[:, : plain.shape[1]], filled = plain, plain.shape[1]
        total, charge = (
            query.point[: game.dimension],
            self._charge(query.point, query.proximal_weight),
        )
        slopes = game.reply_slopes(
            self.decisions, total, charge, query.proximal_weight, query.scale
        )
        for index, moved in zip(range(count), slopes, strict=False):
            column = game.contributions(moved)
            if count > game.dimension:
                used = game.per_player(game.limits.usage(moved, offsets=False))
                column = np.concatenate([column, used], axis=1)
            column = column[:, index if self.shape.symmetric else 0 :]
            answer[:, filled : filled + column.shape[1]] = column
            filled += column.shape[1]
        return answer

    def _least_usage(self, query: Least) -> Floats:
        """A point far along the way that usage falls projects onto where usage is least."""
        game, weights = self.game, query.point[self.game.dimension :]
        charge = np.broadcast_to(game.limits.charge(weights), self.anchor.shape)
        steepest = np.abs(charge).max(axis=1, keepdims=True)
        reach = min(1e12 * query.scale, FARTHEST) / np.where(steepest > 0, steepest, 1.0)
        least = game.project(self._origin - reach * charge)
        return game.per_player(game.limits.usage(least) @ weights[:, None])

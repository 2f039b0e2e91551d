"""The players' side of the search: the only part of it that touches their secrets."""

from typing import Any

import numpy as np

from hushnash.arrays import Floats, side_by_side
from hushnash.games import first_order
from hushnash.games.game import FARTHEST, Charge, Game
from hushnash.protocols import check
from hushnash.protocols.masked.search.interior_responder import InteriorResponder
from hushnash.protocols.masked.search.queries import (
    Check,
    Interior,
    Least,
    Query,
    Reply,
    Shape,
    Slopes,
    Weights,
)

# Times a typical action: how far out a point must lie to project onto the least usage. The most
# leaves the projection four digits, and the least holds in games whose actions pass FARTHEST.
_FAR, _FAR_AT_LEAST = 1e12, 1e3


class Responder:
    """Answers each query with one row for each player of the block, to go into a masked sum."""

    def __init__(self, game: Game, shape: Shape) -> None:
        self.game, self.shape = game, shape
        self._origin = np.zeros((game.rows, game.width))
        if not (shape.interior and game.facts.programmed):  # which needs no anchor to start from
            self._origin = game.project(self._origin)
        self.decisions = self.anchor = self._origin  # of the last answer
        self._interior: InteriorResponder | None = None
        self.checked: Floats | None = None  # the decisions of the last check
        self._replies: dict[tuple[bytes, float], Floats] = {}
        self._weight_unit: Charge | None = None  # since the anchor last moved

    def answer(self, query: Query) -> Floats:
        if isinstance(query, Weights):
            return self.game.per_player(self.game.limits.weights())
        if isinstance(query, Least):
            return self._least_usage(query)
        if isinstance(query, Interior):
            self._interior = self._interior or InteriorResponder(self.game, self.shape, query.point)
            rest, self.decisions = self._interior.answer(query), self._interior.decisions
            return side_by_side([*self._sums(), *rest])
        assert isinstance(query, Reply)
        return self._answer_reply(query)

    def _sums(self) -> list[Floats]:
        game = self.game
        return [check.tally(game, self.decisions), game.limits.used(self.decisions, game.owner)]

    def _answer_reply(self, query: Reply) -> Floats:
        game = self.game
        if query.rebase:
            self.anchor = self.anchor + query.rebase * (self.decisions - self.anchor)
            self._replies.clear()
            self._weight_unit = None
        decisions = self._reply(query.point, query)
        if query.weight:
            decisions = decisions + query.weight * (self._reply(query.other, query) - decisions)
        lost = np.zeros((game.size, 0))
        if not game.facts.always_replies:
            undefined = np.asarray(~np.isfinite(decisions).all(axis=1, keepdims=True))
            decisions = np.where(undefined, self._origin, decisions)
            lost = np.minimum(game.per_player(undefined.astype(np.float64)), 1.0)
        self.decisions = decisions
        parts = [*self._sums(), lost]
        if isinstance(query, Slopes):
            return self._with_slopes(side_by_side(parts), query)
        if isinstance(query, Check):
            total, multipliers = np.split(query.claim, [game.dimension])
            charge = game.limits.charge(multipliers)
            parts.append(check.evidence(game, decisions, total, charge, query.scale))
            self.checked = decisions
        return side_by_side(parts)

    def _weight(self, query: Reply) -> Any:
        """The proximal weight of each row and coordinate.

        Where no price slope is public, each player restates the weight in its own units. Proximal
        steps converge with any positive weights, so the players need not agree on them.
        """
        game, facts = self.game, self.game.facts
        if self.shape.has_potential or not query.proximal_weight:
            return query.proximal_weight
        if self._weight_unit is None:
            total, multipliers = np.split(query.point, [game.dimension])
            charge = game.limits.charge(multipliers)
            own = first_order.price_slopes(game, self.anchor, total, charge, query.scale)
            self._weight_unit = own * facts.total_scale / facts.price_scale
        return query.proximal_weight * self._weight_unit

    def _terms(self, point: Floats, query: Reply) -> tuple[Floats, Charge, Any]:
        """The total, the charge and the proximal weight of the reply to a point."""
        d, weight = self.game.dimension, self._weight(query)
        charge = self.game.limits.charge(point[d:])
        return point[:d], charge - weight * self.anchor if query.proximal_weight else charge, weight

    def _reply(self, point: Floats, query: Reply) -> Floats:
        """The last two are kept, since a check or a blend asks for them again."""
        key = (point.tobytes(), query.proximal_weight)
        if key not in self._replies:
            if len(self._replies) == 2:
                del self._replies[next(iter(self._replies))]
            self._replies[key] = self.game.reply(*self._terms(point, query))
        return self._replies[key]

    def _with_slopes(self, plain: Floats, query: Slopes) -> Floats:
        """Column by column, d (action, usage) / d unknown; with a potential, half of them."""
        game, count = self.game, query.count
        width = count * (count + 1) // 2 if self.shape.has_potential else count * count
        answer = np.empty((game.size, plain.shape[1] + width), order="F")
        answer[:, : plain.shape[1]], filled = plain, plain.shape[1]
        slopes = game.reply_slopes(self.decisions, *self._terms(query.point, query), query.scale)
        for index, moved in zip(range(count), slopes, strict=False):
            column = game.contributions(moved)
            if count > game.dimension:
                used = game.limits.used(moved, game.owner, offsets=False)
                column = np.concatenate([column, used], axis=1)
            column = column[:, index if self.shape.has_potential else 0 :]
            answer[:, filled : filled + column.shape[1]] = column
            filled += column.shape[1]
        return answer

    def _least_usage(self, query: Least) -> Floats:
        """A point far along the way that usage falls projects onto where usage is least."""
        game, weights = self.game, query.point[self.game.dimension :]
        charge = np.broadcast_to(game.limits.charge(weights), self.anchor.shape)
        steepest = np.abs(charge).max(axis=1, keepdims=True)
        reach = max(min(_FAR * query.scale, FARTHEST), _FAR_AT_LEAST * query.scale)
        # In a box the signs alone lead there, however small a coefficient is beside the others.
        ways = charge / np.where(steepest > 0, steepest, 1.0), np.sign(charge)
        ends = (game.project(self._origin - reach * way) for way in ways)
        return np.fmin(*(game.limits.used(end, game.owner) @ weights[:, None] for end in ends))

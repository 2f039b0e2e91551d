"""A player's first-order conditions, and the slopes of its reply, by difference quotients."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hushnash.arrays import Floats

if TYPE_CHECKING:
    from hushnash.games.game import Charge, Game

_NUDGE = 1e-6  # of the size of an action, for difference quotients


def curvature(game: Game, decisions: Floats, total: Floats, scale: float) -> Floats:
    """|dg/dx| + |dg/ds| for each row, by differences at actions of about the size `scale`."""
    here = game.marginal_cost(decisions, total)
    nudge = _NUDGE * scale
    inward, outward = (np.cos(np.arange(count)) for count in (game.width, game.dimension))

    def rate(own: float, common: float) -> Floats:
        moved = game.marginal_cost(decisions + own * inward, total + common * outward)
        return np.linalg.norm(moved - here, axis=1, keepdims=True) / nudge

    either_way = (
        np.fmin(rate(nudge, 0), rate(-nudge, 0)),
        np.fmin(rate(0, nudge), rate(0, -nudge)),
    )
    return sum((np.where(np.isfinite(part), part, 0.0) for part in either_way), np.zeros((1, 1)))


def stiffness_of(
    game: Game, decisions: Floats, total: Floats, charge: Charge, scale: float
) -> Floats:
    """The change of marginal cost that moves a decision by about one unit."""
    pushed = np.abs(np.atleast_2d(charge)).max(axis=1, keepdims=True) / scale
    return game.curvature(decisions, total, scale) + pushed


def gaps(game: Game, decisions: Floats, total: Floats, charge: Charge, scale: float) -> Floats:
    """|x - proj[x - (g + charge) / stiffness]|^2 / scale^2 for each player, at most 1.

    It is 0 exactly where a player's first-order conditions hold, and has no units.
    """
    with np.errstate(all="ignore"):
        push = game.marginal_cost(decisions, total) + charge
        move = np.where(push == 0, 0.0, push / stiffness_of(game, decisions, total, charge, scale))
        reach = 1e3 * scale  # a longer move would only cost the projection its digits
        longest = np.abs(move).max(axis=1, keepdims=True)
        shrunk = np.where(np.isinf(longest), np.sign(move), move / longest) * reach
        move = np.where(longest > reach, shrunk, move)
        gaps = np.square((decisions - game.project(decisions - move)) / scale)
        return np.fmin(game.per_player(gaps).sum(axis=1), 1.0)


def reply_slopes(
    game: Game,
    decisions: Floats,
    total: Floats,
    charge: Charge,
    proximal_weight: float,
    scale: float,
) -> Iterator[Floats]:
    """d reply / d z for each unknown z: the coordinates of the total, then the multipliers."""
    nudge = _NUDGE * scale
    for axis in np.eye(game.dimension):
        yield _steady(
            (game.reply(total + nudge * axis, charge, proximal_weight) - decisions) / nudge
        )
    if not game.limits:
        return
    stiffness = game.per_player(
        stiffness_of(game, decisions, total, charge, scale) + proximal_weight
    )
    for axis in np.eye(len(game.limits)):
        push = np.broadcast_to(game.limits.charge(axis), decisions.shape)
        weight = game.per_player(np.abs(push)).max(axis=1, keepdims=True)
        amount = game.per_row(_steady(nudge * stiffness / weight, np.inf))
        moved = game.reply(total, charge + amount * push, proximal_weight) - decisions
        yield _steady(_steady(moved / nudge) * nudge / amount, np.inf)


def _steady(slopes: Floats, steepest: float = 1e9) -> Floats:
    """Slopes only steer the search, so a jump or an undefined quotient counts as no slope."""
    return np.where(np.abs(slopes) < steepest, slopes, 0.0)

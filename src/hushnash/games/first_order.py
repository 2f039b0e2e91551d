"""A player's first-order conditions, and the slopes of its reply, by difference quotients.

Each coordinate of each player is measured by its own size, so that neither its unit nor the size
of another player changes a verdict. The public `scale`, a typical action, serves only where a
coordinate has no size of its own.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.facts import Facts
from hushnash.games.limits import Limits

Charge = Floats | float


class Game(Protocol):
    """The part of games/game.py from which the rest of it follows."""

    facts: Facts
    limits: Limits
    dimension: int
    width: int
    weighted: bool

    def per_row(self, values: Floats) -> Floats: ...
    def per_player(self, values: Floats) -> Floats: ...
    def contributions(self, decisions: Floats) -> Floats: ...
    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats: ...
    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats: ...
    def project(self, decisions: Floats) -> Floats: ...
    def reply(self, total: Floats, charge: Charge, proximal_weight: Charge) -> Floats: ...


# Of a quantity's own size: the step of a difference quotient, which then keeps ten digits.
_NUDGE = 1e-6
_FELT = 1e-10  # of the terms of a marginal cost: a smaller change has too few digits
# Of the terms of a marginal cost: a shift that rounding hardly blurs, and that seldom moves a reply
# across a corner. A reply held only by a proximal weight moves much further, so it gets less.
_SHIFT, _PROXIMAL_SHIFT = 1e-8, 1e-11
# Of a decision: a smaller move is the rounding of a reply that is held at a corner.
_ROUNDING = 4e-15
# A decision near zero is a difference of large terms, and inherits their rounding. So its size is
# at least this share of the move that would change its marginal cost by as much as those terms.
_INHERITED = 1e-3
# Of a decision's size: a longer move would only cost the projection its digits.
_LONGEST_MOVE = 1e3
# Gradient steps differ in length by powers of this, so one is within its root of any curvature.
_ALIKE = 10.0


def _sizes(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(values != 0, np.abs(values), otherwise)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _largest(values: Floats) -> Floats:
    """Of each row. NumPy is slow to reduce rows of one number."""
    return values if values.shape[1] == 1 else values.max(axis=1, keepdims=True)


def _rates(
    game: Game, decisions: Floats, total: Floats, wide: Floats, *, through_total: bool
) -> Floats:
    """|dg/dx| in each coordinate, or |dg/ds| where s moves as that coordinate would move it."""
    here, rates = game.marginal_cost(decisions, total), np.zeros(decisions.shape)
    step = _NUDGE * wide
    if not through_total:
        step = _NUDGE * np.maximum(_sizes(decisions, wide), step)
    for column, axis in enumerate(np.eye(game.width)):
        own, common = (
            (0.0, game.contributions(step * axis)) if through_total else (step * axis, 0.0)
        )
        ahead, behind = (
            game.marginal_cost(decisions + way * own, total + way * common) - here
            for way in (1, -1)
        )
        # The gentler side, since a kink or the edge of the domain may lie on the other.
        rates[:, column] = _finite(np.fmin(np.abs(ahead), np.abs(behind)) / step)[:, column]
    return rates


def _extents(game: Game, decisions: Floats, total: Floats, scale: float) -> Floats:
    """The size of each coordinate of a decision, or of the total that it is part of."""
    own = np.abs(decisions)
    return _sizes(own if game.weighted else np.maximum(own, np.abs(game.per_row(total))), scale)


def curvature(game: Game, decisions: Floats, total: Floats, scale: float) -> Floats:
    """|dg/dx| + |dg/ds| in each coordinate."""
    wide = _extents(game, decisions, total, scale)
    own, common = (_rates(game, decisions, total, wide, through_total=way) for way in (False, True))
    return own + common


def price_slopes(
    game: Game, decisions: Floats, total: Floats, charge: Charge, scale: float
) -> Floats:
    """A player's own stand-in, in each coordinate, for a price slope that is not public.

    It is |dg/ds|. Where the total does not move g, it is g and the charge per unit of action.
    """
    wide = _extents(game, decisions, total, scale)
    slopes = _rates(game, decisions, total, wide, through_total=True)
    prices = _finite(np.abs(game.marginal_cost(decisions, total))) + np.abs(charge)
    return _sizes(slopes, _sizes(prices, game.facts.price_scale) / wide)


def _total_slopes(game: Game, decisions: Floats, total: Floats, scale: float) -> Iterator[Floats]:
    """dg/ds for each coordinate of the total."""
    if game.facts.price_slope is not None:
        yield from np.eye(game.dimension) * game.facts.price_slope
        return
    here = game.marginal_cost(decisions, total)
    nudges = _NUDGE * _sizes(np.maximum(np.abs(game.contributions(decisions)), abs(total)), scale)
    axes = np.eye(game.dimension)

    def change(lengths: Floats, axis: Floats) -> Floats:
        return _finite(game.marginal_cost(decisions, total + lengths * axis) - here)

    changes = [change(nudges, axis) for axis in axes]
    terms = np.abs(here) + sum(map(np.abs, changes)) / _NUDGE
    for column, (axis, found) in enumerate(zip(axes, changes, strict=True)):
        nudge = nudges[:, [column]]
        # A coordinate that is all but zero gives a nudge that rounding swallows.
        clear = (np.abs(found) > _FELT * terms).astype(np.float64)
        felt = game.per_player(clear).any(axis=1, keepdims=True)
        if (lost := ~felt & (nudge < _NUDGE * scale)).any():
            nudge = np.where(lost, _NUDGE * scale, nudge)
            found = change(nudge, axis)
        yield found / game.per_row(nudge)


def _terms(game: Game, decisions: Floats, total: Floats, marginal: Floats, scale: float) -> Floats:
    """The size of the terms of a marginal cost that do not come from the decision itself."""
    facts = game.facts
    if facts.price_slope is not None:
        return np.abs(marginal) + (facts.price_slope * np.abs(total) + facts.price_scale)
    slopes = _total_slopes(game, decisions, total, scale)
    return np.abs(marginal) + sum(np.abs(each * at) for each, at in zip(slopes, total, strict=True))


def gaps(
    game: Game,
    decisions: Floats,
    total: Floats,
    charge: Charge,
    scale: float,
    scaled_step: Callable[[Floats, Floats, Floats], Floats] | None = None,
) -> Floats:
    """The largest of ((x - proj[x - (g + charge) / curvature]) / size)^2 for each player, up to 1.

    It is 0 exactly where a player's first-order conditions hold, and has no units. A game may give
    `scaled_step(x, gradient, curvature)`, a projection with a curvature for each coordinate.
    """
    with np.errstate(all="ignore"):
        marginal = game.marginal_cost(decisions, total)
        curved = np.atleast_2d(game.curvature(decisions, total, scale))
        terms = _terms(game, decisions, total, marginal, scale) + np.abs(charge)
        size = np.abs(decisions) + np.fmin(_INHERITED * terms / curved, scale)
        # Where costs are linear only the charge says how steep a gradient is.
        stiffness = np.where(curved > 0, curved, np.abs(charge) / np.where(size > 0, size, scale))
        gradient, found = marginal + charge, np.zeros(decisions.shape)
        if scaled_step is not None:
            units = _sizes(size, scale)
            metric = _sizes(
                np.fmax(stiffness, np.abs(gradient) / (_LONGEST_MOVE * units)), units**-2
            )
            found = np.abs(decisions - scaled_step(decisions, gradient, metric)) / units
        for step, judged in () if scaled_step else _steps(stiffness):
            moved = np.abs(_gradient_move(game, decisions, gradient, step, size))
            found = np.maximum(found, np.where(judged & (moved != 0), moved / size, 0.0))
        return np.fmin(game.per_player(np.square(_largest(found)))[:, 0], 1.0)


def _steps(stiffness: Floats) -> Iterator[tuple[Floats, np.ndarray | bool]]:
    """Each gradient step's length for each row, with the coordinates that it is fit to judge.

    A projection needs one length for all coordinates. The shortest judges them all, and longer
    ones are added for coordinates that are so much softer that it would hardly move them.
    """
    stiffest = _largest(stiffness)
    yield 1 / stiffest, True
    if stiffness.shape[1] > 1:
        softness = _finite(np.rint(np.log(stiffest / stiffness) / np.log(_ALIKE)))
        for level in np.unique(softness[softness > 0]):
            yield _ALIKE**level / stiffest, softness == level


def _gradient_move(
    game: Game, decisions: Floats, gradient: Floats, step: Floats, size: Floats
) -> Floats:
    move = np.where(gradient == 0, 0.0, gradient * step)
    reach = _LONGEST_MOVE * _largest(size)
    if game.width == 1:
        np.minimum(np.maximum(move, -reach, out=move), reach, out=move)
    elif np.isinf(step).any():
        move = np.where(np.isinf(move), np.clip(move, -reach, reach), move)
    return decisions - game.project(decisions - move)


def reply_slopes(
    game: Game,
    decisions: Floats,
    total: Floats,
    charge: Charge,
    proximal_weight: Charge,
    scale: float,
) -> Iterator[Floats]:
    """d reply / d z for each unknown z: the coordinates of the total, then the multipliers.

    Each unknown acts on a reply by shifting its marginal cost. So each player replies again under
    a small multiple of that shift, which it fits to its own size.
    """
    curved = game.curvature(decisions, total, scale)
    marginal = game.marginal_cost(decisions, total)
    terms = _terms(game, decisions, total, marginal, scale) + np.abs(charge)
    terms = _sizes(terms + curved * np.abs(decisions), (curved + proximal_weight) * scale)
    share = (
        _PROXIMAL_SHIFT if np.any(proximal_weight) and game.facts.price_slope is None else _SHIFT
    )
    # A decision that other constraints hold at zero still has the rounding of its terms.
    rounding = _ROUNDING * (np.abs(decisions) + np.fmin(terms / (curved + proximal_weight), scale))

    def slope(shift: Charge) -> Floats:
        felt = _finite(np.abs(shift) / terms)
        amount = game.per_row(_finite(share / game.per_player(felt).max(axis=1, keepdims=True)))
        if not amount.any():
            return np.zeros(decisions.shape)
        moved = game.reply(total, charge + amount * shift, proximal_weight) - decisions
        moved[np.abs(moved) <= rounding] = 0.0
        return _finite(moved / amount)

    yield from map(slope, _total_slopes(game, decisions, total, scale))
    yield from (slope(game.limits.charge(axis)) for axis in np.eye(len(game.limits)))

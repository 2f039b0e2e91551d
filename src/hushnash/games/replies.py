"""Numerical replies, for games that have no closed form. Each player's result is its own alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import FARTHEST, Charge, Game

Field = Callable[[Floats], Floats]

_MOST_STEPS = 1500
_MIDPOINTS = (0.125, 0.375, 0.625, 0.875)


def _rank(values: Floats) -> np.ndarray:
    """Each float's place among all floats."""
    size = np.abs(values).view(np.int64)
    return np.where(values < 0, -size, size)


def _unrank(ranks: np.ndarray) -> Floats:
    return np.copysign(np.abs(ranks).view(np.float64), ranks)


def scalar_reply(push: Field, lower: Floats, upper: Floats) -> Floats:
    """Where a rising `push` crosses zero in [lower, upper], or the end that it presses against.

    Bisection on the floats' ranks needs no scale, and ends on neighbouring floats in 64 steps.
    Where `push` is undefined, the search turns towards zero.
    """
    lower, upper = (
        np.minimum(np.maximum(lower, -FARTHEST), upper),
        np.maximum(np.minimum(upper, FARTHEST), lower),
    )
    low, high = _rank(lower), _rank(upper)
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        value = push(_unrank(middle))
        too_high = np.where(np.isnan(value), middle > 0, value > 0)
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    reply = _unrank(np.where((high == _rank(upper)) & (push(upper) <= 0), high, low))
    zero = np.clip(0.0, lower, upper)
    return np.where((np.abs(reply) < 1e-100) & np.isfinite(push(zero)), zero, reply)


def vector_reply(push: Field, project: Field, start: Floats) -> Floats:
    """The point x = proj[x - step * push(x)], or NaN for a player who does not settle on one.

    Each player sets its own step from the change in `push` along its last move (Barzilai-Borwein).
    """

    def dot(first: Floats, second: Floats) -> Floats:
        return (first * second).sum(axis=1, keepdims=True)

    point, value = start, push(start)
    step = np.ones((len(start), 1))
    lost = ~np.isfinite(value).all(axis=1, keepdims=True)
    settled, measured = lost.copy(), lost.copy()
    for _ in range(_MOST_STEPS):
        trial = np.clip(project(point - step * value), -FARTHEST, FARTHEST)
        trial_value = push(trial)
        move, change = trial - point, trial_value - value
        defined = np.isfinite(trial_value).all(axis=1, keepdims=True)
        curved = dot(move, change) > 0
        fitting = np.where(curved, dot(move, change) / dot(change, change), np.inf)
        rounding = 4e-15**2 * (dot(point, point) + step**2 * dot(value, value))
        settled |= measured & (dot(move, move) <= rounding)
        if settled.all():
            break
        measured |= curved | (dot(move, move) == 0)
        accepted = defined & (step <= 4 * fitting) & ~settled
        point, value = np.where(accepted, trial, point), np.where(accepted, trial_value, value)
        step = np.where(defined, np.minimum(fitting, 2 * step), step / 4)
        measured |= step > 1e30
    return np.where(settled & ~lost, point, np.nan)


def sampled_deviations(
    game: Game, decisions: Floats, total: Floats, charge: Charge, scale: float
) -> Floats:
    """1 for a player whose cost is undefined, or falls at one of many moves both short and long."""
    here = game.cost(decisions, total)

    def rise(move: Floats) -> Floats:
        """The change of cost. Without a cost function, the marginal cost is integrated."""
        if here is not None:
            return game.cost(decisions + move, total + move) - here  # type: ignore[operator]
        slopes = (game.marginal_cost(decisions + t * move, total + t * move) for t in _MIDPOINTS)
        return (sum(slopes) * move).sum(axis=1) / len(_MIDPOINTS)

    profitable_deviation = np.zeros(game.size, dtype=bool) if here is None else ~np.isfinite(here)
    push = game.marginal_cost(decisions, total) + charge
    rounding = 1e-9 * game.curvature(decisions, total, scale)[:, 0] * scale**2
    rounding = rounding if here is None else rounding + 1e-9 * np.abs(here)
    lengths = scale * np.concatenate([2.0 ** np.arange(-8, 8, 0.5), 10.0 ** np.arange(3, 10)])
    for axis in np.concatenate([np.eye(game.dimension), -np.eye(game.dimension)]):
        for length in lengths:
            move = game.project(decisions + length * axis) - decisions
            # What the first-order gap already accounts for is left to it.
            slope = np.minimum(np.nan_to_num(push * move).sum(axis=1), 0.0)
            noise = 1e-12 * (np.abs(charge * move) + np.abs(np.nan_to_num(push * move))).sum(axis=1)
            profitable_deviation |= (
                rise(move) + (charge * move).sum(axis=1) < slope - rounding - noise
            )
    return profitable_deviation.astype(np.float64)

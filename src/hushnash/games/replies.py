"""Numerical replies, for games that have no closed form. Each player's result is its own alone."""

from collections.abc import Iterator

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.game import FARTHEST, Charge, Game
from hushnash.games.newton import Field, stationary
from hushnash.games.region import Polyhedra, Region

_WIDEST = 1e21  # a bound beyond this would not fit a masked sum, and counts as none
_BEYOND = 1e3  # times where a search starts, so that it never starts at its own end
_MIDPOINTS = (0.125, 0.375, 0.625, 0.875)
# Moves are sampled by projecting a point at each of these distances, and going part of the way.
_SAMPLES = (
    *((2.0**power, 2.0 ** np.arange(-3.5, 0.5, 0.5)) for power in (-4, 0, 4, 8)),
    (1e9, 10.0 ** np.arange(-6, 1)),
)
_DIAGONALS = 4  # directions that move every coordinate at once, each tried both ways
_NUDGE = 1e-4  # of a coordinate, to measure curvature
_CONCAVE = -1e-6  # a curvature below this part of the diagonal's is no rounding
_NOISE = 1e-9  # of a cost: a smaller fall proves nothing


def _rank(values: Floats) -> np.ndarray:
    """Each float's place among all floats."""
    size = np.abs(values).view(np.int64)
    return np.where(values < 0, -size, size)


def _unrank(ranks: np.ndarray) -> Floats:
    return np.copysign(np.abs(ranks).view(np.float64), ranks)


def reachable(lower: Floats, upper: Floats, start: Charge = 0.0) -> tuple[Floats, Floats]:
    """The bounds. Where a player has none, FARTHEST, or well beyond a `start` that is far out."""
    far = np.maximum(FARTHEST, _BEYOND * np.abs(start))
    low = np.where(lower < -_WIDEST, np.maximum(lower, np.minimum(-far, upper)), lower)
    return low, np.where(upper > _WIDEST, np.minimum(upper, np.maximum(far, low)), upper)


def bounds_of(region: Region, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Bounds on each coordinate, as far as they are known."""
    if isinstance(region, Polyhedra):
        boxes = region.as_intervals() if shape[1] == 1 else region
        return boxes.lower, boxes.upper
    if shape[1] > 1:
        return np.full(shape, -np.inf), np.full(shape, np.inf)
    far = np.full(shape, 1e9 * _WIDEST)
    return region.project(-far), region.project(far)


def scalar_reply(gradient: Field, lower: Floats, upper: Floats) -> Floats:
    """Where a rising `gradient` crosses zero in [lower, upper], or the end that it presses against.

    Bisection on the floats' ranks needs no scale, and ends on neighbouring floats in 64 steps.
    Where `gradient` is undefined, the search turns towards zero.
    """
    lower, upper = reachable(lower, upper)
    low, high = _rank(lower), _rank(upper)
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        value = gradient(_unrank(middle))
        too_high = np.where(np.isnan(value), middle > 0, value > 0)
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    reply = _unrank(np.where((high == _rank(upper)) & (gradient(upper) <= 0), high, low))
    zero = np.clip(0.0, lower, upper)
    return np.where((np.abs(reply) < 1e-100) & np.isfinite(gradient(zero)), zero, reply)


def vector_reply(gradient: Field, region: Region, start: Floats) -> tuple[Floats, Flags]:
    """The allowed point at which `gradient` is stationary, and whether each player found one."""
    pinned = region.pinned

    def free_gradient(point: Floats) -> Floats:
        """A pinned coordinate is left out, since its terms would distort the others' curvature."""
        return np.where(pinned, 0.0, gradient(np.where(pinned, start, point)))

    return stationary(
        free_gradient, region, start, *reachable(*bounds_of(region, start.shape), start)
    )


def _concave_directions(
    gradient: Field, project: Field, point: Floats, units: Floats
) -> list[Floats]:
    """Where the cost bends down: in the whole space, and along the face that the point is on."""
    here, axes = gradient(point), np.eye(point.shape[1])
    bends = np.stack([gradient(point + _NUDGE * units * axis) - here for axis in axes], axis=2)
    bends = np.where(np.isfinite(bends), bends, 0.0) * units[:, :, None] / _NUDGE
    own = np.abs(np.diagonal(bends, axis1=1, axis2=2))
    floor = _NOISE * (np.abs(bends).max(axis=(1, 2)) + np.abs(here * units).max(axis=1))
    shrink = np.nan_to_num((own + floor[:, None] + 1e-100) ** -0.5)
    values, vectors = np.linalg.eigh((bends + bends.mT) * shrink[:, :, None] * shrink[:, None, :])
    if not (values[:, 0] < _CONCAVE).any():
        return []
    found = [vectors[:, :, k] * shrink * (values[:, k, None] < _CONCAVE) for k in range(len(axes))]
    # From a point pressed a little outside the set, nudges come back projected onto the face.
    here = np.nan_to_num(here)
    pressed = point - here / (np.abs(here / units).max(axis=1, keepdims=True) + 1e-300) * 0.01
    base, nudges = project(pressed), 0.01 * _NUDGE * units
    face = np.stack([(project(pressed + nudges * axis) - base) / nudges for axis in axes], axis=2)
    along, within = np.linalg.eigh(face.mT @ (bends + bends.mT) @ face)
    concave = (values[:, :1] < _CONCAVE) & (along[:, :1] < 0)
    found.append(np.matvec(face, within[:, :, 0]) * concave)
    longest = [np.abs(direction).max(axis=1, keepdims=True) for direction in found]
    pairs = zip(found, longest, strict=True)
    return [units * way / np.where(size > 0, size, 1.0) for way, size in pairs if size.any()]


def sampled_moves(
    gradient: Field, project: Field, point: Floats, scale: Charge
) -> Iterator[Floats]:
    """Allowed moves, both short and long: along the axes, across them, and where the cost sags.

    `gradient` is that of a player's cost, and `scale` the size of a typical action.
    """
    width = point.shape[1]
    typical = np.broadcast_to(scale, point.shape)
    own = np.where(np.abs(point) > _NOISE * typical, np.abs(point), typical)
    unusual = (np.abs(np.log2(own / typical)) > 4) * own  # whom typical lengths may miss
    directions = [units * axis for units in (typical, unusual) for axis in np.eye(width)]
    if width > 1:
        signs = np.sign(np.cos(np.outer(np.arange(_DIAGONALS), 1.9 + np.arange(width) ** 2)))
        directions += [own * row for row in np.unique(signs * signs[:, :1], axis=0)]
        directions += _concave_directions(gradient, project, point, own)
    for direction in (sign * way for way in directions if way.any() for sign in (1, -1)):
        last = np.zeros_like(point)
        for distance, parts in _SAMPLES:
            move = project(point + distance * direction) - point
            grew = np.abs(move - last).max(axis=1) > _NOISE * np.abs(move).max(axis=1)
            if not grew.any():
                break
            yield from (part * move * grew[:, None] for part in parts)
            last = move


def sampled_deviations(
    game: Game,
    decisions: Floats,
    total: Floats,
    charge: Charge,
    scale: Charge,
    near: Field | None = None,
) -> Floats:
    """1 for a player whose cost is undefined, or falls at one of many moves both short and long.

    `near` gives allowed points near any others, by default the nearest.
    """

    def seen(move: Floats) -> Floats:
        return total if game.price_taking else total + game.contributions(move)

    def gradient(point: Floats) -> Floats:
        return game.marginal_cost(point, seen(point - decisions))

    def rise(move: Floats) -> Floats:
        """The change of cost. Without a cost function, the marginal cost is integrated."""
        if here is not None:
            return game.cost(decisions + move, seen(move)) - here  # type: ignore[operator]
        return np.vecdot(sum(gradient(decisions + t * move) for t in _MIDPOINTS), move) / len(
            _MIDPOINTS
        )

    with np.errstate(all="ignore"):
        here, slopes = game.cost(decisions, total), gradient(decisions)
        gains = np.zeros(game.size, dtype=bool) if here is None else ~np.isfinite(here)
        # Rounding follows the terms of a marginal cost, which may cancel.
        terms = np.abs(slopes) + np.abs(charge)
        for moved in (decisions * (1 + _NUDGE), total), (decisions, total * (1 + _NUDGE)):
            terms += np.abs(game.marginal_cost(*moved) - slopes) / _NUDGE
        terms, slopes = np.where(np.isfinite(terms), terms, 0.0), np.nan_to_num(slopes + charge)
        rounding = 0.0 if here is None else _NOISE * np.abs(here)
        for move in sampled_moves(gradient, near or game.project, decisions, scale):
            # What the first-order gap already accounts for is left to it.
            slope = np.minimum(np.vecdot(slopes, move), 0.0)
            noise = 1e-3 * _NOISE * np.vecdot(terms, np.abs(move) + np.abs(decisions))
            gains |= rise(move) + (charge * move).sum(axis=1) < slope - rounding - noise
    return gains.astype(np.float64)

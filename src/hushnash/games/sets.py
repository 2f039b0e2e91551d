"""The action sets that a caller can name. Points have shape (players, d)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError, RowError
from hushnash.games.columns import floats
from hushnash.games.region import Balls, Polyhedra

Shape = tuple[int, int]


def _per_coordinate(name: str, value: ArrayLike, shape: Shape) -> Floats:
    array = floats(name, value)
    try:
        flat_scalars = shape[1] == 1 and array.ndim == 1
        return np.broadcast_to(array[:, None] if flat_scalars else array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}; give a number or an array that broadcasts to {shape}."
        ) from None


def _per_player(name: str, value: ArrayLike, shape: Shape) -> Floats:
    return _per_coordinate(name, value, (shape[0], 1))


def require(holds: Flags, cause: str) -> None:
    """Refuse the first player in whose row something does not hold."""
    if not holds.all():
        row = int(np.argmin(holds.all(axis=1)))
        raise RowError(f"Player number {row + 1}: {cause}", row)


@dataclass(frozen=True, eq=False)
class Box:
    """lower <= x <= upper in each coordinate, and optionally a fixed or capped sum of them.

    `lower` and `upper` broadcast to the shape of the actions, (N,) or (N, d). `sum_equals` and
    `sum_at_most` are a number or one number a player.
    """

    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf
    sum_equals: ArrayLike | None = None
    sum_at_most: ArrayLike | None = None

    def region(self, shape: Shape) -> Polyhedra:
        """The checked sets of players whose actions have this shape."""
        lower = _per_coordinate("lower", self.lower, shape)
        upper = _per_coordinate("upper", self.upper, shape)
        require(
            (lower <= upper) & (lower < np.inf) & (upper > -np.inf),
            "lower and upper leave no action. Both must be numbers, with lower at most upper.",
        )
        if self.sum_equals is not None and self.sum_at_most is not None:
            raise InputError("Give sum_equals or sum_at_most, not both.")
        fixed = self.sum_equals is not None
        budget = self.sum_equals if fixed else self.sum_at_most
        if budget is None:
            boxes = Polyhedra.boxes(lower, upper)
            return replace(boxes, closed_form=lambda points: np.clip(points, lower, upper))
        target = _per_player("The sum", budget, shape)
        require(np.isfinite(lower) & np.isfinite(target), "the sum and lower must be finite.")
        room = target - lower.sum(axis=1, keepdims=True)
        slack = 1e-12 * np.abs(target)
        reachable = upper.sum(axis=1, keepdims=True) >= target - slack if fixed else True
        require((room >= -slack) & reachable, "no action within lower and upper meets the sum.")
        bounded = np.minimum(upper, lower + np.maximum(room, 0.0))

        def project(points: Floats) -> Floats:
            on_sum = project_on_sum(points, lower, bounded, target)
            if fixed:
                return on_sum
            inside = np.clip(points, lower, upper)
            return np.where(inside.sum(axis=1, keepdims=True) <= target, inside, on_sum)

        least = target if fixed else np.full_like(target, -np.inf)
        return replace(Polyhedra.with_sum(lower, upper, least, target), closed_form=project)


@dataclass(frozen=True, eq=False)
class Ball:
    """|x - center| <= radius. `radius` is a number or one a player; `center` broadcasts."""

    radius: ArrayLike
    center: ArrayLike = 0.0

    def region(self, shape: Shape) -> Balls:
        """The checked sets of players whose actions have this shape."""
        center = _per_coordinate("center", self.center, shape)
        radius = _per_player("radius", self.radius, shape)
        require(
            (radius >= 0) & np.isfinite(center), "a ball needs radius >= 0 and a finite center."
        )
        return Balls(center, radius)


def project_on_sum(points: Floats, lower: Floats, upper: Floats, target: Floats) -> Floats:
    """clip(points + shift, lower, upper), with the one shift a row that makes its sum `target`.

    The sum is piecewise linear in the shift, with a corner where a coordinate meets a bound.
    Both bounds must be finite.
    """
    width = points.shape[1]
    corners = np.concatenate([lower - points, upper - points], axis=1)
    order = np.argsort(corners, axis=1, kind="stable")
    corners = np.take_along_axis(corners, order, axis=1)
    moving = np.cumsum(np.where(order < width, 1.0, -1.0), axis=1)
    gained = np.zeros_like(corners)
    np.cumsum(moving[:, :-1] * np.diff(corners, axis=1), axis=1, out=gained[:, 1:])
    wanted = target - lower.sum(axis=1, keepdims=True)
    piece = np.maximum((gained <= wanted).sum(axis=1) - 1, 0)[:, None]
    rows = np.arange(len(points))[:, None]
    beyond = (wanted - gained[rows, piece]) / np.maximum(moving[rows, piece], 1.0)
    result = np.clip((points + corners[rows, piece]) + beyond, lower, upper)
    # Far points lose digits above; the free coordinates take up what the sum then lacks.
    free = (result > lower) & (result < upper)
    lacking = target - result.sum(axis=1, keepdims=True)
    return np.clip(
        result + free * (lacking / np.maximum(free.sum(axis=1, keepdims=True), 1)), lower, upper
    )

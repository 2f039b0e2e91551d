"""Action sets given by linear constraints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats
from hushnash.errors import InputError, RowError
from hushnash.games.columns import floats
from hushnash.games.region import Polyhedra
from hushnash.games.sets import Box, Shape, require

_MISSED = 1e-9  # a set whose best point misses a constraint by this part of its terms is empty
_SPILL = 1e-5  # the rounding of the largest coordinate reaches the others


@dataclass(frozen=True, eq=False)
class Polytope:
    """lower <= x <= upper, A_ub @ x <= b_ub and A_eq @ x == b_eq, as in SciPy's linprog.

    One Polytope may serve all players: a matrix has shape (m, n), or (N, m, n) if it differs by
    player, and its right side (m,) or (N, m). The bounds broadcast to (N, n), and None means no
    bound. Or give Custom a list with one Polytope for each player.
    """

    lower: ArrayLike | None = 0.0
    upper: ArrayLike | None = np.inf
    A_ub: ArrayLike | None = None
    b_ub: ArrayLike | None = None
    A_eq: ArrayLike | None = None
    b_eq: ArrayLike | None = None

    def region(self, shape: Shape) -> Polyhedra:
        """The checked sets of players whose actions have this shape."""
        lower = -np.inf if self.lower is None else self.lower
        box = Box(lower, np.inf if self.upper is None else self.upper).region(shape)
        below, most = _constraints("ub", self.A_ub, self.b_ub, shape)
        equal, value = _constraints("eq", self.A_eq, self.b_eq, shape)
        require(most > -np.inf, "b_ub must hold numbers, or inf for no constraint.")
        require(np.isfinite(value), "b_eq must hold finite numbers.")
        sets = box.cut(below, np.full_like(most, -np.inf), most).cut(equal, value, value)
        require(
            _inhabited(sets),
            "no action meets its Polytope's bounds and constraints together, so its set is empty. "
            "Check their signs, and remember that lower is 0 unless it is given.",
        )
        return sets


def _constraints(
    kind: str, matrix: ArrayLike | None, side: ArrayLike | None, shape: Shape
) -> tuple[Floats, Floats]:
    players, width = shape
    if matrix is None and side is None:
        return np.empty((players, 0, width)), np.empty((players, 0))
    if matrix is None or side is None:
        raise InputError(f"A Polytope needs both A_{kind} and b_{kind}, or neither.")
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    rows, values = floats(f"A_{kind}", dense), floats(f"b_{kind}", side)
    rows = np.atleast_2d(rows) if rows.size else rows.reshape(0, width)
    count = rows.shape[-2]
    if rows.shape not in ((count, width), (1, count, width), (players, count, width)):
        raise InputError(
            f"A_{kind} has shape {rows.shape}. It needs a column for each of the {width} numbers "
            f"of an action: shape (m, {width}), or ({players}, m, {width}) to differ by player."
        )
    if count == 1 and values.shape == (players,):
        values = values[:, None]
    if values.shape not in ((), (count,), (1, count), (players, count)):
        raise InputError(
            f"b_{kind} has shape {values.shape}. It needs a number for each row of A_{kind}: "
            f"shape ({count},), or ({players}, {count}) to differ by player."
        )
    rows = np.broadcast_to(rows, (players, count, width))
    require(
        np.isfinite(rows).reshape(players, count * width), f"A_{kind} must hold finite numbers."
    )
    return rows, np.broadcast_to(values, (players, count))


def _inhabited(sets: Polyhedra) -> np.ndarray:
    """Whether a point was found that meets each constraint, whatever the coordinates' units."""
    point = sets.near(np.zeros(sets.lower.shape))
    values = np.matvec(sets.rows, point)
    largest = np.abs(point / sets.extents).max(axis=1, keepdims=True)
    sizes = np.abs(point) + _SPILL * largest * sets.extents
    slack = _MISSED * np.matvec(np.abs(sets.rows), sizes)
    return (values >= sets.least - slack) & (values <= sets.most + slack)


def one_each(sets: Sequence[Polytope | Box], shape: Shape) -> Polyhedra:
    """The checked sets of players who each have their own, with any number of constraints."""
    if len(sets) != shape[0]:
        raise InputError(f"actions lists {len(sets)} sets, and there are {shape[0]} players.")
    regions = []
    for player, own in enumerate(sets):
        try:
            regions.append(own.region((1, shape[1])))
        except InputError as error:
            cause = error.cause.removeprefix("Player number 1: ")
            raise RowError(f"Player number {player + 1}: {cause}", player) from None
    count = max((region.rows.shape[1] for region in regions), default=0)
    lower, upper, rows = np.empty(shape), np.empty(shape), np.zeros((shape[0], count, shape[1]))
    least, most = np.full((shape[0], count), -np.inf), np.full((shape[0], count), np.inf)
    for player, region in enumerate(regions):
        used = player, slice(region.rows.shape[1])
        lower[player], upper[player] = region.lower[0], region.upper[0]
        rows[used], least[used], most[used] = region.rows[0], region.least[0], region.most[0]
    return Polyhedra(lower, upper, rows, least, most)

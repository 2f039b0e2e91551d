"""Shared limits: sum_i (usage_i * x_i + offset_i) <= at_most."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError, RowError
from hushnash.games.columns import floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Limit:
    """A shared limit: the sum over players of `usage * x + offset` is at most `at_most`.

    `usage` and `offset` are a number or one number a row, and as secret as the costs; `name` and
    `at_most` are public. With vector actions the limit holds in each coordinate, and `at_most`
    may give one bound for each. A `usage` of shape (N, d) is instead one limit on a weighted sum
    of all coordinates.
    """

    name: str
    at_most: ArrayLike
    usage: ArrayLike = 1.0
    offset: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class _Part:
    name: str
    weights: Floats  # (rows, 1), or (rows, d) when the coordinates are summed
    offset: Floats  # (rows, 1)
    bounds: Floats
    summed: bool


def _checked(limit: Limit, rows: int, dimension: int) -> _Part:
    title = f"The limit {limit.name!r}"
    usage = floats(f"{title}: usage", limit.usage)
    summed = usage.ndim == 2
    try:
        weights = np.broadcast_to(usage, (rows, dimension) if summed else (rows,))
        offset = np.broadcast_to(floats(f"{title}: offset", limit.offset), (rows,))[:, None]
    except ValueError:
        raise InputError(f"{title} needs one usage and offset for each of {rows} rows.") from None
    weights = weights if summed else weights[:, None]
    width = 1 if summed else dimension
    bounds = floats(f"{title}: at_most", limit.at_most)
    if bounds.shape not in ((), (width,)):
        wanted = "one number" if width == 1 else f"one number or {width}"
        raise InputError(f"{title} has {bounds.size} values of at_most, and needs {wanted}.")
    if not np.isfinite(bounds).all():
        raise InputError(f"{title}: at_most must be finite. Leave out a limit that never binds.")
    faulty = ~np.isfinite(weights + offset).all(axis=1)
    if faulty.any():
        raise RowError(f"{title}: this player's usage is not finite.", int(np.argmax(faulty)))
    return _Part(limit.name, weights, offset, np.broadcast_to(bounds, (width,)), summed)


class Limits:
    """All the limits of a game as one linear map A, with one multiplier for each of its rows."""

    def __init__(self, limits: Sequence[Limit], rows: int, dimension: int) -> None:
        self.parts = [_checked(limit, rows, dimension) for limit in limits]
        names = [part.name for part in self.parts]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"Two limits are named {name!r}. Give each its own name.")
        self.bounds: Floats = np.concatenate([np.empty(0), *(p.bounds for p in self.parts)])
        self.equalities = np.zeros(len(self.bounds), dtype=bool)  # whose multipliers have any sign
        ends = np.cumsum([0, *(len(part.bounds) for part in self.parts)])
        self.spans = [slice(ends[k], ends[k + 1]) for k in range(len(self.parts))]

    def __len__(self) -> int:
        return len(self.bounds)

    def usage(self, decisions: Floats, *, offsets: bool = True) -> Floats:
        """A_i x_i + offset_i for each row: shape (rows, multipliers)."""
        used = np.empty((len(decisions), len(self)))
        for part, span in zip(self.parts, self.spans, strict=True):
            product = part.weights * decisions
            used[:, span] = product.sum(axis=1, keepdims=True) if part.summed else product
            if offsets:
                used[:, span] += part.offset
        return used

    def weights(self) -> Floats:
        """The largest coefficient of each row's usage, in size: shape (rows, multipliers)."""
        sizes = [np.abs(part.weights).max(axis=1, keepdims=True) for part in self.parts]
        return np.concatenate(sizes, axis=1).repeat([len(p.bounds) for p in self.parts], axis=1)

    def charge(self, multipliers: Floats) -> Floats | float:
        """A_i^T multipliers: what the limits add to each row's marginal cost."""
        charge: Floats | float = 0.0
        for part, span in zip(self.parts, self.spans, strict=True):
            charge = charge + part.weights * multipliers[span]
        return charge

    def named(self, values: Floats) -> dict[str, float | Floats]:
        """One value for each multiplier, grouped by the name of its limit."""
        return {
            part.name: float(values[span][0]) if len(part.bounds) == 1 else values[span].copy()
            for part, span in zip(self.parts, self.spans, strict=True)
        }

    def select(self, rows: Indices) -> list[Limit]:
        """The same limits with only these rows' usage."""
        return [
            Limit(
                name=part.name,
                at_most=part.bounds,
                usage=part.weights[rows] if part.summed else part.weights[rows, 0],
                offset=part.offset[rows, 0],
            )
            for part in self.parts
        ]

"""Shared limits: sum_i (usage_i * x_i + offset_i) is at most, at least or equal to a bound.

Inside, every limit reads usage <= bound, or usage == bound: `at_least` is stored negated.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError, RowError, listing, suggestion
from hushnash.games.columns import floats

SENSES = ("at_most", "at_least", "equals")


class Public(float):
    """A usage or an offset that everyone knows to be the same for all rows."""


_ONE, _ZERO = Public(1.0), Public(0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Limit:
    """A shared limit on the sum over players of `usage * x + offset`.

    Give one of `at_most`, `at_least` and `equals`. `usage` and `offset` are a number or one number
    a row, and as secret as the costs; the name and the bound are public. With vector actions the
    limit holds in each coordinate, and may have one bound for each. A `usage` of shape (N, d) is
    instead one limit on a weighted sum of all coordinates.

    In `Markets`, one bound limits the sum over all markets, or over `market` alone, and a list
    gives each market its own.

    The multiplier is what a unit of usage adds to a player's cost. So it is at least 0 under
    `at_most`, at most 0 under `at_least`, and of either sign under `equals`.
    """

    name: str
    at_most: ArrayLike | None = None
    at_least: ArrayLike | None = None
    equals: ArrayLike | None = None
    usage: ArrayLike = _ONE
    offset: ArrayLike = _ZERO
    market: str | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """One limit, checked. With `summed` it has one multiplier, and else one a coordinate."""

    name: str
    weights: Floats  # (rows, 1) or (rows, width)
    offset: Floats  # (rows, 1) or (rows, multipliers)
    bounds: Floats
    summed: bool
    sense: str = "at_most"
    market: str | None = None
    factor: float | Floats | None = None  # the weights of every row, if they are public

    @property
    def sign(self) -> float:
        """The factor between what the user wrote and what is stored."""
        return -1.0 if self.sense == "at_least" else 1.0


def bound_of(limit: Limit) -> tuple[str, Floats]:
    """Which of the three bounds a limit has, and its value."""
    title = f"The limit {limit.name!r}"
    given = [sense for sense in SENSES if getattr(limit, sense) is not None]
    if len(given) != 1:
        raise InputError(
            f"{title} needs exactly one of at_most, at_least and equals, and has {listing(given)}."
            + " For a range, write two limits." * bool(given)
        )
    bounds = floats(f"{title}: {given[0]}", getattr(limit, given[0]))
    if not np.isfinite(bounds).all():
        raise InputError(f"{title}: {given[0]} must be finite. Leave out a limit that never binds.")
    return given[0], bounds


def checked(limit: Limit, rows: int, width: int) -> Part:
    """A limit on decisions of shape (rows, width)."""
    title = f"The limit {limit.name!r}"
    if limit.market is not None:
        raise InputError(f"{title} names a market, but this game has no `markets`. Leave it out.")
    usage = floats(f"{title}: usage", limit.usage)
    summed = usage.ndim == 2
    try:
        weights = np.broadcast_to(usage, (rows, width) if summed else (rows,))
        offset = np.broadcast_to(floats(f"{title}: offset", limit.offset), (rows,))[:, None]
    except ValueError:
        raise InputError(f"{title} needs one usage and offset for each of {rows} rows.") from None
    weights = weights if summed else weights[:, None]
    count, (sense, bounds) = 1 if summed else width, bound_of(limit)
    if bounds.shape not in ((), (count,)):
        wanted = "one number" if count == 1 else f"one number or {count}"
        raise InputError(f"{title} has {bounds.size} values of {sense}, and needs {wanted}.")
    faulty = ~np.isfinite(weights + offset).all(axis=1)
    if faulty.any():
        raise RowError(f"{title}: this player's usage is not finite.", int(np.argmax(faulty)))
    if sense == "at_least":
        weights, offset, bounds = -weights, -offset, -bounds
    part = Part(limit.name, weights, offset, np.broadcast_to(bounds, (count,)), summed, sense)
    public = isinstance(limit.usage, Public) and isinstance(limit.offset, Public)
    return replace(part, factor=part.sign * float(usage)) if public and not limit.offset else part


class Limits:
    """All the limits of a game as one linear map A, with one multiplier for each of its rows.

    Where `public` is true, everyone knows the summed usage to be `on_total @ total`. That never
    holds if the total is not the sum of the decisions, and has a `dimension` of its own.
    """

    def __init__(
        self, limits: Sequence[Limit | Part], rows: int, width: int, dimension: int | None = None
    ) -> None:
        limits = list(limits) if isinstance(limits, Iterable) else [None]
        if not all(isinstance(each, Limit | Part) for each in limits):
            raise InputError("limits must be a list of Limit(name=..., at_most=...).")
        self.parts = [x if isinstance(x, Part) else checked(x, rows, width) for x in limits]
        names = [part.name for part in self.parts]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"Two limits are named {name!r}. Give each its own name.")
        counts = [len(part.bounds) for part in self.parts]
        self.bounds: Floats = np.concatenate([np.empty(0), *(p.bounds for p in self.parts)])
        self.equalities = np.repeat([p.sense == "equals" for p in self.parts], counts).astype(bool)
        self.signs: Floats = np.repeat([part.sign for part in self.parts], counts)
        ends = np.cumsum([0, *counts])
        self.spans = [slice(ends[k], ends[k + 1]) for k in range(len(self.parts))]
        known = [part.factor is not None and dimension is None for part in self.parts]
        self.public, self._dimension = np.repeat(known, counts).astype(bool), dimension or width

    @cached_property
    def on_total(self) -> Floats:
        """Of shape (multipliers, d), with zeros where a limit is not public."""
        rows = np.zeros((len(self), self._dimension))
        for part, span in zip(self.parts, self.spans, strict=True):
            if part.factor is not None and self.public[span].all():
                rows[span] = part.factor * (1.0 if part.summed else np.eye(self._dimension))
        return rows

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
        sizes = np.empty((len(self.parts[0].weights), len(self)))
        for part, span in zip(self.parts, self.spans, strict=True):
            size = np.abs(part.weights)
            sizes[:, span] = size.max(axis=1, keepdims=True) if part.summed else size
        return sizes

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

    def signed(self, multipliers: Floats) -> dict[str, float | Floats]:
        """The multipliers as users see them: by name, and for the usage that they wrote."""
        return self.named(self.signs * multipliers + 0.0)

    def unsigned(self, multipliers: Mapping[str, ArrayLike]) -> Floats:
        """The inverse of `signed`. A limit that is left out has a multiplier of 0."""
        values, names = np.zeros(len(self)), [part.name for part in self.parts]
        for name, given in multipliers.items():
            if name not in names:
                raise InputError(f"The game has no limit {name!r}. {suggestion(str(name), names)}")
            own, value = values[self.spans[names.index(name)]], floats(name, given)
            if value.shape not in ((), own.shape) or not np.isfinite(value).all():
                raise InputError(f"The limit {name!r} needs {len(own)} finite multipliers.")
            own[:] = value
        return self.signs * values + 0.0

    def public_part(self) -> list[tuple[object, ...]]:
        """What everyone knows of each limit. Format 1 fixes the form of a plain `at_most`."""
        plain = ("at_most", None)
        return [
            (
                p.name,
                p.bounds.tolist(),
                *(() if (p.sense, p.market) == plain else (p.sense, p.market)),
            )
            for p in self.parts
        ]

    def select(self, rows: Indices) -> list[Part]:
        """The same limits with only these rows' usage."""
        return [replace(p, weights=p.weights[rows], offset=p.offset[rows]) for p in self.parts]


AnyLimits = Sequence[Limit | Part]

"""Shared limits: sum_i (usage_i * x_i + offset_i) is at most, at least or equal to a bound.

Inside, every limit reads usage <= bound, or usage == bound: `at_least` is stored negated. A
line's rating is a *range*: two parts of one name, `at_most` and then `at_least`, which users see as
one limit. A grid has thousands, so all ranges are applied in one matrix product.
"""

import copy
from collections import Counter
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
    `at_most`, at most 0 under `at_least`, and of either sign under `equals`. With `publish`, the
    vault protocol opens the usage too.
    """

    name: str
    at_most: ArrayLike | None = None
    at_least: ArrayLike | None = None
    equals: ArrayLike | None = None
    usage: ArrayLike = _ONE
    offset: ArrayLike = _ZERO
    market: str | None = None
    publish: bool = False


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
    ranged: bool = False  # one side of a range, with weights of shape (rows, 1) and no offset
    idle: float = 0.0  # the usage, as users see it, that no player causes. `bounds` allow for it
    publish: bool = False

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
    part = replace(part, publish=bool(limit.publish))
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
        names = Counter(p.name for p in self.parts if not (p.ranged and p.sign < 0))
        for name, uses in names.items():
            if uses > 1:
                raise InputError(f"Two limits are named {name!r}. Give each its own name.")
        counts = [len(part.bounds) for part in self.parts]
        self.bounds: Floats = np.concatenate([np.empty(0), *(p.bounds for p in self.parts)])
        self.equalities = np.repeat([p.sense == "equals" for p in self.parts], counts).astype(bool)
        self.signs: Floats = np.repeat([part.sign for part in self.parts], counts)
        self._starts = ends = np.cumsum([0, *counts])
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

    @cached_property
    def _singles(self) -> list[tuple[Part, slice]]:
        return [(p, span) for p, span in zip(self.parts, self.spans, strict=True) if not p.ranged]

    @cached_property
    def _ranges(self) -> tuple[Floats, Indices] | None:
        """Their weights, of shape (rows, parts), and their multipliers' places, (parts, width)."""
        found = [(p, span) for p, span in zip(self.parts, self.spans, strict=True) if p.ranged]
        if not found:
            return None
        places = np.array([np.arange(span.start, span.stop) for _, span in found])
        return np.hstack([part.weights for part, _ in found]), places

    def usage(self, decisions: Floats, *, offsets: bool = True) -> Floats:
        """A_i x_i + offset_i for each row: shape (rows, multipliers). `used` is far cheaper."""
        return self.used(decisions, np.arange(len(decisions)), offsets=offsets)

    def used(self, decisions: Floats, owner: Indices, *, offsets: bool = True) -> Floats:
        """The usage summed over each player's rows, given their `owner`: (players, multipliers)."""
        players = int(owner.max(initial=-1)) + 1
        alone = players == len(owner)  # then the rows are in the players' order
        used = np.zeros((players, len(self)))
        for part, span in self._singles:
            own = part.weights * decisions
            own = own.sum(axis=1, keepdims=True) if part.summed else own
            own = own + part.offset if offsets else own
            if alone:
                used[:, span] = own
            else:
                np.add.at(used[:, span], owner, own)
        if self._ranges is not None:
            weights, places = self._ranges
            if alone:
                used[:, places] = weights[:, :, None] * decisions[:, None]
            for player in () if alone else range(players):
                used[player, places] = weights[owner == player].T @ decisions[owner == player]
        return used

    def column(self, multiplier: int) -> Floats:
        """The charge at a 1 in this multiplier, and at 0 in all others."""
        index = int(np.searchsorted(self._starts, multiplier, "right")) - 1
        part = self.parts[index]
        return part.weights * (np.arange(len(part.bounds)) == multiplier - self._starts[index])

    def absolute(self) -> Limits:
        """The same limits, with the size of each weight in its place."""
        twin = copy.copy(self)
        twin.parts = [replace(part, weights=np.abs(part.weights)) for part in self.parts]
        for cached in ("_singles", "_ranges"):
            vars(twin).pop(cached, None)
        return twin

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
        for part, span in self._singles:
            charge = charge + part.weights * multipliers[span]
        if self._ranges is not None:
            charge = charge + self._ranges[0] @ multipliers[self._ranges[1]]
        return charge

    def named(self, values: Floats, join: np.ufunc = np.maximum) -> dict[str, float | Floats]:
        """One value for each multiplier, by the name of its limit. `join` merges a range's two."""
        found: dict[str, Floats] = {}
        for part, span in zip(self.parts, self.spans, strict=True):
            own = values[span].copy()
            found[part.name] = join(found[part.name], own) if part.name in found else own
        return {name: float(own[0]) if len(own) == 1 else own for name, own in found.items()}

    def stated(self, usage: Floats) -> dict[str, float | Floats]:
        """All players' usage as users see it, for each limit where it is known, and not NaN."""
        idle = np.repeat([part.idle for part in self.parts], np.diff(self._starts))
        found = self.named(self.signs * usage + idle, np.fmax)
        return {name: own for name, own in found.items() if not np.isnan(own).all()}

    def signed(self, multipliers: Floats) -> dict[str, float | Floats]:
        """The multipliers as users see them: by name, and for the usage that they wrote."""
        return self.named(self.signs * multipliers + 0.0, np.add)

    def unsigned(self, multipliers: Mapping[str, ArrayLike]) -> Floats:
        """The inverse of `signed`. A limit that is left out has a multiplier of 0."""
        values, names = np.zeros(len(self)), {part.name: k for k, part in enumerate(self.parts)}
        for name, given in multipliers.items():
            if name not in names:
                raise InputError(f"The game has no limit {name!r}. {suggestion(str(name), names)}")
            own, value = values[self.spans[names[name]]], floats(name, given)
            if value.shape not in ((), own.shape) or not np.isfinite(value).all():
                raise InputError(f"The limit {name!r} needs {len(own)} finite multipliers.")
            own[:] = value
            if self.parts[names[name]].ranged:  # each side has the values of its own sign
                values[self.spans[names[name] - 1]] = np.maximum(value, 0.0)
                own[:] = np.minimum(value, 0.0)
        return self.signs * values + 0.0

    def public_part(self) -> list[tuple[object, ...]]:
        """What everyone knows of each limit. Format 1 fixes the form of a plain `at_most`."""
        plain = ("at_most", None)
        return [
            (
                p.name,
                p.bounds.tolist(),
                *(() if (p.sense, p.market) == plain else (p.sense, p.market)),
                *("publish",) * p.publish,
            )
            for p in self.parts
        ]

    def select(self, rows: Indices) -> list[Part]:
        """The same limits with only these rows' usage."""
        return [replace(p, weights=p.weights[rows], offset=p.offset[rows]) for p in self.parts]


AnyLimits = Sequence[Limit | Part]

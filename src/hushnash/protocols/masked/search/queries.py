"""What the root announces each round: one frozen message for each kind of query.

All travel as the same row of numbers, whose layout and codes are fixed by version 1 of the wire:

    ask, weight, proximal weight, scale, number, rebase, point..., other..., claim...

A *point* holds the coordinates of a trial total, and then the multipliers of the shared limits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import PeerError
from hushnash.games.game import Facts, Game
from hushnash.games.programme.facet import Programmer

_HEAD = 6  # the numbers before the three points


class Ask(IntEnum):
    """Each query's code on the wire."""

    REPLY = 0
    SLOPES = 1
    CHECK = 2
    WEIGHTS = 3
    LEAST = 4
    STOP = 5
    INTERIOR = 6  # from version 3


class Stage(IntEnum):
    """The rounds of the interior search."""

    START = 0
    LINEARISE = 1
    PREDICT = 2
    CORRECT = 3

    @staticmethod
    def after(last: Stage | None) -> Stage:
        return Stage.START if last is None else Stage(last % Stage.CORRECT + 1)


class Ending(IntEnum):
    """Why a search stopped, with its code on the wire."""

    CONVERGED = 0
    OUT_OF_ROUNDS = 1
    NOT_CONVEX = 2
    RUNAWAY = 3
    LIMITS = 4
    UNDEFINED = 5
    STALLED = 6


@dataclass(frozen=True, eq=False)
class Shape:
    """The public part of a game, which is all that the search may know of it."""

    facts: Facts
    players: int
    dimension: int
    bounds: Floats
    equalities: Flags  # for each limit: it must be met exactly, so its multiplier has any sign
    coordinates: Indices  # for each limit: the one coordinate that it holds in, or else -1
    factors: list[Floats | float | None]  # for each limit: its weights, if they are public
    operators: bool = False  # whether some of the `players` are nodes that play for many
    interior: bool = False  # whether all nodes can answer the interior search

    @classmethod
    def of(cls, game: Game, players: int, operators: bool = False, format: int = 3) -> Shape:
        limits, coordinates, factors = game.limits, list[int](), []
        for part, span in zip(limits.parts, limits.spans, strict=True):
            coordinates += [-1] if part.summed or game.dimension == 1 else range(len(part.bounds))
            factors += [part.factor if public else None for public in limits.public[span]]
        stated = limits.bounds, limits.equalities, np.array(coordinates, np.intp), factors
        interior = format >= 3 and not Programmer.of(game).obstacle
        return cls(game.facts, players, game.dimension, *stated, operators, interior)

    @cached_property
    def public(self) -> Flags:
        """The limits whose usage follows from the total."""
        return np.array([factor is not None for factor in self.factors], dtype=bool)

    @property
    def unknowns(self) -> int:
        """The length of a point."""
        return self.dimension + len(self.bounds)

    @property
    def has_potential(self) -> bool:
        """Whether the slopes are those of a potential, so that half of them will do."""
        return self.facts.price_slope is not None

    @property
    def mean_slope(self) -> float:
        """Of the price, or 0 if that is not public."""
        return float(self.potential_weights(self.dimension).mean()) * self.has_potential

    @property
    def query_width(self) -> int:
        return _HEAD + 3 * self.unknowns

    def allowed(self, multipliers: Floats) -> Floats:
        """The nearest multipliers of the right signs."""
        return np.where(self.equalities, multipliers, np.maximum(multipliers, 0.0))

    def potential_weights(self, count: int) -> Floats:
        """The factors that turn (-excess, room under the limits) into a potential's gradient."""
        weights, slope = np.ones(count), self.facts.price_slope
        weights[: self.dimension] = 1.0 if slope is None else slope
        return weights

    def slope_matrix(self, sums: Floats, count: int) -> Floats:
        """d (total, usage) / d point, from the sums that `Slopes` adds to those of `Reply`."""
        if not self.has_potential:
            return sums.reshape(count, count).T
        rows = self.potential_weights(count)[:, None]
        lower = np.zeros((count, count))
        lower.T[np.triu_indices(count)] = sums
        lower *= rows
        return (lower + np.tril(lower, -1).T) / rows

    def response_matrix(self, sums: Floats, limits: Indices) -> Floats:
        """-d (total, usage) / d prices for these limits, from the triangle without public ones."""
        d, public = self.dimension, self.public[limits]
        count = d + int(np.count_nonzero(~public))
        lower = np.zeros((count, count))
        lower[np.tril_indices(count)] = sums
        rows = np.zeros((d + len(limits), count))
        rows[np.append(np.ones(d, bool), ~public)] = np.eye(count)
        for row, limit in zip(d + np.flatnonzero(public), limits[public], strict=True):
            within = (np.arange(d) == self.coordinates[limit]) | (self.coordinates[limit] < 0)
            rows[row, :d] = self.factors[limit] * within
        return rows @ (lower + np.tril(lower, -1).T) @ rows.T


class Query(ABC):
    """One announcement of the root."""

    ask: ClassVar[Ask]

    @abstractmethod
    def encode(self) -> Floats:
        """Its row of numbers."""

    def _row(
        self,
        points: tuple[Floats, Floats, Floats],
        *,
        weight: float = 0.0,
        proximal_weight: float = 0.0,
        scale: float = 1.0,
        number: int = 0,
        rebase: float = 0.0,
    ) -> Floats:
        return np.concatenate([[self.ask, weight, proximal_weight, scale, number, rebase], *points])

    @staticmethod
    def decode(numbers: Floats, shape: Shape) -> Query:
        """The query that a row of numbers stands for."""
        ask, weight, proximal_weight, scale, number, rebase = numbers[:_HEAD].tolist()
        counts: dict[float, int] = {Ask.SLOPES: shape.unknowns, Ask.INTERIOR: len(Stage) - 1}
        most = counts.get(ask, len(Ending) - 1)
        in_range = (
            0 <= weight <= 1 and proximal_weight >= 0 and scale >= 0 and number in range(most + 1)
        )
        if ask not in range(len(Ask) - (not shape.interior)) or not in_range:
            raise PeerError("The root of the tree announced a step that the search does not have.")
        point, other, claim = numbers[_HEAD:].reshape(3, -1)
        if ask == Ask.INTERIOR:
            return Interior(Stage(int(number)), point, other, claim, scale, proximal_weight)
        if ask == Ask.WEIGHTS:
            return Weights(shape.unknowns)
        if ask == Ask.LEAST:
            return Least(point, scale)
        if ask == Ask.STOP:
            return Stop(Ending(int(number)), claim, scale, point)
        reply = Reply(point, other, weight, proximal_weight, scale, rebase)
        if ask == Ask.SLOPES:
            return reply.with_slopes(int(number))
        return reply.with_check(claim) if ask == Ask.CHECK else reply


@dataclass(frozen=True, eq=False)
class Reply(Query):
    """Each player takes (1 - weight) * reply(point) + weight * reply(other).

    It answers with what that adds to the total, its size, its usage of each limit and, in a game
    that is not defined at every total, whether it has a reply at all.

    A proximal weight pulls each reply towards the player's anchor. The anchor first moves `rebase`
    times the way to the decisions of the last answer. `scale` is the size of a typical action.
    """

    ask: ClassVar[Ask] = Ask.REPLY

    point: Floats
    other: Floats
    weight: float = 0.0
    proximal_weight: float = 0.0
    scale: float = 1.0
    rebase: float = 0.0

    def _settings(self) -> dict[str, Any]:
        names = ("weight", "proximal_weight", "scale", "rebase")
        return {name: getattr(self, name) for name in names}

    def with_slopes(self, count: int) -> Slopes:
        return Slopes(self.point, self.other, **self._settings(), count=count)

    def with_check(self, claim: Floats) -> Check:
        return Check(self.point, self.other, **self._settings(), claim=claim)

    def encode(self) -> Floats:
        return self._row((self.point, self.other, self.point), **self._settings())


@dataclass(frozen=True, eq=False, kw_only=True)
class Slopes(Reply):
    """A reply, followed by its derivatives in the first `count` unknowns."""

    ask: ClassVar[Ask] = Ask.SLOPES

    count: int

    def encode(self) -> Floats:
        points = self.point, self.other, self.point
        return self._row(points, **self._settings(), number=self.count)


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(Reply):
    """A reply, followed by the evidence on the equilibrium conditions at the point `claim`."""

    ask: ClassVar[Ask] = Ask.CHECK

    claim: Floats

    def encode(self) -> Floats:
        return self._row((self.point, self.other, self.claim), **self._settings())


@dataclass(frozen=True, eq=False)
class Interior(Query):
    """A round of the interior search. `working` is 1 for the unknowns that have a `step`."""

    ask: ClassVar[Ask] = Ask.INTERIOR

    stage: Stage
    point: Floats
    step: Floats
    working: Floats
    length: float = 0.0
    level: float = 0.0

    def encode(self) -> Floats:
        points = self.point, self.step, self.working
        return self._row(points, scale=self.length, proximal_weight=self.level, number=self.stage)


@dataclass(frozen=True, eq=False)
class Weights(Query):
    """Each player answers with the size of its coefficients in each limit."""

    ask: ClassVar[Ask] = Ask.WEIGHTS

    unknowns: int

    def encode(self) -> Floats:
        unused = np.zeros(self.unknowns)
        return self._row((unused, unused, unused))


@dataclass(frozen=True, eq=False)
class Least(Query):
    """Each player answers with its least possible usage, weighted by the multipliers of `point`."""

    ask: ClassVar[Ask] = Ask.LEAST

    point: Floats
    scale: float

    def encode(self) -> Floats:
        return self._row((self.point, self.point, self.point), scale=self.scale)


@dataclass(frozen=True, eq=False)
class Stop(Query):
    """The end, which nobody answers. The multipliers of `blame` weigh limits that cannot be met."""

    ask: ClassVar[Ask] = Ask.STOP

    ending: Ending
    result: Floats  # a point
    residual: float
    blame: Floats  # a point

    def encode(self) -> Floats:
        points = self.blame, self.blame, self.result
        return self._row(points, scale=self.residual, number=self.ending)

"""The convex sets of a block of players, as the numerical methods use them.

Points have shape (players, n). A *metric* is a positive definite matrix for each player, of shape
(players, n, n), or just its diagonal, of shape (players, n).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.quadratic import least_points

Projection = Callable[[Floats], Floats]

_MOST_STEPS = 50  # of the Newton iterations here, which take under ten as a rule
_ROUNDING = 4e-15
# Where some coordinates are far softer than others, a step can lose the digits that keep it in the
# set. If it misses a row by this part, it is tried again with the soft ones raised to each floor.
_STRAYED, _FLOORS = 1e-11, (1e-6, 1e-2)
_OUTSIDE = 1e-6  # a step that still misses by more has failed; less may be a set with no interior


class Region(ABC):
    """One convex set for each player."""

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """The nearest points of the sets."""

    @abstractmethod
    def step(self, start: Floats, gradient: Floats, metric: Floats) -> Floats:
        """The y in each set that minimises gradient.z + z.(metric z)/2, where z = y - start."""

    @abstractmethod
    def select(self, players: Indices) -> Region:
        """These players' sets."""

    def near(self, points: Floats) -> Floats:
        """Allowed points near these, where it need not be by Euclid's measure."""
        return self.project(points)

    def inside(self, shape: tuple[int, ...]) -> Floats:
        """Allowed points to start from. A cost may be singular at 0, so they are away from it."""
        return self.project(np.ones(shape))

    @property
    def pinned(self) -> np.ndarray | bool:
        """Coordinates that are known to have only one allowed value."""
        return False


@dataclass(frozen=True, eq=False)
class Polyhedra(Region):
    """lower <= x <= upper and least <= rows @ x <= most. `rows` has shape (players, m, n)."""

    lower: Floats
    upper: Floats
    rows: Floats
    least: Floats
    most: Floats
    summed: bool = False  # the one row is the sum of x, and `lower` is finite
    closed_form: Projection | None = None

    @classmethod
    def boxes(cls, lower: Floats, upper: Floats) -> Polyhedra:
        none = np.empty((len(lower), 0))
        return cls(lower, upper, np.empty((len(lower), 0, lower.shape[1])), none, none)

    @classmethod
    def with_sum(cls, lower: Floats, upper: Floats, least: Floats, most: Floats) -> Polyhedra:
        """Boxes with finite lower bounds, and the sum of x from `least` to a finite `most`."""
        ones = np.broadcast_to(1.0, (len(lower), 1, lower.shape[1]))
        return cls(lower, upper, ones, least, most, summed=True)

    def within(self, lower: Floats, upper: Floats) -> Polyhedra:
        """The parts of the sets inside these bounds."""
        lower, upper = (np.clip(end, self.lower, self.upper) for end in (lower, upper))
        return replace(self, lower=lower, upper=upper, closed_form=None)

    def cut(self, rows: Floats, least: Floats, most: Floats) -> Polyhedra:
        """The parts of the sets where also least <= rows @ x <= most."""
        if not rows.shape[1]:
            return self
        pairs = (self.rows, rows), (self.least, least), (self.most, most)
        rows, least, most = (np.concatenate(pair, axis=1) for pair in pairs)
        return Polyhedra(self.lower, self.upper, rows, least, most)

    def as_intervals(self) -> Polyhedra:
        """The same sets without rows, where a point is one number."""
        weights = self.rows[:, :, 0]
        with np.errstate(all="ignore"):
            ends = np.sort([self.least / weights, self.most / weights], axis=0)
        lower = ends[0].max(axis=1, keepdims=True, where=weights != 0, initial=-np.inf)
        upper = ends[1].min(axis=1, keepdims=True, where=weights != 0, initial=np.inf)
        return Polyhedra.boxes(self.lower, self.upper).within(lower, np.maximum(upper, lower))

    def select(self, players: Indices) -> Polyhedra:
        arrays = self.lower, self.upper, self.rows, self.least, self.most
        lower, upper, rows, least, most = (array[players] for array in arrays)
        return Polyhedra(lower, upper, rows, least, most, self.summed)

    @property
    def pinned(self) -> np.ndarray:
        used = self.rows != 0
        alone = (self.least == self.most) & (used.sum(axis=2) == 1)
        return (self.lower == self.upper) | (used & alone[:, :, None]).any(axis=1)

    def holds(self, points: Floats) -> np.ndarray:
        """Whether each point, which must be within the bounds, meets the rows up to rounding."""
        values = np.matvec(self.rows, points)
        slack = _ROUNDING * np.matvec(np.abs(self.rows), np.abs(points))
        return ((values >= self.least - slack) & (values <= self.most + slack)).all(axis=1)

    @property
    def slanted(self) -> bool:
        """Whether a row may weigh coordinates that have different units."""
        return bool(self.rows.shape[1]) and not self.summed

    @cached_property
    def extents(self) -> Floats:
        """A length for each coordinate that follows its unit: the geometric mean of what fits."""
        ends = np.abs([self.least, self.most])
        ends = np.max(ends, axis=0, where=np.isfinite(ends), initial=0.0)
        with np.errstate(all="ignore"):
            fits = np.abs(ends[:, :, None] / self.rows)
            fits = np.concatenate([fits, (self.upper - self.lower)[:, None]], axis=1)
            known = (fits > 0) & np.isfinite(fits)
            logs = np.log(fits, where=known, out=np.zeros_like(fits)).sum(axis=1)
            typical = logs.sum(axis=1) / np.maximum(known.sum(axis=(1, 2)), 1)
            return np.exp(np.where(known.any(axis=1), logs / known.sum(axis=1), typical[:, None]))

    def near(self, points: Floats) -> Floats:
        return self._nearest(points, self.extents**-2) if self.slanted else self.project(points)

    def inside(self, shape: tuple[int, ...]) -> Floats:
        return self.near(self.extents / shape[1] if self.slanted else np.ones(shape))

    def project(self, points: Floats) -> Floats:
        if self.closed_form is not None:
            return self.closed_form(points)
        nearest = self._nearest(points, np.ones(self.lower.shape))
        lost = np.flatnonzero(np.isnan(nearest).any(axis=1))
        if self.slanted and len(lost):  # units so far apart that Euclid's measure has no digits
            nearest[lost] = self.select(lost).near(points[lost])
        return nearest

    def _nearest(self, points: Floats, metric: Floats) -> Floats:
        nearest = np.clip(points, self.lower, self.upper)
        outside = np.flatnonzero(~self.holds(nearest))
        if len(outside):
            origin = np.clip(0.0, self.lower[outside], self.upper[outside])
            gradient = metric[outside] * (origin - points[outside])
            nearest[outside] = self.select(outside).step(origin, gradient, metric[outside])
        return nearest

    def step(self, start: Floats, gradient: Floats, metric: Floats) -> Floats:
        if metric.ndim == 2 and not self.rows.shape[1]:
            return np.clip(start - gradient / metric, self.lower, self.upper)
        if metric.ndim == 2 and self.summed:
            return self._filled(start, gradient, metric)
        points = self._least(start, gradient, metric)
        missed = self._straying(start, points)
        for floor in _FLOORS:
            if not len(lost := np.flatnonzero(~(missed <= _STRAYED))):
                return points
            sets = self.select(lost)
            again = sets._least(start[lost], gradient[lost], sets._evened(metric[lost], floor))
            after = sets._straying(start[lost], again)
            better = (after < missed[lost]) | np.isnan(missed[lost])
            points[lost[better]], missed[lost[better]] = again[better], after[better]
        return np.where(missed[:, None] <= _OUTSIDE, points, np.nan)

    def _straying(self, start: Floats, points: Floats) -> Floats:
        """By what part of its terms each player's worst row is missed."""
        values = np.matvec(self.rows, points)
        missed = np.maximum(values - self.most, self.least - values)
        terms = np.matvec(np.abs(self.rows), np.abs(points) + np.abs(start) + self.extents)
        worst = (missed / np.where(terms > 0, terms, 1.0)).max(axis=1, initial=0.0)
        return np.where(np.isnan(points).any(axis=1), np.nan, worst)

    def _evened(self, metric: Floats, floor: float) -> Floats:
        """With no coordinate softer, over its extent, than this part of the stiffest."""
        own = metric if metric.ndim == 2 else np.diagonal(metric, axis1=1, axis2=2)
        stiffest = (own * self.extents**2).max(axis=1, keepdims=True)
        added = np.maximum(floor * stiffest / self.extents**2 - own, 0.0)
        return metric + (added if metric.ndim == 2 else added[:, :, None] * np.eye(own.shape[1]))

    def _least(self, start: Floats, gradient: Floats, metric: Floats) -> Floats:
        low = np.concatenate([self.lower, self.least], axis=1)
        high = np.concatenate([self.upper, self.most], axis=1)
        points = least_points(start, gradient, metric, self.rows, low, high)
        # A minimum that was found from far away has lost digits, so it is moved back inside.
        rough = np.flatnonzero(~self.holds(points))
        if len(rough):
            rest = metric[rough], self.rows[rough], low[rough], high[rough]
            inside = least_points(points[rough], 0 * points[rough], *rest)
            points[rough] = np.where(np.isnan(inside), points[rough], inside)
        return points

    def _filled(self, start: Floats, gradient: Floats, metric: Floats) -> Floats:
        """Water-filling: each coordinate rises until its marginal cost meets one common level."""
        lower, players = self.lower, np.arange(len(start))
        room = np.maximum(self.most - lower.sum(axis=1, keepdims=True), 0.0)
        upper = np.minimum(self.upper, lower + room)
        free = np.clip(start - gradient / metric, lower, self.upper)
        reached = free.sum(axis=1, keepdims=True)
        wanted = np.clip(reached, self.least, self.most)
        empty, full = gradient + metric * (lower - start), gradient + metric * (upper - start)
        levels = np.sort(np.concatenate([empty, full], axis=1), axis=1)
        levels = np.repeat(levels, 2, axis=1)  # just before each level, and just after it

        def at(place: Indices) -> Floats:
            level, after = levels[players, place, None], place[:, None] % 2 == 1
            between = np.clip(start + (level - gradient) / metric, lower, upper)
            filled = (level >= full) & (after | (level > empty))
            return np.where(filled, upper, np.where(level <= empty, lower, between))

        low, high = np.zeros_like(players), np.full_like(players, levels.shape[1] - 1)
        for _ in range(levels.shape[1].bit_length()):
            middle = (low + high) // 2
            short = at(middle).sum(axis=1) < wanted[:, 0]
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        below, above = at(low), at(high)
        gap = (above - below).sum(axis=1, keepdims=True)
        share = (wanted - below.sum(axis=1, keepdims=True)) / np.where(gap == 0, 1.0, gap)
        return np.where(reached == wanted, free, below + np.clip(share, 0, 1) * (above - below))


@dataclass(frozen=True, eq=False)
class Balls(Region):
    """|x - center| <= radius, with `radius` of shape (players, 1)."""

    center: Floats
    radius: Floats

    def select(self, players: Indices) -> Balls:
        return Balls(self.center[players], self.radius[players])

    def project(self, points: Floats) -> Floats:
        distance = np.linalg.norm(points - self.center, axis=1, keepdims=True)
        outside = distance > self.radius
        shrink = np.divide(self.radius, distance, out=np.ones_like(distance), where=outside)
        return np.where(outside, self.center + (points - self.center) * shrink, points)

    def step(self, start: Floats, gradient: Floats, metric: Floats) -> Floats:
        """Newton's method on the ball's multiplier (More and Sorensen, 1983)."""

        def divided(vector: Floats) -> Floats:
            if metric.ndim == 2:
                return vector / (metric + multiplier)
            shifted = metric + multiplier[:, :, None] * np.eye(start.shape[1])
            return np.asarray(np.linalg.solve(shifted, vector[..., None])[..., 0])

        multiplier, offset = np.zeros_like(self.radius), start - self.center
        for _ in range(_MOST_STEPS):
            move = -divided(gradient + multiplier * offset)
            point = offset + move
            length = np.linalg.norm(point, axis=1, keepdims=True)
            outside = (length > self.radius * (1 + _ROUNDING)) & (self.radius > 0)
            if not outside.any():
                break
            fall = np.vecdot(point, divided(point))[:, None]
            multiplier += np.where(outside, (length / self.radius - 1) * length**2 / fall, 0.0)
        return self.project(start + move)


@dataclass(frozen=True, eq=False)
class Projected(Region):
    """Sets known only by a function that projects all the players' points, of this `shape`."""

    function: Projection
    shape: tuple[int, int]

    def project(self, points: Floats) -> Floats:
        return self.function(points)

    @cached_property
    def pinned(self) -> np.ndarray:
        """A move along such a coordinate, either way, is projected back to where it began."""
        point = self.project(np.ones(self.shape))
        moves = np.eye(self.shape[1])[:, None, :] * (1 + np.abs(point))
        stays = [
            (self.project(point + move) == point) & (self.project(point - move) == point)
            for move in moves
        ]
        return np.diagonal(stays, axis1=0, axis2=2)

    def select(self, players: Indices) -> Projected:
        def function(points: Floats) -> Floats:
            everyone = np.ones(self.shape)
            everyone[players] = points
            return self.function(everyone)[players]

        return Projected(function, (len(players), self.shape[1]))

    def step(self, start: Floats, gradient: Floats, metric: Floats) -> Floats:
        """Newton's method on y = proj[y - gradient / steepest], with a search along the sets."""
        eye = np.eye(start.shape[1])
        metric = metric if metric.ndim == 3 else metric[:, :, None] * eye
        steepest = np.abs(metric).sum(axis=2).max(axis=1, keepdims=True)
        point, busy = start, np.ones(len(start), dtype=bool)
        for _ in range(_MOST_STEPS):
            slope = gradient + np.matvec(metric, point - start)
            aim = point - slope / steepest
            best = self.project(aim)
            normal = self._normal_slopes(aim, best)
            system = normal + (eye - normal) @ metric / steepest[:, :, None]
            wanted = best - aim - slope / steepest
            newton = np.linalg.solve(system + 1e-300 * eye, wanted[..., None])[..., 0]

            def rise(trial: Floats, point: Floats = point, slope: Floats = slope) -> Floats:
                move = trial - point
                return np.vecdot(move, slope + np.matvec(metric, move) / 2)

            rounding = _ROUNDING * np.vecdot(np.abs(slope), np.abs(point))
            least, searching = rise(best) + rounding, busy.copy()
            for length in 0.25 ** np.arange(20):
                trial = self.project(point + length * np.nan_to_num(newton))
                better = searching & (rise(trial) <= least)
                best, searching = np.where(better[:, None], trial, best), searching & ~better
                if not searching.any():
                    break
            point, busy = np.where(busy[:, None], best, point), busy & (rise(best) < -rounding)
            if not busy.any():
                break
        return point

    def _normal_slopes(self, points: Floats, nearest: Floats) -> Floats:
        """The Jacobian of x - proj[x], by nudges that lead away from the sets."""
        away = points - nearest
        largest = np.abs(points).max(axis=1, keepdims=True)
        sizes = np.where(nearest != 0, np.abs(points), np.where(largest > 0, largest, 1.0))
        nudges = np.copysign(1e-7 * sizes, away)
        columns = []
        for axis, nudge in zip(np.eye(points.shape[1]), nudges.T, strict=True):
            moved = points + nudges * axis
            columns.append((moved - self.project(moved) - away) / nudge[:, None])
        return np.stack(columns, axis=2)

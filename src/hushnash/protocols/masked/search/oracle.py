"""The root's side of a round: put a query, and read the sums that answer it.

Every step of the search is a generator that yields queries and is sent their sums, so that it does
no I/O and can see nothing else.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols import check
from hushnash.protocols.masked.search.queries import (
    Check,
    Ending,
    Least,
    Query,
    Reply,
    Shape,
    Weights,
)

T = TypeVar("T")
Asking = Generator[Query, Floats, T]


class GiveUp(Exception):
    """The present line of search leads nowhere. For unmet limits, `culprits` weighs them."""

    def __init__(self, ending: Ending, culprits: Floats | None = None) -> None:
        self.ending, self.culprits = ending, culprits


@dataclass(frozen=True, eq=False)
class Trial:
    """The sums of the replies to a point. `slopes` is d (total, usage) / d point."""

    query: Reply
    total: Floats
    size: float
    usage: Floats
    defined: bool
    slopes: Floats | None = None

    @property
    def point(self) -> Floats:
        query = self.query
        return query.point + query.weight * (query.other - query.point)

    @property
    def multipliers(self) -> Floats:
        return self.point[len(self.total) :]

    @property
    def excess(self) -> Floats:
        """The replies' total less the total that they reply to."""
        return self.total - self.point[: len(self.total)]

    def blend(self, other: Trial, weight: float) -> Trial:
        """The mixture of two unmixed trials' replies. Its sums follow without a round."""
        if weight > 0.5:  # a small weight keeps its digits
            return other.blend(self, 1 - weight)
        return Trial(
            replace(self.query, other=other.query.point, weight=weight),
            self.total + weight * (other.total - self.total),
            self.size + weight * (other.size - self.size),
            self.usage + weight * (other.usage - self.usage),
            True,
        )


class Oracle:
    """Counts the rounds, and keeps the units in which the search measures its progress."""

    def __init__(self, shape: Shape, tol: float, most_rounds: int) -> None:
        self.shape, self.tol, self.most_rounds = shape, tol, most_rounds
        self.rounds = 0
        self.proximal_weight = 0.0
        self._rebase = 0.0
        self.least_size = 0.0
        self.weights = np.ones(len(shape.bounds))  # usage per unit of action, for each limit
        self.curvature = np.zeros((0, 0))  # of the potential, as last summed and learnt since
        self.best: Trial | None = None  # since the last check
        self.last: Trial | None = None

    def unit(self, trial: Trial) -> float:
        """The size of one coordinate of the total."""
        size = max(trial.size, self.least_size) / self.shape.dimension
        return size or self.shape.facts.total_scale

    def slack(self, trial: Trial) -> Floats:
        """The room left under each limit, relative to the size of the usage."""
        return (self.shape.bounds - trial.usage) / (self.weights * self.unit(trial))

    def miss(self, trial: Trial, limits: bool = True) -> float:
        """How far the sums are from those of an equilibrium, without units."""
        if not trial.defined:
            return math.inf
        miss = float(np.abs(trial.excess).max()) / self.unit(trial)
        return max(miss, self.limit_miss(trial)) if limits else miss

    def limit_miss(self, trial: Trial) -> float:
        """The largest excess over a limit, or room under one that has a price."""
        slack = self.slack(trial)
        binding = self.shape.equalities | (trial.multipliers > 0)
        return float(np.where(binding, np.abs(slack), -slack).max(initial=0.0))

    def allowed(self, multipliers: Floats) -> Floats:
        """The nearest multipliers of the right signs."""
        return np.where(self.shape.equalities, multipliers, np.maximum(multipliers, 0.0))

    def _scale(self, trial: Trial | None) -> float:
        if trial is None:
            return check.action_scale(0.0, self.shape.players, self.shape.facts.total_scale)
        return self.unit(trial) * self.shape.dimension / self.shape.players

    def _put(self, query: Query) -> Asking[Floats]:
        # The last round is kept for the check, unless it is also the first.
        if self.rounds >= max(self.most_rounds - (not isinstance(query, Check)), 1):
            raise GiveUp(Ending.OUT_OF_ROUNDS)
        self.rounds += 1
        if not isinstance(query, Reply):
            return (yield query)
        rebase, self._rebase = self._rebase, 0.0
        if rebase:
            self.best = None
        return (yield replace(query, rebase=rebase))

    def rebase(self, proximal_weight: float, stride: float = 1.0) -> None:
        """From the next round, pull replies with this weight towards the last ones, or beyond."""
        self.proximal_weight, self._rebase = proximal_weight, stride

    def _read(self, query: Reply, sums: Floats) -> tuple[Trial, Floats]:
        d, limits = self.shape.dimension, len(self.shape.bounds)
        flags = 0 if self.shape.facts.always_replies else 1
        total, size, usage, lost, rest = np.split(sums, np.cumsum([d, 1, limits, flags]))
        return Trial(query, total, float(size[0]), usage, not lost.any()), rest

    def reply(
        self, point: Floats, slopes: int = 0, other: Floats | None = None, weight: float = 0.0
    ) -> Asking[Trial]:
        """The sums of the replies, with their slopes in that many unknowns."""
        if not np.abs(point).max() < 1e60:
            raise GiveUp(Ending.RUNAWAY)
        other = point if other is None else other
        query = Reply(point, other, weight, self.proximal_weight, self._scale(self.last))
        query = query.with_slopes(slopes) if slopes else query
        trial, rest = self._read(query, (yield from self._put(query)))
        if slopes:
            trial = replace(trial, slopes=self.shape.slope_matrix(rest, slopes))
        if self.best is None or self.miss(trial) < self.miss(self.best):
            self.best = trial
        if trial.defined or self.last is None:
            self.last = trial
        return trial

    def weigh_limits(self, trial: Trial) -> Asking[None]:
        """Learn each limit's units."""
        sums = yield from self._put(Weights(self.shape.unknowns))
        self.weights = np.where(sums > 0, sums / self.shape.players, 1.0)
        # A limit may hold every action at zero, which would leave nothing to measure by.
        self.least_size = 1e-3 * min(trial.size, self.shape.facts.total_scale)

    def require_feasible(self, trial: Trial, multipliers: Floats) -> Asking[None]:
        """Give up if the limits, mixed in these proportions, exceed even the least usage."""
        mix = self.allowed(multipliers)
        if not mix.any():
            return
        mix = mix / np.abs(mix * self.weights).max()
        point = np.concatenate([trial.total, mix])
        (least,) = yield from self._put(Least(point, self._scale(trial)))
        if least > mix @ self.shape.bounds + 1e-7 * self.unit(trial):
            raise GiveUp(Ending.LIMITS, np.abs(mix) * self.weights)

    def check(self, trial: Trial) -> Asking[tuple[Floats, check.Finding]]:
        """The true total and the multipliers, and whether the conditions hold there."""
        binding = self.shape.equalities | (self.slack(trial) <= self.tol)
        multipliers = np.where(binding, self.allowed(trial.multipliers), 0.0)
        claim = np.concatenate([trial.total, multipliers])
        query = replace(trial.query, scale=self._scale(trial)).with_check(claim)
        found, evidence = self._read(query, (yield from self._put(query)))
        self.best = None
        shifted = float(np.abs(found.total - trial.total).max()) / self.unit(found)
        slack = self.slack(found)
        broken = np.where(self.shape.equalities, np.abs(slack), -slack)
        violation = float(broken.max(initial=shifted if found.defined else 1.0))
        finding = check.Finding.of(evidence, found.size, self.shape.players, violation)
        return np.concatenate([found.total, multipliers]), finding

"""The root's side of a round: put a query, and read the sums that answer it."""

from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols import check
from hushnash.protocols.masked.search.queries import (
    Check,
    Ending,
    Interior,
    Least,
    Query,
    Reply,
    Shape,
    Weights,
)
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial
from hushnash.protocols.masked.search.units import ROUNDING, Units

# No unknown of a game whose sums fit the ring is larger, and products of such are still finite.
_LARGEST_UNKNOWN = 1e60
# A limit with less room than this keeps its price in a check, so that a near residual reads as one.
_BINDING = 1e-5


class Oracle:
    """Counts the rounds, and keeps what outlasts one line of search."""

    def __init__(self, shape: Shape, tol: float, most_rounds: int) -> None:
        self.shape, self.tol, self.most_rounds = shape, tol, most_rounds
        self.units = Units(shape)
        self.rounds = 0
        self.proximal_weight = 0.0
        self._rebase = 0.0
        self.curvature = np.zeros((0, 0))  # of the potential, as last summed and learnt since
        self.best: Trial | None = None  # since the last check or move of the anchors
        self.last: Trial | None = None
        # The blend of the last two trials about a line's root.
        self.bracket_blend: Trial | None = None

    def _put(self, query: Query) -> Asking[Floats]:
        # The last round is kept for the check, unless it is also the first.
        if self.rounds >= max(self.most_rounds - (not isinstance(query, Check)), 1):
            raise GiveUp(Ending.OUT_OF_ROUNDS)
        self.rounds += 1
        return (yield query)

    def rebase(self, proximal_weight: float, stride: float = 1.0) -> None:
        """From the next reply on, pull with this weight towards the last decisions, or beyond."""
        self.proximal_weight, self._rebase = proximal_weight, stride

    def _read(self, query: Reply, sums: Floats) -> tuple[Trial, Floats]:
        d, limits = self.shape.dimension, len(self.shape.bounds)
        end = d + 1 + limits
        flags = 0 if self.shape.facts.always_replies else 1
        lost = sums[end : end + flags].any()
        trial = Trial(query, sums[:d], float(sums[d]), sums[d + 1 : end], not lost)
        return trial, sums[end + flags :]

    def reply(
        self, point: Floats, slopes: int = 0, other: Floats | None = None, weight: float = 0.0
    ) -> Asking[Trial]:
        """The sums of the replies, with their slopes in that many unknowns."""
        if not np.abs(point).max() < _LARGEST_UNKNOWN:
            raise GiveUp(Ending.STALLED)
        other, units = point if other is None else other, self.units
        query = Reply(point, other, weight, self.proximal_weight, units.action(self.last))
        rebase, asked = self._rebase, replace(query, rebase=self._rebase)
        sums = yield from self._put(asked.with_slopes(slopes) if slopes else asked)
        self._rebase = 0.0
        trial, rest = self._read(query, sums)
        if slopes:
            trial = replace(trial, slopes=self.shape.slope_matrix(rest, slopes))
        if trial.defined:
            units.note(trial)
        if rebase or self.best is None or units.residual(trial) < units.residual(self.best):
            self.best = trial
        if trial.defined or self.last is None:
            self.last = trial
        return trial

    def iterate(self, query: Interior) -> Asking[tuple[Trial, Floats]]:
        """The sums of the players' iterates, and the rest of their answers.

        To check the trial is to check a proximal reply from there, which is exactly on its bounds.
        """
        if not np.abs(query.encode()).max() < _LARGEST_UNKNOWN:
            raise GiveUp(Ending.STALLED)
        reply = Reply(query.point, query.point, rebase=1.0)
        trial, rest = self._read(reply, (yield from self._put(query)))
        weight = self.shape.facts.price_scale * self.shape.dimension / self.units.action(trial)
        self.best = self.last = replace(trial, query=replace(reply, proximal_weight=weight))
        return self.last, rest

    def weigh_limits(self, trial: Trial) -> Asking[None]:
        """Learn each limit's usage per unit of action."""
        self.units.note_weights((yield from self._put(Weights(self.shape.unknowns))), trial)

    def require_feasible(self, trial: Trial, multipliers: Floats) -> Asking[None]:
        """Give up if the limits, mixed in these proportions, exceed even the least usage."""
        units, mix = self.units, self.shape.allowed(multipliers)
        if not mix.any():
            return
        mix = mix / np.abs(mix * units.weights).max()
        point = np.concatenate([trial.total, mix])
        (least,) = yield from self._put(Least(point, units.action(trial)))
        excess, bounds = least - mix @ self.shape.bounds, np.abs(self.shape.bounds)
        # A bound of zero has no size, so terms that cancel may exceed it by their rounding.
        rounding = ROUNDING * units.most_use(trial) * (bounds == 0)
        if excess > np.abs(mix) @ (self.tol * bounds + rounding):
            raise GiveUp(Ending.LIMITS, np.abs(mix) * units.weights)
        if excess > 0:
            units.note_gross(rounding / ROUNDING, (mix != 0) & (bounds == 0))

    def check(self, trial: Trial) -> Asking[tuple[Floats, check.Finding]]:
        """The true total and the multipliers, and whether the conditions hold there."""
        units, shape = self.units, self.shape
        binding = shape.equalities | (units.slack(trial) <= max(self.tol, _BINDING))
        multipliers = np.where(binding, shape.allowed(trial.multipliers), 0.0)
        claim = np.concatenate([trial.total, multipliers])
        query = replace(trial.query, scale=units.action(trial)).with_check(claim)
        found, evidence = self._read(query, (yield from self._put(query)))
        self.best = None
        shifted = float(np.abs(found.total - trial.total).max()) / units.common(found)
        violation = max(shifted, units.violation(found, multipliers)) if found.defined else 1.0
        finding = check.Finding.of(evidence, found.size, shape.players, violation)
        return np.concatenate([found.total, multipliers]), finding

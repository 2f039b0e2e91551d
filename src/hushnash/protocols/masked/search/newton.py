"""Vector actions and shared limits: Newton steps on the total and the multipliers.

Each turn of the loop sums the slopes if they are due, proposes a step, and takes it whole if that
halves the best residual so far. Otherwise it searches along the step.
"""

import math
from functools import partial

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.masked.search.along import Along
from hushnash.protocols.masked.search.model import Model
from hushnash.protocols.masked.search.oracle import Oracle
from hushnash.protocols.masked.search.queries import Ending
from hushnash.protocols.masked.search.roots import find_root
from hushnash.protocols.masked.search.scalar import balance_scalar
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial

# When slopes are summed. Their number is the square of the number of unknowns.
_MOST_SUMMED = 200  # unknowns; past this, slopes are too many to sum and are estimated instead
_CHEAP = 16  # unknowns; up to this, a round's wait outweighs its slopes, so every round sums them
_CROWD = 5_000  # players; the sums of so many are smooth, so their slopes stay useful for longer
# Players times unknowns. From a public guess at the total, steps are short and slopes change less.
_CROWD_AFTER_A_GUESS = 10_000
_LAST_STEP = 1e-7  # from a residual below this one step will do, so its slopes would go unused

# When to stop.
_MARGIN = 0.01  # of one player's share of the tolerance, so that the check passes at once
_FINEST_RESIDUAL = 1e-15  # what sums of floats can show
_UNRESOLVED = 1e-14  # a step this short, relative to the point, is lost in rounding
_SHORT, _NEAR = 1e-10, 1e-6  # a step this short that fails from a residual this small met rounding
_STRETCH, _RESOLVED = 1e3, 1e-13  # to blend a step, make it this many times, and at least so long
_IDLE_WHEN_NEAR = 3  # steps

# Without a potential, a search along a step is dear. So this many full steps may follow one that
# failed (the watchdog of Chamberlain and others, 1982), and one fewer each time that they fail too.
_WATCHDOG = 2

# When to give up.
_GAIN = 0.9  # a step is idle unless it brings the best residual below this share
_MOST_IDLE = 40
_IDLE_BEFORE_DOUBT = 8  # idle steps between tests of whether the limits can be met at all

# When the replies are taken to jump: after so many searches along steps, or so many samples within
# a narrow bracket in one. The evidence may be the slighter, the surer proximal steps are to work.
_SCALAR_MARKET = 2, 1  # linear prices, one total and limits: a tie is the usual cause
_LIMITED_MARKET = math.inf, 3
_FREE_MARKET = math.inf, 12
_ANY_COSTS, _ANY_COSTS_LIMITED = (8, 12), (4, 2)

# How the damping follows a search along a step. A cap that all but stops production needs that.
_OVERSHOT = 0.3  # a step that had to be cut to less than this calls for more
_MORE_DAMPING, _LESS_DAMPING, _MUCH_LESS_DAMPING = 10.0, 1 / 3, 0.1
_BALANCED = 1e-3  # of the whole residual: a total this near needs no balancing first


def balance(oracle: Oracle, trial: Trial, rough: float = 0.0) -> Asking[Trial]:
    """The equilibrium for the trial's multipliers."""
    if oracle.shape.dimension == 1 and not (oracle.shape.has_potential and oracle.proximal_weight):
        return (yield from balance_scalar(oracle, trial))
    return (yield from Newton(oracle, limits=False).solve(trial, rough))


def _is_flat(trial: Trial) -> bool:
    """Whether its slopes say nothing, as when every player is at a corner of its set."""
    return not trial.defined or trial.slopes is None or not trial.slopes.any()


class Newton:
    """One search: on the total alone, or with `limits` on the multipliers too."""

    def __init__(self, oracle: Oracle, limits: bool) -> None:
        shape = oracle.shape
        self.oracle, self.units, self.limits = oracle, oracle.units, limits
        self.model = Model(oracle, limits)
        count = self.model.count
        # How many slopes to sum: when needed, with each full step, and along a step.
        self._summed = 0 if count > _MOST_SUMMED and shape.has_potential else count
        guessed = np.any(shape.facts.first_total) and not limits
        crowd = _CROWD_AFTER_A_GUESS / count if guessed else _CROWD
        crowded = shape.has_potential and shape.dimension > 1 and shape.players > crowd
        self.slopes_each_step = 0 if crowded else self._summed
        self._along_slopes = self.slopes_each_step if shape.has_potential and count <= _CHEAP else 0
        self._watchdog = 0 if shape.has_potential else _WATCHDOG
        self._nested = limits and not shape.has_potential
        self._took_full_step = True  # if the last was taken, the next may be too
        self._best, self._idle, self._searches = math.inf, 0, 0

    def residual(self, trial: Trial) -> float:
        return self.units.residual(trial, self.limits)

    def solve(self, trial: Trial, rough: float = 0.0) -> Asking[Trial]:
        """As near as the tolerance needs, or only to a residual of `rough`."""
        while not self._is_near(trial, rough):
            if self._needs_slopes(trial):
                trial = yield from self._with_slopes(trial)
            self._best = min(self._best, self.residual(trial))
            step = self.model.step(trial)
            reached = yield from self._advance(trial, step)
            if reached is None:
                return (yield from self._polish(trial, step))
            if not self.slopes_each_step:
                self.model.learn(trial, reached)
            trial = reached
            if (yield from self._has_settled(trial, step)):
                break
        return trial

    def _with_slopes(self, trial: Trial) -> Asking[Trial]:
        """Slopes are those of one side of a blend, and say nothing of a jump that it spans."""
        summed = yield from self.oracle.reply(trial.point, self._summed)
        apart = np.abs((summed.total - trial.total) / self.units.of_total(trial)).max()
        if (
            self._nested
            and trial.is_blend
            and apart > _BALANCED
            and not self.oracle.proximal_weight
        ):
            raise GiveUp(Ending.STALLED)
        return summed

    def _advance(self, trial: Trial, step: Floats) -> Asking[Trial | None]:
        """By the full step, by a few of them, or by a search along it. None if it is too short."""
        if self.units.length(trial, step) < _UNRESOLVED:
            return None
        full = yield from self._take(trial, step)
        if self._took_full_step:
            return full
        if self._met_rounding(trial, step):
            return None
        further = yield from self._watchdog_steps(full)
        if self._took_full_step:
            return further
        return (yield from self._recover(trial, step, full))

    def _is_near(self, trial: Trial, rough: float) -> bool:
        enough = _MARGIN * self.oracle.tol / self.oracle.shape.players
        return self.residual(trial) <= max(enough, _FINEST_RESIDUAL, rough)

    def _needs_slopes(self, trial: Trial) -> bool:
        count = self.model.count
        stale = (
            self.slopes_each_step or not self._took_full_step or len(self.oracle.curvature) != count
        )
        return bool(self._summed and stale and not trial.has_slopes(count))

    def _take(self, trial: Trial, step: Floats) -> Asking[Trial]:
        """The trial at the full step. It is taken if it halves the best residual."""
        slopes = (
            self.slopes_each_step
            if self._took_full_step and self.residual(trial) >= _LAST_STEP
            else 0
        )
        slopes = self._summed if self._watchdog and self.oracle.proximal_weight else slopes
        full = yield from self.oracle.reply(trial.point + step, slopes or self._along_slopes)
        self._took_full_step = self.residual(full) <= self._best / 2
        if self._took_full_step:
            self.model.damp(_MUCH_LESS_DAMPING)
        return full

    def _watchdog_steps(self, trial: Trial) -> Asking[Trial]:
        """A few more full steps. One that crossed a corner sees the slopes on its far side."""
        for _ in range(self._watchdog):
            if self._took_full_step or _is_flat(trial) or not trial.has_slopes(self.model.count):
                break
            point = trial.point + self.model.step(trial)
            trial = yield from self.oracle.reply(point, self._summed)
            self._took_full_step = self.residual(trial) <= self._best / 2
        if self._watchdog and not self._took_full_step:
            self._watchdog -= 1
        return trial

    def _met_rounding(self, trial: Trial, step: Floats) -> bool:
        """Whether a step failed only because the sums have no more digits to give."""
        if trial.has_slopes(self.model.count) and self.residual(trial) <= _MARGIN * self.oracle.tol:
            return True
        return self.units.length(trial, step) < _SHORT and self._best < _NEAR

    def _polish(self, trial: Trial, step: Floats) -> Asking[Trial]:
        """Take a step too short for floats, by blending with the replies to a longer one."""
        length = self.units.length(trial, step)
        if length == 0 or trial.is_blend:
            return trial
        stretch = max(_STRETCH, _RESOLVED / length)
        blended = yield from self.oracle.reply(
            trial.point, other=trial.point + stretch * step, weight=1 / stretch
        )
        return min(blended, trial, key=self.residual)

    def _recover(self, trial: Trial, step: Floats, full: Trial) -> Asking[Trial]:
        """A better trial, after a full step that disappointed."""
        oracle = self.oracle
        if self._nested and self.units.residual(trial, limits=False) > _BALANCED * self.residual(
            trial
        ):
            balanced = yield from balance(oracle, trial)
            if balanced is not trial:
                return balanced
        line = Along(
            self.model,
            trial,
            step,
            full,
            balance=partial(balance, oracle) if self._nested else None,
            slopes=self._along_slopes,
            patience=self._patience(trial),
        )
        if not line.start.value > 0:
            raise GiveUp(Ending.STALLED)
        reached = yield from find_root(line, line.start)
        self.model.damp(_MORE_DAMPING if line.latest < _OVERSHOT else _LESS_DAMPING)
        return reached

    def _patience(self, trial: Trial) -> float:
        """The samples that one search may spend on what looks like a jump in the replies."""
        shape = self.oracle.shape
        if self.oracle.proximal_weight:
            return math.inf  # there is none
        self._searches += 1
        searches, samples = _FREE_MARKET if shape.has_potential else _ANY_COSTS
        if shape.has_potential and self.limits:
            searches, samples = _SCALAR_MARKET if shape.dimension == 1 else _LIMITED_MARKET
        elif self.limits:
            searches, samples = _ANY_COSTS_LIMITED
        # Replies that are still flat after a search are steps, and nothing else.
        if not shape.has_potential and shape.dimension > 1 and _is_flat(trial):
            searches = 1
        return samples if self._searches <= searches else -1

    def _has_settled(self, trial: Trial, step: Floats) -> Asking[bool]:
        """Whether it is near, and more steps would not help. Gives up if it is stuck far away."""
        residual = self.residual(trial)
        self._idle = 0 if residual < _GAIN * self._best else self._idle + 1
        spans_a_jump = trial.is_blend and residual <= self.oracle.tol
        if spans_a_jump or (self._idle > _IDLE_WHEN_NEAR and residual < _NEAR):
            return True
        if self.limits and self._idle and self._idle % _IDLE_BEFORE_DOUBT == 0:
            yield from self.oracle.require_feasible(trial, step[self.model.d :])
            yield from self.oracle.require_feasible(trial, trial.multipliers)
        # Estimated slopes need about one step for each unknown before they are of use.
        if self._idle > (_MOST_IDLE if self._summed else 2 * self.model.count):
            raise GiveUp(Ending.STALLED)
        return False

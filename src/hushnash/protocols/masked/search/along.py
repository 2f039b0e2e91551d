"""The search along a Newton step that went too far, or not far enough.

It looks for where step . G changes sign. With linear prices that is the potential's minimum. In
other games the same holds for the multipliers alone, so there the total is first balanced at each
point of the line.
"""

import math
from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.masked.search.model import Model
from hushnash.protocols.masked.search.queries import Ending
from hushnash.protocols.masked.search.roots import RESOLUTION, SAME_ORDER, Line, Sample
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial

Balance = Callable[[Trial], Asking[Trial]]

# The search stops once the slope is this share of its first value (Wolfe's curvature condition).
# It is lax, because the next Newton step gains more than a finer search.
_FLATTER = 0.8
# After this many ever longer steps without a change of sign, the limits may be impossible.
_SUSPICIOUSLY_LONG = 3


class Along(Line):
    """-step . G at `trial + at * step`, which falls through zero where the search should stop.

    `full` is the trial at the whole step. `balance`, if given, is applied at each point. Each
    sample sums `slopes` slopes. The replies are taken to jump after `patience` samples within a
    narrow bracket.
    """

    reach = 4.0

    def __init__(
        self,
        model: Model,
        trial: Trial,
        step: Floats,
        full: Trial,
        *,
        balance: Balance | None,
        slopes: int,
        patience: float,
    ) -> None:
        self._model, self._step, self._full = model, step, full
        self._balance, self._slopes, self._patience = balance, slopes, patience
        d = model.d
        self._direction = step[: model.count] * model.metric(trial)
        if balance is not None:
            self._direction[:d] = 0.0
        falling = (step[d:] < 0) & ~model.shape.equalities
        self.highest = (trial.multipliers[falling] / -step[d:][falling]).min(initial=np.inf)
        self.resolution = RESOLUTION / 2 / model.units.length(trial, step)
        # For the total alone, without a potential, step . G need never change sign.
        self._by_length = not (model.shape.has_potential or model.limits)
        self._metric = model.metric(trial)
        self._first_length = self._length(trial)
        self.start = self._measure(0.0, trial)
        self._ends = {True: self.start}  # the latest sample on each side: whether it fell short
        self.latest = 0.0
        self._short, self._long = 0.0, math.inf  # the bracket
        self._longer = 0

    def _measure(self, at: float, trial: Trial) -> Sample:
        value = -float(self._direction @ self._model.field(trial)) if trial.defined else math.nan
        return Sample(at, value, trial)

    def _length(self, trial: Trial) -> float:
        """Of G."""
        return math.sqrt(self._model.field(trial) ** 2 @ self._metric)

    def sample(self, at: float) -> Asking[Sample]:
        model = self._model
        self._patience -= self._long <= SAME_ORDER * self._short
        if self._patience < 0 and at != 1:
            raise GiveUp(Ending.STALLED)
        point = self.start.trial.point + at * self._step
        point[model.d :] = model.shape.allowed(point[model.d :])
        trial = self._full if at == 1 else (yield from model.oracle.reply(point, self._slopes))
        sample = yield from self._balanced(at, trial)
        self.latest = at
        if sample.value > 0:
            self._short, self._longer = at, self._longer + (at > 1 and self._long == math.inf)
            if model.limits and self._longer == _SUSPICIOUSLY_LONG and self._long == math.inf:
                yield from model.oracle.require_feasible(sample.trial, self._step[model.d :])
        else:
            self._long = at
        self._ends[sample.value > 0] = sample
        short, long = self._ends[True], self._ends.get(False)
        if long and long.value <= 0 and not (short.trial.is_blend or long.trial.is_blend):
            share = short.value / (short.value - long.value)
            model.oracle.bracket_blend = short.trial.blend(long.trial, share)
        return sample

    def _balanced(self, at: float, trial: Trial) -> Asking[Sample]:
        if self._balance is None:
            return self._measure(at, trial)
        try:
            if not trial.defined:
                point = np.concatenate([self.start.trial.point[: self._model.d], trial.multipliers])
                trial = yield from self._model.oracle.reply(point)
            if trial.defined:
                trial = yield from self._balance(trial)
        except GiveUp as failure:
            if failure.ending is Ending.OUT_OF_ROUNDS:
                raise
            return Sample(at, math.nan, trial)
        return self._measure(at, trial)

    def close(self, sample: Sample, previous: Sample | None) -> bool:
        if self._by_length and self._length(sample.trial) <= _FLATTER * self._first_length:
            return True
        return abs(sample.value) <= _FLATTER * self.start.value

"""Scalar actions: the total s at which sum_i x_i(s) - s is zero, for fixed multipliers."""

from __future__ import annotations

import math

import numpy as np

from hushnash.protocols.masked.search.oracle import Asking, Oracle, Trial
from hushnash.protocols.masked.search.roots import Line, Sample, find_root, secant


def _sample(trial: Trial) -> Sample:
    return Sample(
        float(trial.point[0]), float(trial.excess[0]) if trial.defined else math.nan, trial
    )


class _Totals(Line):
    def __init__(self, oracle: Oracle, start: Sample) -> None:
        facts = oracle.shape.facts
        self._oracle, self._multipliers = oracle, start.trial.multipliers
        self._positive = facts.positive_total
        self.reach = facts.total_scale if oracle.shape.symmetric else max(4 * abs(start.at), 1.0)
        self.first_step = min(abs(start.value), abs(start.at) * 0.9 or math.inf)
        self.lowest = 0.0 if self._positive else -math.inf
        self.resolution = 1e-27

    def sample(self, at: float) -> Asking[Sample]:
        return _sample((yield from self._oracle.reply(np.concatenate([[at], self._multipliers]))))

    def close(self, sample: Sample, previous: Sample | None) -> bool:
        """Whether the total, and so each single action, is well within the tolerance."""
        if previous is None or sample.value == 0 or sample.value == previous.value:
            return sample.value == 0
        allowed, players = self._oracle.tol * sample.trial.size, self._oracle.shape.players
        steepness = abs((sample.value - previous.value) / (sample.at - previous.at))
        miss = abs(sample.value)
        return (
            miss <= 1e-4 * allowed
            and miss <= steepness * max(1e-3 * allowed / players, 2 * math.ulp(sample.at))
            and miss * math.sqrt(steepness * players) <= 0.1 * allowed
        )

    def guess(self, first: Sample, second: Sample) -> float:
        """Far from the root, the replies' total is nearer to a power of s than to a line."""
        pair = (first, second)
        totals = [float(sample.trial.total[0]) for sample in pair]
        near = all(abs(sample.value) < 0.2 * abs(sample.at) for sample in pair)
        if near or min(*totals, first.at, second.at) <= 0:
            return super().guess(first, second)
        (x0, x1), (y0, y1) = (first.at, second.at), totals
        if self._positive:  # a search on shares
            power = secant(math.log(x0), math.log(y0 / x0), math.log(x1), math.log(y1 / x1))
            return math.exp(min(max(power, -700.0), 700.0))
        return secant(x0, y0**0.5 - x0**0.5, x1, y1**0.5 - x1**0.5)


def balance_scalar(oracle: Oracle, trial: Trial) -> Asking[Trial]:
    """From a trial at which every player has a reply."""
    start = _sample(trial)
    return (yield from find_root(_Totals(oracle, start), start))

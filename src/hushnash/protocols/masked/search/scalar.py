"""Scalar actions: the total s at which sum_i x_i(s) - s is zero, for fixed multipliers."""

import math

import numpy as np

from hushnash.games.game import FARTHEST
from hushnash.protocols.masked.search.oracle import Oracle
from hushnash.protocols.masked.search.roots import Line, Sample, find_root, secant
from hushnash.protocols.masked.search.trial import Asking, Trial

_FINEST_TOTAL = 1e-27  # a hundred of the ring's last bits
_FIRST_REACH = 4.0  # times the first total, where no public fact gives a size
_FIRST_STEP = 0.9  # of the first total at most, which keeps the total's sign
_NEARLY_LINEAR = 0.2  # an excess below this share of the total is near enough for a plain secant
# Times the total's residual: a violation that a better total is unlikely to remove. Without a
# potential, the search on the multipliers relies on the total, and so needs more.
_CLEARLY, _CLEARLY_WITH_ANY_COSTS = 3.0, 1e3
_LARGEST_EXPONENT = 700.0  # whose exponential is still a float

# Shares of the tolerance. The check is made at the true total, which differs from the trial total
# by the excess, and measures even the smallest player by its own size.
_EXCESS_MARGIN = 1e-4  # for the excess itself
_TOTAL_MARGIN = 1e-3  # for the distance to the root, against one player's share
_GAP_MARGIN = 0.1  # for the residual that the excess is expected to leave


def _sample(trial: Trial) -> Sample:
    return Sample(
        float(trial.point[0]), float(trial.excess[0]) if trial.defined else math.nan, trial
    )


class _Totals(Line):
    resolution = _FINEST_TOTAL

    def __init__(self, oracle: Oracle, start: Sample) -> None:
        facts = oracle.shape.facts
        self._oracle, self._multipliers = oracle, start.trial.multipliers
        self._positive = facts.positive_total
        self.reach = facts.total_scale
        if (
            not oracle.shape.has_potential
        ):  # the first replies give a size, unless they are unbounded
            replied = abs(start.value) if abs(start.value) < FARTHEST / 2 else 1.0
            self.reach = _FIRST_REACH * max(abs(start.at), replied)
        self.first_step = min(abs(start.value), abs(start.at) * _FIRST_STEP or math.inf)
        self.lowest = 0.0 if self._positive else -math.inf

    def sample(self, at: float) -> Asking[Sample]:
        return _sample((yield from self._oracle.reply(np.concatenate([[at], self._multipliers]))))

    def close(self, sample: Sample, previous: Sample | None) -> bool:
        """Whether the total, and so each single action, is well within the tolerance."""
        if previous is None or sample.value == 0 or sample.value == previous.value:
            return sample.value == 0
        if self._breaks_a_limit(sample.trial):
            return True
        allowed, players = self._oracle.tol * sample.trial.size, self._oracle.shape.players
        steepness = abs((sample.value - previous.value) / (sample.at - previous.at))
        residual = abs(sample.value)
        return (
            residual <= _EXCESS_MARGIN * allowed
            and residual
            <= steepness * max(_TOTAL_MARGIN * allowed / players, 2 * math.ulp(sample.at))
            and residual * math.sqrt(steepness * players) <= _GAP_MARGIN * allowed
        )

    def _breaks_a_limit(self, trial: Trial) -> bool:
        """Whether the multipliers must change anyway, so that a better total would be wasted."""
        units = self._oracle.units
        clearly = _CLEARLY if self._oracle.shape.has_potential else _CLEARLY_WITH_ANY_COSTS
        return min(units.violation(trial), 1.0) > clearly * units.residual(trial, limits=False)

    def guess(self, first: Sample, second: Sample) -> float:
        """Far from the root, the replies' total is nearer to a power of s than to a line."""
        pair = (first, second)
        totals = [float(sample.trial.total[0]) for sample in pair]
        near = all(abs(sample.value) < _NEARLY_LINEAR * abs(sample.at) for sample in pair)
        if near or min(*totals, first.at, second.at) <= 0:
            return super().guess(first, second)
        (x0, x1), (y0, y1) = (first.at, second.at), totals
        if self._positive:  # a search on shares
            power = secant(math.log(x0), math.log(y0 / x0), math.log(x1), math.log(y1 / x1))
            return math.exp(min(max(power, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
        return secant(x0, math.sqrt(y0) - math.sqrt(x0), x1, math.sqrt(y1) - math.sqrt(x1))


def balance_scalar(oracle: Oracle, trial: Trial) -> Asking[Trial]:
    """From a trial at which every player has a reply."""
    start = _sample(trial)
    return (yield from find_root(_Totals(oracle, start), start))

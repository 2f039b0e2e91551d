"""The root of a falling function of one variable, each value of which costs a round.

Secant steps, kept safe as in Brent's method: within the bracket once there is one, and replaced by
bisection when they stop shrinking. A point where the function is undefined counts as past the root.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hushnash.protocols.masked.search.queries import Ending
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial

RESOLUTION = 2e-15  # a bracket this narrow, relative to its ends, holds only a few floats
SAME_ORDER = 8  # ends within this factor are bisected plainly, and others in orders of magnitude
_FIRST_GROWTH = 4.0  # of the reach, without a bracket. It doubles each time, to cross any range
_FLAT = 0.7  # a value that keeps this share of the one it replaces says little of where the root is
_MOST_HALVINGS = 32  # at once, towards an end at zero: a longer leap could land in the rounding
_JUMP = 1e-3  # of the actions' size: a change that rounding cannot explain


@dataclass(frozen=True)
class Sample:
    at: float
    value: float  # NaN where undefined
    trial: Trial


def secant(x0: float, y0: float, x1: float, y1: float) -> float:
    """Where the line through two points meets zero; NaN if it does not."""
    if abs(y0) < abs(y1):
        x0, y0, x1, y1 = x1, y1, x0, y0
    return x1 - y1 * (x1 - x0) / (y1 - y0) if y1 != y0 else math.nan


class Line:
    """The function. Subclasses say how to sample it and when a sample is close enough."""

    first_step = 1.0
    reach = 1.0  # the longest step at first; it grows each time that it is used up
    lowest, highest = -math.inf, math.inf  # the function is undefined at `lowest`
    resolution = 0.0
    sample: Callable[[float], Asking[Sample]]

    def close(self, sample: Sample, previous: Sample | None) -> bool:
        raise NotImplementedError

    def guess(self, first: Sample, second: Sample) -> float:
        return secant(first.at, first.value, second.at, second.value)


def find_root(line: Line, start: Sample) -> Asking[Trial]:
    """A trial that is close enough, or a blend of the two on either side of a jump."""
    way = math.copysign(1.0, start.value)
    near, last, previous = start, start, None  # `near` is on the side of `start`
    far: Sample | None = None
    if way < 0 and line.lowest > -math.inf:
        far = Sample(line.lowest, math.nan, start.trial)
    reach, growth, halvings, steps = line.reach, _FIRST_GROWTH, 0, [math.inf, math.inf]
    while not line.close(last, previous):
        least = RESOLUTION * abs(last.at) + line.resolution
        at = line.guess(previous, last) if previous else last.at + way * line.first_step
        if abs(at - last.at) < least / 2:  # step over the root, to close the bracket
            at = last.at + (way if last is near else -way) * least / 2
        if far is None:
            if near.at >= line.highest:
                break
            if not 0 < (at - near.at) * way < reach:
                at, reach, growth = near.at + way * reach, reach * growth, growth * 2
            at = min(at, line.highest)
        elif abs(far.at - near.at) <= RESOLUTION * abs(near.at) + line.resolution:
            return _across(near, far)
        elif not ((at - near.at) * (far.at - at) > 0 and abs(at - last.at) < steps[0] / 2):
            halvings = halvings + 1 if 0 in (near.at, far.at) else 0
            at, steps = _between(near.at, far.at, halvings), [math.inf, math.inf]
        if far is not None:
            steps = [steps[1], abs(at - last.at)]
        sample = yield from line.sample(at)
        if sample.value * way > 0:
            near, replaced = sample, near
        else:
            far, replaced = sample, far
        if math.isnan(sample.value) or (replaced and sample.value / replaced.value > _FLAT):
            steps = [0.0, 0.0]  # so that the next step is a bisection
        if not math.isnan(sample.value):
            previous, last = last, sample
    return last.trial


def _between(first: float, second: float, halvings: int) -> float:
    """The middle of a bracket, in orders of magnitude if it spans several."""
    small, large = sorted((first, second), key=abs)
    if small == 0:
        return large / 2.0 ** min(2 ** (halvings - 1), _MOST_HALVINGS)
    if abs(large) > SAME_ORDER * abs(small):
        return math.copysign(math.sqrt(small * large), large) if small * large > 0 else 0.0
    return (first + second) / 2


def _across(first: Sample, second: Sample) -> Trial:
    """The blend of two neighbouring samples at which the function is zero."""
    if math.isnan(second.value):
        raise GiveUp(Ending.UNDEFINED)
    if first.trial.is_blend or second.trial.is_blend:
        raise GiveUp(Ending.STALLED)
    jump = abs(first.trial.total - second.trial.total).sum()
    if first.trial.query.proximal_weight and jump > _JUMP * max(
        first.trial.size, second.trial.size
    ):
        raise GiveUp(Ending.STALLED)  # with enough proximal weight there is no jump
    first, second = sorted((first, second), key=lambda sample: abs(sample.value))
    return first.trial.blend(second.trial, first.value / (first.value - second.value))

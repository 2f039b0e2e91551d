"""The Gaussian mechanism on a grid. The guarantee rests on this file and on the count of releases.

One release is the sum of vectors of norm at most `clip`, plus noise of deviation sigma in each
coordinate. K of them, each chosen in view of the earlier ones, are as private as one release with
noise sigma / sqrt(K). So sigma = clip * sqrt(K) * z, where z is the least number with

    Phi(1/(2z) - epsilon z) - exp(epsilon) Phi(-1/(2z) - epsilon z) <= delta

(Balle and Wang, 2018). Contributions and noise are whole multiples of one grid, so that the low
bits of a sum say nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel

_GRID_BITS = 30  # below the clip: rounding costs a billionth of it, and noise still fits 64 bits
# Continuous noise that is then rounded at random, by a discrete Gaussian this many steps wide, is
# discrete Gaussian noise to within a factor 1 + exp(-900). Rounding gives nothing away, so the
# continuous accounting holds for the discrete noise once this variance is added.
_ROUNDING_STEPS = 10
_FLOAT_SLACK = 1e-9  # relative; far above the rounding errors of a norm and of the condition
_FAR_TAIL = 30.0  # deviations, beyond which exp(epsilon) could overflow


def norms(rows: Floats) -> Floats:
    """Each row's Euclidean length."""
    return np.sqrt(np.vecdot(rows, rows))


def normal_tail(x: float) -> float:
    """The chance that a standard normal variable is above x."""
    return math.erfc(x / math.sqrt(2)) / 2


def delta_at(epsilon: float, z: float) -> float:
    """The least delta for noise of z times the sensitivity."""
    near, far = epsilon * z - 1 / (2 * z), epsilon * z + 1 / (2 * z)
    if far < _FAR_TAIL:
        return normal_tail(near) - math.exp(epsilon) * normal_tail(far)
    mills_ratio = far / (far * far + 1)  # a lower bound, so delta errs upwards
    return normal_tail(near) - math.exp(-near * near / 2) / math.sqrt(2 * math.pi) * mills_ratio


@cache
def noise_multiplier(epsilon: float, delta: float) -> float:
    """z, by bisection of its logarithm."""
    low, high = 1e-9, 1e9
    while high > low * (1 + _FLOAT_SLACK / 100):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if delta_at(epsilon, middle) <= delta else (middle, high)
    return high * (1 + _FLOAT_SLACK)


@dataclass(frozen=True)
class Mechanism:
    """A budget, spread evenly over `releases` sums. All of it is public."""

    epsilon: float
    dp_delta: float
    clip: float
    releases: int

    @cached_property
    def grid(self) -> float:
        """A power of two, so that its multiples are exact as floats and in the ring."""
        return math.ldexp(1.0, math.frexp(self.clip)[1] - _GRID_BITS)

    @cached_property
    def sigma(self) -> float:
        """One member's noise on one number in one release."""
        z = noise_multiplier(self.epsilon, self.dp_delta)
        return math.hypot(self.clip * math.sqrt(self.releases) * z, _ROUNDING_STEPS * self.grid)

    def bounded(self, rows: Floats) -> Floats:
        """Any rows, made fit to sum: on the grid, with a norm below `clip`, and 0 if not finite."""
        with np.errstate(all="ignore"):
            lengths = norms(rows)[:, None]
            shrink = np.minimum(1.0, self.clip * (1 - _FLOAT_SLACK) / lengths)
            steps = np.trunc(rows * (shrink / self.grid))  # towards zero, so inside the clip
        return np.where(np.isfinite(lengths), steps * self.grid, 0.0)

    def dose(self, channel: Channel, count: int) -> Limbs:
        """One member's fresh noise for `count` numbers, as elements of the ring."""
        scale = self.sigma / self.grid
        steps = _seeded(channel, scale, count) if channel.seeded else _sampler(scale)([0] * count)
        unit = int(math.ldexp(self.grid, ring.FRACTION_BITS))
        return ring.from_integers(int(step) * unit for step in steps)


@cache
def _sampler(scale: float) -> Callable[[list[int]], list[int]]:
    """OpenDP's exact discrete Gaussian, which draws from a secure generator."""
    import opendp.prelude as dp

    dp.enable_features("contrib")
    integers = dp.vector_domain(dp.atom_domain(T="i64"))
    return dp.m.make_gaussian(integers, dp.l2_distance(T="i64"), scale)


def _seeded(channel: Channel, scale: float, count: int) -> list[int]:
    """Rounded normal draws from the channel's words, by Box and Muller. For simulation only."""
    radius, angle = (channel.random_words(2 * count) >> np.uint64(11)).reshape(2, count) / 2.0**53
    normal = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle)
    return np.rint(scale * normal).astype(np.int64).tolist()

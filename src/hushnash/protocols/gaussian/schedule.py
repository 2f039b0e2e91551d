"""How a run spends its releases, and the error that follows. All of it is public."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.gaussian.mechanism import Mechanism

FEWEST_RELEASES = 2  # one to play and one to check
_CHECK_SHARE = 0.1  # of the releases; it adds 5.4% to the noise on the total
# Equal weights would leave the least noise, but the first replies are poor. So the weights rise
# over this share of the rounds and are equal from there on, which adds 3.4% to the noise.
_RAMP_SHARE = 0.2


@dataclass(frozen=True)
class Schedule:
    """`releases` sums with the noise of `members` members: first the rounds, then the check."""

    mechanism: Mechanism
    members: int
    releases: int

    @property
    def checks(self) -> int:
        return math.ceil(_CHECK_SHARE * self.releases)

    @property
    def rounds(self) -> int:
        return self.releases - self.checks

    @cached_property
    def weights(self) -> Floats:
        """Each round's share of the final mean."""
        rising = np.minimum(np.arange(1.0, self.rounds + 1), max(_RAMP_SHARE * self.rounds, 1.0))
        return rising / rising.sum()

    @cached_property
    def steps(self) -> Floats:
        """Each round's share of the running mean that it ends."""
        return self.weights / np.cumsum(self.weights)

    @property
    def noise(self) -> float:
        """The deviation of all members' noise on one number in one release."""
        return self.mechanism.sigma * math.sqrt(self.members)

    @cached_property
    def standard_error(self) -> float:
        """The deviation of the noise on one number of the final mean."""
        return self.noise * float(np.linalg.norm(self.weights))

"""The simulator's seeded random words: SplitMix64, whose n-th word needs no earlier one.

So a compiled loop can draw the very words that the protocol's definition draws, in any order and
on any core. It is fit for simulation only; a peer draws from the operating system.
"""

import numpy as np

from hushnash.arrays import Words
from hushnash.errors import InputError

GAMMA = np.uint64(0x9E3779B97F4A7C15)


def scramble(state: Words) -> Words:
    """The word for a state. The kernels compile this same function."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


class Stream:
    """Words from a seed, or from fresh entropy if it is None."""

    def __init__(self, seed: int | None) -> None:
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.")
        self._state = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])

    def reserve(self, count: int) -> np.uint64:
        """Pass over `count` words. Word n of them is scramble(result + n * GAMMA)."""
        first, self._state = self._state, (self._state + count * int(GAMMA)) % 2**64
        return np.uint64(first)

    def words(self, count: int) -> Words:
        return scramble(self.reserve(count) + np.arange(count, dtype=np.uint64) * GAMMA)

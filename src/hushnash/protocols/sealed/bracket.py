"""The trial totals. Every node derives them from public facts and the rulings so far.

Doubles of one sign are ordered like their bit patterns, their *ranks*. A bracket of ranks is cut
into sixteen each round, which fixes four bits of the total and needs no guess at its size.

The search stops short of the last bits, where signs would follow the rounding of each player's
reply and not the total. And the cuts lie halfway between the totals that can result, so that no
round number is ever tried. Two markets with the same total therefore get the same signs.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Floats

BITS_A_ROUND = 4
PARTS = 2**BITS_A_ROUND
_FRACTION_BITS = 52  # of a double
# Totals within 2^128 of the game's public scale are searched. Farther out, a cost's squares and
# cubes would overflow or vanish, and give false signs.
_EXPONENT_BITS = 8
_OCTAVES = 2 ** (_EXPONENT_BITS - 1)
_WIDEST = 2 ** (_EXPONENT_BITS + _FRACTION_BITS)
_LARGEST_EXPONENT = 1_000 - _OCTAVES  # of a scale whose whole range consists of doubles
_FEWEST_BITS = 44  # of the fraction: 13 digits, which leaves rounding 256 ranks to move in
_SPARE_BITS = 8  # beyond the tolerance, for replies that are steeper than the total
MOST_CUTS = (_EXPONENT_BITS + _FRACTION_BITS) // BITS_A_ROUND


def resolution(tol: float, players: int) -> int:
    """The width, in ranks, at which to check. An action can err N times as much as the total."""
    wanted = max(math.log2(players / tol) + _SPARE_BITS, _FEWEST_BITS)
    return PARTS ** max(int((_FRACTION_BITS - wanted) // BITS_A_ROUND), 0)


@dataclass(frozen=True)
class Bracket:
    """The total is `way` times a double whose rank is from `low` to `low + width`."""

    way: int
    low: int
    width: int = _WIDEST

    @classmethod
    def around(cls, scale: float, way: int, finest: int) -> Bracket:
        exponent = min(max(math.frexp(scale)[1], -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        smallest = np.float64(math.ldexp(1.0, exponent - _OCTAVES))
        return cls(way, int(smallest.view(np.int64)) - finest // 2)

    @property
    def whole(self) -> bool:
        """Whether nothing is known yet of the total's size."""
        return self.width == _WIDEST

    def _totals(self, offsets: list[int]) -> Floats:
        return self.way * (self.low + np.array(offsets, dtype=np.int64)).view(np.float64)

    def trials(self) -> Floats:
        """From the nearest to zero outwards."""
        return self._totals([self.width // PARTS * cut for cut in range(1, PARTS)])

    def part(self, index: int) -> Bracket:
        width = self.width // PARTS
        return replace(self, low=self.low + index * width, width=width)

    def ends_and_middle(self) -> Floats:
        """The middle is the result."""
        return self._totals([0, self.width, self.width // 2])


def crossing(beyond: list[bool]) -> int:
    """The part that holds the total, given which trials lie beyond it.

    With a single crossing that is the number of trials that fall short. Otherwise a crossing
    between two trials is preferred, since false signs are likeliest at the range's ends.
    """
    for index in range(1, len(beyond)):
        if beyond[index] and not beyond[index - 1]:
            return index
    return 0 if beyond[0] else len(beyond)

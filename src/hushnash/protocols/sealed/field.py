"""Arithmetic modulo a prime just below a power of two, on many elements at once.

An element is its digits on the first axis, lowest first. A round has thousands of elements, and
Python's integers would take several times as long over them as the network does.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hushnash.arrays import Flags, Indices

Elements = NDArray[np.int64]


class Field(NamedTuple):
    """The prime is 2^(width * digits) - gap. For room in 64 bits, 4^width * digits * gap < 2^60."""

    width: int  # of a digit, in bits
    digits: int
    gap: int

    @property
    def prime(self) -> int:
        return (1 << self.width * self.digits) - self.gap

    def prefixes(self, bits: Indices, places: Indices) -> Elements:
        """Each row of `bits` is a number, lowest bit first. This is that number >> each place."""
        count, length = bits.shape
        room = length + 1 + self.width * self.digits
        padded = np.zeros((count, length + self.width), np.int64)
        padded[:, :length] = bits
        windows = np.zeros((count, room), np.int64)  # the digit that starts at each bit
        powers = 1 << np.arange(self.width)
        windows[:, : length + 1] = sliding_window_view(padded, self.width, axis=1) @ powers
        starts = places + room * np.arange(count)[:, None]
        return windows.take(starts + self.width * np.arange(self.digits)[:, None, None])

    def affine(self, scales: Elements, values: Elements, shifts: Elements) -> Elements:
        """scale * value + shift, reduced. Digits of `values` may be from -1 to 4 * 2^width."""
        digits = self.digits
        wide = np.zeros((2 * digits, *scales.shape[1:]), np.int64)
        wide[:digits] = shifts
        for place, digit in enumerate(scales):
            wide[place : place + digits] += digit * values
        return self._reduced(wide[:digits] + self.gap * wide[digits:])

    def _reduced(self, sums: Elements) -> Elements:
        """What is carried out of the top digit comes back in at the bottom, times the gap."""
        carry = np.zeros_like(sums[0])
        while True:
            for digit in sums:
                digit += carry
                carry = digit >> self.width
                digit &= (1 << self.width) - 1
            if not carry.any():
                break
            carry *= self.gap
        over = self.out_of_range(sums)
        sums[0, over] -= (1 << self.width) - self.gap
        sums[1:, over] = 0
        return sums

    def out_of_range(self, elements: Elements) -> Flags:
        """Where digits that each fit their width make a number from the prime up."""
        base = 1 << self.width
        return (elements[0] >= base - self.gap) & (elements[1:] == base - 1).all(axis=0)

    def to_integers(self, elements: Elements) -> NDArray[np.object_]:
        terms = (digit.astype(object) << self.width * k for k, digit in enumerate(elements))
        return np.asarray(sum(terms), dtype=object)

    def from_integers(self, integers: NDArray[np.object_]) -> Elements:
        rests = ((integers % self.prime) >> self.width * k for k in range(self.digits))
        return np.array([rest % (1 << self.width) for rest in rests], dtype=np.int64)

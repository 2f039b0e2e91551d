"""Shared numbers with 40 bits after the point, which must stay below 2^20 in size.

A product of two would not fit in a word, so each factor is cut into a high and a low half.
"""

import math
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.vault.arithmetic import Arithmetic, Masked, Matrix
from hushnash.protocols.vault.dealing import Ring

BITS, HALF = 40, 20
RANGE_BITS = 20
_HALF = np.uint64(HALF)
NEARER = 0.7  # a number below this is nearer 1 when it is doubled


def encode(values: np.ndarray | float, bits: int = BITS) -> Ring:
    return np.rint(np.asarray(values) * 2.0**bits).astype(np.int64).view(np.uint64)


def decode(words: Ring) -> Floats:
    return words.view(np.int64) / 2.0**BITS


def joined(*parts: Ring) -> Ring:
    """Shares of any shapes, in one row for each holder, so that they can go in one message."""
    return np.concatenate([p.reshape(len(p), math.prod(p.shape[1:])) for p in parts], axis=1)


def parted(whole: Ring, *shapes: Ring) -> list[Ring]:
    """The inverse of `joined`, into the shapes of these arrays."""
    ends = np.cumsum([math.prod(part.shape[1:]) for part in shapes])[:-1]
    pieces = zip(np.split(whole, ends, axis=1), shapes, strict=True)
    return [piece.reshape(len(whole), *part.shape[1:]) for piece, part in pieces]


@dataclass(frozen=True, eq=False)
class Map:
    """A public matrix, in its `high` half of 20 bits after the point and the `low` rest."""

    high: Matrix
    low: Matrix


class Fixed(Arithmetic):
    def public(self, values: Floats | float) -> Ring:
        """Shares of public numbers."""
        return self.constant(encode(values))

    def _halves(self, shares: Ring) -> tuple[Ring, Ring]:
        high = self.rescale(shares, HALF).shares
        return high, shares - (high << _HALF)

    def _public_halves(self, values: Floats) -> tuple[np.ndarray, np.ndarray]:
        numbers = self.committee.agreed(np.atleast_1d(encode(values)).view(np.int64))
        high = (numbers + (1 << (HALF - 1))) >> HALF
        return high, numbers - (high << HALF)

    def product(self, x: Ring, y: Ring) -> Ring:
        """Of shared numbers, whose shapes must broadcast."""
        both, shapes = self.hide(joined(*self._halves(joined(x, y)))), (x, y, x, y)
        fields = (parted(field, *shapes) for field in (both.shares, both.opened, both.mask))
        x_high, y_high, x_low, y_low = map(Masked, *fields, strict=True)
        small = self.times(x_high, y_low) + self.times(x_low, y_high)
        return self.times(x_high, y_high) + self.rescale(small, HALF).shares

    def scaled(self, x: Ring, factors: np.ndarray | float) -> Ring:
        """Shared numbers times public ones."""
        (high, low), halves = self._halves(x), self._public_halves(np.asarray(factors))
        by_high, by_low = (half.view(np.uint64) for half in halves)
        return high * by_high + self.rescale(high * by_low + low * by_high, HALF).shares

    def map_of(self, matrix: Floats) -> Map:
        return Map(*map(Matrix, self._public_halves(matrix)))

    def mapped(self, by: Map, x: Ring) -> Ring:
        """matrix @ x."""
        high, low = self._halves(x)
        return by.high @ high + self.rescale(by.low @ high + by.high @ low, HALF).shares

    def summed(self, x: Ring, shift: int) -> Ring:
        """The sum along the last axis over 2^shift, where the sum itself might not fit."""
        if not shift:
            return x.sum(axis=-1)
        high, low = (half.sum(axis=-1) for half in self._halves(x))
        return (high << np.uint64(HALF - shift)) + self.rescale(low, shift).shares

    def above(self, x: Ring) -> Ring:
        """max(x, 0)."""
        return self.positive_part(self.hide(x))

    def size(self, x: Ring) -> Ring:
        """|x|."""
        return 2 * self.above(x) - x

    def largest(self, x: Ring) -> Ring:
        """The maximum along the last axis."""
        while (count := x.shape[-1]) > 1:
            first, last = x[..., : (count + 1) // 2], x[..., count // 2 :]
            x = first + self.above(last - first)
        return x[..., 0]

    def all_hold(self, margins: Ring) -> Ring:
        """Shares of whether no number along the last axis is negative, as the integer 0 or 1."""
        failures = self.negative(self.hide(margins)).sum(axis=-1)
        return self.negative(self.hide(failures - self.constant(np.ones(failures.shape[1:]))))

    def inverse(self, x: Ring) -> Ring:
        """1 / x for x from 1 up, by Newton's method from below."""
        coarse, fine = 24, 30  # bits after the point, of x and of its inverse
        rough = self.rescale(x, BITS - coarse)
        guess = self.hide(self.constant(np.full(x.shape[1:], 1 << (fine - RANGE_BITS))))
        two = self.constant(np.full(x.shape[1:], 2 << fine))
        for _ in range(RANGE_BITS + 5):  # each step doubles a guess that is far too small
            factor = self.rescale((two << np.uint64(coarse)) - self.times(rough, guess), coarse)
            guess = self.rescale(self.times(guess, factor), fine)
        near = guess.shares << np.uint64(BITS - fine)
        return near + self.product(near, self.public(np.ones(x.shape[1:])) - self.product(x, near))

    def normaliser(self, x: Ring, bits: int) -> tuple[Ring, Ring]:
        """The power of two, within 2^-bits and 2^bits, that brings x nearest 1; and its inverse."""
        powers: np.ndarray = 2.0 ** np.arange(-bits, bits + 1)
        steps = self.public(np.broadcast_to(NEARER / powers[:-1], (*x.shape[1:], 2 * bits)))
        return self.power(x[..., None] - steps, powers)

    def power(self, tests: Ring, powers: np.ndarray) -> tuple[Ring, Ring]:
        """The power at the count of negative tests, which must come first; and its inverse."""
        small = self.negative(self.hide(tests))
        first, second = (
            self.public(np.full(tests.shape[1:-1], each[0])) + small @ encode(np.diff(each))
            for each in (powers, 1 / powers)
        )
        return first, second

    def rounded(self, x: Ring, bits: int) -> Ring:
        """The nearest multiples of 2^-bits."""
        drop = BITS - bits
        x = x + self.constant(np.full(x.shape[1:], 1 << (drop - 1)))
        near = self.rescale(x, drop).shares
        return (near - self.negative(self.hide(x - (near << np.uint64(drop))))) << np.uint64(drop)

"""Arithmetic on additive shares modulo 2^64. Nothing else in the protocol knows how it is done.

Sums and public factors need no messages: they are NumPy's own operations on the shares. Every other
operation opens its input under a fresh uniform mask, and the dealer shares what it needs of that
mask. So a server receives only uniform words, and the dealer nothing. Members are trusted to follow
the protocol. A stronger arithmetic would replace this class.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.games.programme.data import Sparse
from hushnash.protocols.vault import comparison
from hushnash.protocols.vault.dealing import Committee, Ring

_ONE, _TOP = np.uint64(1), np.uint64(63)
_SHORT = np.uint32  # holds a share that counts only after a shift by 32 bits or more
_FLOAT_BITS = 53  # integers below this power of two are exact in floating point
_FEW_PRODUCTS = 30_000  # below which cutting shares up for floating point costs more than it saves


@dataclass(frozen=True, eq=False)
class Masked:
    """Shares of x = opened - mask + wrap * top, which is ready for products and signs.

    It may serve many of them. Only a number that was rescaled has a `wrap` and a `top`.
    """

    shares: Ring
    opened: Ring
    mask: Ring
    wrap: Ring | None = None
    top: Ring | None = None

    def each(self, change: Callable[[Ring], Ring]) -> Masked:
        """After a change that picks or moves numbers. Without a wrap, it may be any linear map."""
        wrap, top = (None if part is None else change(part) for part in (self.wrap, self.top))
        return Masked(change(self.shares), change(self.opened), change(self.mask), wrap, top)

    def __add__(self, other: Masked) -> Masked:
        assert self.wrap is None and other.wrap is None
        return Masked(
            self.shares + other.shares, self.opened + other.opened, self.mask + other.mask
        )


class Arithmetic:
    """Words are read as signed integers. Arrays have the first axis that `Committee` describes."""

    def __init__(self, committee: Committee) -> None:
        self.committee, self.holders = committee, len(committee.servers)

    def constant(self, words: Ring) -> Ring:
        """Shares of public words."""
        shares = np.zeros((self.holders, *np.shape(words)), np.uint64)
        shares[: self.committee.first] = words
        return shares

    def hide(self, shares: Ring) -> Masked:
        """One trip."""
        own, mask = self.committee.random(shares.shape[1:])
        return Masked(shares, self.committee.open(shares + own), mask)

    def rescale(self, shares: Ring, bits: int) -> Masked:
        """x / 2^bits for |x| < 2^62 and up to 32 bits, in one trip.

        It is rounded up or down at random, without bias. Unlike cutting each share alone, it never
        fails (Dalskov, Escudero and Keller, 2020).
        """
        committee, first, shift = self.committee, self.committee.first, np.uint64(bits)
        own, mask = committee.random(shares.shape[1:])
        own = own + shares
        own[:first] += np.uint64(1 << 62)
        opened = committee.open(own)
        high, top = mask >> shift, (mask >> _TOP).astype(_SHORT)
        wrap = (~opened >> _TOP) << np.uint64(64 - bits)
        opened >>= shift
        opened -= np.uint64(1 << (62 - bits))
        result = wrap * committee.deal(top)
        result -= committee.deal(high)
        result[:first] += opened[:first]
        return Masked(result, opened, high, wrap, top)

    def times(self, x: Masked, y: Masked) -> Ring:
        """Shares of the products. No trip."""
        deal, first = self.committee.deal, self.committee.first
        result = x.opened * y.shares
        result += y.opened * x.shares
        result[:first] -= x.opened[:first] * y.opened[:first]
        result += deal(x.mask * y.mask)
        for one, other in ((x, y), (y, x)):
            if one.wrap is not None and one.top is not None:
                result -= one.wrap * deal(one.top * other.mask.astype(_SHORT))
        return result

    def _signs(self, x: Masked, bits: int) -> tuple[Ring, Ring]:
        """Opened bits and the dealer's bits, which add up modulo 2 to whether x is negative."""
        assert x.wrap is None
        committee, shape = self.committee, x.shares.shape[1:]
        count = math.prod(shape)
        opened, mask = (part.reshape(len(part), count) for part in (x.opened, x.mask))
        borrow = comparison.below(committee, opened << _ONE, mask << _ONE, bits)
        own, flips = committee.random(borrow.shape[1:], np.bitwise_xor)
        seen = committee.open(borrow ^ own, np.bitwise_xor)
        seen, flips = (
            np.unpackbits(packed.view(np.uint8), axis=1, count=count) ^ (words >> _TOP)
            for packed, words in ((seen, opened), (flips, mask))
        )
        return seen.reshape(len(seen), *shape), flips.reshape(len(flips), *shape)

    def negative(self, x: Masked) -> Ring:
        """Shares of 1 where x < 0, and of 0 elsewhere. Three trips."""
        if 0 in x.shares.shape[1:]:
            return x.shares
        seen, flips = self._signs(x, 64)
        result = (_ONE - seen - seen) * self.committee.deal(flips)
        result[: self.committee.first] += seen[: self.committee.first]
        return result

    def positive_part(self, x: Masked, bits: int = 64) -> Ring:
        """Shares of max(x, 0), in three trips. The sign may heed only the top 32 or 48 `bits`."""
        if 0 in x.shares.shape[1:]:
            return x.shares
        seen, flips = self._signs(x, bits)
        flipped = x.opened * self.committee.deal(flips)
        flipped -= self.committee.deal(flips * x.mask)
        # Where `seen` is 1, x is kept if the dealer's bit is 1. Elsewhere it is kept if that is 0.
        rest = x.shares - flipped
        flipped -= rest
        flipped *= seen
        flipped += rest
        return flipped


class Matrix:
    """Public integers, by which shares of shape (holders, rows, columns) are multiplied exactly.

    NumPy has no fast product of integer matrices. So a large one is done in floating point, on
    pieces of the shares that are short enough for every sum to be exact.
    """

    def __init__(self, numbers: np.ndarray) -> None:
        self._small = numbers.view(np.uint64) if numbers.size <= _FEW_PRODUCTS else None
        self._floats = numbers.astype(np.float64)
        room = _FLOAT_BITS - int(np.abs(numbers).sum(axis=1).max(initial=0)).bit_length()
        width = -(-64 // -(-64 // room))
        self._shifts = np.arange(0, 64, width, dtype=np.uint64)[:, None]
        self._piece = np.uint64((1 << width) - 1)

    def __matmul__(self, shares: Ring) -> Ring:
        holders, rows, columns = shares.shape
        if self._small is not None and columns * self._small.size <= _FEW_PRODUCTS:
            return self._small @ shares
        pieces = shares[:, :, None] >> self._shifts
        pieces &= self._piece
        floats = pieces.view(np.int64).astype(np.float64)
        products = self._floats @ floats.reshape(holders, rows, len(self._shifts) * columns)
        words = products.astype(np.int64).view(np.uint64)
        words = words.reshape(holders, len(self._floats), len(self._shifts), columns)
        result = words[:, :, 0].copy()
        for piece, (shift,) in enumerate(self._shifts[1:], 1):
            result += words[:, :, piece] << shift
        return result


class WholeRows:
    """A sparse public matrix of small whole numbers. Its products need no rescaling."""

    def __init__(self, matrix: Sparse) -> None:
        assert (matrix.value == np.rint(matrix.value)).all()
        self._count, order = matrix.shape[0], np.argsort(matrix.row, kind="stable")
        lengths, self._groups = np.bincount(matrix.row, minlength=self._count), []
        for length in np.unique(lengths[lengths > 0]).tolist():  # rows of one length go together
            cells = order[lengths[matrix.row[order]] == length].reshape(-1, length)
            factors = matrix.value[cells].astype(np.int64).view(np.uint64)[:, :, None]
            self._groups.append((matrix.row[cells[:, 0]], matrix.column[cells], factors))

    def __matmul__(self, shares: Ring) -> Ring:
        result = np.zeros((len(shares), self._count, shares.shape[2]), np.uint64)
        for rows, columns, factors in self._groups if len(shares) else ():
            terms = shares.take(columns, axis=1)
            terms *= factors
            result[:, rows] = terms.sum(axis=2)
        return result

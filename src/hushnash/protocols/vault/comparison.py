"""Whether an opened word is below the dealer's mask, as shared bits.

Two numbers are compared digit by digit from the top. With `less` and `equal` for each digit,

    less = less_0 + equal_0 less_1 + equal_0 equal_1 less_2 + ...      equal = equal_0 equal_1 ...

modulo 2, and four such digits make one digit of the next level. Each input is an opened bit plus a
bit of mask, so these are polynomials in the opened bits whose coefficients the dealer can share.
The first level's inputs are the opened word and its mask, so it needs no trip. Bits of 64 different
numbers are packed in a word, and every array has the axes (holder, ..., digit, packed numbers).
"""

import numpy as np

from hushnash.protocols.vault.dealing import Committee, Ring

# A wider level would save no trip on 64 bits, and its coefficients double with each input.
_RADIX = 4
_BITS = (128 >> np.arange(8)).astype(np.uint8)[:, None]
_CHUNK = 1 << 13  # numbers whose bits are spread out at a time, so that they stay in the cache
_XOR = np.bitwise_xor


def below(committee: Committee, opened: Ring, mask: Ring, bits: int) -> Ring:
    """Packed shares of opened < mask, judged by the top 32, 48 or 64 `bits` of each."""
    zeros = _grouped(~_planes(opened, bits), _RADIX)
    equal = _products(committee, zeros, _grouped(_planes(mask, bits), _RADIX))
    # At the first bit that differs, the opened word is below if it has the 0.
    changes = zeros.copy()
    changes[:, :-1] ^= zeros[:, 1:]
    less = _XOR.reduce(changes & equal, axis=1)
    less[: committee.first] ^= zeros[: committee.first, 0]
    both = np.concatenate([less[:, None], equal[:, -1:]], axis=1)
    while both.shape[2] > _RADIX:
        both = _joined(committee, both, _RADIX)
    return _joined(committee, both, both.shape[2])[:, 0, 0]


def _planes(words: Ring, bits: int) -> Ring:
    """The top bits of the words, from the highest down."""
    holders, count = words.shape
    planes = np.zeros((holders, bits, -(-count // 64) * 8), np.uint8)
    for own, out in zip(words, planes, strict=True):
        octets = own.view(np.uint8).reshape(count, 8)[:, ::-1][:, : bits // 8]
        for start in range(0, count, _CHUNK):
            part = np.ascontiguousarray(octets[start : start + _CHUNK].T)
            packed = np.packbits(part[:, None] & _BITS, axis=2).reshape(bits, -1)
            out[:, start // 8 : start // 8 + packed.shape[1]] = packed
    return planes.view(np.uint64)


def _grouped(digits: Ring, size: int) -> Ring:
    """Neighbouring digits, along a new axis before that of their groups."""
    *lead, count, words = digits.shape
    return digits.reshape(*lead, count // size, size, words).swapaxes(-2, -3)


def _products(committee: Committee, opened: Ring, masks: Ring) -> Ring:
    """Shares of the running products of opened + masks, along the second axis."""
    size = masks.shape[1]
    monomials = np.empty((len(masks), 2**size, *masks.shape[2:]), np.uint64)
    for place in range(size if committee.deals else 0):  # the first input is the highest bit
        half, mask = 2**place, masks[:, size - 1 - place, None]
        monomials[:, half : half + 1] = mask
        np.bitwise_and(monomials[:, 1:half], mask, out=monomials[:, half + 1 : 2 * half])
    dealt = committee.deal(monomials[:, 1:], _XOR)
    products = np.empty((len(dealt), *opened.shape[1:]), np.uint64)
    if not len(dealt):
        return products
    table = np.empty((len(dealt), 2**size, *masks.shape[2:]), np.uint64)
    table[:, 0], table[: committee.first, 0], table[:, 1:] = 0, ~np.uint64(0), dealt
    for place in range(size):
        table = _substituted(table, opened[:, place, None])
        products[:, place] = table[:, 0]
    return products


def _substituted(table: Ring, opened: Ring) -> Ring:
    """Half as many coefficients: the second half plus `opened` times the first."""
    half = table.shape[1] // 2
    result = table[:, :half] & opened
    result ^= table[:, half:]
    return result


def _joined(committee: Committee, both: Ring, size: int) -> Ring:
    """Shares of `less` and `equal` for each group of `size` digits."""
    shares, masks = committee.random(both.shape[1:], _XOR)
    opened, masks = _grouped(committee.open(both ^ shares, _XOR), size), _grouped(masks, size)
    equal = _products(committee, opened[:, 1], masks[:, 1])
    # What the masks of `less` add is a polynomial too, which the dealer expands by Horner's rule.
    table = masks[:, 0, -1:]
    for place in reversed(range(size - 1)):
        constant = table & masks[:, 1, place, None]
        constant[:, -1] ^= masks[:, 0, place]
        table = np.concatenate([table, constant], axis=1)
    table = committee.deal(table, _XOR)
    for place in range(size - 1):
        table = _substituted(table, opened[:, 1, place, None])
    less = table[:, 0] ^ _XOR.reduce(opened[:, 0, 1:] & equal[:, :-1], axis=1)
    less[: committee.first] ^= opened[: committee.first, 0, 0]
    return np.concatenate([less[:, None], equal[:, -1:]], axis=1)

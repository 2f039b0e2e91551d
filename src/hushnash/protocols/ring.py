"""Fixed-point numbers as integers modulo 2^192, with 96 bits on each side of the point.

An element is six 32-bit limbs on the last axis, lowest first. Limbs are added as 64-bit integers
and carried afterwards, so that NumPy can add up to 2^31 elements at once, exactly.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Floats, Limbs, Words
from hushnash.errors import InputError

LIMBS = 6
WORDS = 3
BYTES = 24
BITS = 192
FRACTION_BITS = 96

_MANY = 100  # elements, from which NumPy decodes them faster than Python does
_PLACES = 2.0 ** (32 * np.arange(LIMBS) - FRACTION_BITS)


def require_room(values: Floats, terms: int) -> None:
    """Refuse values of which `terms` could wrap the sum. The message quotes none of them."""
    most = 2.0**95 / terms
    if values.size and not (values.max() < most and values.min() > -most):
        raise InputError(
            f"A number in a masked sum is not finite, or is beyond {most:.1e} in size, where the "
            "sum could wrap. Check the costs and ranges, or state the game in larger units."
        )


def carry(sums: NDArray[np.int64]) -> Limbs:
    """The elements that these sums and differences of limbs stand for. `sums` is used up."""
    for limb in range(LIMBS - 1):
        sums[..., limb + 1] += sums[..., limb] >> 32
    return sums.astype(np.uint32)


def encode(values: Floats) -> Limbs:
    """trunc(values * 2^96), which is exact for every float from 2^-44 up."""
    above = np.floor(np.abs(values)[..., None] / _PLACES)
    above[..., :-1] -= above[..., 1:] * 2.0**32
    return carry((above * np.sign(values)[..., None]).astype(np.int64))


def to_integers(elements: Limbs) -> list[int]:
    """A flat list of elements, each as the integer from -2^191 up that it stands for."""
    data = elements.astype("<u4").tobytes()
    parts = (data[start : start + BYTES] for start in range(0, len(data), BYTES))
    return [int.from_bytes(part, "little", signed=True) for part in parts]


def from_integers(integers: Iterable[int]) -> Limbs:
    """A flat list of elements, each an integer modulo 2^192."""
    data = b"".join((integer % 2**BITS).to_bytes(BYTES, "little") for integer in integers)
    return np.frombuffer(data, "<u4").reshape(-1, LIMBS)


def to_bits(elements: Limbs) -> NDArray[np.uint8]:
    """A row of bits, lowest first, for each of a flat list of elements."""
    return np.unpackbits(elements.astype("<u4", order="C").view(np.uint8), 1, bitorder="little")


def decode(elements: Limbs) -> Floats:
    """The nearest float to each of a flat list of elements."""
    if len(elements) < _MANY:
        return np.array([integer / 2**FRACTION_BITS for integer in to_integers(elements)])
    signs = np.where(elements[:, -1] >> 31, -1, 1)
    limbs = np.pad(carry(elements.astype(np.int64) * signs[:, None]), ((0, 0), (3, 0))).astype(
        np.int64
    )
    top = 3 + ((limbs[:, 3:] != 0) * np.arange(LIMBS)).max(axis=1)
    high, middle, low = (limbs[np.arange(len(top)), top - down] for down in range(3))
    # Two exact halves of 48 bits, so that their sum is rounded once. Lower bits only break a tie.
    rest = np.count_nonzero(limbs * (np.arange(LIMBS + 3) < top[:, None] - 2), axis=1) > 0
    upper, lower = (high << 16) + (middle >> 16), ((middle & 0xFFFF) << 32) + low + 0.5 * rest
    return signs * np.ldexp(upper * 2.0**48 + lower, 32 * (top - 5) - FRACTION_BITS)


def add(elements: Limbs) -> Limbs:
    """The sum along the first axis."""
    return carry(elements.sum(axis=0, dtype=np.int64))


def from_words(words: Words) -> Limbs:
    """A flat list of elements, from three words each."""
    return words.astype("<u8", copy=False).view("<u4").reshape(-1, LIMBS)

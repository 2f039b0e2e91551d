"""The sign of a number that nobody holds, from one message each of two nodes to a third.

The root holds c = E + r and the pad holder holds r, both modulo 2^L. The judge learns whether E is
negative, and nothing else. This is a protocol of private simultaneous messages (Feige, Kilian and
Naor, "A minimal model for secure computation", 1994), with a prefix encoding after Lin and Tzeng
(2005) and Damgard, Geisler and Kroigaard (2007). It rests on no computational assumption.

Correctness. E = c - r is negative when its top bit is 1, and that bit is
top(c) xor top(r) xor [low(c) < low(r)]. Put a = 2 low(c) + 1 and b = 2 low(r), so that a != b, and
a < b just when low(c) < low(r). At each of the L places let p be the bits above and t the bit. The
root's code is 3p + t, and the pad holder's is 3p + t - 1, or 3p + t + 1 if `flip` is set. Codes can
agree only where the prefixes do and the bits differ, which is at one place, and they agree there
just when (a < b) xor flip. Codes differ by less than the prime, so scale * code + shift keeps them
equal or unequal. The two parity bits add up to top(c) xor top(r) xor flip.

Privacy. The judge has the two messages and none of the coins. Where the codes agree, it sees one
uniform element twice. Elsewhere it sees a uniform pair of different elements, since scale is
uniform and not zero, and shift is uniform. Places are independent, and the rotation makes the place
of agreement uniform. Whether there is one is (a < b) xor flip, a fair coin. The pad holder's parity
is a fair coin too, by `veil`, and the root's is then fixed by the sign. So the view's law depends
on the sign alone. The root and the pad holder receive nothing here. Coins are used once.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from itertools import starmap
from typing import NamedTuple


class Field(NamedTuple):
    """Numbers of `bits` bits are compared modulo a prime above 3 * 2^(bits - 1)."""

    bits: int
    prime: int


class Coins(NamedTuple):
    """What the root and the pad holder share for one comparison. Each part is uniform."""

    flip: int  # 0 or 1
    veil: int  # 0 or 1
    rotation: int  # below the number of bits
    scales: Sequence[int]  # one a place, from 1 to below the prime
    shifts: Sequence[int]  # one a place, below the prime


class Message(NamedTuple):
    parity: int
    codes: Sequence[int]


def from_root(field: Field, padded: int, coins: Coins) -> Message:
    """The message of the node that holds c."""
    top, low = divmod(padded % 2**field.bits, 2 ** (field.bits - 1))
    return Message(top ^ coins.flip ^ coins.veil, _codes(field, 2 * low + 1, 0, coins))


def from_pad_holder(field: Field, pad: int, coins: Coins) -> Message:
    """The message of the node that holds r."""
    top, low = divmod(pad % 2**field.bits, 2 ** (field.bits - 1))
    return Message(top ^ coins.veil, _codes(field, 2 * low, 1 if coins.flip else -1, coins))


def is_negative(first: Message, second: Message) -> bool:
    """The judge's result."""
    agree = any(starmap(operator.eq, zip(first.codes, second.codes, strict=True)))
    return bool(first.parity ^ second.parity ^ agree)


def _codes(field: Field, number: int, step: int, coins: Coins) -> list[int]:
    heads = [number >> place for place in range(field.bits + 1)]  # 2p + t, so the next one is p
    codes, prime = list(map(operator.add, heads, heads[1:])), field.prime
    rotated = codes[coins.rotation :] + codes[: coins.rotation]
    return [
        (scale * (code + step) + shift) % prime
        for code, scale, shift in zip(rotated, coins.scales, coins.shifts, strict=True)
    ]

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

from typing import NamedTuple

import numpy as np

from hushnash.arrays import Flags, Indices
from hushnash.protocols.sealed.field import Elements, Field

# Every array has a row for each comparison. A number is a row of its L bits, lowest first, and the
# field's prime is above 3 * 2^(L - 1).


class Coins(NamedTuple):
    """What the root and the pad holder share. Each part is uniform."""

    flip: Indices  # 0 or 1
    veil: Indices  # 0 or 1
    rotation: Indices  # below L
    scales: Elements  # one a place, not zero
    shifts: Elements  # one a place


class Message(NamedTuple):
    parity: Indices
    codes: Elements


def from_root(field: Field, padded: Indices, coins: Coins) -> Message:
    """The message of the node that holds c."""
    top, a = padded[:, -1], np.insert(padded[:, :-1], 0, 1, axis=1)
    return Message(top ^ coins.flip ^ coins.veil, _codes(field, a, 0, coins))


def from_pad_holder(field: Field, pad: Indices, coins: Coins) -> Message:
    """The message of the node that holds r."""
    top, b = pad[:, -1], np.insert(pad[:, :-1], 0, 0, axis=1)
    return Message(top ^ coins.veil, _codes(field, b, np.where(coins.flip, 1, -1)[:, None], coins))


def is_negative(first: Message, second: Message) -> Flags:
    """The judge's result."""
    agree = (first.codes == second.codes).all(axis=0).any(axis=1)
    return (first.parity ^ second.parity ^ agree) == 1


def _codes(field: Field, bits: Indices, step: Indices | int, coins: Coins) -> Elements:
    places = (np.arange(bits.shape[1]) + coins.rotation[:, None]) % bits.shape[1]
    codes = 3 * field.prefixes(bits, places + 1)
    codes[0] += np.take_along_axis(bits, places, axis=1) + step
    return field.affine(coins.scales, codes, coins.shifts)

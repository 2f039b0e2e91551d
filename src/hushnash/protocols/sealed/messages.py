"""The committee's coins and messages as bytes. Every length follows from the count alone."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat

from hushnash.errors import PeerError
from hushnash.protocols import ring
from hushnash.protocols.sealed.comparison import Coins, Field, Message

# The prime is so near a whole number of bytes that a draw is as good as never refused.
FIELD = Field(ring.BITS, 2**200 - 75)
ELEMENT_BYTES = 25
MESSAGE_BYTES = 1 + FIELD.bits * ELEMENT_BYTES
_COINS_HEAD = 3  # flip, veil and rotation, a byte each
COINS_BYTES = _COINS_HEAD + 2 * FIELD.bits * ELEMENT_BYTES

_ELEMENTS = struct.Struct(f"{ELEMENT_BYTES}s" * FIELD.bits)

Draw = Callable[[int], bytes]  # so many uniform bytes


def _to_bytes(elements: Iterable[int]) -> bytes:
    return b"".join(map(int.to_bytes, elements, repeat(ELEMENT_BYTES)))


def _elements(data: bytes, start: int) -> list[int]:
    return list(map(int.from_bytes, _ELEMENTS.unpack_from(data, start)))


def _coins(data: bytes, start: int) -> Coins | None:
    """None if a part is outside its range."""
    flip, veil, rotation = data[start : start + _COINS_HEAD]
    scales = _elements(data, start + _COINS_HEAD)
    shifts = _elements(data, start + _COINS_HEAD + _ELEMENTS.size)
    if rotation >= FIELD.bits or min(scales) == 0 or max(max(scales), max(shifts)) >= FIELD.prime:
        return None
    return Coins(flip & 1, veil & 1, rotation, scales, shifts)


def draw_coins(draw: Draw, count: int) -> tuple[list[Coins], bytes]:
    """Exactly uniform coins, by rejection, and the bytes that `read_coins` gives them from."""
    drawn, parts = list[Coins](), []
    while len(drawn) < count:
        flip, veil, rotation = draw(_COINS_HEAD)
        if rotation < FIELD.bits:
            data = bytes([flip & 1, veil & 1, rotation]) + draw(COINS_BYTES - _COINS_HEAD)
            if (coins := _coins(data, 0)) is not None:
                drawn.append(coins)
                parts.append(data)
    return drawn, b"".join(parts)


def write_coins(all_coins: Sequence[Coins]) -> bytes:
    return b"".join(
        bytes([coins.flip, coins.veil, coins.rotation]) + _to_bytes([*coins.scales, *coins.shifts])
        for coins in all_coins
    )


def read_coins(data: bytes) -> list[Coins]:
    found = [_coins(data, start) for start in range(0, len(data), COINS_BYTES)]
    if None in found:
        raise PeerError("The pad holder sent coins that are out of range.")
    return [coins for coins in found if coins is not None]


def write_messages(messages: Iterable[Message]) -> bytes:
    return b"".join(bytes([message.parity]) + _to_bytes(message.codes) for message in messages)


def read_messages(data: bytes, *, to_compare: bool = False) -> list[Message]:
    """Codes that are only `to_compare` stay bytes, which are equal just when their numbers are."""
    read = _ELEMENTS.unpack_from if to_compare else _elements
    starts = range(0, len(data), MESSAGE_BYTES)
    return [Message(data[start] & 1, read(data, start + 1)) for start in starts]

"""The committee's coins and messages as bytes. Every length follows from the count alone.

Each comparison has a record. That of coins is the flip, the veil and the rotation, a byte each,
then the scales and then the shifts. That of a message is the parity's byte, and then the codes. An
element of the field is 25 bytes, lowest first.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Indices
from hushnash.errors import PeerError
from hushnash.protocols import ring
from hushnash.protocols.sealed.comparison import Coins, Message
from hushnash.protocols.sealed.field import Elements, Field

# The prime, 2^200 - 75, is so near a whole number of bytes that a draw is as good as never refused.
FIELD = Field(width=25, digits=8, gap=75)
ELEMENT_BYTES = 25
MESSAGE_BYTES = 1 + ring.BITS * ELEMENT_BYTES
_COINS_HEAD = 3
COINS_BYTES = _COINS_HEAD + 2 * ring.BITS * ELEMENT_BYTES

Draw = Callable[[int], bytes]  # so many uniform bytes
Records = NDArray[np.uint8]  # a row for each comparison

_OFFSETS = np.arange(FIELD.digits, dtype=np.uint32)[:, None, None]


def _words(records: Records, head: int) -> NDArray[np.uint32]:
    """Overlapping views of the elements: digit k starts k bits into the word at byte 3k."""
    count, size = records.shape
    shape = FIELD.digits, count, (size - head) // ELEMENT_BYTES
    return np.ndarray(shape, "<u4", records, head, (3, size, ELEMENT_BYTES))


def _elements(records: Records, head: int) -> Elements:
    digits = _words(records, head).copy() >> _OFFSETS
    return (digits & (1 << FIELD.width) - 1).astype(np.int64)


def _to_bytes(heads: list[Indices], elements: Elements) -> bytes:
    count, places = elements.shape[1:]
    records = np.zeros((count, len(heads) + places * ELEMENT_BYTES), np.uint8)
    records[:, : len(heads)] = np.transpose(heads)
    shifted = elements.astype(np.uint32) << _OFFSETS
    for words, digit in zip(_words(records, len(heads)), shifted, strict=True):
        words |= digit
    return records.tobytes()


def _records(data: bytes, size: int) -> Records:
    return np.frombuffer(data, np.uint8).reshape(-1, size)


def _coins(records: Records) -> Coins | None:
    """None if a part is outside its range."""
    flip, veil, rotation = records[:, :_COINS_HEAD].T.astype(np.int64)
    elements = _elements(records, _COINS_HEAD)
    scales, shifts = np.split(elements, 2, axis=2)
    fits = rotation.max() < ring.BITS and not FIELD.out_of_range(elements).any()
    if not (fits and scales.any(axis=0).all()):
        return None
    return Coins(flip & 1, veil & 1, rotation, scales, shifts)


def draw_coins(draw: Draw, count: int) -> tuple[Coins, bytes]:
    """Exactly uniform coins, by rejection, and the bytes that `read_coins` gives them from."""
    while True:
        records = _records(draw(count * COINS_BYTES), COINS_BYTES).copy()
        records[:, :2] &= 1
        rotation = records[:, 2]
        while (refused := rotation >= ring.BITS).any():
            rotation[refused] = np.frombuffer(draw(int(refused.sum())), np.uint8)
        if (coins := _coins(records)) is not None:
            return coins, records.tobytes()


def write_coins(coins: Coins) -> bytes:
    elements = np.concatenate([coins.scales, coins.shifts], axis=2)
    return _to_bytes([coins.flip, coins.veil, coins.rotation], elements)


def read_coins(data: bytes) -> Coins:
    if (coins := _coins(_records(data, COINS_BYTES))) is None:
        raise PeerError("The pad holder sent coins that are out of range.")
    return coins


def write_message(message: Message) -> bytes:
    return _to_bytes([message.parity], message.codes)


def read_message(data: bytes) -> Message:
    records = _records(data, MESSAGE_BYTES)
    return Message(records[:, 0] & 1, _elements(records, 1))

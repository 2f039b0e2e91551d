"""The committee's three members, and the one-time randomness that the dealer deals (Beaver, 1991).

All three run the same program. Every array has a first axis for whoever holds it in this block:

    shares      one row for each server of the block: two in the simulator, none at the dealer
    opened      one row if the block has a server, and else none
    dealt       one row if the block has the dealer, and else none

So a member skips what is not its part without a branch, and the simulator runs the very same code.
Each server stretches a seed from the dealer, so only the second is sent anything more by it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hushnash.errors import PeerError
from hushnash.protocols.channel import Channel

Ring = NDArray[Any]  # unsigned words, whose arithmetic wraps round
Shape = tuple[int, ...]

SEED_BYTES = 32
_BATCH = 1 << 16  # bytes that are stretched at a time, so that small draws share one call of AES
_ZEROS = memoryview(bytes(_BATCH))
_CIPHER_BLOCK = 16  # bytes of room that the cipher wants after its output
# Two hosts' linear algebra may differ in its last bits. They differ by far less than this type
# holds, and a server that lies with it moves a public number by 3e-8 at most.
_LAST_BITS = np.uint16


class Stream:
    """Uniform bytes from a seed, by AES-256 in counter mode. A seed serves one stream only."""

    def __init__(self, seed: bytes) -> None:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        self._cipher = Cipher(algorithms.AES(seed), modes.CTR(bytes(_CIPHER_BLOCK))).encryptor()
        self._ready, self._used = np.empty(0, np.uint8), 0

    def stretched(self, size: int) -> Ring:
        """The next bytes of the cipher."""
        data = np.empty(size + _CIPHER_BLOCK, np.uint8)
        for start in range(0, size, _BATCH):
            self._cipher.update_into(_ZEROS[: size - start], data[start:].data)
        return data[:size]

    def draw(self, shape: Shape, kind: Any = np.uint64) -> Ring:
        """One row of this shape."""
        size = math.prod(shape) * np.dtype(kind).itemsize
        if self._used + size > len(self._ready):
            self._ready, self._used = self.stretched(max(size, _BATCH)), 0
        data = self._ready[self._used : self._used + size]
        self._used += size + -size % 8
        return data.view(kind).reshape(1, *shape)


def fresh_seed(channel: Channel) -> bytes:
    return channel.random_words(SEED_BYTES // 8).tobytes()


class Committee:
    """The block's part in a committee, whose `members` are the two servers and then the dealer."""

    def __init__(
        self, channel: Channel, members: Sequence[int], stream: type[Stream] = Stream
    ) -> None:
        self.channel, self.members = channel, tuple(members)
        self.servers = [server for server in (0, 1) if channel.holds(members[server])]
        self.first, self.deals = int(0 in self.servers), int(channel.holds(members[2]))
        self.trips, self._stream = 0, stream
        seeds = [fresh_seed(channel) for _ in range(3 * self.deals)]
        for server in (0, 1) if self.deals else ():
            channel.tell(members[2], members[server], seeds[server] + seeds[2])
        self._dealt = [stream(seed) for seed in seeds[:2]]
        heard = [channel.hear(members[2], members[s], 2 * SEED_BYTES) for s in self.servers]
        self._own = [stream(each[:SEED_BYTES]) for each in heard]
        self._common = stream(heard[0][SEED_BYTES:]) if heard else None

    def random(self, shape: Shape, join: np.ufunc = np.add) -> tuple[Ring, Ring]:
        """Shares of uniform words, and those words as the dealer knows them."""
        shares = _rows([stream.draw(shape) for stream in self._own], shape, np.uint64)
        if not self.deals:
            return shares, shares[:0]
        return shares, join(self._dealt[0].draw(shape), self._dealt[1].draw(shape))

    def deal(self, dealt: Ring, split: np.ufunc = np.subtract) -> Ring:
        """Shares of what the dealer has worked out."""
        shape, kind, (_, second, dealer) = dealt.shape[1:], dealt.dtype, self.members
        if self.deals and dealt.size:
            rest = split(dealt, self._dealt[0].draw(shape, kind))
            self.channel.write(dealer, second, rest.tobytes())
        rows = [self._own[0].draw(shape, kind)] if self.first else []
        if 1 in self.servers:
            size = math.prod(shape) * kind.itemsize
            data = self.channel.read(dealer, second, size) if size else b""
            rows.append(np.frombuffer(data, kind).reshape(1, *shape))
        return _rows(rows, shape, kind)

    def open(self, shares: Ring, join: np.ufunc = np.add) -> Ring:
        """The servers tell each other their shares. That is one trip."""
        if not shares.size:
            return shares[:1]
        self.trips += 1
        channel, members = self.channel, self.members
        for server, own in zip(self.servers, shares, strict=True):
            channel.tell(members[server], members[1 - server], own.tobytes())
        heard = [channel.hear(members[1 - s], members[s], shares[0].nbytes) for s in self.servers]
        return join(shares[:1], np.frombuffer(heard[0], shares.dtype).reshape(shares.shape[1:]))

    def announce(self, shares: Ring) -> NDArray[np.bool_]:
        """Open bits on which the program branches, and tell the dealer too."""
        channel, members, flags = self.channel, self.members, self.open(shares) == 1
        size = math.prod(shares.shape[1:])
        for server in self.servers if size else ():
            channel.tell(members[server], members[2], flags.tobytes())
        if self.deals and size:
            first, second = (channel.hear(server, members[2], size) for server in members[:2])
            if first != second:
                raise PeerError("The two servers told the dealer different outcomes of a check.")
            return (np.frombuffer(first, np.uint8) == 1).reshape(shares.shape[1:])
        return flags[0] if size else np.zeros(shares.shape[1:], bool)

    def refreshed(self, shares: Ring) -> Ring:
        """Other shares of the same words, by a seed that the dealer does not know.

        With a share as it stands, the dealer could work out some of what the servers opened.
        """
        channel, (first, second, _) = self.channel, self.members
        seeds = [fresh_seed(channel) for _ in range(self.first)]
        for seed in seeds:
            channel.tell(first, second, seed)
        if 1 in self.servers:
            seeds.append(channel.hear(first, second, SEED_BYTES))
        pads = _rows(
            [self._stream(s).draw(shares.shape[1:]) for s in seeds], shares.shape[1:], np.uint64
        )
        return np.concatenate([(shares + pads)[: self.first], (shares - pads)[self.first :]])

    def agreed(self, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
        """The first server's rounding of public numbers, by which both must multiply alike."""
        if self._common is None or not numbers.size:
            return numbers
        first, second, _ = self.members
        own = numbers.astype(_LAST_BITS) + self._common.draw(numbers.shape, _LAST_BITS)[0]
        if self.first:
            self.channel.tell(first, second, own.tobytes())
        if 1 in self.servers:
            theirs = np.frombuffer(self.channel.hear(first, second, own.nbytes), _LAST_BITS)
            return numbers + (theirs.reshape(own.shape) - own).view(np.int16)
        return numbers


def _rows(rows: list[Ring], shape: Shape, kind: Any) -> Ring:
    if len(rows) == 1:
        return rows[0]
    return np.concatenate(rows) if rows else np.empty((0, *shape), kind)

"""The frames that neighbours send, as bytes. docs/wire.md is their specification.

Nothing here does I/O. `decode` returns a frame or raises a Violation, whatever bytes it is given.
A market speaks the version of its file's format. Any change to the frames, or to what a protocol
puts in them, needs a new version.
"""

import math
import re
import struct
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hushnash.arrays import Flags
from hushnash.peer.failure import Cause, Failure, Violation

MAX_BODY = 1 << 16  # bytes; a longer message spans several frames
WORKERS_BODY = 1 << 19  # the same between the members of the committee of `vault`
WINDOW = 16  # the most frames that may be sent and not yet acknowledged
MAX_CULPRITS = 1_000
NONCE_BYTES = 16
UNKNOWN = bytes(NONCE_BYTES)
DIGEST_BYTES = 32
# A nonce ends in these bytes if its node compares digests in mid-run. Older nodes draw all of it.
CHECKS = b"checks"
# Headers of a stream, which nodes that do not know them pass over.
WINDOW_HEADER, STARTED_HEADER = "hushnash-window", "hushnash-started"
ENDED = "ended"  # in place of a window: the sender greets only to say why it will not play


class Kind(IntEnum):
    HELLO = 0
    BEAT = 1
    BYE = 2
    ABORT = 3
    READY = 16
    GO = 17
    MASKS = 18
    SHARE = 19
    SUMS = 20
    ESTIMATE = 21
    END = 22
    TOLD = 23
    ROLL = 24
    WRITTEN = 25


class Hello(NamedTuple):
    """Opens each stream. `known` is the receiver's nonce, if the two have met in this run."""

    sender: int
    nonce: bytes
    known: bytes
    received: int
    timeout: float
    terms: Mapping[str, str]


class Data(NamedTuple):
    """A message, or a part of one. Its sender has used up `ack` of the receiver's frames."""

    kind: Kind
    number: int
    ack: int
    body: bytes | memoryview


class Beat(NamedTuple):
    ack: int


class Bye(NamedTuple):
    """The sender has its result."""


class Call(NamedTuple):
    """The body of the first READY and GO. Version 1 has the digest alone."""

    digest: bytes
    spent: int = 0  # the most sums that any node has added to in earlier attempts
    present: int = 0  # players, in the GO of a market with a quorum

    @staticmethod
    def size(version: int) -> int:
        return DIGEST_BYTES + (_COUNTS.size if version > 1 else 0)

    def encode(self, version: int) -> bytes:
        return (self.digest + _COUNTS.pack(self.spent, self.present))[: self.size(version)]

    @classmethod
    def decode(cls, body: bytes) -> Call:
        counts = body[DIGEST_BYTES:][: _COUNTS.size]
        return cls(body[:DIGEST_BYTES], *(_COUNTS.unpack(counts) if counts else ()))


Frame = Hello | Data | Beat | Bye | Failure

_VERSIONED = struct.Struct("<BH")
_HELLO = struct.Struct(f"<BHI{NONCE_BYTES}s{NONCE_BYTES}sQd")
_DATA = struct.Struct("<BQQ")
_BEAT = struct.Struct("<BQ")
_ABORT = struct.Struct("<BBIH")
_COUNTS = struct.Struct("<QI")
_DATA_KINDS = {kind.value: kind for kind in Kind if kind >= Kind.READY}
_TERMS = re.compile(rb"(?:[a-z_.]{1,40}=[0-9a-f]{32};){0,64}")
_KEYS = re.compile(rb"(?:[a-z_.]{1,40};){0,128}")

MAX_FRAME = _DATA.size + MAX_BODY


def new_nonce(random: Callable[[int], bytes]) -> bytes:
    return random(NONCE_BYTES - len(CHECKS)) + CHECKS


def checks(nonce: bytes, version: int) -> bool:
    """Whether the node with this nonce compares digests in mid-run. From version 3, all must.

    A node speaks only for itself, so one that poses as older cannot stop two others comparing.
    """
    return version > 2 or nonce.endswith(CHECKS)


def roll_bytes(players: int) -> int:
    """A roll has a bit for each player."""
    return (players + 7) // 8


def pack_roll(roll: Flags) -> bytes:
    return np.packbits(roll).tobytes()


def unpack_roll(data: bytes, players: int) -> Flags:
    return np.unpackbits(np.frombuffer(data, np.uint8), count=players).astype(bool)


def encode(frame: Frame, version: int = 1) -> bytes:
    if isinstance(frame, Data):
        return _DATA.pack(frame.kind, frame.number, frame.ack) + frame.body
    if isinstance(frame, Beat):
        return _BEAT.pack(Kind.BEAT, frame.ack)
    if isinstance(frame, Bye):
        return bytes([Kind.BYE])
    if isinstance(frame, Hello):
        terms = "".join(f"{key}={digest};" for key, digest in frame.terms.items())
        return _HELLO.pack(Kind.HELLO, version, *frame[:-1]) + terms.encode()
    culprits = frame.culprits[:MAX_CULPRITS]
    head = _ABORT.pack(Kind.ABORT, frame.cause, frame.reporter, len(culprits))
    keys = "".join(f"{key};" for key in frame.keys)
    return head + struct.pack(f"<{len(culprits)}I", *culprits) + keys.encode()


def decode(data: bytes, version: int = 1, largest: int = MAX_BODY) -> Frame:
    if len(data) > _DATA.size + largest:
        raise Violation(Cause.OVERSIZED)
    try:
        if data[0] in _DATA_KINDS and len(data) > _DATA.size:
            kind, number, ack = _DATA.unpack_from(data)
            return Data(_DATA_KINDS[kind], number, ack, memoryview(data)[_DATA.size :])
        if data[0] == Kind.BEAT:
            return Beat(_BEAT.unpack(data)[1])
        if data[0] == Kind.BYE and len(data) == 1:
            return Bye()
        if data[0] == Kind.HELLO:
            return _hello(data, version)
        if data[0] == Kind.ABORT:
            return _abort(data)
    except IndexError, ValueError, struct.error:
        pass
    raise Violation(Cause.MALFORMED)


def _entries(text: bytes, pattern: re.Pattern[bytes]) -> list[str]:
    if not pattern.fullmatch(text):
        raise ValueError
    return text.decode().split(";")[:-1]


def _hello(data: bytes, version: int) -> Hello:
    if _VERSIONED.unpack_from(data)[1] != version:
        raise Violation(Cause.OTHER_VERSION)
    sender, nonce, known, received, timeout = _HELLO.unpack_from(data)[2:]
    entries = _entries(data[_HELLO.size :], _TERMS)
    terms = dict(entry.split("=") for entry in entries)
    if nonce == UNKNOWN or not 0 < timeout < math.inf or len(terms) < len(entries):
        raise ValueError
    return Hello(sender, nonce, known, received, timeout, terms)


def _abort(data: bytes) -> Failure:
    _, cause, reporter, count = _ABORT.unpack_from(data)
    if not 1 <= count <= MAX_CULPRITS:
        raise ValueError
    culprits = struct.unpack_from(f"<{count}I", data, _ABORT.size)
    keys = _entries(data[_ABORT.size + 4 * count :], _KEYS)
    return Failure(Cause(cause), reporter, culprits, tuple(keys))

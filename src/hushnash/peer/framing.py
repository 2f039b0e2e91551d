"""How a stream's headers, frames and end are told apart inside TLS. Nothing here does I/O.

Each is a part: a byte for its kind, its length in four bytes, and that many bytes.
"""

import math
import re
import struct
from collections.abc import Mapping

ALPN = "hushnash"  # this framing's name in the TLS handshake
LARGEST = 1 << 20  # bytes in a part: more than in any frame, so that `wire` can say what is wrong

_FRAME, _HEADERS, _END = range(3)
_PREFIX = struct.Struct(">BI")
_NEVER = math.inf  # after a part that is too large to read, the next cannot be found
_HEADER = re.compile("([a-z-]{1,40})=([a-z0-9]{1,40});")


class Garbled(Exception):
    """The other end's bytes are not of this framing."""


class Framing:
    """One end of a stream. Its methods return the bytes that are to go to the other end."""

    def __init__(self) -> None:
        self.headers: Mapping[str, str] = {}  # the other end's
        self.ended = False  # the other end has hung up
        self.refused = False  # and it did so with an error
        self.held = 0  # bytes that the other end has not yet let go
        self._pieces: list[bytes] = []  # of the next part, which are joined only once it is whole
        self._lacking: float = _PREFIX.size  # bytes that must come before there is more to tell

    def begin(self, headers: Mapping[str, str]) -> bytes:
        text = "".join(f"{key}={value};" for key, value in headers.items()).encode()
        return _PREFIX.pack(_HEADERS, len(text)) + text

    def frame(self, data: bytes) -> bytes:
        return _PREFIX.pack(_FRAME, len(data)) + data

    def end(self) -> bytes:
        return _PREFIX.pack(_END, 0)

    def receive(self, data: bytes, frames: list[bytes]) -> bytes:
        """Add to `frames` each that these bytes complete."""
        if self.ended or self._lacking == _NEVER:
            return b""
        self._pieces.append(data)
        self._lacking -= len(data)
        if self._lacking <= 0:
            self._split(memoryview(b"".join(self._pieces)), frames)
        return b""

    def _split(self, unread: memoryview, frames: list[bytes]) -> None:
        end = _PREFIX.size
        while len(unread) >= end and not self.ended:
            kind, size = _PREFIX.unpack_from(unread)
            if size > LARGEST:
                frames.append(bytes(LARGEST))  # it stands for the part, as one that is too large
                self._lacking = _NEVER
                return
            if len(unread) >= (end := _PREFIX.size + size):
                self._take(kind, bytes(unread[_PREFIX.size : end]), frames)
                unread, end = unread[end:], _PREFIX.size
        self._pieces, self._lacking = [bytes(unread)] if unread else [], end - len(unread)

    def _take(self, kind: int, part: bytes, frames: list[bytes]) -> None:
        if kind == _FRAME:
            frames.append(part)
        elif kind == _HEADERS:
            self.headers = dict(_HEADER.findall(part.decode("latin-1")))
        elif kind == _END:
            self.ended = True
        else:
            raise Garbled

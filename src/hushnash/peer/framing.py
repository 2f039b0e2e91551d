"""How a stream's headers, frames and end are told apart inside TLS. Nothing here does I/O.

Each is a part: a byte for its kind, its length in four bytes, and that many bytes.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping

ALPN = "hushnash"  # this framing's name in the TLS handshake
LARGEST = 1 << 20  # bytes in a part: more than in any frame, so that `wire` can say what is wrong

_FRAME, _HEADERS, _END = range(3)
_PREFIX = struct.Struct(">BI")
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
        self._unread = bytearray()
        self._lost = False  # a part was too large to read, so the next cannot be found

    def begin(self, headers: Mapping[str, str]) -> bytes:
        text = "".join(f"{key}={value};" for key, value in headers.items()).encode()
        return _PREFIX.pack(_HEADERS, len(text)) + text

    def frame(self, data: bytes) -> bytes:
        return _PREFIX.pack(_FRAME, len(data)) + data

    def end(self) -> bytes:
        return _PREFIX.pack(_END, 0)

    def receive(self, data: bytes, frames: list[bytes]) -> bytes:
        """Add to `frames` each that these bytes complete."""
        unread = self._unread
        if not self._lost:
            unread += data
        while len(unread) >= _PREFIX.size and not self.ended:
            kind, size = _PREFIX.unpack_from(unread)
            if size > LARGEST:
                frames.append(bytes(LARGEST))  # it stands for the part, as one that is too large
                self._lost = True
                unread.clear()
            elif len(unread) >= (end := _PREFIX.size + size):
                self._take(kind, bytes(memoryview(unread)[_PREFIX.size : end]), frames)
                del unread[:end]
            else:
                break
        return b""

    def _take(self, kind: int, part: bytes, frames: list[bytes]) -> None:
        if kind == _FRAME:
            frames.append(part)
        elif kind == _HEADERS:
            self.headers = dict(_HEADER.findall(part.decode("latin-1")))
        elif kind == _END:
            self.ended = True
        else:
            raise Garbled

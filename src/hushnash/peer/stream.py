"""A stream of frames, on a TCP connection of its own with mutual TLS. It lives on an event loop.

TLS runs on buffers in memory, and not as asyncio's, which takes a quarter of a megabyte for each
connection. Its handshake chooses the framing: gRPC's is only for a node of an earlier release.

Either end may hang up, and the listener answers if the dialler was first. The dialler then closes
the connection. So neither closes with bytes unread, which could destroy its own last word.
"""

import asyncio
import errno
import socket
import ssl
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from hushnash.peer import framing, tls, wire
from hushnash.peer.address import PROXY_FAILED, Address, Proxy
from hushnash.peer.failure import NO_ANSWER
from hushnash.peer.framing import Framing, Garbled
from hushnash.peer.identity import TLS_NAME
from hushnash.peer.seat import GRACE

_HANDSHAKE = 20.0  # seconds that a caller has to show its certificate
_NEXT_ADDRESS = 0.25  # seconds before a host's next address is tried too, as RFC 8305 advises
_MOST_UNSENT = 2 * wire.WINDOW * wire.WORKERS_BODY  # bytes; a neighbour that reads leaves half

_REFUSED = "it hung up, as it does if its market file lacks our certificate"
_OTHER_CERTIFICATE = "what listens there has another certificate"
_NO_TLS = "the TLS handshake failed"
MISMATCHES = frozenset({_REFUSED, _OTHER_CERTIFICATE})  # waiting will not mend these
_TROUBLES = {
    errno.ECONNREFUSED: "nothing listens there",
    errno.EHOSTUNREACH: "there is no route to it",
    errno.ENETUNREACH: "there is no route to it",
    errno.ETIMEDOUT: NO_ANSWER,
}

_landing = memoryview(bytearray(1 << 18))  # for what any socket brings, which is used at once


class Owner:
    """Is told what becomes of its streams, and never from within its own call to one of them."""

    def accepted(self, stream: Stream, neighbour: int) -> None:
        """The neighbour has dialled, and has shown its certificate."""

    def arrived(self, stream: Stream, frame: bytes, headers: Mapping[str, str]) -> None:
        """`headers` are the other end's."""

    def drained(self) -> None:
        """A stream is no longer `flushing`."""

    def ended(self, stream: Stream, trouble: str | None) -> None:
        """`trouble` is a likely cause, in our own words. It is None if this end cut the stream."""


class Trust(NamedTuple):
    """`known` has the nodes that the other end may be, by their certificates as DER."""

    context: ssl.SSLContext
    known: Mapping[bytes, int]


class Stream(asyncio.BufferedProtocol):
    """Either end. One that dials is given a `name` by its owner, and any other makes one up."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, owner: Owner, trust: Trust, name: Hashable = None
    ) -> None:
        self.name: Hashable = object() if name is None else name
        self.flushing = False  # some of what was written has not gone yet
        self.answered = False  # the other end has hung up without an error
        self.closed = loop.create_future()  # it is done once the connection is no more
        self._loop, self._owner, self._known = loop, owner, trust.known
        self._dials = name is not None
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        host = TLS_NAME if self._dials else None
        self._tls = trust.context.wrap_bio(self._incoming, self._outgoing, not self._dials, host)
        self._socket: Any = None
        self._tunnel: tuple[Proxy, Address] | None = None  # until the proxy has answered
        self._proxy_answer = b""
        self._framing: Framing | None = None  # once the handshake is over
        self._early: list[bytes] = []  # frames that were written before that
        self._headers: Mapping[str, str] = {}
        # A dialler's task that connects, or a listener's limit on the handshake.
        self._pending: asyncio.Task[None] | asyncio.TimerHandle | None = None
        self._hung_up = self._over = False

    def dial(self, address: Address, proxy: Proxy | None, headers: Mapping[str, str]) -> None:
        self._tunnel, self._headers = None if proxy is None else (proxy, address), headers
        self._pending = self._loop.create_task(self._connect(proxy.address if proxy else address))

    async def _connect(self, address: Address) -> None:
        delay = None if address.numeric() else _NEXT_ADDRESS
        try:
            await self._loop.create_connection(
                lambda: self, address.host, address.port, happy_eyeballs_delay=delay
            )
        except socket.gaierror, UnicodeError:
            self.cut("its host is unknown")
        except OSError as error:
            self.cut(_likely_cause(error))

    def write(self, frame: bytes, headers: Mapping[str, str] | None = None) -> None:
        """A listener gives its `headers` with its first frame."""
        if self._hung_up or self._over:
            return
        if self._framing is None:
            self._early.append(frame)
        else:
            first = b"" if headers is None else self._framing.begin(headers)
            self._send(first + self._framing.frame(frame))

    def hang_up(self, linger: float) -> None:
        """Write no more, and cut the connection if it is still there in `linger` seconds."""
        if not self._hung_up and not self._over:
            self._hung_up = True
            if self._framing is not None:
                self._send(self._framing.end())
            if not self._dials:
                self._end(None)
        self._loop.call_later(linger, self.cut)

    def cut(self, trouble: str | None = None) -> None:
        self._end(trouble)
        if self._socket is not None:
            self._socket.abort()
        elif not self.closed.done():
            self.closed.set_result(None)
        if self._pending is not None:
            self._pending.cancel()

    def _end(self, trouble: str | None) -> None:
        if not self._over:
            self._over = True
            self._loop.call_soon(self._owner.ended, self, trouble)

    def _send(self, data: bytes) -> None:
        """Encrypt this, and pass on all that TLS has to say."""
        if self._socket.is_closing():
            return
        if data:
            with suppress(ssl.SSLError):  # the other end has broken TLS, which ends the stream next
                self._tls.write(data)
        self._socket.write(self._outgoing.read())
        held = 0 if self._framing is None else self._framing.held
        if (held or self.flushing) and held + self._socket.get_write_buffer_size() > _MOST_UNSENT:
            self.cut(NO_ANSWER)

    # The rest is called by asyncio.

    def connection_made(self, transport: Any) -> None:
        self._socket = transport
        tls.tune(transport.get_extra_info("socket"))
        transport.set_write_buffer_limits(0)
        self._pending = None if self._dials else self._loop.call_later(_HANDSHAKE, self.cut)
        if self._over:
            transport.abort()
        elif self._tunnel is not None:
            transport.write(self._tunnel[0].request(self._tunnel[1]))
        else:
            self.buffer_updated(0)

    def get_buffer(self, sizehint: int) -> memoryview:
        return _landing

    def buffer_updated(self, nbytes: int) -> None:
        if self._tunnel is not None:
            self._proxy_answer += _landing[:nbytes]
            if (refusal := Proxy.refusal(self._proxy_answer)) != "":
                return None if refusal is None else self.cut(refusal)
            self._tunnel, nbytes = None, 0
        self._incoming.write(_landing[:nbytes])
        try:
            self._read(self._framing or self._shake_hands())
        except ssl.SSLWantReadError:
            self._send(b"")
        except (ssl.SSLError, Garbled) as error:
            self._send(b"")  # the alert, if there is one
            unknown = isinstance(error, ssl.SSLCertVerificationError)
            self.cut(_OTHER_CERTIFICATE if unknown else self._trouble())
        return None

    def _shake_hands(self) -> Framing:
        self._tls.do_handshake()
        if (neighbour := self._known.get(self._tls.getpeercert(True) or b"")) is None:
            raise ssl.SSLCertVerificationError
        if self._tls.selected_alpn_protocol() == framing.ALPN:
            self._framing = chosen = Framing()
        else:
            from hushnash.peer.grpc_framing import GrpcFraming

            self._framing = chosen = GrpcFraming(self._dials)
        if self._dials:
            early = [chosen.begin(self._headers), *map(chosen.frame, self._early)]
            self._send(b"".join(early) + (chosen.end() if self._hung_up else b""))
        elif self._pending is not None:
            self._pending.cancel()
            self._owner.accepted(self, neighbour)
        return chosen

    def _read(self, framing: Framing) -> None:
        frames: list[bytes] = []
        try:
            while self._incoming.pending:
                if not (data := self._tls.read(tls.RECORD)):
                    raise Garbled  # it has closed TLS
                if reply := framing.receive(data, frames):
                    self._send(reply)
        finally:  # what came before an error still counts
            for frame in frames:
                if not self._over:
                    self._owner.arrived(self, frame, framing.headers)
            if framing.ended:
                self._hear_end(framing)

    def _hear_end(self, framing: Framing) -> None:
        self.answered = not framing.refused
        if self._dials:
            self.cut(_REFUSED)
        elif not self._over:
            self.hang_up(GRACE)

    def _trouble(self) -> str:
        if self._tunnel is not None:
            return PROXY_FAILED
        return _NO_TLS if self._framing is None else _REFUSED

    def pause_writing(self) -> None:
        self.flushing = True

    def resume_writing(self) -> None:
        self.flushing = False
        self._owner.drained()

    def eof_received(self) -> None:
        self.cut(self._trouble())

    def connection_lost(self, error: Exception | None) -> None:
        self._socket = None
        self.cut(self._trouble())
        self.resume_writing()


def _likely_cause(error: OSError) -> str:
    """Of a host with several addresses, asyncio gives the errors only as text."""
    for code, words in _TROUBLES.items():
        if error.errno == code or f"[Errno {code}]" in str(error):
            return words
    return "this host could not open a connection to it"

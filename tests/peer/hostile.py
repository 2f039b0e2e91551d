"""A neighbour that sends whatever bytes it is told to, and a link that breaks."""

import base64
import select
import socket
import ssl
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from hushnash.peer import tls, wire
from hushnash.peer.address import Address
from hushnash.peer.identity import TLS_NAME, certificate_der, certificate_pem, key_pem

# Both are written from docs/wire.md. The second is gRPC's own library, as the releases use it.
FRAMINGS = pytest.mark.parametrize("framing", ["hushnash", "grpc"])
_GRPC_OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    ("grpc.ssl_target_name_override", TLS_NAME),
    ("grpc.use_local_subchannel_pool", 1),
]


def hello(seat, **changes):
    greeting = wire.Hello(seat.node, b"n" * 16, wire.UNKNOWN, 0, 60.0, seat.terms)
    return wire.encode(greeting._replace(**changes))


def part(body, kind=0):
    return struct.pack(">BI", kind, len(body)) + body


def context(identity, theirs, listens, protocol="hushnash"):
    (made,) = tls.contexts(*identity, listens)
    made.load_verify_locations(cadata=certificate_der(theirs))
    made.set_alpn_protocols([protocol])
    return made


@contextmanager
def connected(seat, target, identity=None, protocol="hushnash"):
    """A socket with TLS, to node `target`."""
    roster, address = seat.roster, seat.roster.addresses[target]
    identity = identity or (seat.key, roster.certificates[seat.node])
    ours = context(identity, roster.certificates[target], False, protocol)
    with ours.wrap_socket(socket.create_connection((address.host, address.port), 60)) as link:
        yield link


def frames_of(link):
    """Until the other end hangs up."""
    with link.makefile("rb") as file, suppress(ConnectionError, ssl.SSLError):
        while len(head := file.read(5)) == 5 and head[0] != 2:
            body = file.read(int.from_bytes(head[1:]))
            if head[0] == 0:
                yield body


def converse(seat, target, frames, identity=None, framing="hushnash"):
    """Dial node `target`, send the frames, and return all that it sends before it hangs up."""
    if framing == "grpc":
        return list(map(wire.decode, _call(seat, target, frames, identity)))
    with connected(seat, target, identity) as link:
        with suppress(ConnectionError, ssl.SSLError):
            link.sendall(part(b"", kind=1) + b"".join(map(part, frames)))
        return list(map(wire.decode, frames_of(link)))


def _call(seat, target, frames, identity):
    import grpc

    roster, over = seat.roster, threading.Event()
    key, own = identity or (seat.key, roster.certificates[seat.node])
    ends = certificate_pem(roster.certificates[target]), key_pem(key), certificate_pem(own)

    def sent():
        yield from frames
        over.wait()

    place, credentials = str(roster.addresses[target]), grpc.ssl_channel_credentials(*ends)
    with grpc.secure_channel(place, credentials, _GRPC_OPTIONS) as channel:
        with suppress(grpc.RpcError):
            yield from channel.stream_stream("/hushnash.Peer/Link")(sent(), timeout=60)
        over.set()


@contextmanager
def answering(seat, caller, frames, framing="hushnash"):
    """Listen for the seat, send the caller the frames, and hang up. With none, gRPC echoes."""
    roster, address = seat.roster, seat.roster.addresses[seat.node]
    own, theirs = roster.certificates[seat.node], roster.certificates[caller]
    with ThreadPoolExecutor(2) as threads:
        if framing == "grpc":
            import grpc

            def reply(heard, _):
                return heard if frames is None else iter(frames)

            method = {"Link": grpc.stream_stream_rpc_method_handler(reply)}
            server = grpc.server(
                threads, [grpc.method_handlers_generic_handler("hushnash.Peer", method)]
            )
            ends = [(key_pem(seat.key), certificate_pem(own))], certificate_pem(theirs), True
            server.add_secure_port(str(address), grpc.ssl_server_credentials(*ends))
            server.start()
            try:
                yield
            finally:
                server.stop(0).wait()
            return

        def answer():
            with context((seat.key, own), theirs, True).wrap_socket(port.accept()[0], True) as link:
                link.settimeout(60)
                link.sendall(part(b"", kind=1) + b"".join(map(part, frames)) + part(b"", kind=2))
                list(frames_of(link))

        with socket.create_server((address.host, address.port)) as port:
            port.settimeout(60)
            threads.submit(answer)
            yield


class Relay:
    """Forwards a port of its own to `target`, and cuts each connection at its budget of bytes.

    With `mute`, it swallows the bytes instead and keeps the connection open, as a NAT may.
    """

    def __init__(self, target, budgets, mute=False):
        self.target, self.budgets, self.mute = target, list(budgets), mute
        self.cuts, self.seen, self.open = 0, bytearray(), True
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = Address(*self.server.getsockname())
        self.thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.open = False
        self.thread.join()

    def _serve(self):
        others, left = {}, {}
        while self.open:
            for end in select.select([self.server, *others], [], [], 0.05)[0]:
                if end is self.server:
                    self._connect(others, left)
                elif end in others and not self._forward(end, others[end], left[end]):
                    other = others.pop(end)
                    others.pop(other).close()
                    other.close()
        for end in (self.server, *others):
            end.close()

    def _connect(self, others, left):
        near = self.server.accept()[0]
        try:
            self._admit(near)
            far = socket.create_connection((self.target.host, self.target.port))
        except OSError:
            return near.close()
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        others[near], others[far] = far, near
        left[near] = left[far] = [self.budgets.pop(0) if self.budgets else 1 << 60]

    def _admit(self, near):
        pass

    def _forward(self, source, sink, left):
        try:
            data = source.recv(1 << 16)
            passed = data[: left[0]]
            sink.sendall(passed)
        except OSError:
            return False
        self.seen += passed
        left[0] -= len(passed)
        self.cuts += bool(passed) and not left[0]
        return bool(data) and (self.mute or left[0] > 0)


class Proxy(Relay):
    """An HTTP proxy that will CONNECT to `target` alone, for one login."""

    def __init__(self, target, login):
        super().__init__(target, [])
        self.login = b"Basic " + base64.b64encode(login.encode())

    def _admit(self, near):
        request = b""
        while not request.endswith(b"\r\n\r\n") and (byte := near.recv(1)):
            request += byte
        if not request.startswith(f"CONNECT {self.target} ".encode()) or self.login not in request:
            near.sendall(b"HTTP/1.0 407 Proxy Authentication Required\r\n\r\n")
            raise PermissionError
        near.sendall(b"HTTP/1.0 200 OK\r\n\r\n")

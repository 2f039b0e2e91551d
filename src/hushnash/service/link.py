"""One connection with mutual TLS, to the holder of a known certificate. Its thread waits on it."""

import hashlib
import selectors
import socket
import ssl
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cryptography import x509

from hushnash.errors import PeerError
from hushnash.peer.address import Address, Proxy
from hushnash.peer.identity import TLS_NAME, Key, certificate_der
from hushnash.peer.tls import RECORD, contexts, forget_errors, trust, tune
from hushnash.service.messages import Message, decoded, encoded

# A server keeps its callers' certificates in groups, so that adding one stays quick. A caller names
# its group before TLS begins, which tells an eavesdropper six bits of its certificate's digest.
GROUPS = 64
_LENGTHS = struct.Struct("<II")  # of a frame's JSON and of its raw bytes
_AHEAD = 1 << 20  # bytes that the other end may send beyond the size of what it is being sent
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


@dataclass(frozen=True)
class Party:
    """A player or a member, as the market knows it."""

    name: str
    certificate: x509.Certificate
    address: Address | None = None

    @property
    def der(self) -> bytes:
        return certificate_der(self.certificate)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.der).hexdigest()


def group_of(digest: str) -> int:
    return int(digest[:2], 16) % GROUPS


class Link:
    """No wait lasts longer than `patience` seconds, nor past the `deadline` if there is one."""

    def __init__(self, tls: ssl.SSLSocket, name: str, patience: float) -> None:
        self.tls, self.name, self.patience = tls, name, patience
        self.deadline: float | None = None
        self.waiting_since: float | None = None
        self._early = bytearray()
        self._selector = _Selector()
        self._selector.register(tls, selectors.EVENT_READ)
        tls.setblocking(False)
        tune(tls)

    def _wait(self, events: int) -> None:
        self.waiting_since = now = time.monotonic()
        patience = (
            self.patience if self.deadline is None else min(self.patience, self.deadline - now)
        )
        self._selector.modify(self.tls, events)
        if patience <= 0 or not self._selector.select(patience):
            raise PeerError(f"{self.name!r} did not answer in time.")
        self.waiting_since = None

    def _patiently(self, call: Callable[..., Any], *arguments: Any) -> Any:
        while True:
            try:
                return call(*arguments)
            except ssl.SSLWantReadError:
                self._wait(selectors.EVENT_READ)
            except ssl.SSLWantWriteError:
                self._wait(selectors.EVENT_WRITE)
            except OSError as error:
                raise self._broken(error) from None

    def _broken(self, error: OSError | None = None) -> PeerError:
        forget_errors()
        if isinstance(error, ssl.SSLCertVerificationError):
            return PeerError(
                f"What listens for {self.name!r} lacks its certificate, or that has lapsed."
            )
        if "ALERT" in (getattr(error, "reason", None) or ""):
            return PeerError(
                f"{self.name!r} does not admit this certificate. It must be in that member's "
                "market file or in its --members folder, and must not have lapsed."
            )
        return PeerError(f"{self.name!r} hung up.")

    def shake_hands(self) -> str:
        """Returns the digest of the other end's certificate."""
        self._patiently(self.tls.do_handshake)
        return hashlib.sha256(self._patiently(self.tls.getpeercert, True) or b"").hexdigest()

    def _take_early(self, most: int) -> None:
        """Read what has come, without waiting."""
        try:
            while len(self._early) < most:
                if not (data := self.tls.read(RECORD)):
                    raise self._broken()
                self._early += data
        except ssl.SSLWantReadError, ssl.SSLWantWriteError:
            pass
        except OSError as error:
            raise self._broken(error) from None

    def require_alive(self) -> None:
        self._take_early(_AHEAD)

    def write(self, data: bytes | bytearray) -> None:
        """It reads meanwhile, since both ends may be writing more than the sockets hold."""
        rest, most = memoryview(data), len(data) + _AHEAD
        while rest:
            try:
                rest = rest[self.tls.write(rest) :]
            except ssl.SSLWantReadError, ssl.SSLWantWriteError:
                self._take_early(most)
                self._wait(selectors.EVENT_WRITE | selectors.EVENT_READ * (len(self._early) < most))
            except OSError as error:
                self._take_early(most)  # an alert may say why
                raise self._broken(error) from None

    def read(self, size: int) -> bytearray:
        data, done = bytearray(size), min(size, len(self._early))
        view = memoryview(data)
        if done:
            view[:done] = self._early[:done]
            del self._early[:done]
        while done < size:
            if not (count := self._patiently(self.tls.read, size - done, view[done:])):
                raise self._broken()
            done += count
        return data

    def send(self, message: Message, body: bytes = b"") -> None:
        head = encoded(message)
        self.write(_LENGTHS.pack(len(head), len(body)) + head + body)

    def receive(self, kind: Any, most: int, most_raw: int = 0) -> tuple[Any, bytes]:
        """A frame that is too large is refused unread."""
        head, body = _LENGTHS.unpack(self.read(_LENGTHS.size))
        if head > most or body > most_raw:
            raise PeerError(
                f"{self.name!r} sent more than {most:,} bytes and {most_raw:,} raw ones."
            )
        return decoded(bytes(self.read(head)), kind, self.name), bytes(self.read(body))

    def cut(self) -> None:
        """From any thread. Whoever waits on the link finds it broken."""
        with suppress(OSError):
            socket.socket.shutdown(self.tls, socket.SHUT_RDWR)

    def close(self) -> None:
        self.tls.close()


class Dialler:
    """Opens links to the `members` that have an address, and to nobody else."""

    def __init__(self, own: Party, key: Key, members: list[Party], proxy: Proxy | None) -> None:
        (self._context,) = contexts(key, own.certificate, listens=False)
        trust(self._context, [each.der for each in members])
        self._group, self._proxy = f"g{group_of(own.digest)}.{TLS_NAME}", proxy

    def dial(self, member: Party, patience: float) -> Link:
        assert member.address is not None
        try:
            plain = _connect(member.address, self._proxy, patience)
            tls = self._context.wrap_socket(
                plain, server_hostname=self._group, do_handshake_on_connect=False
            )
        except (OSError, UnicodeError) as error:
            way = "" if self._proxy is None else f" through the proxy {self._proxy.address}"
            cause = getattr(error, "strerror", None) or error
            raise PeerError(
                f"Cannot reach {member.name!r} at {member.address}{way}: {cause}."
            ) from None
        link = Link(tls, member.name, patience)
        link.deadline = time.monotonic() + patience
        try:
            if link.shake_hands() != member.digest:
                raise PeerError(f"Another member listens at the address of {member.name!r}.")
        except PeerError:
            link.close()
            raise
        link.deadline = None
        return link


def _connect(address: Address, proxy: Proxy | None, patience: float) -> socket.socket:
    first = address if proxy is None else proxy.address
    plain = socket.create_connection((first.host, first.port), patience)
    if proxy is None:
        return plain
    try:
        plain.sendall(proxy.request(address))
        answer = b""
        while (refusal := proxy.refusal(answer)) is None:
            answer += plain.recv(1_024) or b"\r\n\r\n"
        if refusal:
            raise OSError(refusal)
    except OSError:
        plain.close()
        raise
    return plain

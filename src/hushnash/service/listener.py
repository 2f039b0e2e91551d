"""A member's port: who may connect, how many at once, and for how long. Each gets a thread."""

import socket
import ssl
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

from hushnash.errors import InputError, PeerError
from hushnash.peer.address import Address
from hushnash.peer.identity import Key
from hushnash.peer.tls import contexts, trust
from hushnash.service.link import GROUPS, Link, Party, group_of
from hushnash.service.messages import Refusal

MOST_CONNECTIONS, MOST_OF_ONE = 500, 4  # in all, and with one certificate
HANDSHAKE, VISIT = 10.0, 30.0  # seconds for TLS to be set up, and for all that follows
_GRACE = 0.5  # seconds that a handshake is given even when the port is full


@dataclass(eq=False)
class _Visit:
    link: Link
    host: str
    began: float
    caller: str | None = None  # once TLS has shown it


class Listener:
    """`callers` gives all who may connect, by digest, and a new mapping whenever they change.

    `attend` is given each caller's link. It returns True to keep that, which is otherwise closed.
    """

    def __init__(
        self,
        own: Party,
        key: Key,
        callers: Callable[[], Mapping[str, Party]],
        attend: Callable[[Party, Link], bool],
    ) -> None:
        self._callers, self._attend = callers, attend
        self._groups = contexts(key, own.certificate, listens=True, count=GROUPS)
        self._groups[0].sni_callback = self._choose_group
        self._known: Mapping[str, Party] = {}
        self._trusting, self._room = threading.Lock(), threading.Condition()
        self._visits: list[_Visit] = []
        self._sockets: list[socket.socket] = []
        self._trust()

    def _trust(self) -> Mapping[str, Party]:
        """TLS cannot forget a certificate, so one that has left is refused after the handshake."""
        with self._trusting:
            if (callers := self._callers()) is not self._known:
                added = sorted(callers.keys() - self._known.keys(), key=group_of)
                for group, digests in groupby(added, group_of):
                    trust(self._groups[group], [callers[digest].der for digest in digests])
                self._known = callers
            return callers

    def _choose_group(
        self, tls: ssl.SSLSocket | ssl.SSLObject, name: str | None, _: object
    ) -> None:
        with suppress(ValueError):
            tls.context = self._groups[int((name or "").partition(".")[0][1:]) % GROUPS]

    def listen(self, address: Address) -> None:
        for port in address.listen():
            self._sockets.append(port)
            threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def stop(self) -> None:
        for port in self._sockets:
            with suppress(OSError):
                port.shutdown(socket.SHUT_RDWR)
            port.close()
        with self._room:
            for visit in self._visits:
                visit.link.cut()
            self._room.wait_for(lambda: not self._visits, _GRACE)

    def _accept(self, port: socket.socket) -> None:
        while port.fileno() >= 0:
            try:
                plain, (host, *_) = port.accept()
            except OSError:  # the port was closed, or there are too many open files
                time.sleep(_GRACE / 10)
                continue
            with plain, self._room, suppress(OSError, RuntimeError):
                if self._make_room():
                    tls = self._groups[0].wrap_socket(plain, True, do_handshake_on_connect=False)
                    visit = _Visit(Link(tls, "the caller", VISIT), host, time.monotonic())
                    threading.Thread(target=self._visit, args=[visit], daemon=True).start()
                    self._visits.append(visit)

    def _make_room(self) -> bool:
        """A full port drops the oldest unfinished handshake of the host that has most of them."""
        if len(self._visits) < MOST_CONNECTIONS:
            return True
        if strangers := [visit for visit in self._visits if visit.caller is None]:
            ((host, _),) = Counter(visit.host for visit in strangers).most_common(1)
            oldest = next(visit for visit in strangers if visit.host == host)
            if not self._wait_for_room(oldest.began + _GRACE - time.monotonic()):
                oldest.link.cut()
        return self._wait_for_room(_GRACE)

    def _wait_for_room(self, seconds: float) -> bool:
        return self._room.wait_for(lambda: len(self._visits) < MOST_CONNECTIONS, max(seconds, 0))

    def _visit(self, visit: _Visit) -> None:
        link, kept = visit.link, False
        try:
            callers = self._trust()
            link.deadline = time.monotonic() + HANDSHAKE
            digest = link.shake_hands()
            link.deadline = time.monotonic() + VISIT
            with self._room:
                visit.caller = digest
                count = sum(each.caller == digest for each in self._visits)
            if digest not in callers:
                link.send(Refusal(refused="it no longer admits this certificate."))
            elif count > MOST_OF_ONE:
                link.send(Refusal(refused=f"a certificate may have {MOST_OF_ONE} connections."))
            else:
                link.name = callers[digest].name
                kept = self._attend(callers[digest], link)
        except InputError, PeerError:  # the first if there was no file for new certificates
            pass
        finally:
            with self._room:
                self._visits.remove(visit)
                self._room.notify_all()
                if not kept:
                    link.close()

"""How a node comes by streams: it dials neighbours, and accepts those that dial it."""

import asyncio
import socket
from collections.abc import AsyncIterator, Hashable, Iterable, Mapping
from contextlib import asynccontextmanager

from hushnash.peer import framing, tls
from hushnash.peer.address import Proxy
from hushnash.peer.identity import Key, certificate_der
from hushnash.peer.roster import Roster
from hushnash.peer.stream import Owner, Stream, Trust

_ACCEPT_PAUSE = 0.05  # seconds, after there was no file descriptor for a caller


class Transport:
    """`protocols` are the framings that it offers, by their names in TLS, the preferred first."""

    protocols = (framing.ALPN, "h2")

    def __init__(
        self, loop: asyncio.AbstractEventLoop, roster: Roster, node: int, key: Key
    ) -> None:
        self._loop, self._roster, self._node, self._key = loop, roster, node, key
        self._dialled: dict[int, Trust] = {}

    def trust(self, others: Iterable[int], listens: bool) -> Trust:
        """In these nodes' certificates, and in no other."""
        certificates = self._roster.certificates
        known = {certificate_der(certificates[other]): other for other in others}
        (context,) = tls.contexts(self._key, certificates[self._node], listens)
        tls.trust(context, known)
        context.set_alpn_protocols(self.protocols)
        return Trust(context, known)

    def dial(
        self,
        owner: Owner,
        name: Hashable,
        neighbour: int,
        headers: Mapping[str, str],
        proxy: Proxy | None = None,
    ) -> Stream:
        """A stream on a new connection. What is written to it waits until that is open."""
        if neighbour not in self._dialled:
            self._dialled[neighbour] = self.trust([neighbour], listens=False)
        address = self._roster.addresses[neighbour]
        assert address is not None
        stream = Stream(self._loop, owner, self._dialled[neighbour], name)
        stream.dial(address, proxy, headers)
        return stream

    @asynccontextmanager
    async def accepting(
        self, owner: Owner, ports: list[socket.socket], trust: Trust
    ) -> AsyncIterator[None]:
        """At its end, all connections that came to these ports are cut."""
        streams: set[Stream] = set()

        def new_stream() -> Stream:
            stream = Stream(self._loop, owner, trust)
            streams.add(stream)
            stream.closed.add_done_callback(lambda _: streams.discard(stream))
            return stream

        async def serve(port: socket.socket) -> None:
            port.setblocking(False)
            while True:
                try:
                    connection, _ = await self._loop.sock_accept(port)
                    await self._loop.connect_accepted_socket(new_stream, connection)
                except OSError:
                    await asyncio.sleep(_ACCEPT_PAUSE)

        tasks = [self._loop.create_task(serve(port)) for port in ports]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            for stream in streams:
                stream.cut()

"""Listening and dialling, and the greeting that decides what a new stream is for."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hushnash.peer import transport, wire
from hushnash.peer.failure import Cause, Failure, Violation
from hushnash.peer.identity import certificate_pem, key_pem
from hushnash.peer.link import Link
from hushnash.peer.node import Node
from hushnash.peer.roster import NAMES
from hushnash.peer.seat import GRACE, LONGEST_WAIT
from hushnash.peer.transport import Broken, Stream
from hushnash.peer.wire import ENDED, Hello

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5  # seconds between two dials
_QUICKEST, _SLOWEST = 1.0, 20.0  # the bounds of the seconds allowed for a handshake and greeting


class Doors:
    """Finds a stream for each of a node's links, again and again."""

    def __init__(self, node: Node) -> None:
        self.node, self.seat = node, node.seat
        self._own = key_pem(self.seat.key), self._pem(self.seat.node)
        self._tasks: list[asyncio.Task[None]] = []
        self._stop: Callable[[float], Any] | None = None

    def _pem(self, node: int) -> bytes:
        return certificate_pem(self.seat.roster.certificates[node])

    async def open(self) -> None:
        seat, links = self.seat, self.node.links
        address = seat.listen or seat.roster.addresses[seat.node]
        if address is not None and links:
            callers = {self._pem(neighbour): neighbour for neighbour in links}
            self._stop = await transport.listen(address, *self._own, callers, self._answer)
            seat.notify(f"Listening on {address}.")
        dialling = (self._keep_dialling(n) for n, link in links.items() if link.dials)
        self._tasks = list(map(asyncio.create_task, [*dialling, self.node.watch()]))

    async def close(self) -> None:
        if self._tasks:
            await self.node.stay()
        for task in self._tasks:
            task.cancel()
        for link in self.node.links.values():
            link.drop()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._stop is not None:
            await self._stop(GRACE / 4)

    def _hello(self, link: Link | None) -> bytes:
        """Without a link, as if the two had never met."""
        seat = self.seat
        known, received = (wire.UNKNOWN, 0) if link is None else (link.nonce, link.received)
        hello = Hello(seat.node, self.node.nonce, known, received, seat.timeout, seat.terms)
        return wire.encode(hello, seat.roster.format)

    def _window(self) -> str:
        return f"{max(self.node.horizon - time.monotonic(), 0):.0f}"

    def _read_hello(self, link: Link, data: bytes) -> Hello:
        hello, terms = wire.decode(data, self.seat.roster.format), self.seat.terms
        if not isinstance(hello, Hello):
            raise Violation(Cause.OUT_OF_TURN)
        differing = [k for k in {**terms, **hello.terms} if terms.get(k) != hello.terms.get(k)]
        if hello.sender != link.neighbour and NAMES not in differing:
            raise Violation(Cause.POSED)
        if differing:
            raise Violation(Cause.OTHER_MARKET, differing)
        return hello

    def _resume(self, link: Link, hello: Hello, window: str) -> bool:
        """Whether the stream is to carry the link."""
        node = self.node
        if hello.known not in (wire.UNKNOWN, node.nonce):  # it met an earlier start of this node
            link.trouble = "it is still in a run with an earlier start of this node"
            return False
        if not link.resume(hello):
            return False
        if not self.seat.roster.optional(link.neighbour):
            left = int(window) if window.isdecimal() and len(window) < 10 else hello.timeout
            node.horizon = max(node.horizon, time.monotonic() + min(left, LONGEST_WAIT))
        return True

    def _restarted(self, link: Link) -> None:
        failure = Failure(Cause.RESTARTED, self.seat.node, (link.neighbour,))
        if self.node.begun or link.closed:
            self.node.fault(link, failure)
            link.left = True
        else:
            self.node.renew(link, failure)

    def _last_word(self, link: Link) -> Failure:
        """For a start of the neighbour that the closed link has not carried."""
        if self.seat.roster.optional(link.neighbour) and self.node.failure is None:
            return Failure(Cause.MISSED, self.seat.node, (link.neighbour,))
        if isinstance(link.farewell, Failure):
            return link.farewell
        return Failure(Cause.RESTARTED, self.seat.node, (link.neighbour,))

    async def _hear_out(self, link: Link, data: bytes, stream: Stream) -> None:
        """A greeting marked as ended, and the reason. It binds only a start that it had met."""
        node, own = self.node, self.seat.node
        if link.closed:
            link.left = True
            return
        try:
            hello = self._read_hello(link, data)
            failure = wire.decode(await stream.read(), self.seat.roster.format)
            if not isinstance(failure, Failure) or not failure.among(len(node.names)):
                raise Violation(Cause.MALFORMED)
        except Violation as violation:
            node.tell_news(link, Failure(violation.cause, own, (link.neighbour,), violation.keys))
            return
        missed = failure.cause is Cause.MISSED and self.seat.roster.optional(own)
        if missed or hello.nonce == link.nonce:
            node.hear_abort(link, failure)
            link.left = True
        else:
            node.tell_news(link, failure)

    def _carry(self, link: Link, stream: Stream, first: bytes = b"") -> asyncio.Task[None]:
        node = self.node

        async def carry() -> None:
            if first:
                await stream.answer(self._window(), first)
            await link.carry(stream, lambda violation: node.refuse(link, violation))

        def ended(task: asyncio.Task[None]) -> None:
            error = None if task.cancelled() else task.exception()
            if error is not None and not isinstance(error, Broken):
                node.blame(Cause.FAILED, self.seat.node)
                raise error
            node.changed()

        link.carrier = asyncio.create_task(carry())
        link.carrier.add_done_callback(ended)
        node.changed()
        return link.carrier

    async def _answer(self, neighbour: int, stream: Stream) -> None:
        with suppress(Broken, TimeoutError):
            async with asyncio.timeout(self.seat.timeout):
                carrier = await self._greet_caller(neighbour, stream, await stream.read())
            if carrier is not None:
                await _until_done(carrier)

    async def _greet_caller(
        self, neighbour: int, stream: Stream, data: bytes
    ) -> asyncio.Task[None] | None:
        node, link, window = self.node, self.node.links[neighbour], await stream.window()
        if window == ENDED:
            await stream.answer(ENDED if link.closed else self._window(), self._hello(None))
            await self._hear_out(link, data, stream)
            return None
        try:
            hello = self._read_hello(link, data)
            if hello.nonce in node.retired:
                await self._turn_away(stream, node.retired[hello.nonce])
                return None
            if link.met and hello.nonce != link.nonce:
                self._restarted(link)
                link = node.links[neighbour]
            if not link.closed or (link.met and not link.left):
                reply = self._hello(link)
                if not self._resume(link, hello, window):
                    await stream.answer(self._window(), reply)
                    return None
                if link.dials:
                    raise Violation(Cause.OUT_OF_TURN)
                return self._carry(link, stream, reply)
        except Violation as violation:
            if not link.closed:
                try:  # so that it, too, can say what differs
                    await stream.answer(self._window(), self._hello(link))
                finally:
                    node.refuse(link, violation)
                return None
        await self._turn_away(stream, self._last_word(link))
        link.left = True
        return None

    async def _turn_away(self, stream: Stream, failure: Failure) -> None:
        await stream.answer(ENDED, self._hello(None))
        await stream.write(wire.encode(failure))

    async def _keep_dialling(self, neighbour: int) -> None:
        seat, pause, unanswered = self.seat, _FIRST_PAUSE, 0
        while not (link := self.node.links[neighbour]).left:
            # A busy listener gets longer each time, so that a crowd does not keep it busy.
            usual = min(max(min(seat.timeout, link.timeout) / 5, _QUICKEST), _SLOWEST)
            try:
                if await self._dial(link, min(usual * (1 + unanswered), _SLOWEST)):
                    pause, unanswered = _FIRST_PAUSE, 0
            except Violation as violation:
                self.node.refuse(link, violation)
            except Broken as broken:
                link.trouble = str(broken)
            except TimeoutError:
                link.trouble, unanswered = transport.NO_ANSWER, unanswered + 1
            await asyncio.sleep(pause)
            pause = min(pause * 1.5, _LONGEST_PAUSE, seat.timeout / 10)

    async def _dial(self, link: Link, patience: float) -> bool:
        """One connection. True if it is worth dialling again at once."""
        node, address = self.node, self.seat.roster.addresses[link.neighbour]
        assert address is not None
        ends, ended = (*self._own, self._pem(link.neighbour)), link.closed and not link.met
        own_window = ENDED if ended else self._window()
        async with transport.dial(address, *ends, own_window, self.seat.proxy) as stream:
            async with asyncio.timeout(patience):
                await stream.write(self._hello(link))
                data, window = await stream.read(), await stream.window()
                link.trouble = ""
                if ended:
                    link.left = True
                    await stream.write(wire.encode(self._last_word(link)))
                    await stream.hang_up()
                    return False
                if window == ENDED:
                    await self._hear_out(link, data, stream)
                    return False
            hello = self._read_hello(link, data)
            if hello.nonce in node.retired:
                return False
            if link.met and hello.nonce != link.nonce:
                self._restarted(link)
                return True
            if not self._resume(link, hello, window):
                return False
            await _until_done(self._carry(link, stream))
            return True


async def _until_done(task: asyncio.Task[None]) -> None:
    """Wait for a task, which may be cancelled without cancelling its waiter, but not outlive it."""
    try:
        await asyncio.wait([task])
    finally:
        task.cancel()

"""A node's links, kept up on the event loop: greeting, redialling, watching and leaving.

Each node watches only its neighbours. One that is merely waiting still sends beats, so silence
points at the node that failed, and the news of it is passed on over every link. A node stays
until its neighbours have answered its last word, so that its leaving is not taken for the failure.
"""

from __future__ import annotations

import asyncio
import os
import threading
import time
from collections.abc import Callable, Coroutine, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hushnash.errors import listing
from hushnash.peer import transport, wire
from hushnash.peer.address import Address
from hushnash.peer.engine import engine
from hushnash.peer.failure import Cause, Failure, Violation
from hushnash.peer.identity import Key, certificate_pem, key_pem
from hushnash.peer.link import Link
from hushnash.peer.roster import NAMES, Roster
from hushnash.peer.transport import Broken, Stream
from hushnash.peer.wire import Bye, Hello, Kind

_GRACE = 1.0  # seconds for a last word to cross a link that works
_LINGER = 10.0  # the most seconds that a failed node stays to tell neighbours who are late


@dataclass(frozen=True, eq=False)
class Seat:
    """One node's place in a run. `terms` are digests of all that the nodes must agree on."""

    roster: Roster
    node: int
    key: Key
    terms: Mapping[str, str]
    timeout: float
    listen: Address | None = None
    notify: Callable[[str], None] = lambda message: None


class Node:
    """Lives on the event loop. The protocol's thread reads `failure`, and sets `busy_since`."""

    def __init__(self, seat: Seat) -> None:
        self.seat, self.names = seat, seat.roster.network.names
        self.nonce = os.urandom(wire.NONCE_BYTES)
        self.links = {
            neighbour: Link(neighbour, seat.roster.dials(seat.node, neighbour), self._on_abort)
            for neighbour in seat.roster.network.neighbours(seat.node).tolist()
        }
        self.failure: Failure | None = None
        self.over = threading.Event()  # set by `leave`
        self.busy_since: float | None = None  # None while the protocol waits for a neighbour
        self.stood_still = 0.0  # the longest that this process did not run, in seconds
        # A little of the timeout is kept for the news to reach everyone, and for them to exit.
        self._patience = seat.timeout - min(seat.timeout / 4, 3 * _GRACE)
        self._key = key_pem(seat.key)
        self._left_at: float | None = None
        self._changed = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._stop: Callable[[float], Any] | None = None

    def _pem(self, node: int) -> bytes:
        return certificate_pem(self.seat.roster.certificates[node])

    async def open(self) -> None:
        """Listen and dial, and return when every neighbour has been met or the run has failed."""
        seat = self.seat
        address = seat.listen or seat.roster.addresses[seat.node]
        if address is not None and self.links:
            callers = {self._pem(neighbour): neighbour for neighbour in self.links}
            own = self._pem(seat.node)
            self._stop = await transport.listen(address, self._key, own, callers, self._answer)
            seat.notify(f"Listening on {address}.")
        for link in self.links.values():
            if link.dials:
                self._spawn(self._keep_dialling(link))
        self._spawn(self._watch())
        shown, shown_at = 0, -_GRACE
        while self.failure is None and (missing := [n for n, k in self.links.items() if not k.met]):
            if len(missing) != shown and time.monotonic() - shown_at >= _GRACE:
                shown, shown_at = len(missing), time.monotonic()
                seat.notify(f"Waiting for {listing(self.names[node] for node in missing)}.")
            await self._change()

    def post(self, kind: Kind, messages: Iterable[tuple[int, bytes]]) -> None:
        for neighbour, message in messages:
            self.links[neighbour].post(kind, message)

    def blame(self, cause: Cause, *culprits: int, keys: tuple[str, ...] = ()) -> None:
        self.leave(Failure(cause, self.seat.node, culprits, keys))

    def leave(self, farewell: Bye | Failure) -> None:
        """End this node's run. The first ending stands."""
        if self._left_at is None:
            self._left_at = time.monotonic()
            self.failure = farewell if isinstance(farewell, Failure) else None
            for link in self.links.values():
                link.leave(farewell)
            self.over.set()
            self._changed.set()

    async def close(self) -> None:
        """After `leave`: stay while a neighbour may still need this node, and then hang up."""
        told = False
        while self._tasks and (owed := [n for n, k in self.links.items() if self._owes(k)]):
            if self.failure and not told and time.monotonic() - (self._left_at or 0) > _GRACE:
                told, news = True, self.failure.describe(self.names, self.seat.node)
                self.seat.notify(f"{news} Staying to tell {listing(self.names[n] for n in owed)}.")
            await self._change()
        for task in self._tasks:
            task.cancel()
        for link in self.links.values():
            link.drop()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._stop is not None:
            await self._stop(_GRACE / 4)

    def _owes(self, link: Link) -> bool:
        now, failure = time.monotonic(), self.failure
        since = now - (self._left_at or now)
        if link.left or now - link.heard > self._patience:
            return link.connected and since < _GRACE / 4
        if failure is None:
            return since < self._patience
        if link.neighbour in failure.culprits and failure.cause is not Cause.OTHER_MARKET:
            return link.connected and since < _GRACE / 4
        hurried = failure.cause is Cause.INTERRUPTED and failure.reporter == self.seat.node
        return since < (_GRACE if hurried else min(_LINGER, self._patience))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

    async def _change(self) -> None:
        """Wait for a link to come or go, or for the next tick."""
        self._changed.clear()
        await self._changed.wait()

    def _on_abort(self, failure: Failure) -> None:
        if max(failure.reporter, *failure.culprits) >= len(self.names):
            raise Violation(Cause.MALFORMED)
        self.leave(failure)

    async def _watch(self) -> None:
        timeout = self.seat.timeout
        tick, last = min(max(timeout / 20, 0.01), 0.2), time.monotonic()
        while True:
            await asyncio.sleep(tick)
            now, busy_since = time.monotonic(), self.busy_since
            # Time for which this process itself stood still counts against nobody.
            asleep, last = (now - last if now - last > 3 * tick else 0.0), now
            self.stood_still = max(self.stood_still, asleep)
            for link in self.links.values():
                link.heard = min(link.heard + asleep, now)
                if now - link.spoke > min(timeout / 8, link.timeout / 8, 5.0):
                    link.beat()
                if link.dials and now - link.heard > timeout / 2:
                    link.drop()  # a connection can die without a sign, as when a NAT forgets it
            lost = [k for k in self.links.values() if now - k.heard > self._patience and not k.left]
            if lost:
                cause = Cause.SILENT if lost[0].met else Cause.ABSENT
                self.blame(cause, *(link.neighbour for link in lost if link.met == lost[0].met))
            elif busy_since is not None and now - busy_since > self._patience:
                self.blame(Cause.OVERRAN, self.seat.node)
            engine().nudge()
            self._changed.set()

    def _hello(self, link: Link) -> bytes:
        seat = self.seat
        hello = Hello(seat.node, self.nonce, link.nonce, link.received, seat.timeout, seat.terms)
        return wire.encode(hello)

    def _greet(self, link: Link, data: bytes) -> bool:
        """Check a neighbour's first frame, and say whether its stream is to carry the link."""
        hello, terms = wire.decode(data), self.seat.terms
        if not isinstance(hello, Hello):
            raise Violation(Cause.OUT_OF_TURN)
        differing = [k for k in {**terms, **hello.terms} if terms.get(k) != hello.terms.get(k)]
        if hello.sender != link.neighbour and NAMES not in differing:
            raise Violation(Cause.POSED)
        if differing:
            raise Violation(Cause.OTHER_MARKET, differing)
        if link.met and hello.nonce != link.nonce:
            raise Violation(Cause.RESTARTED)
        if hello.known not in (wire.UNKNOWN, self.nonce):
            self.blame(Cause.RESTARTED, self.seat.node)
            link.left = True
            return False
        return link.resume(hello)

    def _refuse(self, link: Link, violation: Violation) -> None:
        self.blame(violation.cause, link.neighbour, keys=violation.keys)
        link.left = True

    def _carry(self, link: Link, stream: Stream, first: bytes = b"") -> asyncio.Task[None]:
        async def carry() -> None:
            if first:
                await stream.write(first)
            await link.carry(stream, lambda violation: self._refuse(link, violation))

        def ended(task: asyncio.Task[None]) -> None:
            error = None if task.cancelled() else task.exception()
            if error is not None and not isinstance(error, Broken):
                self.blame(Cause.FAILED, self.seat.node)
                raise error
            self._changed.set()

        link.carrier = asyncio.create_task(carry())
        link.carrier.add_done_callback(ended)
        self._changed.set()
        return link.carrier

    async def _answer(self, neighbour: int, stream: Stream) -> None:
        link = self.links[neighbour]
        try:
            async with asyncio.timeout(self.seat.timeout):
                data = await stream.read()
            reply = self._hello(link)
            try:
                welcome = self._greet(link, data)
                if welcome and link.dials:
                    raise Violation(Cause.OUT_OF_TURN)
            except Violation as violation:
                try:
                    await stream.write(reply)  # so that it, too, can say what differs
                finally:
                    self._refuse(link, violation)
                return
            if welcome:
                await _until_done(self._carry(link, stream, reply))
            else:
                await stream.write(reply)
        except (Broken, TimeoutError):
            pass

    async def _keep_dialling(self, link: Link) -> None:
        seat, pause = self.seat, 0.02
        address = seat.roster.addresses[link.neighbour]
        assert address is not None
        ends = self._key, self._pem(seat.node), self._pem(link.neighbour)
        while not link.left:
            try:
                async with transport.dial(address, *ends) as stream:
                    async with asyncio.timeout(min(max(seat.timeout / 5, 1.0), 20.0)):
                        await stream.write(self._hello(link))
                        data = await stream.read()
                    if self._greet(link, data):
                        await _until_done(self._carry(link, stream))
                        pause = 0.02
            except Violation as violation:
                self._refuse(link, violation)
            except Broken as broken:
                link.trouble = str(broken)
            except TimeoutError:
                link.trouble = "it does not answer"
            await asyncio.sleep(pause)
            pause = min(pause * 1.5, 0.5, seat.timeout / 10)


async def _until_done(task: asyncio.Task[None]) -> None:
    """Wait for a task, which may be cancelled without cancelling its waiter, but not outlive it."""
    try:
        await asyncio.wait([task])
    finally:
        task.cancel()

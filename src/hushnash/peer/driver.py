"""Gives a node its events and carries out its actions, with streams, the clock and two threads.

The node lives on the engine's loop. Its protocol runs on a thread of its own, so that neither a
signal nor another node's failure has to wait for it.
"""

import asyncio
import contextvars
import os
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractAsyncContextManager, ExitStack, contextmanager, nullcontext
from queue import SimpleQueue
from typing import Any

from hushnash.peer import descriptors
from hushnash.peer.channel import PeerChannel, play
from hushnash.peer.engine import engine
from hushnash.peer.machine import events
from hushnash.peer.machine.node import Node
from hushnash.peer.seat import GRACE, Attempt, Seat
from hushnash.peer.stream import Owner, Stream
from hushnash.peer.transport import Transport

_SIGNAL_LAG = 0.25  # seconds; a signal that lands on another thread does not end a wait
_FLUSH = 0.05  # seconds that a sender waits for its frames to go; the engine sends the rest


def take_part[T](
    seat: Seat, work: Callable[[PeerChannel], T], retries: int = 0
) -> tuple[T, Attempt]:
    """Call `work` in each attempt that begins, and return its result from the last.

    However that ends, the neighbours are told. An error of its own passes through.
    """
    seat.roster.require_valid(seat.node)
    descriptors.require_room(int(seat.roster.network.degrees[seat.node]))
    links, driver = engine(), Driver(seat, work, retries)
    lag = _SIGNAL_LAG if threading.current_thread() is threading.main_thread() else None
    with driver.listening() as accepting:
        running = links.start(driver.run(accepting))
        try:
            while not futures.wait([running], lag).done:
                pass
        except BaseException as error:
            links.loop.call_soon_threadsafe(driver.handle, events.Stopped(error))
            futures.wait([running])
            raise
    last = running.result()
    if last.error is not None:
        raise last.error
    return last.result, last.attempt


class Driver(Owner):
    def __init__(self, seat: Seat, work: Callable[[PeerChannel], Any], retries: int) -> None:
        self._seat, self._work, self._context = seat, work, contextvars.copy_context()
        self._node = Node(seat, retries, os.urandom, time.time_ns() // 1_000)
        self._engine = engine()
        self._loop = self._engine.loop
        self._transport = Transport(self._loop, seat.roster, seat.node, seat.key)
        self._exit: asyncio.Future[events.Exit] = self._loop.create_future()
        self._streams: dict[Hashable, Stream] = {}  # until their connections are closed
        self._latest: Stream | None = None  # that was written to
        self._alarm: asyncio.Handle | None = None
        self._replies: SimpleQueue[Any] = SimpleQueue()  # to the latest protocol

    @contextmanager
    def listening(self) -> Iterator[AbstractAsyncContextManager[None]]:
        """Open the node's ports, if it has any. That may be slow, and so is not on the loop."""
        seat = self._seat
        address = seat.listen or seat.roster.addresses[seat.node]
        callers = seat.roster.network.neighbours(seat.node).tolist()
        if address is None or not callers:
            yield nullcontext()
            return
        trust = self._transport.trust(callers, listens=True)
        with ExitStack() as stack:
            ports = list(map(stack.enter_context, address.listen()))
            seat.notify(f"Listening on {address}.")
            yield self._transport.accepting(self, ports, trust)

    async def run(self, accepting: AbstractAsyncContextManager[None]) -> events.Exit:
        async with accepting:
            self._tick()
            last = await self._exit
            self._replies.put(None)
            if self._alarm is not None:
                self._alarm.cancel()
            if closing := [stream.closed for stream in self._streams.values()]:
                await asyncio.wait(closing, timeout=GRACE / 2)
            for stream in self._streams.values():
                stream.cut()
        return last

    def _keep(self, stream: Stream) -> None:
        self._streams[stream.name] = stream
        stream.closed.add_done_callback(lambda _: self._streams.pop(stream.name))

    def accepted(self, stream: Stream, neighbour: int) -> None:
        if self._exit.done():
            return stream.cut()
        self._keep(stream)
        return self.handle(events.Accepted(stream.name, neighbour))

    def arrived(self, stream: Stream, frame: bytes, headers: events.Headers) -> None:
        self.handle(events.Arrived(stream.name, frame, headers))

    def drained(self) -> None:
        self._engine.nudge()

    def ended(self, stream: Stream, trouble: str | None) -> None:
        self.handle(events.Broke(stream.name, trouble))

    def _tick(self) -> None:
        self.handle(events.Tick(descriptors.exhausted()))

    def handle(self, event: events.Event) -> None:
        """On the loop. An error here, as from `notify`, ends the node as any error of its own."""
        try:
            actions = self._node.handle(event, self._loop.time())
        except Exception as error:
            actions = [events.Exit(self._seat.attempt, None, error)]
        for action in actions:
            try:
                self._perform(action)
            except Exception as error:
                self._loop.call_soon(self.handle, events.Stopped(error))

    def _perform(self, action: events.Action) -> None:
        match action:
            case events.Write() if action.stream in self._streams:
                self._latest = self._streams[action.stream]
                self._latest.write(action.frame, action.headers)
            case events.Reply():
                self._replies.put(action.value)
                self._engine.nudge()
            case events.Wake(when):
                if self._alarm is not None:
                    self._alarm.cancel()
                self._alarm = self._loop.call_at(when, self._tick)
            case events.Close(stream, linger) if stream in self._streams:
                self._streams[stream].hang_up(linger)
            case events.Dial(stream, neighbour, headers):
                self._keep(self._transport.dial(self, stream, neighbour, headers, self._seat.proxy))
            case events.Notify(line):
                self._seat.notify(line)
            case events.Begin():
                self._replies = SimpleQueue()
                job = self._play, action, self._replies
                threading.Thread(target=self._context.copy().run, args=job, daemon=True).start()
            case events.Exit() if not self._exit.done():
                self._exit.set_result(action)

    def _play(self, begin: events.Begin, replies: SimpleQueue[Any]) -> None:
        def port(requests: Sequence[events.Request], wait: bool) -> Any:
            asked = events.Asked(begin.seat.attempt, requests)
            self._engine.call(self.handle, asked)
            reply = None
            if wait:
                self._engine.wait(replies.qsize)
                if (reply := replies.get()) is None:
                    replies.put(None)  # for whatever it asks next
            # Or frames that have not gone yet would wait while this node computes.
            if (latest := self._latest) is not None and latest.flushing:
                self._engine.wait(lambda: not latest.flushing, _FLUSH)
            return reply

        with self._engine.borrowing():
            play(begin, port, self._work)

"""One link: numbered frames that arrive once and in order, over one stream after another.

A frame is kept until it is acknowledged, so that a new stream carries on with the same bytes. It
is acknowledged only once the protocol has used it, so that at most WINDOW frames ever wait here.
All of this runs on the event loop, except `take`, which the protocol's thread calls.
"""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue

from hushnash.peer import wire
from hushnash.peer.engine import engine
from hushnash.peer.failure import Cause, Failure, Violation
from hushnash.peer.seat import LONGEST_WAIT
from hushnash.peer.transport import Broken, Stream
from hushnash.peer.wire import Beat, Bye, Data, Hello, Kind


class Link:
    """This node's end of the link to one start of `neighbour`, which is to have joined by `due`.

    `on_abort` is told of a failure that it sends, and `on_frame`, while it is set, of its data.
    """

    def __init__(
        self,
        neighbour: int,
        dials: bool,
        due: float,
        on_abort: Callable[[Link, Failure], None],
        on_frame: Callable[[Link], None] | None,
    ) -> None:
        self.neighbour, self.dials, self.due = neighbour, dials, due
        self._on_abort, self.on_frame = on_abort, on_frame
        self.nonce = wire.UNKNOWN  # the neighbour's, once the two have met
        self.timeout = float("inf")  # the neighbour's
        self.heard = self.spoke = time.monotonic()
        self.cut = self.heard  # when its last stream ended
        self.trouble = ""  # why the last attempt to dial failed
        self.left = False  # the neighbour has said its last word
        self.finished = False  # and that was Bye
        self.farewell: Bye | Failure | None = None  # this node's last word
        self.dismissed = False  # the run goes on without the neighbour
        self.departure: Failure | None = None  # why its previous start left this attempt
        self.news: Failure | None = None  # how any earlier start of it ended
        self.call: bytes | None = None  # its READY or GO in the first roll call
        self.called = False  # it has been sent READY
        self.carrier: asyncio.Task[None] | None = None
        self.received = 0
        self._inbox: SimpleQueue[Data | None] = SimpleQueue()
        self._used = self._reported = 0
        # Our frames from number `_acked` on. The next to go is `_cursor`, and none past `_sent`
        # has ever gone. A frame becomes bytes when it first goes, to carry the latest ack.
        self._outbox: deque[tuple[Kind, bytes] | bytes] = deque()
        self._acked = self._cursor = self._sent = 0
        self._beat_due = False
        self._idle: asyncio.Future[None] | None = None
        self._engine = engine()

    @property
    def met(self) -> bool:
        return self.nonce != wire.UNKNOWN

    @property
    def connected(self) -> bool:
        return self.carrier is not None and not self.carrier.done()

    @property
    def closed(self) -> bool:
        return self.farewell is not None

    def poll(self) -> Data | None:
        """The next frame if it has come, on the event loop and before the protocol runs."""
        frame = None if self._inbox.empty() else self._inbox.get()
        self._used += frame is not None
        return frame

    def take(self, patience: float) -> Data | None:
        """The next frame, or None if no more will come. Raises `queue.Empty` if it is overdue."""
        frame = self._inbox.get(timeout=self._engine.wait(self._inbox.qsize, patience))
        if frame is not None:
            self._used += 1
            if self._used - self._reported >= wire.WINDOW // 2:
                self._engine.call(self.beat)
        return frame

    def post(self, kind: Kind, message: bytes) -> None:
        if self.closed:
            return
        for start in range(0, len(message), wire.MAX_BODY):
            self._outbox.append((kind, message[start : start + wire.MAX_BODY]))
        self._wake()

    def drain(self, patience: float) -> None:
        """For the protocol's thread: turn the loop while posted frames can go and have not."""
        self._engine.wait(lambda: self._idle is not None and not self._idle.done(), patience)

    def beat(self) -> None:
        self._beat_due = True
        self._wake()

    def leave(self, farewell: Bye | Failure) -> None:
        """Send this last word: a failure at once, and a Bye after all that was posted."""
        if not self.closed:
            self.farewell = farewell
            self._deliver(None)
            self._wake()

    def drop(self) -> None:
        """Give up the present stream. Nothing more is read from it."""
        if self.carrier is not None:
            self.carrier.cancel()

    def resume(self, hello: Hello) -> bool:
        """Go on from what the neighbour has received. False if its greeting has been overtaken."""
        if hello.received > self._sent:
            raise Violation(Cause.CONFLICTING)
        if hello.received < self._acked:
            return False
        self.drop()
        self.nonce, self._cursor = hello.nonce, hello.received
        self.timeout = min(hello.timeout, LONGEST_WAIT)
        self.heard, self.departure, self.news = time.monotonic(), None, None
        self._beat_due = self._used > 0  # the last acknowledgement may have been lost
        return True

    async def carry(self, stream: Stream, on_violation: Callable[[Violation], None]) -> None:
        """Use a stream until it breaks or both ends have said their last word."""
        writer = asyncio.create_task(self._write(stream))
        try:
            # The listener hangs up, and the dialler waits for that, so neither loses a last word.
            while self.dials or not self.left:
                try:
                    self._accept(wire.decode(await stream.read()))
                except Violation as violation:
                    on_violation(violation)
                    break
            await writer
        except Broken:
            pass
        finally:
            self.cut = time.monotonic()
            writer.cancel()

    def _accept(self, frame: wire.Frame) -> None:
        self.heard = time.monotonic()
        if isinstance(frame, Data):
            if frame.number < self.received:
                raise Violation(Cause.CONFLICTING)
            if frame.number > self.received or frame.number >= self._used + wire.WINDOW:
                raise Violation(Cause.OUT_OF_TURN)
            self._acknowledge(frame.ack)
            self.received += 1
            self._deliver(frame)
            if self.on_frame is not None:
                self.on_frame(self)
        elif isinstance(frame, Beat):
            self._acknowledge(frame.ack)
        elif isinstance(frame, Hello):
            raise Violation(Cause.OUT_OF_TURN)
        else:
            if isinstance(frame, Failure):
                self._on_abort(self, frame)
            elif self.on_frame is not None:  # there is no result before the run
                raise Violation(Cause.OUT_OF_TURN)
            self.left, self.finished = True, isinstance(frame, Bye)
            self._deliver(None)

    def _deliver(self, frame: Data | None) -> None:
        self._inbox.put(frame)
        self._engine.nudge()

    def _acknowledge(self, count: int) -> None:
        if count > self._cursor:
            raise Violation(Cause.CONFLICTING)
        while self._acked < count:
            self._outbox.popleft()
            self._acked += 1
        if self._cursor - self._acked < len(self._outbox):
            self._wake()

    def _wake(self) -> None:
        if self._idle is not None and not self._idle.done():
            self._idle.set_result(None)

    def _next_data(self) -> bytes:
        place = self._cursor - self._acked
        frame = self._outbox[place]
        if not isinstance(frame, bytes):
            self._reported, self._sent = self._used, self._cursor + 1
            frame = wire.encode(Data(frame[0], self._cursor, self._reported, frame[1]))
            self._outbox[place] = frame
        self._cursor += 1
        return frame

    async def _write(self, stream: Stream) -> None:
        try:
            while True:
                in_flight, farewell = self._cursor - self._acked, self.farewell
                flushed = in_flight == len(self._outbox)
                if farewell is not None and (flushed or isinstance(farewell, Failure)):
                    return await stream.write(wire.encode(farewell))
                if not flushed and in_flight < wire.WINDOW:
                    frame = self._next_data()
                elif self._beat_due:
                    self._beat_due, self._reported = False, self._used
                    frame = wire.encode(Beat(self._reported))
                else:
                    self._idle = self._engine.loop.create_future()
                    self._engine.nudge()
                    await self._idle
                    continue
                self.spoke = time.monotonic()
                await stream.write(frame)
        except Broken:
            pass  # the reader finds that out too

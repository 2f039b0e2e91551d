"""Numbered frames that arrive once and in order, over one stream after another.

A frame is kept until it is acknowledged, so that a new stream carries on with the same bytes. It
is acknowledged only once the protocol has used it, so that at most WINDOW frames ever wait here.
"""

from collections import deque

from hushnash.peer import wire
from hushnash.peer.failure import Cause, Violation
from hushnash.peer.wire import WINDOW, Beat, Data, Kind


class Delivery:
    """Both directions of a link. A frame's body has at most `body` bytes."""

    def __init__(self, body: int) -> None:
        self.body = body
        self.inbox: deque[Data] = deque()
        self.used = self._reported = 0
        # A frame becomes bytes when it first goes, to carry the latest acknowledgement.
        self._unsent: deque[tuple[Kind, memoryview]] = deque()
        self._sent: deque[bytes] = deque()  # from number `acked` on
        self.acked = self._next = 0  # `_next` is the number of the next frame for this stream
        self.backlog = 0  # bytes that have been posted and have never gone

    @property
    def received(self) -> int:
        return self.used + len(self.inbox)

    @property
    def flushed(self) -> bool:
        return not self._unsent and self._next == self.acked + len(self._sent)

    @property
    def owes_beat(self) -> bool:
        return self.used - self._reported >= WINDOW // 2

    def post(self, kind: Kind, message: bytes) -> None:
        whole = memoryview(message)
        self.backlog += len(whole)
        for start in range(0, len(whole), self.body):
            self._unsent.append((kind, whole[start : start + self.body]))

    def next_frame(self) -> bytes | None:
        """The next that the window lets go."""
        place = self._next - self.acked
        if place == len(self._sent):
            if place == WINDOW or not self._unsent:
                return None
            kind, body = self._unsent.popleft()
            self.backlog, self._reported = self.backlog - len(body), self.used
            self._sent.append(wire.encode(Data(kind, self._next, self.used, body)))
        self._next += 1
        return self._sent[place]

    def beat(self) -> bytes:
        self._reported = self.used
        return wire.encode(Beat(self.used))

    def accept(self, frame: Data | Beat) -> None:
        if isinstance(frame, Data):
            if frame.number < self.received:
                raise Violation(Cause.CONFLICTING)
            if frame.number > self.received or len(self.inbox) == WINDOW:
                raise Violation(Cause.OUT_OF_TURN)
        if frame.ack > self._next:
            raise Violation(Cause.CONFLICTING)
        while self.acked < frame.ack:
            self._sent.popleft()
            self.acked += 1
        if isinstance(frame, Data):
            self.inbox.append(frame)

    def take(self, kind: Kind, size: int) -> bytes | memoryview:
        """The next frame's body, of a message that has `size` bytes still to come.

        What is WRITTEN is one long message, whose frames may have any length.
        """
        frame = self.inbox.popleft()
        self.used += 1
        if frame.kind is not kind:
            raise Violation(Cause.OUT_OF_TURN)
        if kind is not Kind.WRITTEN and len(frame.body) != min(size, self.body):
            raise Violation(Cause.OVERSIZED if len(frame.body) > size else Cause.MALFORMED)
        return frame.body

    def rewind(self, received: int) -> bool:
        """Go on from what the neighbour has received. False if that count has been overtaken."""
        if received > self.acked + len(self._sent):
            raise Violation(Cause.CONFLICTING)
        if received >= self.acked:
            self._next = received
        return received >= self.acked

"""A node's end of the link to one start of a neighbour. Each side has a phase, which only rises.

    ours      OPEN -> WITHHELD -> CLOSED        WITHHELD: a run goes on without the neighbour, who
                                                is not told so until that is sure
    theirs    AWAITED -> PRESENT -> GONE        GONE: it has said its last word, or is not heeded
                                 -> FINISHED    and FINISHED if that word was BYE

A link outlives its streams. It hangs up once both sides have said their last word.
"""

import math
from collections.abc import Hashable
from enum import IntEnum

from hushnash.peer import wire
from hushnash.peer.failure import Failure
from hushnash.peer.machine.agenda import Agenda
from hushnash.peer.machine.delivery import Delivery
from hushnash.peer.machine.events import Close, Write
from hushnash.peer.seat import GRACE, LONGEST_WAIT
from hushnash.peer.wire import Bye, Hello, Kind


class Ours(IntEnum):
    OPEN, WITHHELD, CLOSED = range(3)


class Theirs(IntEnum):
    AWAITED, PRESENT, GONE, FINISHED = range(4)


class Link:
    """The neighbour is to have joined by `due`. `departure` is why its previous start left."""

    def __init__(
        self,
        agenda: Agenda,
        neighbour: int,
        delivery: Delivery,
        due: float,
        departure: Failure | None = None,
    ) -> None:
        self._agenda, self.neighbour, self.delivery = agenda, neighbour, delivery
        self.due, self.departure = due, departure
        self.ours, self.theirs = Ours.OPEN, Theirs.AWAITED
        self.nonce, self.timeout = wire.UNKNOWN, math.inf  # the neighbour's, once they have met
        self.stream: Hashable | None = None
        self.heard = self.spoke = self.cut = agenda.now  # `cut` is when its last stream ended
        self.farewell: Bye | Failure | None = None  # said, or withheld
        self._farewell_sent = False  # on this stream

    @property
    def met(self) -> bool:
        return self.nonce != wire.UNKNOWN

    @property
    def left(self) -> bool:
        return self.theirs >= Theirs.GONE

    @property
    def closed(self) -> bool:
        return self.ours is Ours.CLOSED

    def resume(self, hello: Hello, stream: Hashable) -> None:
        """Carry on over a new stream, once the delivery has been rewound."""
        self.hang_up()
        self.theirs, self.stream = max(self.theirs, Theirs.PRESENT), stream
        self.nonce, self.timeout = hello.nonce, min(hello.timeout, LONGEST_WAIT)
        self.heard, self.departure, self._farewell_sent = self._agenda.now, None, False
        self.flush(beat=self.delivery.used > 0)  # the last acknowledgement may have been lost

    def hear(self, frame: wire.Data | wire.Beat) -> None:
        self.heard = self._agenda.now
        self.delivery.accept(frame)
        if self.delivery.backlog:  # its acknowledgement may have opened the window
            self.flush()

    def take(self, kind: Kind, size: int) -> bytes | memoryview:
        body = self.delivery.take(kind, size)
        if self.delivery.owes_beat:
            self.flush(beat=True)
        return body

    def post(self, kind: Kind, message: bytes) -> None:
        if self.ours is Ours.OPEN:
            self.delivery.post(kind, message)
            self.flush()

    def withhold(self, farewell: Failure) -> None:
        if self.ours is Ours.OPEN:
            self.ours, self.farewell = Ours.WITHHELD, farewell

    def close(self, farewell: Bye | Failure) -> None:
        """Say this last word: a failure at once, and a Bye after all that was posted."""
        if not self.closed:
            self.ours, self.farewell = Ours.CLOSED, farewell
            self.flush()

    def part(self, theirs: Theirs = Theirs.GONE) -> None:
        """Nothing more is read from the neighbour."""
        if not self.left:
            self.theirs = theirs
            self.flush()

    def evict(self, failure: Failure) -> None:
        """Tell this start of the neighbour that another has come, whatever our phase."""
        if self.stream is not None and not self._farewell_sent:
            self._write(wire.encode(failure))
        self.hang_up(GRACE)
        self.part()

    def hang_up(self, linger: float = 0.0) -> None:
        if self.stream is not None:
            self._agenda.do(Close(self.stream, linger))
            self.stream, self.cut = None, self._agenda.now

    def flush(self, beat: bool = False) -> None:
        """Write all that may go."""
        if self.stream is None:
            return
        if not self._farewell_sent:
            farewell = self.farewell if self.ours is Ours.CLOSED else None
            while not isinstance(farewell, Failure) and (frame := self.delivery.next_frame()):
                self._write(frame)
            if farewell is not None and (isinstance(farewell, Failure) or self.delivery.flushed):
                self._write(wire.encode(farewell))
                self._farewell_sent = True
            elif beat:
                self._write(self.delivery.beat())
        if self._farewell_sent and self.left:
            self.hang_up(GRACE)

    def _write(self, frame: bytes) -> None:
        self.spoke = self._agenda.now
        self._agenda.do(Write(self.stream, frame))

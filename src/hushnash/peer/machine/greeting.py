"""Dialling, and the greeting that decides what a new stream is for."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

from hushnash.peer import wire
from hushnash.peer.failure import NO_ANSWER, Cause, Failure, Violation
from hushnash.peer.machine.events import Close, Dial, Headers, Write
from hushnash.peer.machine.link import Link
from hushnash.peer.machine.links import Links
from hushnash.peer.roster import NAMES
from hushnash.peer.seat import GRACE, LONGEST_WAIT
from hushnash.peer.wire import ENDED, STARTED_HEADER, WINDOW_HEADER, Hello

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5  # seconds between two dials
_QUICKEST, _SLOWEST = 1.0, 20.0  # the bounds of the seconds allowed for a handshake and greeting
_EARLIER_START = "it is still in a run with an earlier start of this node"


@dataclass
class Dialler:
    """How the dialling of one neighbour has gone. `trouble` is why it last failed."""

    stream: Hashable | None = None
    pause: float = _FIRST_PAUSE
    unanswered: int = 0
    trouble: str = ""


class Greeter:
    """Finds a stream for each of a node's links, again and again.

    `started` tells an earlier start of this node from a later one: see `_is_outdated`.
    """

    def __init__(self, links: Links, started: int) -> None:
        self.links, self.seat, self.agenda, self._started = links, links.seat, links.agenda, started
        self.carried: dict[Hashable, Link] = {}
        # For each other stream, what is to be done with its next frame.
        self._awaiting: dict[Hashable, Callable[[bytes, Headers], None]] = {}
        self._starts: dict[int, int] = {}  # as each neighbour that dials last gave it
        dials = partial(self.seat.roster.dials, self.seat.node)
        self.diallers = {neighbour: Dialler() for neighbour in links if dials(neighbour)}
        self._dialled: dict[Hashable, int] = {}
        for neighbour in self.diallers:
            self._dial(neighbour)

    def accepted(self, stream: Hashable, neighbour: int) -> None:
        self._awaiting[stream] = partial(self._greet_caller, stream, neighbour)
        self.agenda.after(self.seat.timeout, partial(self._time_out, stream))

    def arrived(self, stream: Hashable, frame: bytes, headers: Headers) -> None:
        """A frame on a stream that carries no link. Unless it is given a use, it is closed."""
        if (handle := self._awaiting.pop(stream, None)) is not None:
            handle(frame, headers)
            if stream not in self._awaiting and stream not in self.carried:
                self.agenda.do(Close(stream, GRACE))
                self.ended(stream)

    def ended(self, stream: Hashable, trouble: str | None = None) -> None:
        """The stream is no more. One that this node dialled is replaced, after a pause."""
        self._awaiting.pop(stream, None)
        link = self.carried.pop(stream, None)
        if link is not None and link.stream == stream:
            link.hang_up()
        if (neighbour := self._dialled.pop(stream, None)) is not None:
            dialler = self.diallers[neighbour]
            if link is not None:
                dialler.pause, dialler.unanswered = _FIRST_PAUSE, 0
            elif trouble is not None:
                dialler.trouble = trouble
            self.agenda.after(dialler.pause, partial(self._dial, neighbour))
            dialler.pause = min(dialler.pause * 1.5, _LONGEST_PAUSE, self.seat.timeout / 10)

    def hang_up(self) -> None:
        for stream in [*self._awaiting, *self.carried]:
            self.agenda.do(Close(stream, GRACE / 4))

    def _time_out(self, stream: Hashable) -> None:
        if stream in self._awaiting:
            if stream in self._dialled:
                self.diallers[self._dialled[stream]].unanswered += 1
            self.agenda.do(Close(stream, 0.0))
            self.ended(stream, NO_ANSWER)

    def _headers(self, ended: bool) -> Headers:
        left = f"{max(self.links.horizon - self.agenda.now, 0):.0f}"
        return {WINDOW_HEADER: ENDED if ended else left, STARTED_HEADER: str(self._started)}

    def _hello(self, link: Link | None) -> bytes:
        """Without a link, as if the two had never met."""
        seat = self.seat
        known, received = (link.nonce, link.delivery.received) if link else (wire.UNKNOWN, 0)
        hello = Hello(seat.node, self.links.nonce, known, received, seat.timeout, seat.terms)
        return wire.encode(hello, seat.roster.format)

    def _read_hello(self, link: Link, frame: bytes) -> Hello:
        hello, terms = wire.decode(frame, self.seat.roster.format), self.seat.terms
        if not isinstance(hello, Hello):
            raise Violation(Cause.OUT_OF_TURN)
        differing = [k for k in {**terms, **hello.terms} if terms.get(k) != hello.terms.get(k)]
        if hello.sender != link.neighbour and NAMES not in differing:
            raise Violation(Cause.POSED)
        if differing:
            raise Violation(Cause.OTHER_MARKET, differing)
        return hello

    def _carry(self, link: Link, stream: Hashable, hello: Hello, headers: Headers) -> None:
        """Let the stream carry the link, unless its greeting is out of date."""
        links = self.links
        if hello.known not in (wire.UNKNOWN, links.nonce):
            if link.neighbour in self.diallers:
                self.diallers[link.neighbour].trouble = _EARLIER_START
        elif link.delivery.rewind(hello.received):
            if not self.seat.roster.optional(link.neighbour):
                left = min(_number(headers, WINDOW_HEADER, hello.timeout), LONGEST_WAIT)
                links.horizon = max(links.horizon, self.agenda.now + left)
            links.news.pop(link.neighbour, None)
            self._starts[link.neighbour] = _number(headers, STARTED_HEADER, 0)
            self.carried[stream] = link
            link.resume(hello, stream)

    def _last_word(self, link: Link) -> Failure:
        """For a start of the neighbour that the closed link has not carried."""
        failure = self.links.failure
        if failure is not None:
            word = self.links.word_for(link.neighbour, failure)
            assert isinstance(word, Failure)
            return word
        optional = self.seat.roster.optional(link.neighbour)
        return self.links.charge(link, Cause.MISSED if optional else Cause.RESTARTED)

    def _hear_out(self, stream: Hashable, link: Link, greeting: bytes) -> None:
        """A greeting marked as ended. Its reason follows, and binds only a start that it met."""

        def reason(frame: bytes, _: Headers) -> None:
            links, own = self.links, self.seat.node
            try:
                hello, failure = self._read_hello(link, greeting), wire.decode(frame)
                if not isinstance(failure, Failure) or not failure.among(len(links.names)):
                    raise Violation(Cause.MALFORMED)
            except Violation as violation:
                failure = links.charge(link, violation.cause, violation.keys)
            else:
                missed = failure.cause is Cause.MISSED and self.seat.roster.optional(own)
                if missed or hello.nonce == link.nonce:
                    return links.hear_abort(link, failure)
            return links.tell_news(link.neighbour, failure)

        if link.closed:
            link.part()
        else:
            self._awaiting[stream] = reason

    def _is_outdated(self, link: Link, headers: Headers) -> bool:
        """Whether the caller was started before the one that is connected, and so must give way."""
        started = _number(headers, STARTED_HEADER, 0)
        return link.stream is not None and 0 < started < self._starts[link.neighbour]

    def _greet_caller(
        self, stream: Hashable, neighbour: int, frame: bytes, headers: Headers
    ) -> None:
        links, link = self.links, self.links[neighbour]

        def answer(known: Link | None, failure: Failure | None = None, ended: bool = False) -> None:
            self.agenda.do(Write(stream, self._hello(known), self._headers(ended)))
            if failure is not None:
                self.agenda.do(Write(stream, wire.encode(failure)))

        if headers.get(WINDOW_HEADER) == ENDED:
            answer(None, ended=link.closed)
            return self._hear_out(stream, link, frame)
        try:
            hello = self._read_hello(link, frame)
            if hello.nonce in links.retired:
                return answer(None, links.retired[hello.nonce], ended=True)
            if link.met and hello.nonce != link.nonce:
                if self._is_outdated(link, headers):
                    return answer(None, links.charge(link, Cause.RESTARTED))
                links.restarted(link)
                link = links[neighbour]
            if link.closed and hello.nonce != link.nonce:
                link.part()
                return answer(None, self._last_word(link), ended=True)
            if neighbour in self.diallers:
                raise Violation(Cause.OUT_OF_TURN)
        except Violation as violation:
            if link.closed:
                answer(None, self._last_word(link), ended=True)
            else:
                answer(link)  # so that it, too, can say what differs
            return links.refuse(link, violation)
        answer(link)
        return self._try_to_carry(link, stream, hello, headers)

    def _try_to_carry(self, link: Link, stream: Hashable, hello: Hello, headers: Headers) -> None:
        try:
            if hello.nonce == link.nonce or not link.met:
                self._carry(link, stream, hello, headers)
        except Violation as violation:
            self.links.refuse(link, violation)

    def _dial(self, neighbour: int) -> None:
        link, dialler = self.links[neighbour], self.diallers[neighbour]
        if link.left:
            return
        stream, ended = next(self.agenda.numbers), link.closed and not link.met
        self._dialled[stream] = neighbour
        self._awaiting[stream] = partial(self._greet_listener, stream, link, ended)
        self.agenda.do(Dial(stream, neighbour, self._headers(ended)))
        self.agenda.do(Write(stream, self._hello(link)))
        # A busy listener gets longer each time, so that a crowd does not keep it busy.
        usual = min(max(min(self.seat.timeout, link.timeout) / 5, _QUICKEST), _SLOWEST)
        patience = min(usual * (1 + dialler.unanswered), _SLOWEST)
        self.agenda.after(patience, partial(self._time_out, stream))

    def _greet_listener(
        self, stream: Hashable, link: Link, ended: bool, frame: bytes, headers: Headers
    ) -> None:
        links = self.links
        self.diallers[link.neighbour].trouble = ""
        if ended:
            link.part()
            return self.agenda.do(Write(stream, wire.encode(self._last_word(link))))
        if headers.get(WINDOW_HEADER) == ENDED:
            return self._hear_out(stream, link, frame)
        try:
            hello = self._read_hello(link, frame)
        except Violation as violation:
            return links.refuse(link, violation)
        if hello.nonce in links.retired or link is not links[link.neighbour]:
            return None
        if link.met and hello.nonce != link.nonce:
            return links.restarted(link)
        return self._try_to_carry(link, stream, hello, headers)


def _number(headers: Headers, key: str, default: float) -> int:
    text = headers.get(key, "")
    return int(text if text.isdecimal() and len(text) < 20 else default)

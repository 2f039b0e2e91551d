"""A node, from its first attempt to its last. Each has new links and masks; only `past` goes on."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from hushnash.errors import PeerError
from hushnash.peer import wire
from hushnash.peer.failure import FINAL, Cause, Violation
from hushnash.peer.machine import events
from hushnash.peer.machine.agenda import Agenda
from hushnash.peer.machine.ending import conclude
from hushnash.peer.machine.events import Action, Event
from hushnash.peer.machine.greeting import Greeter
from hushnash.peer.machine.links import Links, Stage
from hushnash.peer.machine.roll_call import RollCall
from hushnash.peer.machine.run import Run
from hushnash.peer.seat import GRACE, Attempt, Seat

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0  # seconds before a retry, doubling from one to the other
_WINDOW_SHARE = 0.25  # a pause stays within this, so that a neighbour's next window covers it
_TICKS = 20  # looks at the links in the shortest timeout
_SHORTEST_TICK, _LONGEST_TICK = 0.01, 1.0  # seconds between two looks
_ONCE = (
    "It is not retried, because the run had begun, and each run can show a node that cheats more "
    "of your costs. Find out why it failed before you play again."
)


class Phase(Enum):
    """NEW -> TRYING <-> PAUSED, and from any of them to EXITED."""

    NEW, TRYING, PAUSED, EXITED = auto(), auto(), auto(), auto()


class Node:
    """`random(n)` gives n secret bytes, and `started` is the time of day in microseconds."""

    def __init__(
        self, seat: Seat, retries: int, random: Callable[[int], bytes], started: int
    ) -> None:
        self._seat, self._retries, self._started = seat, retries, started
        self._agenda, self._phase = Agenda(random), Phase.NEW

    def handle(self, event: Event, time: float) -> list[Action]:
        """What to do about an event. `time` is in seconds, on a clock that never goes back."""
        if self._phase is Phase.EXITED:
            return []
        self._agenda.advance(time)
        if self._phase is Phase.NEW:
            self._attempt()
        match event:
            case events.Arrived():
                self._arrived(*event)
            case events.Asked():
                if self._run is not None and event.attempt is self._links.seat.attempt:
                    self._run.ask(event.requests)
            case events.Tick(starved):
                self._links.starved = starved or (self._links.starved and self._run is None)
                self._agenda.ring()
            case events.Accepted(stream, neighbour):
                self._greeter.accepted(stream, neighbour)
            case events.Broke(stream, trouble):
                self._greeter.ended(stream, trouble)
            case events.Stopped(error):
                self._links.fail_with(error)
                if self._phase is Phase.PAUSED:
                    self._exit(error)
        if self._phase is Phase.TRYING:
            self._advance()
        return self._agenda.take_actions()

    def _attempt(self) -> None:
        agenda, failed = self._agenda, len(self._seat.past.failed)
        if self._phase is Phase.PAUSED:
            self._greeter.hang_up()
        agenda.cancel_timers()
        self._phase, agenda.longest_still = Phase.TRYING, 0.0
        seat = replace(self._seat, attempt=Attempt())
        self._links: Links = Links(agenda, seat, lingers=failed == self._retries)
        self._greeter: Greeter = Greeter(self._links, self._started + failed)
        self._roll_call: RollCall = RollCall(self._links)
        self._run: Run | None = None
        self._given_up_at: float | None = None  # until when its protocol may yet finish
        agenda.after(seat.window, lambda: None)
        self._watch()

    def _watch(self) -> None:
        links = self._links
        shortest = min([self._seat.timeout, *(link.timeout for link in links.values())])
        tick = min(max(shortest / _TICKS, _SHORTEST_TICK), _LONGEST_TICK)
        self._agenda.slack = 2 * tick
        self._agenda.after(min(tick, GRACE / 8) if links.over else tick, self._watch)
        links.watch()
        if self._run is not None:
            self._run.watch()

    def _arrived(self, stream: object, frame: bytes, headers: events.Headers) -> None:
        links, link = self._links, self._greeter.carried.get(stream)
        if link is None:
            self._greeter.arrived(stream, frame, headers)
        elif link.stream == stream and not link.left:
            try:
                links.hear(link, wire.decode(frame, largest=link.delivery.body))
                if self._run is None and not (links.over or link.left):
                    self._roll_call.hear(link)
            except Violation as violation:
                links.refuse(link, violation)

    def _advance(self) -> None:
        links, agenda = self._links, self._agenda
        if self._run is None and not links.over:
            self._roll_call.advance()
            if links.stage is Stage.RUNNING:
                self._run = Run(links, self._roll_call.go, self._roll_call.here)
        if self._run is not None:
            self._run.advance()
        if not links.over:
            return
        if self._given_up_at is None:
            self._given_up_at = agenda.now + GRACE
            agenda.after(GRACE, links.say_why_it_stays)
        if not links.needed() and (
            not self._run or self._run.done or agenda.now >= self._given_up_at
        ):
            self._conclude()

    def _conclude(self) -> None:
        links, past, finish = self._links, self._seat.past, self._run and self._run.finish
        error = conclude(self._greeter, finish is not None)
        self._agenda.do(events.Reply(None))
        if error is None or links.own_error or len(past.failed) == self._retries or self._final():
            return self._exit(error, finish and finish.result)
        if past.final:
            return self._exit(PeerError(f"{error} {_ONCE}"))
        longest = min(_FIRST_PAUSE * 2 ** min(len(past.failed), 10), _LONGEST_PAUSE)
        share = 0.5 + self._agenda.random(1)[0] / 510  # so that the nodes do not dial in step
        pause = share * min(longest, _WINDOW_SHARE * links.seat.window)
        past.failed.append(links.seat.attempt)
        links.notify(
            f"{error} Retry {len(past.failed):,} of {self._retries:,} is in {pause:.1f} s."
        )
        self._phase, self._run = Phase.PAUSED, None
        return self._agenda.after(pause, self._attempt)

    def _final(self) -> bool:
        """Whether to stop trying. A start of this node that another has replaced must stop.

        Hearsay of that, before the run, may be about this very start and an attempt of its own.
        """
        links, failure = self._links, self._links.failure
        assert failure is not None
        if failure.cause is Cause.RESTARTED and failure.culprits == (self._seat.node,):
            reporter = links.get(failure.reporter)
            return self._run is not None or (reporter is not None and reporter.left)
        return failure.cause in FINAL

    def _exit(self, error: BaseException | None, result: object = None) -> None:
        self._phase = Phase.EXITED
        self._greeter.hang_up()
        self._agenda.cancel_timers()
        self._agenda.do(events.Exit(self._links.seat.attempt, result, error))

"""A node's links in one attempt: what each mishap means, watching for silence, and leaving.

Each node watches only its neighbours. One that is merely waiting still sends beats, so silence
points at the node that failed, and the news of it is passed on over every link. A node stays
until its neighbours have answered its last word, so that its leaving is not taken for the failure.

    What a neighbour does           Before the run begins       In the run
    goes away, or starts again      its link is made anew       the run ends
    breaks a rule                   the attempt ends            the run ends
    either, as a quorum's player    its link is made anew       it is left behind if the protocol
                                                                survives that; or else the run ends

A failure ends only the attempts that were linked to it at the time. To a later one it is news.
"""

from collections.abc import Iterable
from enum import IntEnum

from hushnash.errors import InputError, listing
from hushnash.peer import wire
from hushnash.peer.failure import DEPARTURES, NO_MORE_FILES, Cause, Failure, Violation
from hushnash.peer.machine.agenda import Agenda
from hushnash.peer.machine.delivery import Delivery
from hushnash.peer.machine.events import Notify
from hushnash.peer.machine.link import Link, Ours, Theirs
from hushnash.peer.seat import GRACE, Seat
from hushnash.peer.wire import Beat, Bye, Data, Kind

_LINGER = 10.0  # the most seconds that a failed node stays to tell neighbours who are late
_LONGEST_QUIET = 15.0  # seconds between beats; NATs forget a connection that is idle for long
_REDIAL_SHARE, _LEAST_REDIAL = 0.1, 2.0  # of the timeout, and seconds; see `_allowance`


class Stage(IntEnum):
    """CALLED: the root has begun the run, and this node has not. The stage only rises."""

    JOINING, CALLED, RUNNING, LEAVING = range(4)


class Links(dict[int, Link]):
    """The present link to each neighbour. A node that `lingers` stays to tell latecomers."""

    def __init__(self, agenda: Agenda, seat: Seat, lingers: bool) -> None:
        self.agenda, self.seat, self.names = agenda, seat, seat.roster.network.names
        self.nonce, self.stage = wire.new_nonce(agenda.random), Stage.JOINING
        self.window_end = agenda.now + seat.window
        self.horizon = self.window_end  # the last of the windows that this node has heard of
        self.retired: dict[bytes, Failure] = {}  # why each earlier start of a neighbour is over
        self.news: dict[int, Failure] = {}  # how a start of a neighbour that is awaited ended
        self.lost: dict[int, Failure] = {}  # why the run goes on without a neighbour
        self.failure: Failure | None = None
        self.own_error: BaseException | None = None
        self.starved = False  # the process has been seen with no file descriptor to spare
        self._lingers, self._left_at, self._owed = lingers, 0.0, list[Link]()
        for neighbour in seat.roster.network.neighbours(seat.node).tolist():
            self[neighbour] = self._new_link(neighbour, self.window_end)

    def _new_link(self, neighbour: int, due: float, departure: Failure | None = None) -> Link:
        delivery = Delivery(self.seat.largest_body(neighbour))
        return Link(self.agenda, neighbour, delivery, due, departure)

    @property
    def over(self) -> bool:
        return self.stage is Stage.LEAVING

    def notify(self, line: str) -> None:
        self.agenda.do(Notify(line))

    def describe(self, failure: Failure) -> str:
        return failure.describe(self.names, self.seat.node)

    def post(self, kind: Kind, messages: Iterable[tuple[int, bytes]]) -> None:
        for neighbour, message in messages:
            self[neighbour].post(kind, message)

    def hear(self, link: Link, frame: wire.Frame) -> None:
        if isinstance(frame, Data | Beat):
            link.hear(frame)
        elif isinstance(frame, Failure):
            self.hear_abort(link, failure=frame)
        elif isinstance(frame, Bye) and self.stage >= Stage.RUNNING:
            link.part(Theirs.FINISHED)
        else:
            raise Violation(Cause.OUT_OF_TURN)

    def hear_abort(self, link: Link, failure: Failure) -> None:
        if not failure.among(len(self.names)):
            raise Violation(Cause.MALFORMED)
        replaced = failure.cause is Cause.RESTARTED and failure.culprits == (link.neighbour,)
        if self.stage > Stage.JOINING or not (failure.cause in DEPARTURES or replaced):
            self.fault(link, failure)
        elif not link.closed:
            comes_back = failure.cause is Cause.INTERRUPTED and failure.reporter == link.neighbour
            self._renew(link, failure, failure, self.seat.patience if comes_back else 0.0)
            self.tell_news(link.neighbour, failure)
        link.part()

    def refuse(self, link: Link, violation: Violation) -> None:
        self.fault(link, self.charge(link, violation.cause, violation.keys))
        link.part()

    def charge(self, link: Link, cause: Cause, keys: tuple[str, ...] = ()) -> Failure:
        return Failure(cause, self.seat.node, (link.neighbour,), keys)

    def blame(self, cause: Cause, *culprits: int) -> None:
        self.leave(Failure(cause, self.seat.node, culprits))

    def restarted(self, link: Link) -> None:
        """Another start of the neighbour has greeted. The earlier is told, should it still run."""
        failure = self.charge(link, Cause.RESTARTED)
        if self.stage < Stage.RUNNING:
            return self._renew(link, failure)
        link.evict(failure)
        if self.agenda.longest_still > self.seat.timeout / 2 and not self.seat.can_lose(
            link.neighbour
        ):
            return self.blame(Cause.SILENT, self.seat.node)  # it gave up on this node, and retries
        return self.fault(link, failure)

    def fault(self, link: Link, failure: Failure) -> None:
        """This start of the neighbour cannot go on."""
        if link.ours is not Ours.OPEN:
            return
        if self.stage < Stage.RUNNING and self.seat.roster.optional(link.neighbour):
            self._renew(link, failure)
            self.tell_news(link.neighbour, failure)
        elif failure.cause is Cause.MISSED and self.seat.roster.optional(link.neighbour):
            self.exclude(Cause.MISSED, [link.neighbour])  # another hub has struck it out first
        elif self.stage is Stage.RUNNING and self.seat.can_lose(link.neighbour):
            name = self.names[link.neighbour]
            self.notify(f"{self.describe(failure)} The run goes on without {name!r}.")
            self.lost[link.neighbour] = failure
            self.exclude(Cause.LEFT_BEHIND, [link.neighbour])
        else:
            self.leave(failure)

    def _renew(
        self, link: Link, failure: Failure, departure: Failure | None = None, wait: float = 0.0
    ) -> None:
        """Forget this start of the neighbour, so that another can join."""
        if link.met:
            self.retired[link.nonce] = failure
        link.close(failure)
        link.part()
        due = max(self.window_end, self.agenda.now + wait) if wait else self.window_end
        self[link.neighbour] = self._new_link(link.neighbour, due, departure)

    def tell_news(self, neighbour: int, failure: Failure) -> None:
        if self.news.get(neighbour) != failure:
            self.news[neighbour], name = failure, self.names[neighbour]
            self.notify(f"{self.describe(failure)} Waiting for {name!r} to start again.")

    def exclude(self, cause: Cause, players: Iterable[int]) -> None:
        """Go on without these players. They are not told yet, since the run may have to be retried.

        A player who is told does not retry, and the next attempt may need it.
        """
        for player in players:
            self.lost.setdefault(player, self.charge(self[player], cause))
            self[player].withhold(self.charge(self[player], cause))

    def dismiss(self, players: Iterable[int]) -> None:
        """Tell excluded players, now that the run is known to have gone on without them."""
        for link in map(self.__getitem__, players):
            assert link.farewell is not None
            link.close(link.farewell)

    def leave(self, farewell: Bye | Failure) -> None:
        """End this node's attempt. The first ending stands."""
        if self.over:
            return
        self.stage, self._left_at, self._owed = Stage.LEAVING, self.agenda.now, [*self.values()]
        if isinstance(farewell, Bye):
            self.dismiss(self.lost)
        else:
            self.failure = farewell
        for link in self.values():
            link.close(self.word_for(link.neighbour, farewell))

    def word_for(self, neighbour: int, farewell: Bye | Failure) -> Bye | Failure:
        """With a quorum, no player learns who else came or went."""
        optional, own = self.seat.roster.optional, self.seat.node
        if isinstance(farewell, Bye) or not optional(neighbour):
            return farewell
        if any(optional(culprit) and culprit != neighbour for culprit in farewell.culprits):
            return Failure(Cause.LOST_PLAYER, own, (own,))
        reporter = own if optional(farewell.reporter) else farewell.reporter
        return Failure(farewell.cause, reporter, farewell.culprits, farewell.keys)

    def fail_with(self, error: BaseException) -> None:
        """The others learn only that there was an error."""
        self.own_error = error
        cause = Cause.FAILED if isinstance(error, Exception) else Cause.INTERRUPTED
        self.blame(cause, self.seat.node)

    def fails_for_want_of_files(self) -> bool:
        """Before others are held to be missing: end the attempt if the fault may lie here."""
        if self.starved:
            self.fail_with(InputError(NO_MORE_FILES))
        return self.starved

    def needed(self) -> bool:
        """After `leave`: whether a neighbour may still need this node."""
        while self._owed and not self._owes(self._owed[-1]):
            self._owed.pop()
        return bool(self._owed)

    def say_why_it_stays(self) -> None:
        if self.failure and (owed := list(filter(self._owes, self._owed))):
            names = listing(self.names[link.neighbour] for link in owed)
            self.notify(f"{self.describe(self.failure)} Staying to tell {names}.")

    def _owes(self, link: Link) -> bool:
        now, failure, seat = self.agenda.now, self.failure, self.seat
        since, silent = now - self._left_at, link.met and now - link.heard > seat.patience
        if link.left or silent or link.neighbour in self.lost:
            return False
        if failure is None:
            return since < seat.patience
        if link.neighbour in failure.culprits and failure.cause is not Cause.OTHER_MARKET:
            return False
        hurried = failure.cause is Cause.INTERRUPTED and failure.reporter == seat.node
        if hurried or not self._lingers or seat.roster.quorum is not None:
            return link.met and since < GRACE
        return since < min(_LINGER, seat.patience) and (link.met or now < link.due)

    def watch(self) -> None:
        """Both ends keep to the shorter timeout, or the more patient would fail the other."""
        seat, now = self.seat, self.agenda.now
        for link in self.values():
            timeout = min(seat.timeout, link.timeout)
            if link.spoke < max(now - min(timeout / 8, _LONGEST_QUIET), self.agenda.woke_at):
                link.flush(beat=True)
            # A connection can die without a sign, as when a NAT forgets it.
            dials = seat.roster.dials(seat.node, link.neighbour)
            if now - link.heard > (timeout / 2 if dials else seat.patience):
                link.hang_up()
        missing = [link for link in self.values() if self._missing(link, now)]
        if missing and not self.fails_for_want_of_files():
            self._give_up_on(missing)

    def _missing(self, link: Link, now: float) -> bool:
        if link.left or link.ours is not Ours.OPEN:
            return False
        if link.met and now - link.heard <= self._allowance(link):
            return False
        optional = self.seat.roster.optional(link.neighbour)
        return self.stage is Stage.RUNNING or (now > link.due and not optional)

    def _allowance(self, link: Link) -> float:
        """Seconds of silence. A crowd waits only briefly for one whose connection has closed."""
        seat = self.seat
        if seat.survives_loss and seat.roster.optional(link.neighbour) and link.stream is None:
            brief = max(_REDIAL_SHARE * seat.timeout, _LEAST_REDIAL)
            return min(seat.patience, max(link.cut - link.heard, 0.0) + brief)
        return seat.patience

    def _give_up_on(self, missing: list[Link]) -> None:
        for link in missing:
            if self.stage is Stage.RUNNING and self.seat.can_lose(link.neighbour):
                self.fault(link, self.charge(link, Cause.SILENT))
        unexplained = [link for link in missing if link.ours is Ours.OPEN and not link.departure]
        if unexplained:
            alike = [link.neighbour for link in unexplained if link.met == unexplained[0].met]
            self.blame(Cause.SILENT if unexplained[0].met else Cause.ABSENT, *alike)
        elif missing[0].departure is not None:
            self.leave(missing[0].departure)

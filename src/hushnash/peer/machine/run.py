"""A run that has begun: the opening agreement, the protocol's requests, and the closing one."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hushnash.peer.failure import Cause, Ended
from hushnash.peer.machine import events, waiting
from hushnash.peer.machine.agreement import Agreement
from hushnash.peer.machine.events import Reply, Request
from hushnash.peer.machine.links import Links
from hushnash.peer.machine.waiting import Wait
from hushnash.peer.wire import Bye


class Run:
    """It goes on after a failure for as long as it can, since the last sums may have come first.

    `busy_since` is None unless the node is waiting for its own protocol.
    """

    def __init__(self, links: Links, go: bytes, here: list[int]) -> None:
        self.links, self._agreement = links, Agreement(links)
        self.finish: events.Finish | None = None
        self.busy_since: float | None = None
        self.done = False
        self._requests: deque[Request] = deque()
        self._course = self._play(go, here)

    def ask(self, requests: Sequence[Request]) -> None:
        self._requests.extend(requests)

    def advance(self) -> None:
        next(self._course, None)

    def watch(self) -> None:
        since, seat = self.busy_since, self.links.seat
        if since is not None and self.links.agenda.now - since > seat.patience:
            self.links.blame(Cause.OVERRAN, seat.node)

    def _play(self, go: bytes, here: list[int]) -> Wait[None]:
        links, agenda, seat = self.links, self.links.agenda, self.links.seat
        with suppress(Ended):
            begin, network = (yield from self._agreement.open(go, here)), seat.roster.network
            size = network.size if begin.players is None else len(begin.players) + len(network.hubs)
            links.notify(f"Run {seat.attempt.id} has begun, with {size:,} nodes.")
            agenda.do(begin)
            while self.finish is None:
                self.busy_since = agenda.now
                while not self._requests:
                    yield
                self.busy_since = None
                if (reply := (yield from self._serve(self._requests.popleft()))) is not None:
                    agenda.do(Reply(reply))
            yield from self._agreement.close(self.finish.transcript)
            links.leave(Bye())
        self.done = True
        agenda.do(Reply(None))

    def _serve(self, request: Request) -> Wait[Any]:
        links = self.links
        match request:
            case events.Send():
                return links.post(*request)
            case events.Receive():
                return (yield from waiting.receive_all(links, *request))
            case events.Room(neighbour):
                yield from waiting.room(links, links[neighbour])
            case events.Compare(digest):
                yield from self._agreement.compare_so_far(digest)
            case events.Reachable():
                return self._agreement.reachable()
            case events.Keep(roll):
                return self._agreement.keep(roll)
            case events.Drop(neighbour):
                return links.fault(
                    links[neighbour], links.charge(links[neighbour], Cause.MALFORMED)
                )
            case events.Finish():
                self.finish = request
                return None
            case events.Blame(cause, culprits):
                raise waiting.refusal(links, cause, *culprits)
            case events.Crash(error):
                links.fail_with(error)
                raise Ended
        return True

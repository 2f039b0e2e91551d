"""Waiting for what a neighbour owes in a run, and for how long.

Each wait is a generator, which yields while it cannot go on and is resumed after any event. The
kind and the length of every message follow from public facts, and each is checked.
"""

from collections.abc import Generator, Iterable, Sequence

from hushnash.peer.failure import Cause, Ended, Violation
from hushnash.peer.machine.link import Link, Ours
from hushnash.peer.machine.links import Links
from hushnash.peer.seat import LONGEST_WAIT, STALL
from hushnash.peer.wire import Kind

type Wait[T] = Generator[None, None, T]

_MOST_BACKLOG = 1 << 24  # bytes; enough to keep a reader busy while its writer computes


def refusal(links: Links, cause: Cause, *culprits: int) -> Ended:
    """End the run, unless it has ended already."""
    links.blame(cause, *culprits)
    return Ended()


def receive(links: Links, neighbour: int, kind: Kind, size: int) -> Wait[bytes]:
    """The neighbour's next message, which must be of this kind and size."""
    try:
        return (yield from _read(links, links[neighbour], kind, size, None))
    except Violation as violation:
        links.leave(links.lost.get(neighbour) or links.charge(links[neighbour], violation.cause))
        raise Ended from None


def receive_all(
    links: Links, neighbours: Sequence[int], kind: Kind, sizes: Iterable[int], gaps: bool = True
) -> Wait[list[bytes]]:
    """A message from each. With `gaps`, it is empty for one that the run goes on without.

    Those that it can lose have one timeout between them, so that many who stall cost no more.
    """
    messages: list[bytes] = []
    deadline = links.agenda.now + links.seat.timeout
    for other, size in zip(neighbours, sizes, strict=False):
        if not (gaps and links.seat.can_lose(other)):
            messages.append((yield from receive(links, other, kind, size)))
            continue
        message = b""
        try:
            message = yield from _read(links, links[other], kind, size, deadline)
        except Violation as violation:
            if links.over:
                raise Ended from None
            links.fault(links[other], links.charge(links[other], violation.cause))
        messages.append(message)
    return messages


def room(links: Links, link: Link) -> Wait[None]:
    """Until few enough bytes wait to go to a server, which works at its own pace."""
    limit = links.agenda.now + _patience(links, link)
    while link.delivery.backlog > _MOST_BACKLOG and not links.over:
        if links.agenda.now > limit:
            links.blame(Cause.STALLED, link.neighbour)
        yield
    if links.over:
        raise Ended


def _read(links: Links, link: Link, kind: Kind, size: int, deadline: float | None) -> Wait[bytes]:
    agenda, inbox, parts = links.agenda, link.delivery.inbox, []
    while size > 0:
        if not inbox:
            limit = agenda.now + _patience(links, link) if deadline is None else deadline
            while not inbox:
                if link.left or link.ours is not Ours.OPEN:
                    raise Violation(Cause.OUT_OF_TURN)
                if agenda.now > limit:
                    raise Violation(Cause.STALLED)
                yield
        parts.append(link.take(kind, size))
        size -= len(parts[-1])
    return b"".join(parts)


def _patience(links: Links, link: Link) -> float:
    """For a neighbour that beats and yet sends nothing. The nearest node runs out first.

    A parent or a hub may be waiting for others, for as long as its own timeout allows. Servers
    may work for as long as they need, since each of the two ends the run if the other stalls.
    """
    seat, timeout, servers = links.seat, links.seat.timeout, links.seat.workers[:2]
    if link.neighbour in servers and seat.node not in servers:
        return LONGEST_WAIT
    above = link.neighbour == seat.parent
    if above or link.neighbour >= seat.roster.network.players:
        timeout = max(timeout, link.timeout)
    return timeout * (STALL + (seat.depth_share if above else -seat.depth_share))

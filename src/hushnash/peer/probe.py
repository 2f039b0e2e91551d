"""Trying a node's links without joining a run: a stream that ends before its first frame."""

import asyncio

from hushnash.peer.address import Proxy
from hushnash.peer.engine import engine
from hushnash.peer.failure import NO_ANSWER
from hushnash.peer.identity import Key
from hushnash.peer.roster import Roster
from hushnash.peer.stream import Owner, Stream
from hushnash.peer.transport import Transport


class _Troubles(Owner):
    def __init__(self) -> None:
        self.found: dict[object, str] = {}

    def ended(self, stream: Stream, trouble: str | None) -> None:
        self.found[stream.name] = "" if stream.answered else trouble or NO_ANSWER


def probe(
    roster: Roster, node: int, key: Key, timeout: float = 5.0, proxy: str | None = None
) -> dict[int, str]:
    """For each neighbour that `node` dials: what is wrong, or "" if each accepts the other."""
    route = None if proxy is None else Proxy.parse(proxy)
    dialled = [n for n in roster.network.neighbours(node).tolist() if roster.dials(node, n)]
    transport, troubles = Transport(engine().loop, roster, node, key), _Troubles()

    async def knock(neighbour: int) -> None:
        stream = transport.dial(troubles, neighbour, neighbour, {}, route)
        stream.hang_up(timeout)
        await stream.closed

    async def knock_at_all() -> None:
        await asyncio.gather(*map(knock, dialled))

    engine().run(knock_at_all())
    return {neighbour: troubles.found[neighbour] for neighbour in dialled}

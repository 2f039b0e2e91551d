"""One node's run from beginning to end. However it ends, the neighbours are told."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from hushnash.errors import PeerError
from hushnash.peer import transport, wire
from hushnash.peer.channel import Ended, PeerChannel
from hushnash.peer.failure import Cause, Failure
from hushnash.peer.node import Node, Seat

_WAIT = "Check that it runs and can be reached, or raise the timeout."
_REMEDIES = {
    Cause.ABSENT: _WAIT,
    Cause.SILENT: _WAIT,
    Cause.OVERRAN: "Raise the timeout.",
    Cause.OTHER_MARKET: "All must use the same one.",
    Cause.OTHER_VERSION: f"This is version {wire.VERSION}. All should install the same hushnash.",
}


@contextmanager
def joined(seat: Seat) -> Iterator[PeerChannel]:
    """The node's channel, once all nodes are there. It is left normally only if all finish.

    An error of the caller's own passes through, and the others learn only that there was one.
    """
    seat.roster.require_valid(seat.node)
    loop = transport.event_loop()

    async def create() -> Node:
        return Node(seat)

    node = asyncio.run_coroutine_threadsafe(create(), loop).result()
    channel = PeerChannel(node, loop)
    try:
        asyncio.run_coroutine_threadsafe(node.open(), loop).result()
        if node.failure is None:
            if len(node.links) < len(node.names) - 1:
                seat.notify("All neighbours are here. Waiting for the rest of the network.")
            seat.notify(f"Run {channel.begin()} has begun, with {len(node.names):,} nodes.")
            yield channel
            channel.end()
            loop.call_soon_threadsafe(node.leave, wire.Bye())
    except Ended:
        pass
    except PeerError:  # the protocol refused an announcement
        channel.blame(Cause.MALFORMED, seat.node if channel.parent is None else channel.parent)
    except BaseException as error:
        channel.blame(
            Cause.FAILED if isinstance(error, Exception) else Cause.INTERRUPTED, seat.node
        )
        raise
    finally:
        asyncio.run_coroutine_threadsafe(node.close(), loop).result()
    if node.failure is not None:
        raise PeerError(_explain(node, node.failure))


def _explain(node: Node, failure: Failure) -> str:
    sentences = [failure.describe(node.names, node.seat.node)]
    for culprit in failure.culprits[:3]:
        if culprit in node.links and (trouble := node.links[culprit].trouble):
            sentences.append(f"Dialling {node.seat.roster.addresses[culprit]}: {trouble}.")
    sentences += [_REMEDIES.get(failure.cause, ""), "There is no result."]
    return " ".join(filter(None, sentences))

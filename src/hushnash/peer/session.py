"""One node's run from beginning to end. However it ends, the neighbours are told."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from hushnash.errors import PeerError
from hushnash.peer import wire
from hushnash.peer.channel import Ended, PeerChannel
from hushnash.peer.engine import engine
from hushnash.peer.failure import Cause, Failure
from hushnash.peer.node import Node, Seat

T = TypeVar("T")

_SIGNAL_LAG = 0.25  # seconds; a signal that lands on another thread does not end a wait
_WAIT = "Check that it runs and can be reached, or raise the timeout."
_REMEDIES = {
    Cause.ABSENT: _WAIT,
    Cause.SILENT: _WAIT,
    Cause.OVERRAN: "Raise the timeout.",
    Cause.OTHER_MARKET: "All must use the same one.",
    Cause.OTHER_VERSION: f"This is version {wire.VERSION}. All should install the same hushnash.",
}


def take_part(seat: Seat, work: Callable[[PeerChannel], T]) -> T:
    """Call `work` once all nodes are there, and return its result if all of them finish.

    It runs on a thread of its own, so that neither a signal nor another node's failure has to wait
    for it. An error of its own passes through, and the others learn only that there was one.
    """
    seat.roster.require_valid(seat.node)
    node, links = Node(seat), engine()
    outcome: Future[T] = Future()
    try:
        links.run(node.open())
        if node.failure is None:
            job = _play, node, work, outcome
            threading.Thread(target=contextvars.copy_context().run, args=job, daemon=True).start()
        while not node.over.wait(_SIGNAL_LAG):
            pass
    except BaseException as error:
        links.loop.call_soon_threadsafe(node.blame, _cause(error), seat.node)
        raise
    finally:
        links.run(node.close())
    if node.failure is not None and not (outcome.done() and outcome.exception()):
        raise PeerError(_explain(node, node.failure))
    return outcome.result()


def _play(node: Node, work: Callable[[PeerChannel], T], outcome: Future[T]) -> None:
    seat, channel = node.seat, PeerChannel(node)
    with engine().ridden():
        try:
            if len(node.links) < len(node.names) - 1:
                seat.notify("All neighbours are here. Waiting for the rest of the network.")
            seat.notify(f"Run {channel.begin()} has begun, with {len(node.names):,} nodes.")
            result = work(channel)
            channel.end()
            outcome.set_result(result)
            engine().call(node.leave, wire.Bye())
        except Ended:
            pass
        except PeerError:  # the protocol refused an announcement
            channel.blame(Cause.MALFORMED, seat.node if channel.parent is None else channel.parent)
        except BaseException as error:
            outcome.set_exception(error)
            channel.blame(_cause(error), seat.node)


def _cause(error: BaseException) -> Cause:
    return Cause.FAILED if isinstance(error, Exception) else Cause.INTERRUPTED


def _explain(node: Node, failure: Failure) -> str:
    sentences = [failure.describe(node.names, node.seat.node)]
    for culprit in failure.culprits[:3]:
        if culprit in node.links and (trouble := node.links[culprit].trouble):
            sentences.append(f"Dialling {node.seat.roster.addresses[culprit]}: {trouble}.")
    if failure.cause is Cause.SILENT and node.stood_still > node.seat.timeout / 2:
        sentences.append(f"But this process itself stood still for {node.stood_still:.0f} s.")
    sentences += [_REMEDIES.get(failure.cause, ""), "There is no result."]
    return " ".join(filter(None, sentences))

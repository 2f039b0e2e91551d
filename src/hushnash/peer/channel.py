"""The protocols' channel for one node. It runs on the protocol's thread, and does no I/O itself.

`send`, `receive` and `parent` number the nodes as the roster does, and the protocol as its network
does. With a quorum, that is the network of those present, as if the market had no others.
"""

import hashlib
import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats, Limbs, Words
from hushnash.errors import PeerError
from hushnash.network.graph import Network
from hushnash.peer import wire
from hushnash.peer.failure import Cause, Ended
from hushnash.peer.machine import events
from hushnash.peer.machine.events import Begin, Request
from hushnash.peer.roster import LEAST_EXACT_QUORUM
from hushnash.peer.seat import utc_now
from hushnash.peer.wire import Call, Kind
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.lossy_sum import BelowQuorum, HubChannel, LossySum, Miscounted
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.node_sum import NodeSum, added

# Hands requests to the node. If told to wait, it returns the reply to the last of them.
Port = Callable[[Sequence[Request], bool], Any]

_JOINED = wire.WORKERS_BODY  # bytes that are joined, as a frame costs much whatever its size


def play(begin: Begin, port: Port, work: Callable[[PeerChannel], object]) -> None:
    """Call `work` with a channel, and tell the node how that ended."""
    seat = begin.seat
    seat.attempt.started = utc_now()
    channel = (LossyChannel if seat.takes_roll and seat.survives_loss else PeerChannel)(begin, port)
    try:
        channel.finish(work(channel))
    except Ended:
        pass
    except BelowQuorum:
        channel.blame(Cause.BELOW_QUORUM, seat.node)
    except PeerError as error:  # the protocol refused what it had just been sent
        cause = Cause.MISCOUNTED if isinstance(error, Miscounted) else Cause.MALFORMED
        seat.attempt.warnings += filter(None, [str(error)])
        outside = seat.workers and seat.node not in seat.workers[:2]  # it cannot tell which server
        channel.blame(cause, *(seat.workers[:2] if outside else [channel.last_sender]))
    except BaseException as error:
        port([events.Crash(error)], False)


class PeerChannel(Channel):
    """Sending never blocks. Receiving waits for one neighbour at a time."""

    mask_batch = 1_024

    def __init__(self, begin: Begin, port: Port) -> None:
        self.seat, self._port, self._held = begin.seat, port, list[Request]()
        self.parent, self.last_sender = self.seat.parent, self.seat.node
        self.operators, self.spent = bool(self.seat.roster.operators), Call.decode(begin.go).spent
        self.format = self.seat.roster.format
        self._unread, self._unsent = b"", dict[int, list[bytes]]()
        self._read_to = self._unsent_bytes = 0
        servers = self.seat.workers[:2]
        self._other_server = sum(servers) - self.seat.node if self.seat.node in servers else None
        self._transcript = hashlib.sha256(begin.go)
        network = self.seat.roster.network
        members: Sequence[int] = range(network.size)  # the roster's number for each node
        if begin.players is not None:  # a player knows only how many; the names stand for any
            members = [*begin.players, *range(network.players, network.size)]
            present = Network.with_hubs(network.names[: len(begin.players)], network.hubs)
            network = present.rooted_at(members.index(network.tree.root))
        self._members, self.own = members, members.index(self.seat.node)
        super().__init__(network, self.own)
        self.quorum = self.seat.roster.quorum or min(LEAST_EXACT_QUORUM, network.players)
        near, parents = network.neighbours(self.own).tolist(), network.tree.parent
        self._neighbours = [members[other] for other in near]
        self._children = self._below = [members[n] for n in near if parents[n] == self.own]

    def adder(self) -> MaskedSum:
        return NodeSum(self, self.own)

    def _post(self, request: Request, wait: bool = False) -> Any:
        if self._unsent:
            written = [(other, b"".join(pieces)) for other, pieces in self._unsent.items()]
            self._held.append(events.Send(Kind.WRITTEN, written))
            self._unsent, self._unsent_bytes = {}, 0
        requests, self._held = [*self._held, request], []
        return self._port(requests, wait)

    def _ask(self, request: Request) -> Any:
        if (reply := self._post(request, wait=True)) is None:
            raise Ended
        return reply

    def send(self, kind: Kind, messages: Iterable[tuple[int, bytes]]) -> None:
        """Post each message to its neighbour. Where a wait is next, it goes with that, which is
        quicker: so it is with shares and estimates, and between two servers."""
        if batch := list(messages):
            waits = kind in (Kind.SHARE, Kind.ESTIMATE) or batch[0][0] == self._other_server
            (self._held.append if waits else self._post)(events.Send(kind, batch))

    def receive(self, neighbour: int, kind: Kind, size: int) -> bytes:
        """The neighbour's next message, which must be of this kind and size."""
        return self.receive_all([neighbour], kind, size)[0]

    def receive_all(self, neighbours: Sequence[int], kind: Kind, size: int) -> list[bytes]:
        """A message from each. It is empty for a player that a lossy sum goes on without."""
        if not neighbours:
            return []
        self.last_sender = neighbours[-1]
        return self._ask(
            events.Receive(neighbours, kind, [size] * len(neighbours), self.seat.survives_loss)
        )

    def blame(self, cause: Cause, *culprits: int) -> Ended:
        """End the run, unless it has ended already."""
        self._post(events.Blame(cause, culprits))
        return Ended()

    def finish(self, result: object) -> None:
        self._post(events.Finish(result, self._transcript))

    def _floats(self, neighbour: int, data: bytes) -> Floats:
        values = np.frombuffer(data, "<f8")
        if not all(map(math.isfinite, values.tolist())):
            raise self.blame(Cause.NOT_FINITE, neighbour)
        return values

    def _elements(self, neighbours: Sequence[int], kind: Kind, count: int) -> Limbs:
        size = ring.BYTES * count
        data = b"".join([row or bytes(size) for row in self.receive_all(neighbours, kind, size)])
        return np.frombuffer(data, "<u4").reshape(len(neighbours), count, ring.LIMBS)

    def random_words(self, count: int) -> Words:
        return np.frombuffer(os.urandom(8 * count), np.uint64)

    def exchange(self, values: Floats) -> Floats:
        rows = (row.tobytes() for row in values.astype("<f8", copy=False))
        self.send(Kind.ESTIMATE, zip(self._neighbours, rows, strict=True))
        heard = self.receive_all(self._neighbours, Kind.ESTIMATE, 8 * values.shape[1])
        return np.array(list(map(self._floats, self._neighbours, heard, strict=True)))

    def hand_over(self, masks: Limbs) -> Limbs:
        lower = len(self.takers)
        rows = (row.tobytes() for row in masks.astype("<u4", copy=False))
        self.send(Kind.MASKS, zip(self._neighbours[lower:], rows, strict=True))
        return self._elements(self._neighbours[:lower], Kind.MASKS, masks.shape[1])

    def gather(self, shares: Limbs) -> Limbs | None:
        if self.seat.survives_loss:
            self.seat.past.spent += 1
        total = shares[0]
        if self._below:
            total = added(total, self._elements(self._below, Kind.SHARE, len(total)))
        if self.parent is None:
            return total
        self.send(Kind.SHARE, [(self.parent, total.astype("<u4", copy=False).tobytes())])
        return None

    def broadcast(self, numbers: Floats | None, length: int) -> Floats:
        if self.parent is not None:
            numbers = self._floats(self.parent, self.receive(self.parent, Kind.SUMS, 8 * length))
        assert numbers is not None
        message = numbers.astype("<f8", copy=False).tobytes()
        self.send(Kind.SUMS, ((child, message) for child in self._children))
        self._transcript.update(message)
        return numbers.copy()

    def agree(self) -> None:
        self._ask(events.Compare(self._transcript.digest()))

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        self.send(Kind.TOLD, [(self._members[receiver], message)])

    def hear(self, sender: int, receiver: int, size: int) -> bytes:
        return self.receive(self._members[sender], Kind.TOLD, size)

    def name_of(self, node: int) -> str:
        return self.seat.roster.network.names[self._members[node]]

    def plays_for_many(self, node: int) -> bool:
        return self._members[node] in self.seat.roster.operators

    def hear_each(self, senders: Sequence[int], receiver: int, sizes: Sequence[int]) -> list[bytes]:
        return self._ask(
            events.Receive([self._members[n] for n in senders], Kind.TOLD, sizes, True)
        )

    def drop(self, node: int) -> None:
        self._post(events.Drop(self._members[node]))

    def write(self, sender: int, receiver: int, data: bytes) -> None:
        self._unsent.setdefault(self._members[receiver], []).append(data)
        self._unsent_bytes += len(data)
        if self._unsent_bytes >= _JOINED:
            self._ask(events.Room(self._members[receiver]))

    def read(self, sender: int, receiver: int, size: int) -> bytes:
        """A node reads from one neighbour only."""
        if (lacking := self._read_to + size - len(self._unread)) > 0:
            more = self.receive(self._members[sender], Kind.WRITTEN, lacking)
            self._unread, self._read_to = self._unread[self._read_to :] + more, 0
        self._read_to += size
        return self._unread[self._read_to - size : self._read_to]


class LossyChannel(PeerChannel, HubChannel):
    """A hub's, where players may be lost. On the wire, a roll has all the market's players."""

    def __init__(self, begin: Begin, port: Port) -> None:
        super().__init__(begin, port)
        self._listed = self.seat.roster.network.players
        self._present = list(self._members[: self.network.players])
        self.hubs = self._neighbours[self.network.players :]
        self._below = self._children[self.network.players :]

    def adder(self) -> MaskedSum:
        return LossySum(self)

    def _widened(self, roll: Flags) -> Flags:
        whole = np.zeros(self._listed, bool)
        whole[self._present] = roll
        return whole

    def collect(self, count: int) -> Limbs:
        return self._elements(self._present, Kind.SHARE, count)

    def reachable(self) -> Flags:
        return self._ask(events.Reachable())[self._present]

    def tell_roll(self, hubs: Sequence[int], roll: Flags) -> None:
        self.send(Kind.ROLL, ((hub, wire.pack_roll(self._widened(roll))) for hub in hubs))

    def hear_roll(self, hub: int) -> Flags:
        message = self.receive(hub, Kind.ROLL, wire.roll_bytes(self._listed))
        return wire.unpack_roll(message, self._listed)[self._present]

    def keep(self, roll: Flags) -> None:
        self._post(events.Keep(self._widened(roll)))

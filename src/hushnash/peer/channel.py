"""The protocols' channel for one node, over its links. It runs on the protocol's own thread.

The kind and the length of every message follow from public facts, and each is checked.
"""

from __future__ import annotations

import hashlib
import os
import queue
import time
from collections.abc import Iterable

import numpy as np

from hushnash.arrays import Floats, Limbs, Words
from hushnash.peer import wire
from hushnash.peer.engine import engine
from hushnash.peer.failure import Cause
from hushnash.peer.node import Node
from hushnash.peer.wire import Kind
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel

_DIGEST_BYTES = 32


class Ended(Exception):
    """The run cannot go on, and the node has been given the reason."""


class PeerChannel(Channel):
    """Sending never blocks. Receiving waits for one neighbour at a time."""

    mask_batch = 1_024

    def __init__(self, node: Node) -> None:
        network, own = node.seat.roster.network, node.seat.node
        super().__init__(network, own)
        self._links, self._engine = node, engine()
        self._neighbours = list(node.links)
        parents = network.tree.parent
        self.parent = None if parents[own] < 0 else int(parents[own])
        self._children = [other for other in self._neighbours if parents[other] == own]
        self._transcript = hashlib.sha256()
        level, above = 0, parents[own]
        while above >= 0:
            level, above = level + 1, parents[above]
        # For a neighbour that beats and yet sends nothing. The nearest node runs out first.
        self._lead = level / (network.tree.depth + 1) * node.seat.timeout
        self._patience = 3 * node.seat.timeout

    def send(self, kind: Kind, messages: Iterable[tuple[int, bytes]]) -> None:
        """Post each message to its neighbour. A share goes once its sender waits for the sums."""
        if batch := list(messages):
            self._engine.call(self._links.post, kind, batch, flush=kind is not Kind.SHARE)

    def receive(self, neighbour: int, kind: Kind, size: int) -> bytes:
        """The neighbour's next message, which must be of this kind and size."""
        node, parts = self._links, []
        link = node.links[neighbour]
        patience = self._patience + (self._lead if neighbour == self.parent else -self._lead)
        node.busy_since = None
        while size:
            try:
                frame = link.take(patience)
            except queue.Empty:
                raise self.blame(Cause.STALLED, neighbour) from None
            if frame is None or frame.kind is not kind:
                raise self.blame(Cause.OUT_OF_TURN, neighbour)
            if len(frame.body) != min(size, wire.MAX_BODY):
                cause = Cause.OVERSIZED if len(frame.body) > size else Cause.MALFORMED
                raise self.blame(cause, neighbour)
            parts.append(frame.body)
            size -= len(frame.body)
        node.busy_since = time.monotonic()
        return b"".join(parts)

    def blame(self, cause: Cause, culprit: int) -> Ended:
        """End the run, unless it has ended already."""
        self._engine.call(self._links.blame, cause, culprit)
        return Ended()

    def _floats(self, neighbour: int, kind: Kind, count: int) -> Floats:
        values = np.frombuffer(self.receive(neighbour, kind, 8 * count), "<f8")
        if not np.isfinite(values).all():
            raise self.blame(Cause.NOT_FINITE, neighbour)
        return values

    def _elements(self, neighbours: list[int], kind: Kind, count: int) -> Limbs:
        data = b"".join([self.receive(other, kind, ring.BYTES * count) for other in neighbours])
        return np.frombuffer(data, "<u4").reshape(len(neighbours), count, ring.LIMBS)

    def random_words(self, count: int) -> Words:
        return np.frombuffer(os.urandom(8 * count), np.uint64)

    def exchange(self, values: Floats) -> Floats:
        rows = (row.tobytes() for row in values.astype("<f8", copy=False))
        self.send(Kind.ESTIMATE, zip(self._neighbours, rows, strict=True))
        width = values.shape[1]
        return np.array([self._floats(other, Kind.ESTIMATE, width) for other in self._neighbours])

    def hand_over(self, masks: Limbs) -> Limbs:
        lower = len(self.takers)
        rows = (row.tobytes() for row in masks.astype("<u4", copy=False))
        self.send(Kind.MASKS, zip(self._neighbours[lower:], rows, strict=True))
        return self._elements(self._neighbours[:lower], Kind.MASKS, masks.shape[1])

    def gather(self, shares: Limbs) -> Limbs | None:
        total = shares[0]
        if self._children:
            below = self._elements(self._children, Kind.SHARE, len(total))
            total = ring.add(np.concatenate([shares, below]))
        if self.parent is None:
            self._links.busy_since = time.monotonic()
            return total
        self.send(Kind.SHARE, [(self.parent, total.astype("<u4", copy=False).tobytes())])
        return None

    def broadcast(self, numbers: Floats | None, length: int) -> Floats:
        if self.parent is not None:
            numbers = self._floats(self.parent, Kind.SUMS, length)
        assert numbers is not None
        self._pass_down(Kind.SUMS, numbers.astype("<f8", copy=False).tobytes())
        return numbers.copy()

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        self.send(Kind.TOLD, [(receiver, message)])

    def hear(self, sender: int, receiver: int, size: int) -> bytes:
        return self.receive(sender, Kind.TOLD, size)

    def _pass_down(self, kind: Kind, message: bytes) -> None:
        self.send(kind, ((child, message) for child in self._children))
        self._transcript.update(message)

    def _roll_call(self) -> bytes:
        """Return once every node has called this, with a digest of all their nonces."""
        below = [self.receive(child, Kind.READY, _DIGEST_BYTES) for child in self._children]
        digest = hashlib.sha256(b"".join([self._links.nonce, *below])).digest()
        if self.parent is not None:
            self.send(Kind.READY, [(self.parent, digest)])
            digest = self.receive(self.parent, Kind.GO, _DIGEST_BYTES)
        self._pass_down(Kind.GO, digest)
        return digest

    def begin(self) -> str:
        """Wait until all nodes have met their neighbours, and return the run's fresh identity."""
        # Each node may start up to a timeout after its neighbour.
        usual, self._patience = self._patience, self._patience * (self.network.tree.depth + 1)
        identity = self._roll_call()
        self._patience = usual
        return identity[:8].hex()

    def end(self) -> None:
        """Return once every node has finished, and has heard the same sums as its neighbours."""
        digest = self._transcript.digest()
        self.send(Kind.END, ((other, digest) for other in self._neighbours))
        for other in self._neighbours:
            if self.receive(other, Kind.END, _DIGEST_BYTES) != digest:
                raise self.blame(Cause.DISAGREED, other)
        self._roll_call()

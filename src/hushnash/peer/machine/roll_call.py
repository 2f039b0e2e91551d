"""The roll call that begins a run: READY goes up the tree, and GO comes down.

Until a node begins, nothing on its links is secret, so a neighbour may start again and be called
anew. A node passes GO on only while it has all its neighbours. With a quorum, a hub does without
the players who have not come when its window closes; `agreement` settles who those are.
"""

import hashlib

from hushnash.errors import listing
from hushnash.peer import wire
from hushnash.peer.failure import Cause
from hushnash.peer.machine.link import Link
from hushnash.peer.machine.links import Links, Stage
from hushnash.peer.seat import GRACE, STALL
from hushnash.peer.wire import DIGEST_BYTES, Call, Kind


def agreed_spent(needed: list[int], optional: list[int], quorum: int) -> int:
    """The releases that count as spent, from what the nodes claim. Who claims more is left out.

    A run needs some nodes, and a `quorum` of the `optional` players, so those are believed. Any
    other player can cost the rest only one release, by which an honest player may be ahead.
    """
    believed = max([*needed, *sorted(optional)[:quorum]])
    return max([believed, *(spent for spent in optional if spent == believed + 1)])


class RollCall:
    """Once the node has begun, `go` is what came down to it, and `here` the players of a hub."""

    def __init__(self, links: Links) -> None:
        self.links, self.seat, roster = links, links.seat, links.seat.roster
        self._children = set(self.seat.children)
        self._needed = [other for other in links if not roster.optional(other)]
        fixed = set(self.seat.past.players or links.names)
        self._expected = [n for n in links if roster.optional(n) and links.names[n] in fixed]
        self._calls: dict[Link, bytes] = {}  # READY from a child, or GO from the parent
        self._ready_sent_on: Link | None = None
        self._shown, self._shown_at = 0, -GRACE
        self.go, self.here = b"", list[int]()

    def hear(self, link: Link) -> None:
        """Take READY from a child, or GO from the parent. Any other frame waits for the run."""
        seat, above = self.seat, link.neighbour == self.seat.parent
        if link in self._calls or not link.delivery.inbox:
            return
        kind, size = Kind.GO if above else Kind.READY, Call.size(seat.roster.format)
        if above and seat.takes_roll:
            kind, size = Kind.ROLL, size + wire.roll_bytes(seat.roster.network.players)
        if above or link.neighbour in self._children:
            self._calls[link] = bytes(link.take(kind, size))
        if above:
            self.links.stage = max(self.links.stage, Stage.CALLED)

    def advance(self) -> None:
        links, parent = self.links, self.seat.parent
        self._show_progress()
        if not all(map(self._has, self._needed)):
            return self._notice_stall()
        # Once the root has called, a player who has gone is not waited for.
        complete = links.stage is Stage.CALLED or all(map(self._has, self._expected))
        in_window = links.agenda.now < links.window_end
        if not complete and (in_window or links.fails_for_want_of_files()):
            return None
        if parent is None:
            return self._begin(self._ready())
        if self._ready_sent_on is not links[parent]:
            self._ready_sent_on = links[parent]
            links[parent].post(Kind.READY, self._ready())
        go = self._calls.get(links[parent])
        return self._notice_stall() if go is None else self._begin(go)

    def _has(self, neighbour: int) -> bool:
        link = self.links[neighbour]
        return link.stream is not None and (link in self._calls or neighbour not in self._children)

    def _children_calls(self) -> dict[int, Call]:
        calls = ((child, self._calls.get(self.links[child])) for child in self.seat.children)
        return {child: Call.decode(body) for child, body in calls if body is not None}

    def _ready(self) -> bytes:
        seat, roster, below = self.seat, self.seat.roster, self._children_calls()
        digest = hashlib.sha256(b"".join([self.links.nonce, *(c.digest for c in below.values())]))
        if seat.takes_roll:  # it salts the digest of who is present, which players get
            digest.update(self.links.agenda.random(DIGEST_BYTES))
        needed = [call.spent for node, call in below.items() if not roster.optional(node)]
        optional = [call.spent for node, call in below.items() if roster.optional(node)]
        spent = agreed_spent([seat.past.spent, *needed], optional, roster.quorum or 0)
        return Call(digest.digest(), spent).encode(roster.format)

    def _begin(self, go: bytes) -> None:
        links, seat, agreed = self.links, self.seat, Call.decode(go).spent
        self.go, links.stage = go, Stage.RUNNING
        if not seat.takes_roll:
            return links.post(Kind.GO, ((child, go) for child in seat.children))
        overspent = {n for n, call in self._children_calls().items() if call.spent > agreed}
        for player in filter(self._has, self._expected):
            silence = links.agenda.now - links[player].heard
            if silence < min(seat.timeout, links[player].timeout) / 2 and player not in overspent:
                self.here.append(player)
        links.exclude(Cause.SPENT, overspent)
        links.dismiss(overspent)
        return links.exclude(Cause.MISSED, links.keys() - {*self._needed, *self.here})

    def _notice_stall(self) -> None:
        """Neighbours that are all there may be waiting for others, but not for ever."""
        links, depth = self.links, self.seat.roster.network.tree.depth
        if links.agenda.now > links.horizon + STALL * self.seat.timeout * (depth + 1):
            late = [other for other in self._needed if not self._has(other)]
            links.blame(Cause.STALLED, *(late or [self.seat.parent or 0]))

    def _show_progress(self) -> None:
        links, now = self.links, self.links.agenda.now
        if now - self._shown_at >= GRACE or len(links) == 1:
            awaited = sorted([*self._expected, *self._needed])
            missing = [links.names[other] for other in awaited if not links[other].met]
            if len(missing) != self._shown:
                rest = "All neighbours are here. Waiting for the rest of the network."
                links.notify(f"Waiting for {listing(missing)}." if missing else rest)
                self._shown, self._shown_at = len(missing), now

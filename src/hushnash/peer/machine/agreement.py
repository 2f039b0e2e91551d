"""What the nodes settle around a protocol: who is in the run, and that all have finished it.

With a quorum, the root proposes a roll. Each hub strikes out the players that it does not have and
tells every other hub, so all arrive at the same set, and each refuses a set below the quorum. Each
then sends each player a count and a salted digest. A player sends nothing until all its hubs have
said the same, so one honest hub is enough to keep it out of a small crowd.
"""

import hashlib
import math
import struct
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np

from hushnash.arrays import Flags
from hushnash.errors import listing
from hushnash.peer import wire
from hushnash.peer.failure import Cause, Ended
from hushnash.peer.machine.events import Begin
from hushnash.peer.machine.links import Links
from hushnash.peer.machine.waiting import Wait, receive, receive_all, refusal
from hushnash.peer.wire import DIGEST_BYTES, Call, Kind, pack_roll, unpack_roll

_ID_BYTES = 8
_COUNT = struct.Struct("<d")
_TOO_OLD = (
    "Too old a hushnash to compare rulings, or posing as one: {names}. Unless the honest nodes are "
    "connected without those, a root that cheats can read a player's costs. Ask them to upgrade, "
    "and then put `format = 3` in the market file, which admits no such node."
)


class Agreement:
    """A hub's `roll` marks the players who are in the run, and only ever shrinks."""

    def __init__(self, links: Links) -> None:
        self.links, self.seat, network = links, links.seat, links.seat.roster.network
        self._root = network.tree.root
        self._hubs = [hub for hub in range(network.players, network.size) if hub in links]
        self.roll: Flags = np.zeros(0, bool)
        self._untold: list[int] = []  # players who were left out of the last sum

    def open(self, go: bytes, here: list[int]) -> Wait[Begin]:
        """Take up what the roll call settled."""
        seat, past, attempt, players = self.seat, self.seat.past, self.seat.attempt, None
        if seat.takes_roll:
            go, players = yield from self._settle_roll(go, here)
        elif seat.roster.quorum is not None:
            yield from self._require_same(go, [hub for hub in self._hubs if hub != seat.parent])
            self._require_count(count := Call.decode(go).present)
            if past.count not in (None, count):
                raise refusal(self.links, Cause.OTHER_PLAYERS, self._root)
            players = [seat.node] * count
        call = Call.decode(go)
        if call.spent < past.spent:  # the root would have the budget spent twice
            raise refusal(
                self.links, Cause.CONFLICTING, self._root if seat.parent is None else seat.parent
            )
        past.spent, attempt.id = call.spent, call.digest[:_ID_BYTES].hex()
        if players is not None:
            attempt.present = len(players)
            past.count = None if seat.survives_loss else len(players)
        if players is not None and seat.takes_roll:
            past.players = None if seat.survives_loss else self._names(players)
            self.links.post(Kind.GO, ((player, go) for player in players))
            self.links.dismiss(self.links.lost.keys() - set(players))
            self._untold = []
        return Begin(seat, go, players)

    def _settle_roll(self, go: bytes, here: list[int]) -> Wait[tuple[bytes, list[int]]]:
        links, seat, hubs, count = (
            self.links,
            self.seat,
            self._hubs,
            self.seat.roster.network.players,
        )
        self.roll = np.zeros(count, bool)
        self.roll[here] = True
        self._shrink(self.roll, Cause.MISSED)  # to name the absent, should another hub refuse first
        roll = self.roll
        if seat.parent is not None:
            roll = roll & unpack_roll(go[Call.size(seat.roster.format) :], count)
        links.post(Kind.ROLL, ((hub, go * (seat.parent is None) + pack_roll(roll)) for hub in hubs))
        for hub in hubs:
            if hub != seat.parent:
                theirs = yield from receive(links, hub, Kind.ROLL, wire.roll_bytes(count))
                roll = roll & unpack_roll(theirs, count)
        self._shrink(roll, Cause.MISSED)
        players = np.flatnonzero(roll).tolist()
        if seat.past.players not in (None, self._names(players)):
            raise refusal(links, Cause.OTHER_PLAYERS, seat.node)
        self._require_count(len(players))
        proposal = Call.decode(go)
        digest = hashlib.sha256(proposal.digest + pack_roll(roll)).digest()
        go = Call(digest, proposal.spent, len(players)).encode(seat.roster.format)
        links.post(Kind.GO, ((hub, go) for hub in hubs))
        yield from self._require_same(go, hubs)
        return go, players

    def _names(self, players: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.links.names[player] for player in players)

    def _require_same(self, go: bytes, hubs: Sequence[int]) -> Wait[None]:
        for hub in hubs:
            if (yield from receive(self.links, hub, Kind.GO, len(go))) != go:
                raise refusal(self.links, Cause.MISCOUNTED, *sorted({self._root, hub}))

    def _require_count(self, count: float) -> None:
        seat, roster = self.seat, self.seat.roster
        if count not in range(roster.network.players + 1):
            raise refusal(self.links, Cause.MISCOUNTED, self._root)
        if count < (roster.quorum or 0):
            culprit = seat.node if seat.takes_roll else self._root
            raise refusal(self.links, Cause.BELOW_QUORUM, culprit)

    def _shrink(self, roll: Flags, cause: Cause) -> None:
        self._untold = np.flatnonzero(self.roll & ~roll).tolist()
        self.links.exclude(cause, self._untold)
        self.roll, attempt = roll, self.seat.attempt
        attempt.present = int(roll.sum())
        attempt.absent = list(self._names(np.flatnonzero(~roll).tolist()))

    def reachable(self) -> Flags:
        """Before a sum. The last one has been made, so those who were left out of it are told."""
        if self.links.over:
            raise Ended
        self.links.dismiss(self._untold)
        self._untold, roll = [], self.roll.copy()
        roll[list(self.links.lost)] = False
        return roll

    def keep(self, roll: Flags) -> None:
        self._shrink(roll, Cause.LEFT_BEHIND)
        self._require_count(int(roll.sum()))

    def compare_so_far(self, digest: bytes) -> Wait[None]:
        """With the neighbours that can compare in mid-run. The user is warned of the others."""
        links, attempt, version = self.links, self.seat.attempt, self.seat.roster.format
        near = [other for other in links if other not in links.lost]
        old = [other for other in near if not wire.checks(links[other].nonce, version)]
        if old and not attempt.unchecked:
            attempt.unchecked = True
            attempt.warnings.append(_TOO_OLD.format(names=listing(self._names(old), len(old))))
        yield from self._compare(digest, sorted({*near} - {*old}))

    def _compare(self, digest: bytes, neighbours: list[int]) -> Wait[None]:
        links = self.links
        links.post(Kind.END, ((other, digest) for other in neighbours))
        heard = yield from receive_all(links, neighbours, Kind.END, repeat(DIGEST_BYTES))
        for other, theirs in zip(neighbours, heard, strict=True):
            if theirs not in (b"", digest):
                if not self.seat.can_lose(other):
                    raise refusal(links, Cause.DISAGREED, other)
                links.fault(links[other], links.charge(links[other], Cause.DISAGREED))

    def close(self, transcript: Any) -> Wait[None]:
        """Return once every node has finished, and has heard the same sums as its neighbours."""
        links, seat = self.links, self.seat
        if seat.survives_loss and seat.roster.quorum is not None:
            transcript.update((yield from self._announce_count()))
        yield from self._compare(transcript.digest(), [n for n in links if n not in links.lost])
        seat.attempt.unchecked = False
        children = [child for child in seat.children if child not in links.lost]
        below = yield from receive_all(links, children, Kind.READY, repeat(DIGEST_BYTES))
        digest = hashlib.sha256(b"".join([links.nonce, *below])).digest()
        if seat.parent is not None:
            links.post(Kind.READY, [(seat.parent, digest)])
            digest = yield from receive(links, seat.parent, Kind.GO, DIGEST_BYTES)
        links.post(Kind.GO, ((child, digest) for child in children))

    def _announce_count(self) -> Wait[bytes]:
        """How many players took part to the end."""
        links, seat, own = self.links, self.seat, self.seat.attempt.present
        message = _COUNT.pack(own)
        if seat.parent is not None:
            message = yield from receive(links, seat.parent, Kind.SUMS, _COUNT.size)
        links.post(Kind.SUMS, ((child, message) for child in seat.children))
        (count,) = _COUNT.unpack(message)
        if not math.isfinite(count):
            raise refusal(links, Cause.NOT_FINITE, self._root)
        self._require_count(count)
        if seat.takes_roll and count != own:
            raise refusal(links, Cause.MISCOUNTED, self._root)
        seat.attempt.present = int(count)
        return message

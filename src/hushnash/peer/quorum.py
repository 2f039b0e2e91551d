"""The channels of a market with a quorum: who is present, and who is left behind.

The root proposes a roll. Each hub strikes out the players that it does not have and tells every
other hub, so all arrive at the same set, and each refuses a set below the quorum. Each then sends
each player a count and a salted digest. A player sends nothing until all its hubs have said the
same, so one honest hub is enough to keep it out of a small crowd.

The protocol then runs on the network of those present, as if the market had no others.
"""

from __future__ import annotations

import hashlib
import time
from collections.abc import Sequence

import numpy as np

from hushnash.arrays import Flags, Limbs
from hushnash.network.graph import Network
from hushnash.peer import wire
from hushnash.peer.channel import Ended, PeerChannel
from hushnash.peer.failure import Cause, Failure, Violation
from hushnash.peer.roll_call import Call, RollCall
from hushnash.peer.wire import Kind

Roll = Flags  # for each of the market's players, whether it is in the run


class QuorumChannel(PeerChannel):
    """A player's channel, and what a hub's shares with it."""

    @property
    def _hubs(self) -> list[int]:
        """The others."""
        network = self.seat.roster.network
        return [hub for hub in range(network.players, network.size) if hub != self.seat.node]

    def begin(self, roll_call: RollCall) -> None:
        call, past = Call.decode(roll_call.go), self.seat.past
        self._require_same_go(roll_call.go, [hub for hub in self._hubs if hub != self.parent])
        self._require_count(call.present)
        if past.count not in (None, call.present):
            raise self.blame(Cause.OTHER_PLAYERS, self._root)
        self._begin_among([self.seat.node] * call.present, roll_call.go)

    def _require_same_go(self, go: bytes, hubs: Sequence[int]) -> None:
        for hub in hubs:
            if self.receive(hub, Kind.GO, len(go)) != go:
                raise self.blame(Cause.MISCOUNTED, *sorted({self._root, hub}))

    def _require_count(self, count: float) -> None:
        roster = self.seat.roster
        if count not in range(roster.network.players + 1):
            raise self.blame(Cause.MISCOUNTED, self._root)
        if count < (roster.quorum or 0):
            raise self.blame(
                Cause.BELOW_QUORUM, self.seat.node if self.seat.musters else self._root
            )

    def _begin_among(self, players: list[int], go: bytes) -> None:
        """A player knows only how many the others are. The names in the network stand for any."""
        whole, count = self.seat.roster.network, len(players)
        network = Network.with_hubs(whole.names[:count], whole.hubs)
        members = [*players, *range(whole.players, whole.size)]
        self._run_on(network.rooted_at(members.index(self._root)), members)
        self._note_go(go)
        self.seat.attempt.present = count
        if not self.seat.survives_loss:
            self.seat.past.count = count

    def end(self) -> None:
        if self.seat.survives_loss:
            own = self.seat.attempt.present or 0
            (count,) = self.broadcast(np.array([own], float) if self.parent is None else None, 1)
            self._require_count(count)
            if self.seat.musters and count != own:
                raise self.blame(Cause.MISCOUNTED, self._root)
            self.seat.attempt.present = int(count)
        super().end()


class HubChannel(QuorumChannel):
    """A hub's channel. `roll` only ever shrinks."""

    roll: Roll

    def begin(self, roll_call: RollCall) -> None:
        seat, size = self.seat, Call.size(self.seat.roster.format)
        self.roll = np.zeros(seat.roster.network.players, bool)
        self.roll[roll_call.here] = True
        self._keep(self.roll, Cause.MISSED)  # to name the absent, should another hub refuse first
        if self.parent is None:
            self.send(Kind.ROLL, ((hub, roll_call.go + _packed(self.roll)) for hub in self._hubs))
        else:
            self.roll &= self._unpacked(roll_call.go[size:])
            self.send(Kind.ROLL, ((hub, _packed(self.roll)) for hub in self._hubs))
        rolls = [self._roll_from(hub) for hub in self._hubs if hub != self.parent]
        self._keep(np.logical_and.reduce([self.roll, *rolls]), Cause.MISSED)
        players = np.flatnonzero(self.roll).tolist()
        names = tuple(self._links.names[player] for player in players)
        if seat.past.players not in (None, names):
            raise self.blame(Cause.OTHER_PLAYERS, seat.node)
        self._require_count(len(players))
        proposal = Call.decode(roll_call.go)
        digest = hashlib.sha256(proposal.digest + _packed(self.roll)).digest()
        go = Call(digest, proposal.spent, len(players)).encode(seat.roster.format)
        self.send(Kind.GO, ((hub, go) for hub in self._hubs))
        self._require_same_go(go, self._hubs)
        self._begin_among(players, go)
        if not seat.survives_loss:
            seat.past.players = names
        self.send(Kind.GO, ((player, go) for player in players))

    def _unpacked(self, data: bytes) -> Roll:
        return np.unpackbits(np.frombuffer(data, np.uint8), count=len(self.roll)).astype(bool)

    def _roll_from(self, hub: int) -> Roll:
        return self._unpacked(self.receive(hub, Kind.ROLL, wire.roll_bytes(len(self.roll))))

    def _keep(self, roll: Roll, cause: Cause) -> None:
        """Go on with these players, and tell the rest."""
        if dropped := np.flatnonzero(self.roll & ~roll).tolist():
            self._engine.call(self._links.dismiss, cause, *dropped)
        self.roll, attempt = roll, self.seat.attempt
        attempt.present = int(roll.sum())
        attempt.absent = [self._links.names[player] for player in np.flatnonzero(~roll)]


class LossyChannel(HubChannel):
    """A hub's channel under a protocol that survives the loss of a player.

    Before each sum the hubs settle who is in it. Only then does a hub make its one share of that
    sum, without the masks of the others, and with its noise. So a root that calls a player lost,
    though it holds that player's share, gets nothing that would take the mask off that share. All
    that it can get is one noisy sum a round, over at least a quorum.
    """

    _shares: Limbs  # at the root, of the players in the next sum

    def settle(self, count: int) -> Roll:
        """Agree on who is in the next sum, of `count` numbers. Marks those of `takers` links."""
        links, players = self._links.links, self._members[: self.network.players]
        own = self.roll.copy()
        if self.parent is None:
            self._shares = super()._elements(players, Kind.SHARE, count)
        own[[player for player in players if player in self._lost or links[player].closed]] = False
        if self.parent is None:
            agreed = np.logical_and.reduce([own, *map(self._roll_from, self._hubs)])
            self.send(Kind.ROLL, ((hub, _packed(agreed)) for hub in self._hubs))
            self._shares = self._shares[agreed[players]]
        else:
            self.send(Kind.ROLL, [(self.parent, _packed(own))])
            agreed = self._roll_from(self.parent)
            if (agreed & ~own).any():
                raise self.blame(Cause.MISCOUNTED, self.parent)
        if (agreed != self.roll).any():
            self._keep(agreed, Cause.LEFT_BEHIND)
            self._require_count(agreed.sum())
        return np.concatenate([agreed[players], np.ones(len(self.takers) - len(players), bool)])

    def _shares_below(self, count: int) -> Limbs:
        return np.concatenate([self._shares, self._elements(self._hubs, Kind.SHARE, count)])

    def _from_all(self, neighbours: Sequence[int], kind: Kind, size: int) -> list[bytes | None]:
        """The players have one timeout between them, so that many who stall cost no more."""
        deadline, optional = time.monotonic() + self.seat.timeout, self.seat.roster.optional
        return [
            self._unless_lost(other, kind, size, deadline)
            if optional(other)
            else self.receive(other, kind, size)
            for other in neighbours
        ]

    def _unless_lost(self, player: int, kind: Kind, size: int, deadline: float) -> bytes | None:
        if player in self._lost or not self.roll[player]:
            return None
        try:
            return self._read(player, kind, size, max(deadline - time.monotonic(), 0.0))
        except Violation as violation:
            if self._links.over.is_set():
                raise Ended from None
            self._lose(player, violation.cause)
            return None

    def _disagrees(self, neighbour: int) -> None:
        if not self.seat.roster.optional(neighbour):
            super()._disagrees(neighbour)
        self._lose(neighbour, Cause.DISAGREED)

    def _lose(self, player: int, cause: Cause) -> None:
        node = self._links
        self._lost.add(player)
        self._engine.call(node.fault, node.links[player], Failure(cause, self.seat.node, (player,)))

    def _run_on(self, network: Network, members: Sequence[int]) -> None:
        super()._run_on(network, members)
        self._lost: set[int] = set()  # from whom a message is missing


def _packed(roll: Roll) -> bytes:
    return np.packbits(roll).tobytes()

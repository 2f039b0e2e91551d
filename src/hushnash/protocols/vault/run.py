"""One run over a channel: who sends what to whom. The work is in the files that it calls."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hushnash.errors import listing
from hushnash.games.game import Game
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Outcome, Watcher
from hushnash.protocols.vault import deposits, fixed, receipts
from hushnash.protocols.vault.clearing import Clearing, Observer, clear
from hushnash.protocols.vault.dealing import Committee, Ring, Stream, fresh_seed
from hushnash.protocols.vault.splitting import Splitting
from hushnash.protocols.vault.terms import MOST_PLAYERS, Terms

_COUNT_BYTES = 4


def run(
    terms: Terms,
    game: Game,
    channel: Channel,
    members: Sequence[int],
    watcher: Watcher,
    stream: type[Stream] = Stream,
) -> Outcome:
    """A control may put in another `stream` for all masks."""
    return _Run(terms, game, channel, members, watcher, stream).run()


class _Run(Observer):
    def __init__(
        self,
        terms: Terms,
        game: Game,
        channel: Channel,
        members: Sequence[int],
        watcher: Watcher,
        stream: type[Stream],
    ) -> None:
        self.terms, self.game, self.channel, self.members = terms, game, channel, members
        self.watcher, self.stream = watcher, stream
        self.nodes = [node for node in range(channel.network.size) if channel.holds(node)]
        # How many players each node has. Only an operator has several, and it is a block alone.
        self.counts = [int(node < channel.network.players) for node in range(channel.network.size)]
        if len(self.nodes) == 1:
            self.counts[self.nodes[0]] = game.size
        self._to_self: dict[int, bytes] = {}
        self._uncounted: list[int] = []
        self._steps = 0
        self._seen: Splitting | None = None  # in the simulator

    def _tell(self, sender: int, receiver: int, message: bytes) -> None:
        if sender == receiver:
            self._to_self[sender] = message
        else:
            self.channel.tell(sender, receiver, message)

    def _hear(self, sender: int, receiver: int, size: int) -> bytes:
        if sender == receiver:
            return self._to_self.pop(sender)
        return self.channel.hear(sender, receiver, size)

    def _hear_each(self, receiver: int, sizes: dict[int, int]) -> dict[int, bytes]:
        """What each node hands in. It is empty if the node is lost, or sends another length."""
        own = {receiver: self._to_self.pop(receiver)} if receiver in sizes else {}
        others = [node for node in sizes if node != receiver]
        heard = self.channel.hear_each(others, receiver, [sizes[node] for node in others])
        return own | dict(zip(others, heard, strict=True))

    def run(self) -> Outcome:
        channel, servers = self.channel, self.members[:2]
        words, notes = deposits.plain_words(self.terms, self.game), []
        if channel.operators:
            self._count_players()
        self._hand_in(words)
        if any(map(channel.holds, self.members)):
            clearing = self._clear()
            self._hand_out(clearing)
            owners = np.repeat(np.arange(len(self.counts)), self.counts)[~clearing.lawful]
            if names := dict.fromkeys(map(channel.name_of, [*owners.tolist(), *self._uncounted])):
                notes.append(f"The deposits that were left out came from {listing(names, 20)}.")
        heard = []
        for node in self.nodes:
            size = receipts.size(self.terms, self.counts[node])
            heard.append((self._hear(servers[0], node, size), self._hear(servers[1], node, size)))
        outcome = receipts.read(self.terms, self.game, heard)
        residual = outcome.residual if self._seen is None else _moved(self._seen)
        self.watcher.see(outcome.rounds, outcome.decisions, residual)
        return replace(outcome, notes=(*outcome.notes, *notes))

    def _count_players(self) -> None:
        """Each operator tells the servers how many players it has, and they tell the committee.

        One that gives them different counts, or an impossible one, is left out.
        """
        channel, servers, (own,) = self.channel, self.members[:2], self.nodes
        operators = list(filter(channel.plays_for_many, range(channel.network.players)))
        for server in servers if own in operators else ():
            self._tell(own, server, self.game.size.to_bytes(_COUNT_BYTES, "little"))
        if own not in self.members or not operators:
            return
        if own in servers:
            heard = self._hear_each(own, dict.fromkeys(operators, _COUNT_BYTES))
            said = b"".join(heard[node].ljust(_COUNT_BYTES, b"\0") for node in operators)
            for member in self.members:
                self._tell(own, member, said)
        size = _COUNT_BYTES * len(operators)
        first, second = (np.frombuffer(self._hear(each, own, size), "<u4") for each in servers)
        counts = np.where(first == second, first, 0).astype(int)
        while counts.any() and counts.sum() + channel.network.players > MOST_PLAYERS + len(counts):
            counts[counts.argmax()] = 0
        for node, count in zip(operators, counts.tolist(), strict=True):
            self.counts[node] = count
            if not count:
                self._uncounted.append(node)
            if not count and own in servers:
                channel.drop(node)

    def _hand_in(self, words: Ring) -> None:
        rows = iter(words)
        for node in self.nodes:
            own = [next(rows) for _ in range(self.counts[node])]
            halves = [deposits.split(row, fresh_seed(self.channel), self.stream) for row in own]
            for server, parts in zip(self.members, zip(*halves, strict=True), strict=False):
                self._tell(node, server, b"".join(parts))

    def _clear(self) -> Clearing:
        terms, channel = self.terms, self.channel
        servers = [server for server in (0, 1) if channel.holds(self.members[server])]
        shares = np.empty((len(servers), terms.words, sum(self.counts)), np.uint64)
        for own, server in zip(shares, servers, strict=True):
            size, found = terms.deposit_bytes[server], []
            sizes = {node: count * size for node, count in enumerate(self.counts) if count}
            heard = self._hear_each(self.members[server], sizes)
            for node, length in sizes.items():
                found += [heard[node][start : start + size] for start in range(0, length, size)]
            own[:] = deposits.shares_of(terms, server, found, self.stream)
        on = fixed.Fixed(Committee(channel, self.members, self.stream))
        return clear(deposits.Players(terms, on, shares), channel.quorum, self).open(on.committee)

    def _hand_out(self, clearing: Clearing) -> None:
        ends = np.cumsum([0, *self.counts]).tolist()
        for holder, server in enumerate(filter(self.channel.holds, self.members[:2])):
            for node in range(len(self.counts)):
                own = slice(ends[node], ends[node + 1])
                self._tell(server, node, receipts.write(self.terms, clearing, holder, own))

    def rung_done(self, steps: int, splitting: Splitting, point: Ring) -> None:
        """Only the simulator holds both shares, and so can show its watcher each rung's start."""
        rows = splitting.parts(splitting.last.point)[0]
        if rows.shape[::2] == (2, self.game.size):
            entries = fixed.decode(rows.sum(axis=0))[splitting.geometry.pairs :]
            entries = entries[np.argsort(splitting.geometry.entries)].T * self.terms.largest
            self.watcher.see(
                self._steps, self.terms.programme.decisions(entries), _moved(splitting)
            )
            self._steps, self._seen = steps, splitting


def _moved(splitting: Splitting) -> float:
    """The longest move of the last exact step, as a part of the largest number of its point."""
    move, point = (
        float(np.abs(fixed.decode(shares.sum(axis=0))).max())
        for shares in (splitting.last.move, splitting.last.point)
    )
    return move / (point or 1.0)

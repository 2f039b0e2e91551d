"""How a round's messages travel over a simulated network, with its faults.

A message is sent on a link that is up, between two nodes that are awake. It counts as sent even if
it is then lost. A late one comes in the first round in which it is due and its link is open.
"""

import typing
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats, Indices, Words
from hushnash.errors import InputError
from hushnash.network.graph import Network
from hushnash.network.links import PAIR, Conditions, Links, even_turn, keys

FULL = 64  # bits in a number that is not compressed

# Called each round with the network's arcs that were sent on, their rows, and which will arrive.
Listener = Callable[[Indices, Floats, Flags], None]


class Meter(typing.Protocol):
    """What the post needs of the simulator's channel."""

    network: Network
    messages: int
    bits: int
    listener: Listener | None

    def random_words(self, count: int) -> Words: ...


def conditions(network: Network, weight: float | None = None) -> Conditions:
    """The network's own, or those of reliable two-way links; with this weight on every link."""
    if (found := network.conditions) is None:
        arcs = network.arcs.astype(np.intp)
        turn = even_turn(network.size, arcs, np.ones(len(arcs), bool), weight)
        return Conditions(Links(network), arcs, (turn,))
    if weight is None:
        return found
    turns = (even_turn(network.size, found.arcs, turn.up, weight) for turn in found.turns)
    return Conditions(found.given, found.arcs, tuple(turns))


def add_rows(rows: Indices, values: Floats, size: int) -> Floats:
    """For each of `size` rows, the sum of the values that belong to it."""
    width = values.shape[1]
    cells = rows if width == 1 else (rows[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, values.ravel(), size * width).reshape(size, width).astype(float)


@dataclass(frozen=True, eq=False)
class Delivery:
    """The messages that came in one round: each one's arc, row of numbers, weight and age."""

    arcs: Indices
    values: Floats
    weights: Floats
    ages: Indices


class Post:
    """Carries the messages of one run. Each round is begun with `open`, and ended with `carry`.

    `weight` stands for the default weight of a link, and `awake` for links on which nobody sleeps.
    `up` says which arcs are open in this round, and `awake` which nodes; None means all.
    """

    def __init__(self, meter: Meter, weight: float | None = None, awake: float | str = 1) -> None:
        found, self.size = conditions(meter.network, weight), meter.network.size
        self._meter, self.given, self.turns = meter, found.given, found.turns
        self.senders, self.receivers = np.ascontiguousarray(found.arcs.T)
        self._waking = awake if self.given.awake == 1 else self.given.awake
        # A stream for each, so that one seed gives all algorithms the same faults.
        self._clock, self._faults, self.noise_seed, self.players_seed = np.random.SeedSequence(
            meter.random_words(2).tolist()
        ).spawn(4)
        self._wake, self._chance = map(np.random.default_rng, (self._clock, self._faults))
        self._every = np.arange(len(self.senders))
        self._ups = [None if turn.up.all() else turn.up for turn in self.turns]
        self._under_way: tuple[Indices, Floats, Indices, Indices] | None = None
        self.open(0, draw=False)

    @cached_property
    def places(self) -> Indices:
        """Each arc's place among the network's, which run both ways."""
        return np.searchsorted(keys(self._meter.network.arcs), self.senders << 32 | self.receivers)

    @cached_property
    def matrices(self) -> list[Any]:
        """Each turn's weights as a sparse matrix, which is the quickest way to mix."""
        from scipy import sparse

        nodes = np.arange(self.size)
        places = np.append(self.receivers, nodes), np.append(self.senders, nodes)
        found = [sparse.csr_array((np.append(t.weights, t.own), places)) for t in self.turns]
        for matrix in found:
            matrix.eliminate_zeros()
        return found

    @cached_property
    def _row_sums(self) -> list[Floats]:
        return [t.own + np.bincount(self.receivers, t.weights, self.size) for t in self.turns]

    def open(self, done: int, draw: bool = True) -> None:
        """Begin a round: find the links that are up, and who wakes."""
        self.done, self.turn = done, done % len(self.turns)
        self.up: Flags | None = self._ups[self.turn]
        self.weights = self.turns[self.turn].weights
        self.awake: Flags | None = None
        if self._waking == 1 or not draw:
            return
        up = self.turns[self.turn].up
        if self._waking == PAIR:
            self.awake, (first, second) = np.zeros(self.size, bool), self._wake.random(2)
            caller = int(first * self.size)
            self.awake[caller] = True
            if len(others := self.receivers[up & (self.senders == caller)]):
                self.awake[others[int(second * len(others))]] = True
            self.weights = np.full(len(up), 0.5)
        else:
            self.awake = self._wake.random(self.size) < float(self._waking)
        self.up = up & self.awake[self.senders] & self.awake[self.receivers]

    @property
    def punctual(self) -> bool:
        """Whether the turn's matrix says all that happens in this round."""
        return self.awake is None and not self.given.loss and not self.given.delay

    def carry_all(self, values: Floats, bits: int) -> Callable[[], Delivery]:
        """Each node sends its row on all its links, in a punctual round."""
        arcs = self._every if self.up is None else np.flatnonzero(self.up)
        self._count(len(arcs), bits)
        if self._meter.listener:
            self._meter.listener(self.places[arcs], values[self.senders[arcs]], arcs >= 0)
        weights = self.weights
        return lambda: Delivery(arcs, values[self.senders[arcs]], weights[arcs], 0 * arcs)

    def carry(self, values: Floats, bits: int, where: Flags | None = None) -> Delivery:
        """Send a row on each arc, or on those of `where`, in messages of `bits` bits."""
        used = self.up if where is None else where if self.up is None else where & self.up
        arcs = self._every if used is None else np.flatnonzero(used)
        self._count(len(arcs), bits)
        kept = np.ones(len(arcs), bool)
        if self.given.loss:
            kept = self._chance.random(len(self._every))[arcs] >= self.given.loss
        if self._meter.listener:
            self._meter.listener(self.places[arcs], values[arcs], kept)
        arcs = arcs[kept]
        if self.given.delay:
            return self._delayed(arcs, values[arcs])
        return Delivery(arcs, values[arcs], self.weights[arcs], 0 * arcs)

    def _count(self, messages: int, bits: int) -> None:
        self._meter.messages += messages
        self._meter.bits += messages * bits

    def _delayed(self, arcs: Indices, values: Floats) -> Delivery:
        """Of several messages that come on one link together, the newest has the link's weight."""
        sent = np.full(len(arcs), self.done)
        due = sent + self._chance.integers(self.given.delay + 1, size=len(self._every))[arcs]
        if self._under_way is not None:
            if self._under_way[1].shape[1] != values.shape[1]:
                raise InputError("On links with a delay, messages must keep one size throughout.")
            both: Any = zip((arcs, values, sent, due), self._under_way, strict=True)
            arcs, values, sent, due = map(np.concatenate, both)  # the newest first
        now = (due <= self.done) & (True if self.up is None else self.up[arcs])
        self._under_way = arcs[~now], values[~now], sent[~now], due[~now]
        weights, (links, newest) = np.zeros(now.sum()), np.unique(arcs[now], return_index=True)
        weights[newest] = self.weights[links]
        return Delivery(arcs[now], values[now], weights, self.done - sent[now])

    def mix(self, came: Delivery, own: Floats) -> Floats:
        """The weighted mean at each node. The weight of what did not come goes to `own`."""
        receivers = self.receivers[came.arcs]
        whole = 1.0 if self._waking == PAIR else self._row_sums[self.turn]
        left = whole - np.bincount(receivers, came.weights, self.size)
        heard = add_rows(receivers, came.weights[:, None] * came.values, self.size)
        return left[:, None] * own + heard

"""What an honest-but-curious coalition has after a run. An attack takes a view and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from hushnash.arrays import Flags, Floats, Indices, Limbs
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.graph.coalition import Split
from hushnash.protocols.algorithms.gradient_play import GradientPlay, Schedule
from hushnash.protocols.protocol import Protocol


class Taps:
    """The places in the public network that the corrupt nodes can see.

    On the `tapped` arcs an eavesdropper reads an algorithm's rounds, and no masked sum.
    """

    def __init__(self, network: Network, corrupt: Indices, tapped: Sequence[int] = ()) -> None:
        self.network = network
        self.tapped: Flags = np.zeros(len(network.arcs) if tapped else 0, dtype=bool)
        self.tapped[list(tapped)] = True
        self.corrupt: Flags = np.zeros(network.size, dtype=bool)
        self.corrupt[corrupt] = True
        self.players = np.flatnonzero(self.corrupt[: network.players])
        self.honest_players = np.flatnonzero(~self.corrupt[: network.players])

    @cached_property
    def arcs(self) -> Indices:
        """The arcs that start or end at a corrupt node, or are tapped."""
        own = self.corrupt[self.network.arcs].any(axis=1)
        return np.flatnonzero(own | self.tapped if self.tapped.any() else own)

    @cached_property
    def senders(self) -> Indices:
        return self.network.arcs[self.arcs, 0]

    @cached_property
    def receivers(self) -> Indices:
        return self.network.arcs[self.arcs, 1]

    @cached_property
    def links(self) -> Indices:
        """The links with a corrupt end."""
        return np.flatnonzero(self.corrupt[self.network.links].any(axis=1))

    @cached_property
    def climbers(self) -> Indices:
        """The nodes that are corrupt, or whose parent in the tree is."""
        parent = self.network.tree.parent
        return np.flatnonzero(self.corrupt | (self.corrupt[parent] & (parent >= 0)))


@dataclass(frozen=True, eq=False)
class SeenSum:
    """One masked sum, as the coalition saw it."""

    values: Floats  # what its own players put in
    additions: dict[int, Limbs]  # the pads or noise that its own nodes put in
    masks: Limbs  # for each of Taps.links
    partial_sums: Limbs  # what each of Taps.climbers sent up the tree
    heard: Floats  # what came down the tree next


@dataclass(frozen=True)
class Told:
    """A message between two neighbours, of whom one or both are corrupt."""

    sender: int
    receiver: int
    message: bytes


@dataclass(frozen=True, eq=False)
class SeenPlay:
    """The rounds of an algorithm, as the coalition saw them. The first axis is the round.

    Its own estimates and noise follow from its actions and messages.
    """

    messages: Floats  # on each of Taps.arcs; NaN where there was none
    actions: Floats  # of its own players, from the start
    totals: Floats | None  # the running total from the start, unless it is withheld


@dataclass(frozen=True, eq=False)
class SeenResult:
    """What the servers of `vault` tell the coalition at the end. NaN is what was not opened."""

    steps: int
    total: Floats
    multipliers: Floats
    usage: Floats
    actions: Floats  # the decisions of its own players
    top_bytes: Indices  # how often each began a word that a corrupt server got during the steps


@dataclass(frozen=True, eq=False)
class View:
    """`own` is the public game with the corrupt players alone, of whom there may be none.

    `several_plants` says that some firm has more than one plant, and not which. `announced` has
    all that came down the tree. `known` has the columns that the coalition knew beforehand, with
    an entry for every player.
    """

    protocol: Protocol
    taps: Taps
    own: Game
    several_plants: bool
    play: SeenPlay | None = None
    sums: list[SeenSum] = field(default_factory=list)
    announced: list[Floats] = field(default_factory=list)
    told: list[Told] = field(default_factory=list)
    known: dict[str, Floats] = field(default_factory=dict)
    probed: bool = False  # whether its root asked questions of its own
    result: SeenResult | None = None

    @property
    def network(self) -> Network:
        return self.taps.network

    @cached_property
    def split(self) -> Split:
        return Split.of(self.network, np.flatnonzero(self.taps.corrupt))

    @property
    def gradient_play(self) -> GradientPlay:
        """The protocol of a view that has a `play`."""
        assert self.play is not None
        return cast(GradientPlay, self.protocol)

    @cached_property
    def schedule(self) -> Schedule:
        """The public settings of gradient play."""
        return self.gradient_play.schedule(self.own, self.network)

    @cached_property
    def steps(self) -> Floats:
        """a_k for each round of gradient play."""
        assert self.play is not None
        return self.schedule.step(np.arange(len(self.play.messages)))

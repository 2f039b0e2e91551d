"""A node's place in a run, and what it must remember from one attempt to the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

from hushnash.peer import wire
from hushnash.peer.address import Address, Proxy
from hushnash.peer.failure import Failure
from hushnash.peer.identity import Key
from hushnash.peer.roster import Roster

GRACE = 1.0  # seconds for a last word to cross a link that works
STALL = 3  # timeouts for which a neighbour may beat and yet send nothing that is due
LONGEST_WAIT = 7 * 24 * 3600.0  # seconds; a timeout or window beyond it is a slip of the pen


def utc_now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


@dataclass
class Past:
    """What earlier attempts have used up or fixed. A retry is private only within these."""

    spent: int = 0  # sums that the node has added to, under a protocol with a budget
    count: int | None = None  # of the players in an exact run with a quorum
    players: tuple[str, ...] | None = None  # their names, at a hub
    final: bool = False  # a protocol that must not be tried again has begun
    failed: list[Attempt] = field(default_factory=list)


@dataclass
class Attempt:
    """What a node has learnt of its latest attempt. Only a hub learns who is `absent`."""

    id: str | None = None  # once it has begun
    started: str | None = None  # when that was, by this node's clock
    confirmed: bool = False  # the node heard that all finished, with the same sums
    unchecked: bool = False  # some neighbour may have heard other rulings, for all that it knows
    present: int | None = None
    absent: list[str] | None = None
    warnings: list[str] = field(default_factory=list)
    failure: Failure | None = None


@dataclass(frozen=True, eq=False)
class Seat:
    """`terms` are digests of all that the nodes must agree on. `join` is the joining window.

    `workers` is the committee, its two servers first, of a protocol in which the rest only wait.
    """

    roster: Roster
    node: int
    key: Key
    terms: Mapping[str, str]
    timeout: float
    listen: Address | None = None
    notify: Callable[[str], None] = lambda message: None
    join: float | None = None
    proxy: Proxy | None = None
    survives_loss: bool = False
    workers: tuple[int, ...] = ()
    past: Past = field(default_factory=Past)
    attempt: Attempt = field(default_factory=Attempt)

    @property
    def patience(self) -> float:
        """A little of the timeout is kept for the news to reach everyone, and for them to exit."""
        return self.timeout - min(self.timeout / 4, 3 * GRACE)

    @property
    def window(self) -> float:
        return self.patience if self.join is None else self.join

    @property
    def takes_roll(self) -> bool:
        """Whether this is a hub that can do without some of its players."""
        return self.roster.quorum is not None and not self.roster.optional(self.node)

    def can_lose(self, neighbour: int) -> bool:
        """Whether a run that has begun can go on without it."""
        if self.workers:
            return neighbour not in self.workers
        return self.survives_loss and self.roster.optional(neighbour)

    def largest_body(self, neighbour: int) -> int:
        """In bytes, of a frame on their link. Only a few links may hold much memory."""
        return wire.WORKERS_BODY if {self.node, neighbour} <= {*self.workers} else wire.MAX_BODY

    @cached_property
    def parent(self) -> int | None:
        parent = int(self.roster.network.tree.parent[self.node])
        return None if parent < 0 else parent

    @cached_property
    def children(self) -> list[int]:
        near = self.roster.network.neighbours(self.node)
        return near[self.roster.network.tree.parent[near] == self.node].tolist()

    @cached_property
    def depth_share(self) -> float:
        """How far down the tree the node is, from 0 to below 1."""
        tree, level, above = self.roster.network.tree, 0, self.node
        while (above := tree.parent[above]) >= 0:
            level += 1
        return level / (tree.depth + 1)

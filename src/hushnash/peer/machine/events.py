"""The events that a node is given, and the actions that it returns.

A stream is any value that tells one connection from the others. The node names those that it
dials, and its driver those that it accepts.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from hushnash.arrays import Flags
from hushnash.peer.failure import Cause
from hushnash.peer.seat import Attempt, Seat
from hushnash.peer.wire import Kind

Headers = Mapping[str, str]

# What the protocol asks for. It waits for a `Reply` to the first four.


class Receive(NamedTuple):
    """A message from each. With `gaps`, it is empty for one that the run goes on without."""

    neighbours: Sequence[int]
    kind: Kind
    sizes: Sequence[int]
    gaps: bool = False


class Room(NamedTuple):
    """Wait until the neighbour has used enough of what it was sent."""

    neighbour: int


class Compare(NamedTuple):
    """Wait until the neighbours have shown that they heard the same announcements."""

    digest: bytes


class Reachable(NamedTuple):
    """At a hub, before a sum: the roll without the players that it has lost."""


class Keep(NamedTuple):
    """At a hub: the hubs have agreed to go on with this roll."""

    roll: Flags


class Send(NamedTuple):
    kind: Kind
    messages: Sequence[tuple[int, bytes]]


class Drop(NamedTuple):
    """The neighbour's message made no sense. The run goes on without it if it can."""

    neighbour: int


class Blame(NamedTuple):
    cause: Cause
    culprits: tuple[int, ...]


class Finish(NamedTuple):
    """The protocol has its result. `transcript` is a running SHA-256 of all that was announced."""

    result: Any
    transcript: Any


class Crash(NamedTuple):
    """The protocol has stopped with an error of its own."""

    error: BaseException


Request = Receive | Room | Compare | Reachable | Keep | Send | Drop | Blame | Finish | Crash

# Events.


class Tick(NamedTuple):
    """The first event, and the answer to `Wake`. `starved` says that no file could be opened."""

    starved: bool = False


class Accepted(NamedTuple):
    """The holder of the neighbour's certificate has connected."""

    stream: Hashable
    neighbour: int


class Arrived(NamedTuple):
    stream: Hashable
    frame: bytes
    headers: Headers


class Broke(NamedTuple):
    stream: Hashable
    trouble: str | None  # None if this node hung up


class Asked(NamedTuple):
    """The protocol that was begun for this attempt makes these requests, in order."""

    attempt: Attempt
    requests: Sequence[Request]


class Stopped(NamedTuple):
    """A signal, or an error outside the protocol."""

    error: BaseException


Event = Tick | Accepted | Arrived | Broke | Asked | Stopped

# Actions.


class Dial(NamedTuple):
    stream: Hashable
    neighbour: int
    headers: Headers


class Write(NamedTuple):
    """`headers` go with a listener's first frame."""

    stream: Hashable
    frame: bytes
    headers: Headers | None = None


class Close(NamedTuple):
    """Hang up, after giving what was written up to `linger` seconds to go."""

    stream: Hashable
    linger: float


class Wake(NamedTuple):
    """Send a `Tick` at this time, in place of the one asked for before."""

    time: float


class Notify(NamedTuple):
    line: str


class Begin(NamedTuple):
    """Start the protocol. With a quorum, `players` has a number for each one who is present."""

    seat: Seat
    go: bytes
    players: list[int] | None


class Reply(NamedTuple):
    """`value` is None if the run has ended."""

    value: Any


class Exit(NamedTuple):
    """The last action."""

    attempt: Attempt
    result: Any
    error: BaseException | None


Action = Dial | Write | Close | Wake | Notify | Begin | Reply | Exit

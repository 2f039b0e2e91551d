"""Why a run ends early. A failure holds codes and node numbers only, so it can hold no secret."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from hushnash.errors import listing


class Cause(IntEnum):
    ABSENT = 1
    SILENT = 2
    STALLED = 3
    INTERRUPTED = 4
    FAILED = 5
    OVERRAN = 6
    OTHER_VERSION = 7
    OTHER_MARKET = 8
    POSED = 9
    RESTARTED = 10
    MALFORMED = 11
    OVERSIZED = 12
    NOT_FINITE = 13
    OUT_OF_TURN = 14
    CONFLICTING = 15
    DISAGREED = 16
    # The rest are sent only in version 2.
    BELOW_QUORUM = 17
    MISSED = 18
    LEFT_BEHIND = 19
    LOST_PLAYER = 20
    MISCOUNTED = 21
    OTHER_PLAYERS = 22
    SPENT = 23


# A node went away, and may come back. Before the run begins, these end nobody else's attempt.
DEPARTURES = frozenset({Cause.ABSENT, Cause.SILENT, Cause.STALLED, Cause.INTERRUPTED})
# These cast no doubt on the sums that were announced before them.
MISHAPS = DEPARTURES | {
    Cause.FAILED,
    Cause.OVERRAN,
    Cause.RESTARTED,
    Cause.LEFT_BEHIND,
    Cause.LOST_PLAYER,
}
# Trying again cannot help, or would help a cheat.
FINAL = frozenset({Cause.MISSED, Cause.LEFT_BEHIND, Cause.SPENT, Cause.DISAGREED})

NO_ANSWER = "it does not answer"
MORE_FILES = "Raise the limit with `ulimit -n`, or with LimitNOFILE in a systemd unit."
NO_MORE_FILES = (
    "This node ran out of open files (file descriptors), so it could not take every connection. "
    f"The others are not at fault. {MORE_FILES}"
)

_WORDS = {
    Cause.ABSENT: "did not join in time",
    Cause.SILENT: "went silent and did not come back within the timeout",
    Cause.STALLED: "stayed connected, but never sent the message that was due",
    Cause.INTERRUPTED: "was interrupted",
    Cause.FAILED: "stopped with an error of its own",
    Cause.OVERRAN: "took longer than the timeout over a single step",
    Cause.OTHER_VERSION: "speaks another version of the wire protocol",
    Cause.OTHER_MARKET: "holds a different market file",
    Cause.POSED: "posed as another node",
    Cause.RESTARTED: "was started again during the run, or is running twice",
    Cause.MALFORMED: "sent a malformed message",
    Cause.OVERSIZED: "sent an oversized message",
    Cause.NOT_FINITE: "sent a number that is not finite",
    Cause.OUT_OF_TURN: "sent a message out of turn",
    Cause.CONFLICTING: "sent a message that conflicts with an earlier one",
    Cause.DISAGREED: "heard other announcements than its neighbour, so a node is cheating",
    Cause.BELOW_QUORUM: "counted fewer players than the quorum",
    Cause.MISSED: "missed the run, which began without it",
    Cause.LEFT_BEHIND: "was lost in mid-run and left behind",
    Cause.LOST_PLAYER: "lost one of the players",
    Cause.MISCOUNTED: "gave an account of who is present that does not fit the others'",
    Cause.OTHER_PLAYERS: "cannot retry, as the players are not the same as in the failed run",
    Cause.SPENT: "cannot retry, as earlier attempts have spent the privacy budget",
}


@dataclass(frozen=True)
class Failure:
    """What node `reporter` saw `culprits` do. `keys` name the parts of the market that differ."""

    cause: Cause
    reporter: int
    culprits: tuple[int, ...]
    keys: tuple[str, ...] = ()

    def among(self, nodes: int) -> bool:
        """Whether all whom it names exist."""
        return max(self.reporter, *self.culprits) < nodes

    def describe(self, names: Sequence[str], reader: int) -> str:
        """One sentence, for the user of node `reader`."""
        who = listing((names[node] for node in self.culprits), 12)
        detail = f", which differs in {', '.join(self.keys)}" if self.keys else ""
        own = self.reporter == reader or (self.reporter,) == self.culprits
        source = "" if own else f" (reported by {names[self.reporter]!r})"
        return f"{who} {_WORDS[self.cause]}{detail}{source}."


class Violation(Exception):
    """A neighbour broke a rule of the wire protocol. Whoever catches this knows which neighbour."""

    def __init__(self, cause: Cause, keys: Sequence[str] = ()) -> None:
        super().__init__(cause.name)
        self.cause, self.keys = cause, tuple(keys)


class Ended(Exception):
    """The run cannot go on, and the node has been given the reason."""

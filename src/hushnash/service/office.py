"""What a member's desk and its meetings share: its place in the market, its state, and its news."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hushnash.service.schedule import Schedule
from hushnash.service.store import Store

SERVERS, DEALER = (0, 1), 2  # roles, which are places in the committee
ANSWERS = "answers"


@dataclass
class Office:
    """`players` gives the names of those who are admitted now, by their certificates' digests."""

    role: int
    committee: tuple[str, ...]
    schedule: Schedule
    quorum: int
    store: Store
    players: Callable[[], Mapping[str, str]]
    now: Callable[[], float]
    notify: Callable[[str], None]
    trouble: str = ""  # what keeps the oldest closing from being finished
    progress: dict[int, str] = field(default_factory=dict)  # of the closing that is being solved

    def report(self, trouble: str) -> None:
        """Log a trouble when it begins, and not at each new try."""
        if trouble and trouble != self.trouble:
            self.notify(f"Warning: {trouble}")
        self.trouble = trouble

"""What the root knows after a round: a point, and the sums of the replies to it.

Every step of the search is a generator that yields queries and is sent their sums, so that it does
no I/O and can see nothing else.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

from hushnash.arrays import Floats
from hushnash.protocols.masked.search.queries import Ending, Query, Reply

type Asking[T] = Generator[Query, Floats, T]


class GiveUp(Exception):
    """The present line of search leads nowhere. For unmet limits, `culprits` weighs them."""

    def __init__(self, ending: Ending, culprits: Floats | None = None) -> None:
        self.ending, self.culprits = ending, culprits

    @property
    def is_final(self) -> bool:
        """Whether no other line of search could do better."""
        return self.ending in (Ending.OUT_OF_ROUNDS, Ending.LIMITS, Ending.NOT_CONVEX)


@dataclass(frozen=True, eq=False)
class Trial:
    """The sums of the replies to a point. `slopes` is d (total, usage) / d point."""

    query: Reply
    total: Floats
    size: float
    usage: Floats
    defined: bool
    slopes: Floats | None = None

    @property
    def point(self) -> Floats:
        query = self.query
        return query.point + query.weight * (query.other - query.point)

    @property
    def multipliers(self) -> Floats:
        return self.point[len(self.total) :]

    @property
    def excess(self) -> Floats:
        """The replies' total less the total that they reply to."""
        return self.total - self.point[: len(self.total)]

    @property
    def is_blend(self) -> bool:
        return self.query.weight != 0

    def has_slopes(self, count: int) -> bool:
        return self.slopes is not None and len(self.slopes) == count

    def blend(self, other: Trial, weight: float) -> Trial:
        """The mixture of two unmixed trials' replies. Its sums follow without a round."""
        if weight > 1 - weight:  # a small weight keeps its digits
            return other.blend(self, 1 - weight)
        return Trial(
            replace(self.query, other=other.query.point, weight=weight),
            self.total + weight * (other.total - self.total),
            self.size + weight * (other.size - self.size),
            self.usage + weight * (other.usage - self.usage),
            True,
        )

"""What the attacks find in a view. Players are given by number."""

from dataclasses import dataclass, field

import numpy as np

from hushnash.arrays import Floats, Indices, Words
from hushnash.games.programme.data import Programme

MOST_TARGETS = 1_000  # players whose costs are worked out one by one
PASSED_OVER = f"As exposed as the others, but the audit stops after {MOST_TARGETS:,} players."


@dataclass(frozen=True, eq=False)
class Learned:
    """What an attack stands behind about one player. `lacking` says why it is not more.

    `samples` has rows of an action, a total and the marginal cost there. In a Cournot market that
    is the cost of production alone; in other games it is g.
    """

    action: Floats | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    samples: Floats | None = None
    at_bound: bool = False
    lacking: str = ""


@dataclass(frozen=True)
class Unnamed:
    """The coefficients of one of these `players`. The view does not say which."""

    players: list[int]
    coefficients: dict[str, float]


@dataclass(frozen=True)
class Difference:
    """An estimate of the quadratic cost of `player` less that of `other`."""

    player: int
    other: int
    estimate: float
    standard_error: float

    @property
    def clear(self) -> bool:
        """Whether it is too far from zero to be chance, even as one of a hundred estimates."""
        return abs(self.estimate) > 4 * self.standard_error


@dataclass(frozen=True, eq=False)
class Deposit:
    """What one player handed in under `vault`, and the programme of one player that it states."""

    words: Words
    programme: Programme


@dataclass(frozen=True)
class Deviation:
    """What a server got of its `victims` by deviating. It has none if the attack failed.

    Of the honest players that were `checked`, so many `noticed` a fault.
    """

    attack: str
    gain: str
    victims: list[int]
    noticed: int
    checked: int


@dataclass(eq=False)
class Findings:
    """`hidden` lists, under each reason, the players about whom the attacks learn nothing exact.

    `group_totals` has shape (trial totals, groups, d). Outside the masked protocol there are no
    `trial_totals`, and its one row is from the sum that ends the run. `rejected` is what the
    paper's breach makes of noisy messages: guesses that it cannot stand behind. `breach` words one
    that only this protocol's auditor knows, as in "the coalition learns the sums".
    """

    learned: dict[int, Learned] = field(default_factory=dict)
    hidden: dict[str, list[int]] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)
    at_bound: list[int] = field(default_factory=list)
    trial_totals: Floats | None = None
    group_totals: Floats | None = None
    rejected: dict[int, dict[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    breach: str = ""
    final: int = -1  # the row of `group_totals` that is nearest to the result
    unnamed: list[Unnamed] = field(default_factory=list)
    windows: list[tuple[int, int]] | None = None  # first and last slots, without names
    # Totals that a deviating coalition steered to, each with the honest players' summed replies.
    supply_points: list[tuple[float, float]] = field(default_factory=list)
    deposits: dict[int, Deposit] = field(default_factory=dict)
    named_windows: dict[int, tuple[int, int]] = field(default_factory=dict)
    deviations: list[Deviation] = field(default_factory=list)

    def hide(self, players: Indices | list[int], reason: str) -> None:
        """Give this reason for those of the players that have no finding or reason yet."""
        done = {*self.learned, *self.deposits, *self.unnamed_players}.union(*self.hidden.values())
        if left := [player for player in np.asarray(players).tolist() if player not in done]:
            self.hidden.setdefault(reason, []).extend(left)

    @property
    def unnamed_players(self) -> set[int]:
        """Those whose costs may be among the unnamed ones."""
        return {player for costs in self.unnamed for player in costs.players}

    @property
    def passed_over(self) -> list[int]:
        return self.hidden.get(PASSED_OVER, [])

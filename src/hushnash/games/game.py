"""What every game offers the protocols.

A game object holds the public rules and the secrets of a *block* of players: all of them in the
simulator, one in a peer, none in a hub. No player's result may depend on who else is in its block.

A player controls one or more *rows* (a firm's plants; elsewhere just one), and its action is the
sum of their *decisions*. Decisions have shape (rows, d) and actions (players, d), also when d = 1.
A `total` has shape (d,), or (players, d) when each player has its own estimate.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games import first_order
from hushnash.games.columns import require_distinct
from hushnash.games.limits import Limit, Limits

# A reply that has no bound of its own stops here; a run that ends near it has no equilibrium.
FARTHEST = 1e15

Charge = Floats | float


@dataclass(frozen=True)
class Facts:
    """What follows from a game's public part alone. Every shared setting is derived from these."""

    first_total: float = 0.0  # where the search on the total begins
    total_scale: float = 1.0
    price_scale: float = 1.0  # the likely size of a marginal cost
    # B where g_i = (gradient of a convex cost) + B * total, which makes the search a concave one.
    price_slope: float | None = None
    positive_total: bool = False  # marginal costs are singular where the total is 0
    always_replies: bool = False  # every total has a finite reply


@dataclass(frozen=True)
class StepDefaults:
    """Public defaults for gradient play, in the game's units."""

    start: float = 1.0
    step_scale: float = 1.0
    noise_bound: float = 1.0


class Game(ABC):
    """An aggregative game: player i picks x_i in a convex set and pays f_i(x_i, total)."""

    kind: ClassVar[str]
    facts: Facts

    def __init__(
        self,
        size: int,
        labels: Sequence[str] | None,
        limits: Sequence[Limit],
        dimension: int | None = None,
        owner: Indices | None = None,
    ) -> None:
        require_distinct(labels, "Give each player its own name.")
        self.size = size
        self.labels = None if labels is None else tuple(labels)
        self.scalar = dimension is None
        self.dimension = dimension or 1
        self.width = self.dimension  # of a decision; `dimension` is that of the total
        self.rows = size if owner is None else len(owner)
        self._owner = owner
        self.units: tuple[str, ...] | None = None
        self.limits = Limits(limits, self.rows, self.dimension)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} game of {self.size:,} players>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The players' names; "1", "2" and so on unless others were given."""
        return tuple(map(str, range(1, self.size + 1))) if self.labels is None else self.labels

    @property
    def owner(self) -> Indices:
        """The player that controls each row."""
        return np.arange(self.size) if self._owner is None else self._owner

    @cached_property
    def first_rows(self) -> Indices:
        """Each player's first row."""
        return np.unique(self.owner, return_index=True)[1]

    def per_player(self, values: Floats) -> Floats:
        """Sum over each player's rows. Of decisions, this gives the actions."""
        if self._owner is None:
            return values
        sums = np.zeros((self.size, values.shape[1]))
        np.add.at(sums, self._owner, values)
        return sums

    def contributions(self, decisions: Floats) -> Floats:
        """What each player adds to the total, of shape (players, d): as a rule, its action."""
        return self.per_player(decisions)

    def per_row(self, values: Floats) -> Floats:
        """Repeat each player's value for its rows. A value common to all passes through."""
        return values if self._owner is None or values.ndim < 2 else values[self._owner]

    def step_defaults(self, nodes: int) -> StepDefaults:
        """Defaults for gradient play on a network of this many nodes."""
        return StepDefaults()

    @abstractmethod
    def select(self, players: Indices) -> Self:
        """The same public game with only these players, in this order, under their own names."""

    @abstractmethod
    def cost(self, decisions: Floats, total: Floats) -> Floats | None:
        """f_i(x_i, total) of shape (players,); NaN where undefined, None if it is not known."""

    @abstractmethod
    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        """g_i(x, s) = d1 f_i(x, s) + d2 f_i(x, s): the player's own effect on the total counts."""

    @abstractmethod
    def project(self, decisions: Floats) -> Floats:
        """The nearest allowed decisions."""

    @abstractmethod
    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: float = 0.0) -> Floats:
        """The allowed x at which g(x, total) + charge + proximal_weight * x is stationary.

        A reply holds the total fixed, which a best response does not. They agree at an equilibrium.
        NaN marks a player who has no reply to this total.
        """

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        """The decisions proj[x - step * g(x, estimate)]: one step of gradient play."""
        return self.project(actions - step * self.marginal_cost(actions, estimates))

    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats:
        """|dg/dx| + |dg/ds| for each row, at actions of about the size `scale`."""
        return first_order.curvature(self, decisions, total, scale)

    def gaps(self, decisions: Floats, total: Floats, charge: Charge, scale: float) -> Floats:
        """How far each player is from its first-order conditions, without units."""
        return first_order.gaps(self, decisions, total, charge, scale)

    def profitable_deviation(
        self, decisions: Floats, total: Floats, charge: Charge, scale: float
    ) -> Floats:
        """1 for a player seen to gain by a long move, which a convex cost rules out; else 0."""
        return np.zeros(self.size)

    def reply_slopes(
        self, decisions: Floats, total: Floats, charge: Charge, proximal_weight: float, scale: float
    ) -> Iterator[Floats]:
        """d reply / d z for each unknown z: the coordinates of the total, then the multipliers."""
        return first_order.reply_slopes(self, decisions, total, charge, proximal_weight, scale)

"""What a protocol needs of a game. What others need of it is in games/facet.py.

A game object holds the public rules and the secrets of a *block* of players: all of them in the
simulator, one in a peer, none in a hub. No player's result may depend on who else is in its block.

A player controls one or more *rows* (a firm's plants; elsewhere just one), and its action is the
sum of their *decisions*. Decisions have shape (rows, width) and actions (players, width), also when
the width is 1. A `total` has shape (d,), or (players, d) when each player has its own estimate. As
a rule the width is d.

Other code asks a game what it offers. It never tests its kind or class.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games import first_order
from hushnash.games.columns import Players, require_distinct
from hushnash.games.facts import Facts, StepDefaults
from hushnash.games.limits import AnyLimits, Limits

# A reply that has no bound of its own stops here; a run that ends near it has no equilibrium.
FARTHEST = 1e15

Charge = first_order.Charge


@dataclass(frozen=True, eq=False)
class LinearMarket:
    """A Cournot market with linear demand and one plant a firm. Columns have shape (players, 1)."""

    intercept: float
    slope: float
    quadratic: Floats
    linear: Floats
    lower: Floats
    upper: Floats


# The facts whose digest nodes compare. Format 1 fixes the list.
_AGREED_FACTS = (
    "first_total",
    "total_scale",
    "price_scale",
    "price_slope",
    "positive_total",
    "always_replies",
)


class Game(ABC):
    """An aggregative game: player i picks x_i in a convex set and pays f_i(x_i, total)."""

    kind: ClassVar[str]
    facts: Facts

    sums_reveal: str = ""  # what opened sums give away, however many the players
    source: str = ""  # the file that it was read from, for reports
    warnings: tuple[str, ...] = ()  # of how that file was read, for its results
    weighted: bool = False  # what a player adds to the total is not its action

    def __init__(
        self,
        size: int,
        labels: Sequence[str] | None,
        limits: AnyLimits,
        dimension: int | None = None,
        owner: Indices | None = None,
        *,
        width: int | None = None,
        price_taking: bool = False,
    ) -> None:
        if not isinstance(price_taking, bool | np.bool_):
            raise InputError(f"price_taking must be True or False, not {price_taking!r}.")
        self.price_taking = bool(price_taking)  # players ignore their own effect on the total
        require_distinct(labels, "Give each player its own name.")
        self.size = size
        self.labels = None if labels is None else tuple(labels)
        self.scalar = dimension is None and width is None
        self.dimension = dimension or 1
        self.width = width or self.dimension  # of a decision; `dimension` is that of the total
        self.rows = size if owner is None else len(owner)
        self._owner = owner
        self.units: tuple[str, ...] | None = None
        self.limits = Limits(
            limits, self.rows, self.width, None if width is None else self.dimension
        )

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

    @property
    def own_effect(self) -> Floats | float:
        """1 for a player who allows for its own effect on the total, else 0: shape (players, 1)."""
        return 0.0 if self.price_taking else 1.0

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

    def public_step_defaults(self, nodes: int) -> StepDefaults:
        """Those that nodes share when each brings its own game object, and no file states one."""
        return self.step_defaults(nodes)

    def default_clip(self, players: int) -> float | None:
        """A guess, from public facts alone, at the length of a large player's contribution."""
        return None

    def public_numbers(self) -> dict[str, Any]:
        """The numbers of the game's rules, by name, as JSON can hold them."""
        return {}

    def public_part(self) -> dict[str, Any]:
        """What all nodes' game objects must have in common. A cost function may be one's own."""
        facts = (getattr(self.facts, name) for name in _AGREED_FACTS)
        return {
            **self.public_numbers(),
            **({"price_taking": True} if self.price_taking else {}),
            "dimension": int(self.dimension),
            "limits": self.limits.public_part(),
            "form": [None if fact is None else np.asarray(fact, float).tolist() for fact in facts],
        }

    def private_columns(self) -> dict[str, Floats]:
        """The players' secrets, as the flat columns of their table; none if they have no table."""
        return {}

    def with_columns(
        self, columns: Mapping[str, Floats], players: Players = None, limits: AnyLimits = ()
    ) -> Self:
        """The same rules for other players, who have a row each of these private columns."""
        raise NotImplementedError

    def select(self, players: Indices) -> Self:
        """The same public game with only these players, in this order, under their own names."""
        columns = {name: column[players] for name, column in self.private_columns().items()}
        names = [self.names[player] for player in players]
        return self.with_columns(columns, names, self.limits.select(players))

    def rows_of(self, players: Indices) -> Indices:
        """These players' rows, player by player."""
        by_player = np.argsort(self.owner, kind="stable")
        ends = np.searchsorted(self.owner[by_player], np.arange(self.size + 1))
        rows = [row for player in players for row in by_player[ends[player] : ends[player + 1]]]
        return np.array(rows, dtype=np.intp)

    @property
    def can_join(self) -> bool:
        """Whether `joined` works. Python functions serve a fixed number of players."""
        return bool(self.private_columns())

    def joined(self, games: Sequence[Self]) -> Self:
        """One block with the players of all `games`, under this one's rules and without limits."""
        return self.with_columns(stacked_columns(games))

    @abstractmethod
    def cost(self, decisions: Floats, total: Floats) -> Floats | None:
        """f_i(x_i, total) of shape (players,); NaN where undefined, None if it is not known."""

    @abstractmethod
    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        """g_i(x, s) = d1 f_i(x, s) + d2 f_i(x, s); a price taker leaves out the second term."""

    @abstractmethod
    def project(self, decisions: Floats) -> Floats:
        """The nearest allowed decisions."""

    @abstractmethod
    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        """The allowed x at which g(x, total) + charge + proximal_weight * x is stationary.

        A reply holds the total fixed, which a best response does not. They agree at an equilibrium.
        NaN marks a player who has no reply to this total. The weight may be an array that
        broadcasts to the decisions.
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

    def accelerated(self) -> Self:
        """The same game for the simulator, with compiled loops if it is large enough."""
        return self

    def linear_market(self) -> LinearMarket | None:
        """Its numbers, if it has the form for which the simulator compiles gradient play."""
        return None

    def price(self, total: Floats) -> Floats | None:
        """The price for each coordinate of the total, if the game has one."""
        return None


def stacked_columns(games: Sequence[Game]) -> dict[str, Floats]:
    """The private columns of several games of one kind, end to end."""
    tables = [game.private_columns() for game in games]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def joined_owners(games: Sequence[Game]) -> Indices:
    """The player of each row, when these games' players are numbered end to end."""
    firsts = np.cumsum([0, *(game.size for game in games)])
    return np.concatenate([game.owner + first for game, first in zip(games, firsts, strict=False)])

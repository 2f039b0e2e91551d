"""What a game has to say of an outcome, as plain data. The terminal and the page lay it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.facet import Facet
from hushnash.games.game import Game

_MOST_COORDINATES = 8  # that fit beside each other in a table of players
CANCELLED = 1e-9  # of the actions' sizes: a total this small is the rounding of none

ByName = Mapping[str, float | Floats]


@dataclass(frozen=True, eq=False)
class Standing:
    """A block's decisions, and everyone's total. `whole` says that the block holds all players.

    `multipliers` and `usage` are by limit, as a result gives them; `usage` has those that are
    known. `yardstick` is the equilibrium of the reporter's `yardstick()`, where that was solved.
    """

    game: Game
    decisions: Floats
    total: Floats
    whole: bool
    multipliers: ByName = field(default_factory=dict)
    usage: ByName = field(default_factory=dict)
    yardstick: Standing | None = None

    @cached_property
    def reporter(self) -> Reporter:
        return Reporter.of(self.game)

    @cached_property
    def actions(self) -> Floats:
        return self.game.per_player(self.decisions)

    @cached_property
    def costs(self) -> Floats | None:
        """Each player's cost, if the game can tell it."""
        with np.errstate(all="ignore"):
            return self.game.cost(self.decisions, self.total) if self.game.size else np.empty(0)

    @property
    def money(self) -> Floats | None:
        """Each player's profit or cost, whichever the game speaks of."""
        profit = self.reporter.money_name == "profit"
        return 0.0 - self.costs if profit and self.costs is not None else self.costs

    @cached_property
    def description(self) -> Description:
        with np.errstate(all="ignore"):
            return self.reporter.describe(self)


@dataclass(frozen=True, eq=False)
class Curve:
    """A line of a chart, or a stair if it has one more `x` than `y`.

    `role` picks the style. "points" are not joined, and every "each" gets a colour of its own. So
    does every "stack", a stair that is filled and stands on the one before it.
    """

    label: str
    x: Floats
    y: Floats
    role: Literal["background", "result", "contrast", "own", "limit", "points", "each", "stack"]


def stairs(count: int) -> Floats:
    """The `x` of a stair whose steps are centred on 0, 1 and so on."""
    return np.linspace(-0.5, count - 0.5, count + 1)


@dataclass(frozen=True, eq=False)
class Chart:
    """`ticks` gives words for places on the x axis. As many are shown as fit."""

    caption: str
    x_label: str
    y_label: str
    curves: list[Curve]
    ticks: Mapping[float, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Listing:
    """A table of a kind's own: columns of `names`, and then of numbers.

    A `detail` is for the page alone, where it is folded away if it is long.
    """

    title: str
    names: Mapping[str, Sequence[str]]
    columns: Mapping[str, Floats]
    note: str = ""
    detail: bool = False


@dataclass(frozen=True, eq=False)
class Comparison:
    """The outcome beside a yardstick. Each row has a figure for each of the two `sides`."""

    title: str
    sides: tuple[str, str]
    rows: dict[str, tuple[float, float]]
    note: str = ""


@dataclass(frozen=True, eq=False)
class Description:
    """`headline` is the answer in a few figures, and `rules` the game's public part in words.

    `players` has columns with an entry for each player, and `coordinates` columns with one for each
    coordinate of the total. `units` has one for each row, in place of its decisions. `figures` are
    more like those of the headline, for setting two outcomes side by side.
    """

    headline: dict[str, float]
    players: dict[str, Floats]
    coordinates: dict[str, Floats] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    charts_first: bool = False  # they are the answer, and come before the tables
    units: dict[str, Floats] = field(default_factory=dict)
    listings: list[Listing] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)


class Reporter(Facet):
    """A kind's words, and what it says of an outcome."""

    file = "outcome"
    # The words for an action, for what a player gains or pays, for its secret part of that, and
    # for a coordinate of the total.
    action_name: ClassVar[str] = "action"
    money_name: ClassVar[str] = "cost"  # or "profit", which is minus the cost
    cost_name: ClassVar[str] = "cost"
    coordinate_name: ClassVar[str] = "coordinate"

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The name of each coordinate of the total."""
        return tuple(map(str, range(self.game.dimension)))

    @property
    def action_columns(self) -> tuple[str, ...]:
        """The header of each coordinate of an action."""
        game = self.game
        return ("action",) if game.scalar else tuple(f"slot_{slot}" for slot in range(game.width))

    def coordinate(self, index: int) -> str:
        """Such as "slot 3"."""
        return f"{self.coordinate_name} {self.coordinates[index]}"

    @property
    def units(self) -> list[tuple[str, str]] | None:
        """The player and the name of each plant or device, if they have names."""
        game = self.game
        if game.units is None:
            return None
        return [(game.names[own], unit) for own, unit in zip(game.owner, game.units, strict=True)]

    def unit_outputs(self, decisions: Floats) -> Floats:
        """A row for each of `units`."""
        return decisions

    def warnings(self, decisions: Floats) -> list[str]:
        """What is doubtful about these decisions, though they may be an equilibrium."""
        return []

    def yardstick(self) -> Game | None:
        """Another game of the same players, whose equilibrium `compare` needs."""
        return None

    def results(self, standing: Standing) -> dict[str, Mapping[str, Any]]:
        """The keys that this kind adds to a result. Each holds numbers, arrays or more mappings."""
        return {}

    def compare(self, standing: Standing, yardstick: Standing | None) -> Comparison | None:
        """The whole game's outcome, beside the one against which its field measures it."""
        return None

    def describe(self, standing: Standing) -> Description:
        """What can be said of any game."""
        game, actions, total, money = (
            standing.game,
            standing.actions,
            standing.total,
            standing.money,
        )
        total = np.where(np.abs(total) < CANCELLED * np.abs(actions).sum(axis=0).max(), 0.0, total)
        price, headline, coordinates = game.price(total), {}, {}
        if game.scalar:
            headline = {} if price is None else {"price": price[0]}
            headline[f"total {self.action_name}"] = total[0]
        else:
            coordinates = {} if price is None else {"price": price}
            coordinates["total"] = total
        players = dict(zip(self.action_columns[:_MOST_COORDINATES], actions.T, strict=False))
        if game.scalar:
            players = {self.action_name: actions[:, 0]}
            if total[0] > 0 and actions.min(initial=0.0) >= 0:  # a buyer has no share of sales
                players["share (%)"] = np.round(100 * actions[:, 0] / total[0], 1)
        if money is not None:
            players[self.money_name] = money
            if standing.whole:
                headline[f"total {self.money_name}"] = money.sum()
        return Description(headline, players, coordinates)

"""What a game has to say of an outcome, as plain data. The terminal and the page lay it out."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from hushnash.arrays import Floats

if TYPE_CHECKING:
    from hushnash.games.game import Game

_MOST_COORDINATES = 8  # that fit beside each other in a table of players


@dataclass(frozen=True, eq=False)
class Standing:
    """A block's decisions, and everyone's total. `whole` says that the block holds all players."""

    game: Game
    decisions: Floats
    total: Floats
    whole: bool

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
        profit = self.game.money_name == "profit"
        return 0.0 - self.costs if profit and self.costs is not None else self.costs

    @cached_property
    def description(self) -> Description:
        with np.errstate(all="ignore"):
            return self.game.describe(self)


@dataclass(frozen=True, eq=False)
class Curve:
    """A line of a chart, or a stair if it has one more `x` than `y`.

    `role` picks the style. "points" are not joined, and every "each" gets a colour of its own.
    """

    label: str
    x: Floats
    y: Floats
    role: Literal["background", "result", "contrast", "own", "points", "each"]


@dataclass(frozen=True, eq=False)
class Chart:
    caption: str
    x_label: str
    y_label: str
    curves: list[Curve]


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
    coordinate of the total.
    """

    headline: dict[str, float]
    players: dict[str, Floats]
    coordinates: dict[str, Floats] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)


def plain_description(standing: Standing) -> Description:
    """What can be said of any game."""
    game, actions, total, money = standing.game, standing.actions, standing.total, standing.money
    price, headline, coordinates = game.price(total), {}, {}
    if game.scalar:
        headline = {} if price is None else {"price": price[0]}
        headline[f"total {game.action_name}"] = total[0]
    else:
        coordinates = {} if price is None else {"price": price}
        coordinates["total"] = total
    players = dict(zip(game.action_columns[:_MOST_COORDINATES], actions.T, strict=False))
    if game.scalar:
        players = {game.action_name: actions[:, 0]}
        if total[0] > 0:
            players["share (%)"] = np.round(100 * actions[:, 0] / total[0], 1)
    if money is not None:
        players[game.money_name] = money
        if standing.whole:
            headline[f"total {game.money_name}"] = money.sum()
    return Description(headline, players, coordinates)

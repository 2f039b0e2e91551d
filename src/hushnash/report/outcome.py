"""Where a run ended: outputs and profits, or the load curve of a charging game."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.charging.game import Charging
from hushnash.games.cournot.game import Cournot
from hushnash.games.game import Game
from hushnash.report.figures import BLUE, GREEN, GREY, INK, RED, label, legend
from hushnash.report.page import MOST_ROWS, Page, shown
from hushnash.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    @property
    def action_name(self) -> str:
        return "output" if isinstance(self.game, Cournot) else "action"

    @property
    def money_name(self) -> str:
        return "profit" if isinstance(self.game, Cournot) else "cost"

    @cached_property
    def money(self) -> Floats | None:
        """Each player's profit or cost, if the game can tell it."""
        with np.errstate(all="ignore"):
            costs = self.game.cost(self.decisions, self.total) if self.game.size else None
        return None if costs is None else 0.0 - costs if self.money_name == "profit" else costs

    @cached_property
    def listed(self) -> Indices:
        return to_list(np.abs(self.actions).sum(axis=1))


def to_list(sizes: Floats) -> Indices:
    """The players for a table: all in their order or, if they are many, the largest."""
    if len(sizes) <= MOST_ROWS:
        return np.arange(len(sizes))
    return np.argsort(-np.abs(sizes), kind="stable")[: MOST_ROWS // 2]


def load_on_arrival(game: Charging) -> Floats:
    """The cars' load in each slot if each charges at full power from the moment it arrives."""
    waited = (np.arange(game.dimension) - game.columns["first_slot"]) % game.dimension
    return np.clip(game.need - waited * game.max_power, 0.0, game.upper).sum(axis=0)


def _draw_by_player(axes: Axes, game: Game, values: Floats, name: str, colour: str) -> None:
    values = np.where(np.isfinite(values), values, np.nan)
    axes.set_axisbelow(True)
    if game.size <= MOST_ROWS:
        axes.barh(range(game.size), values, color=colour)
        axes.set_yticks(range(game.size), [label(player) for player in game.names])
        axes.set(xlabel=name, ylim=(game.size - 0.4, -0.6))
        axes.grid(True, axis="x")
        return
    ends = np.unique(np.linspace(0, game.size, 500).astype(int))
    ranked = -np.sort(-values)[ends[:-1]]
    axes.stairs(np.nan_to_num(ranked), ends, fill=True, color=colour)
    axes.set(xlabel=f"players, from the largest {name} down", ylabel=name, xlim=(0, game.size))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(True, axis="y")


def _draw_load(axes: Axes, standing: Standing, game: Charging) -> None:
    hours = np.arange(game.dimension + 1) * game.slot_hours
    base = axes.stairs(game.base_load, hours, fill=True, color=GREY, alpha=0.3)
    curves = [(standing.total, BLUE, "-", "after: as the cars chose")]
    if standing.whole:
        curves.insert(0, (load_on_arrival(game), RED, "--", "before: charging on arrival"))
    elif game.size:
        curves.append((standing.actions.sum(axis=0), INK, ":", "with this car alone"))
    entries = [(base, "base load")]
    for load, colour, dashes, text in curves:
        style = {"color": colour, "linestyle": dashes, "linewidth": 1.8, "baseline": None}
        entries.append((axes.stairs(game.base_load + load, hours, **style), text))  # type: ignore[arg-type]
    axes.set(xlabel="hours from the start of slot 0", ylabel="load (kW)", xlim=(0, hours[-1]))
    axes.grid(True, axis="y")
    legend(axes, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def draw_outcome(axes: Axes, standing: Standing) -> None:
    """Each player's action; for vectors, the total."""
    game = standing.game
    if isinstance(game, Charging):
        _draw_load(axes, standing, game)
    elif not game.scalar:
        axes.bar(range(game.dimension), standing.total, color=BLUE)
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="coordinate", ylabel="total")
    elif standing.whole:
        _draw_by_player(axes, game, standing.actions[:, 0], standing.action_name, BLUE)
    else:
        own = standing.actions[:, 0]
        places, rest = range(game.size + 1), standing.total[0] - own.sum()
        axes.barh(places, [*own, rest], color=[BLUE] * game.size + [GREY])
        others = "all others together" if game.size else "all players together"
        axes.set_yticks(places, [*map(label, game.names), others])
        axes.set(xlabel=standing.action_name, ylim=(game.size + 0.6, -0.6))


def _facts(standing: Standing) -> dict[str, object]:
    game, total, facts = standing.game, standing.total, dict[str, object]()
    if isinstance(game, Charging):
        if standing.whole:
            facts["peak before (kW)"] = (game.base_load + load_on_arrival(game)).max()
        facts["peak after (kW)"] = (game.base_load + total).max()
        facts["all cars' energy (kWh)"] = total.sum() * game.slot_hours
    elif game.scalar:
        facts[f"total {standing.action_name}"] = total[0]
    if isinstance(game, Cournot):
        facts["price"] = game.demand.price(total)[0]
    if standing.whole and standing.money is not None:
        facts[f"total {standing.money_name}"] = standing.money.sum()
    return facts


def _columns(standing: Standing) -> dict[str, Floats]:
    game, actions = standing.game, standing.actions
    if isinstance(game, Charging):
        columns = {
            "energy (kWh)": actions.sum(axis=1) * game.slot_hours,
            "peak (kW)": actions.max(axis=1),
        }
    elif game.scalar:
        columns = {standing.action_name: actions[:, 0]}
        if standing.total[0] > 0:
            columns["share (%)"] = np.round(100 * actions[:, 0] / standing.total[0], 4)
    else:
        columns = {f"slot_{slot}": actions[:, slot] for slot in range(min(game.dimension, 8))}
    return columns if standing.money is None else {**columns, standing.money_name: standing.money}


def _add_pictures(page: Page, standing: Standing) -> None:
    game, money = standing.game, standing.money
    bars = game.scalar and game.size <= MOST_ROWS
    size = (8.0, 1.1 + 0.2 * game.size) if bars else (8.0, 3.4)
    caption = f"Each player's {standing.action_name}." if game.scalar else "The total."
    if isinstance(game, Charging):
        caption = "The load on the feeder."
    elif not standing.whole:
        caption = "What this node knows of the total."
    page.figure(lambda axes: draw_outcome(axes, standing), caption, size)
    if standing.whole and game.scalar and money is not None:
        name = standing.money_name
        page.figure(
            lambda axes: _draw_by_player(axes, game, money, name, GREEN),
            f"Each player's {name}.",
            size,
        )


def _add_tables(page: Page, standing: Standing) -> None:
    game, listed, columns = standing.game, standing.listed, _columns(standing)
    rows = [[game.names[i], *(column[i] for column in columns.values())] for i in listed]
    page.table(["player", *columns], rows)
    if len(listed) < game.size:
        page.note(f"And {counted(game.size - len(listed), 'more player')}, none of them larger.")
    if game.units is not None:
        plants = [
            [game.names[game.owner[row]], game.units[row], standing.decisions[row, 0]]
            for row in np.flatnonzero(np.isin(game.owner, listed))
        ]
        page.table(["player", "unit", "output"], plants, names=2)


def add_outcome(
    page: Page, standing: Standing, multipliers: Mapping[str, float | Floats], pictures: bool = True
) -> None:
    game = standing.game
    page.heading("Outcome")
    if not standing.whole:
        page.paragraph(
            f"This is the view of {game.names[0]!r} alone. It knows its own action and the total, "
            "and no other player's action."
            if game.size
            else "This is the view of a hub. It knows the total, and no player's action."
        )
    with np.errstate(all="ignore"):
        page.facts(_facts(standing))
        if pictures:
            _add_pictures(page, standing)
        if game.size:
            _add_tables(page, standing)
    if multipliers:
        spans = {name: (np.min(price), np.max(price)) for name, price in multipliers.items()}
        rows = [
            [name, low if low == high else f"{shown(low)} to {shown(high)}"]
            for name, (low, high) in spans.items()
        ]
        page.table(["shared limit", "multiplier"], rows)

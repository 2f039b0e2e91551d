"""A result, for people."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hushnash.api.output import write_result
from hushnash.api.result import Result
from hushnash.cli.console import figure, say, show, show_json, show_table
from hushnash.games.charging.game import Charging
from hushnash.games.cournot.game import Cournot
from hushnash.report.outcome import to_list
from hushnash.report.page import MOST_ROWS


def present(result: Result, as_json: bool, out: Path | None) -> int:
    """Write a result to `out` if that is given, and print it. Returns the exit status."""
    try:
        if out is not None:
            say(f"Wrote {', '.join(path.name for path in write_result(result, out))} in {out}.")
    finally:  # neither a full disk nor a closed pipe may lose the result
        _print(result, as_json)
    return 0 if result.converged else 1


def _print(result: Result, as_json: bool) -> None:
    if as_json:
        show_json(result.to_dict())
    else:
        verdict = "Converged" if result.converged else "Not converged"
        rounds = f"{result.rounds:,} rounds of {result.protocol}"
        show(f"{verdict} after {rounds}; residual {result.residual:.1e}.")
        show()
        with np.errstate(all="ignore"):
            if isinstance(result.game, Charging):
                _show_charging(result, result.game)
            else:
                _show_players(result)
    if not result.converged:
        say(f"Not converged. {result.reason}")


def _show_rest(shown: int, players: int) -> None:
    if shown < players:
        show(f"... and {players - shown:,} smaller players. Use --out or --json for all.")


def _show_players(result: Result) -> None:
    game, actions, total = result.game, result.actions, float(np.sum(result.total))
    market, plants = isinstance(game, Cournot), result.unit_outputs
    costs = game.cost((actions if plants is None else plants)[:, None], np.array([total]))
    assert costs is not None
    shown, rows = to_list(actions), []
    for player in shown:
        share = f"{actions[player] / total + 0.0:.1%}" if total > 0 else ""
        money = figure(-costs[player] if market else costs[player])
        rows.append([game.names[player], figure(actions[player]), money, share])
        if plants is not None and game.units is not None and game.size < game.rows <= 3 * MOST_ROWS:
            own = np.flatnonzero(game.owner == player)
            rows += [
                [f"  {game.units[row]}", figure(plants[row]), "", ""] for row in own if len(own) > 1
            ]
    if rows:
        show_table(
            ["player", *(("output", "profit") if market else ("action", "cost")), "share"], rows
        )
        _show_rest(len(shown), game.size)
        show()
    if isinstance(game, Cournot):
        price = game.demand.price(np.asarray(total))
        show(f"Total output {figure(total)}, at a price of {figure(price)}.")
    else:
        show(f"Total {figure(total)}.")
    for name, multiplier in result.multipliers.items():
        show(f"The limit {name!r} has a multiplier of {figure(float(multiplier))}.")


def _show_charging(result: Result, game: Charging) -> None:
    total, costs = np.asarray(result.total), game.cost(result.actions, np.asarray(result.total))
    shown = to_list(game.energy[:, 0])
    if len(shown):
        columns = (game.slot_hours * result.actions.sum(axis=1), result.actions.max(axis=1), costs)
        rows = [[game.names[car], *(f"{column[car]:.6g}" for column in columns)] for car in shown]
        show_table(["player", "energy kWh", "peak kW", "cost"], rows)
        _show_rest(len(shown), game.size)
        show()
    by_slot = {"base kW": game.base_load, "cars kW": total, "price": game.price(total)}
    if game.size == 1:
        by_slot["own kW"] = result.actions[0]
    for name, multipliers in result.multipliers.items():
        by_slot[f"multiplier {name}"] = np.broadcast_to(multipliers, total.shape)
    slots = range(game.dimension)
    rows = [[str(slot), *(f"{column[slot]:.6g}" for column in by_slot.values())] for slot in slots]
    show_table(["slot", *by_slot], rows, names=0)

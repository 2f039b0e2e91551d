"""`hushnash verify`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hushnash.cli import options
from hushnash.cli.console import figure, show, show_json, show_table
from hushnash.errors import InputError, listing

if TYPE_CHECKING:
    from hushnash.arrays import Floats
    from hushnash.games.deviation import Deviations
    from hushnash.games.game import Game


def verify(
    game_file: options.GameFile,
    actions_file: Annotated[
        Path, typer.Argument(metavar="ACTIONS.csv", help="As solve --out writes it.")
    ],
    tol: Annotated[
        float, typer.Option(metavar="T", help="Overlook deviations up to this part of an action.")
    ] = 1e-4,
    units: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Plants' outputs, if a limit needs them (default: units.csv beside the actions).",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Check actions against each player's best deviation."""
    from hushnash.files.game.actions_file import read_actions, read_units
    from hushnash.files.game.game_file import load_parts
    from hushnash.games.cournot.game import Cournot
    from hushnash.games.deviation import deviations, needs_plants

    if not 0 <= tol < math.inf:
        raise InputError(f"--tol must be a number from 0 up, not {tol}.")
    loaded = load_parts(game_file)
    game = loaded.game
    actions, plants = read_actions(actions_file, game, loaded.encoding), None
    if isinstance(game, Cournot) and needs_plants(game):
        units = units or actions_file.with_name("units.csv")
        if not units.exists():
            raise InputError(
                "is missing. A limit here depends on which plants run, so give their outputs "
                "with --units, as player,unit,output.",
                units,
            )
        plants = read_units(units, game, loaded.encoding)
    found = deviations(game, actions, plants)
    holds = not (
        (found.profitable_deviation(tol) | found.astray(tol)).any() or found.broken_limits(tol)
    )
    if as_json:
        show_json({"format": 1, "equilibrium": holds, **_findings(game, found, tol)})
    else:
        _show(game, actions, found, tol)
    raise typer.Exit(0 if holds else 1)


def _findings(game: "Game", found: "Deviations", tol: float) -> dict[str, Any]:
    """A gain is null where the cost is undefined."""
    gains = [gain if math.isfinite(gain) else None for gain in found.gain.tolist()]
    return {
        "largest_gain": None if None in gains else float(found.gain.max()),
        "gains": dict(zip(game.names, gains, strict=True)),
        "infeasible": [game.names[player] for player in found.astray(tol).nonzero()[0]],
        "broken_limits": found.broken_limits(tol),
    }


def _show(game: "Game", actions: "Floats", found: "Deviations", tol: float) -> None:
    import numpy as np

    from hushnash.report.outcome import to_list

    outside, undefined = found.astray(tol), ~np.isfinite(found.gain)
    faults = {
        "Outside their allowed actions": outside,
        "Without a finite cost or best action": undefined & ~outside,
        "Able to gain by deviating": found.profitable_deviation(tol) & ~outside & ~undefined,
    }
    lines = [
        f"{fault}: {listing(game.names[player] for player in np.flatnonzero(players))}."
        for fault, players in faults.items()
        if players.any()
    ]
    if broken := found.broken_limits(tol):
        lines.append(f"Limits exceeded: {listing(broken)}.")
    show("Not an equilibrium." if lines else "An equilibrium: no player gains by deviating.")
    for line in lines:
        show(line)
    show()
    shown = to_list(found.gain)
    columns = {"action": actions, "best": found.best[:, 0]} if game.scalar else {}
    rows = [
        [game.names[i], *(figure(column[i]) for column in columns.values()), f"{found.gain[i]:.3g}"]
        for i in shown
    ]
    show_table(["player", *columns, "gain"], rows)
    if len(shown) < game.size:
        show(f"... and {game.size - len(shown):,} players who gain no more. Use --json for all.")

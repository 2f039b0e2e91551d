"""`hushnash verify`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hushnash.cli import options
from hushnash.cli.console import figure, show, show_json, show_table
from hushnash.errors import InputError

if TYPE_CHECKING:
    from hushnash.api.verification import Verification
    from hushnash.arrays import Floats
    from hushnash.games.game import Game

_MOST_SHOWN = 20  # rows that fit a terminal


def verify(
    game_file: options.GameFile,
    actions_file: Annotated[
        Path, typer.Argument(metavar="ACTIONS.csv", help="As solve --out writes it.")
    ],
    tol: Annotated[
        float,
        typer.Option(
            metavar="T", help="Overlook deviations up to this part of a player's own action."
        ),
    ] = 1e-4,
    units: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Plants' outputs, if a limit needs them (default: units.csv beside the actions).",
        ),
    ] = None,
    multipliers: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The limits' prices, to check the variational equilibrium (default: those of "
            "result.json beside the actions, if it converged on them).",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Check actions against each player's best deviation."""
    from hushnash.api.verify import verify as check
    from hushnash.files.game.actions_file import read_actions, read_units
    from hushnash.files.game.game_file import load_parts
    from hushnash.files.game.multipliers_file import multipliers_beside, read_multipliers
    from hushnash.games.deviation import Deviator

    if not 0 <= tol < math.inf:
        raise InputError(f"--tol must be a number from 0 up, not {tol}.")
    loaded = load_parts(game_file)
    game = loaded.game
    actions, outputs, prices = read_actions(actions_file, game, loaded.encoding), None, None
    if Deviator.of(game).needs_units:
        units = units or actions_file.with_name("units.csv")
        if not units.exists():
            raise InputError(
                "is missing. A limit here depends on which plants run, so give their outputs "
                "with --units, as solve --out writes them.",
                units,
            )
        outputs = read_units(units, game, loaded.encoding)
    if multipliers:
        prices = read_multipliers(multipliers, game)
    elif game.limits:
        prices = multipliers_beside(actions_file, game, actions)
    found = check(game, actions, multipliers=prices, tol=tol, units=outputs)
    if as_json:
        show_json(found.to_dict())
    else:
        _show(game, actions, found)
    raise typer.Exit(0 if found.equilibrium else 1)


def _show(game: Game, actions: Floats, found: Verification) -> None:
    for line in str(found).splitlines():
        show(line)
    if found.checked == "generalized":
        show("To check the equilibrium that solve computes, give its result.json as --multipliers.")
    show()
    gains = [math.nan if gain is None else gain for gain in found.gains.values()]
    faulty, shown = {*found.able_to_gain, *found.infeasible}, list(range(game.size))
    if game.size > _MOST_SHOWN:
        shown.sort(key=lambda i: (not math.isnan(gains[i]), game.names[i] not in faulty, -gains[i]))
    columns = {"action": actions, "best": found.best} if game.scalar else {}
    rows = [
        [game.names[i], *(figure(column[i]) for column in columns.values()), f"{gains[i]:.3g}"]
        for i in shown[:_MOST_SHOWN]
    ]
    show_table(["player", *columns, "gain"], rows)
    if game.size > _MOST_SHOWN:
        show(f"... and {game.size - _MOST_SHOWN:,} more players. Use --json for all.")

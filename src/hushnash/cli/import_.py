"""`hushnash import`: games from the files that users already have."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    pass

app = typer.Typer(help="Make a game from a grid case or a charging log.", no_args_is_help=True)

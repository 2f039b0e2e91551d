"""`hushnash solve`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hushnash.cli import options
from hushnash.cli.console import progress_bar, say

if TYPE_CHECKING:
    from hushnash.api.result import Result
    from hushnash.protocols.protocol import Protocol


def solve(
    game_file: options.GameFile,
    protocol: options.AnyProtocol,
    seed: options.Seed = None,
    networked: Annotated[
        bool, typer.Option("--networked", help="One process a player, over TLS on loopback.")
    ] = False,
    beside: Annotated[
        Path | None,
        typer.Option(metavar="OTHER.toml", help="A scenario, such as a merger, to compare with."),
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find a game's equilibrium, with all players on this machine."""
    from hushnash.cli.summary import present

    if networked and seed is not None:
        say("Note: --seed has no effect with --networked. Players draw from the system.")
    # A fault in the second file should not wait for the first game's run.
    runs = [_run(file, protocol, seed, networked) for file in (game_file, beside) if file]
    result, *others = (run() for run in runs)
    for warning in dict.fromkeys(each for found in (result, *others) for each in found.warnings):
        say(f"Warning: {warning}")
    if advice := _advice(protocol, result):
        say(f"Note: {advice}")
    raise typer.Exit(present(result.beside(*others) if others else result, as_json, out))


def _advice(protocol: Protocol, result: Result) -> str:
    """Which private protocol would take the game, unless a warning has just said so."""
    from hushnash.protocols.advice import private_choice, remedy
    from hushnash.protocols.catalog import DEFAULT

    name = protocol.name == DEFAULT and private_choice(result.game)
    if not name or any(remedy(result.game) in warning for warning in result.warnings):
        return ""
    return f"{DEFAULT} opens {protocol.reveals}. {remedy(result.game)}"


def _run(file: Path, protocol: Protocol, seed: int | None, networked: bool) -> Callable[[], Result]:
    """Read a game, and return what solves it."""
    from hushnash.api.solve import solve as simulate
    from hushnash.files.game.game_file import load

    if networked:
        from hushnash.api.networked import solve_networked

        return lambda: solve_networked(file, protocol)
    game, network = load(file)

    def run() -> Result:
        forecast = protocol.forecast(game, network)
        if forecast and not any(forecast in each for each in protocol.cautions(game, network)):
            say(forecast)
        with progress_bar("Rounds", protocol.rounds if protocol.plays_every_round else None) as bar:
            return simulate(game, network, protocol, seed=seed, progress=bar)

    return run

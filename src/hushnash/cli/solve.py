"""`hushnash solve`."""

from typing import Annotated

import typer

from hushnash.cli import options
from hushnash.cli.console import progress_bar, say


def solve(
    game_file: options.GameFile,
    protocol: options.AnyProtocol,
    seed: options.Seed = None,
    networked: Annotated[
        bool, typer.Option("--networked", help="One process a player, over TLS on loopback.")
    ] = False,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find a game's equilibrium, with all players on this machine."""
    from hushnash.api.solve import solve as simulate
    from hushnash.cli.summary import present
    from hushnash.files.game.game_file import load

    if networked:
        from hushnash.api.networked import solve_networked

        if seed is not None:
            say("Note: --seed has no effect with --networked. Players draw from the system.")
        result = solve_networked(game_file, protocol)
    else:
        game, network = load(game_file)
        forecast = protocol.forecast(game, network)
        if forecast and not any(forecast in each for each in protocol.cautions(game, network)):
            say(forecast)
        with progress_bar("Rounds", protocol.rounds if protocol.plays_every_round else None) as bar:
            result = simulate(game, network, protocol, seed=seed, progress=bar)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    raise typer.Exit(present(result, as_json, out))

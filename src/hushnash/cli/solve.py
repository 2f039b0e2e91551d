"""`hushnash solve`."""

from typing import Annotated

import typer

from hushnash.cli import options
from hushnash.cli.console import progress_bar, say


def solve(
    game_file: options.GameFile,
    protocol_name: options.ProtocolName = "masked",
    rounds: options.Rounds = None,
    tol: options.Tol = None,
    seed: options.Seed = None,
    noise: options.Noise = None,
    delta: options.Delta = None,
    step_scale: options.StepScale = None,
    step_decay: options.StepDecay = None,
    start: options.Start = None,
    epsilon: options.Epsilon = None,
    networked: Annotated[
        bool, typer.Option("--networked", help="One process a player, over TLS on loopback.")
    ] = False,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find a game's equilibrium, with all players on this machine."""
    from hushnash.api.solve import solve as simulate
    from hushnash.cli.summary import present
    from hushnash.files.game_file import load
    from hushnash.protocols.catalog import build

    protocol = build(
        protocol_name,
        rounds=rounds,
        tol=tol,
        noise=noise,
        delta=delta,
        step_scale=step_scale,
        step_decay=step_decay,
        start=start,
        epsilon=epsilon,
    )
    if networked:
        from hushnash.api.networked import solve_networked

        if seed is not None:
            say("Note: --seed has no effect with --networked. Players draw from the system.")
        result = solve_networked(game_file, protocol)
    else:
        game, network = load(game_file)
        with progress_bar("Rounds", None if protocol.name == "masked" else protocol.rounds) as bar:
            result = simulate(game, network, protocol, seed=seed, progress=bar)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    raise typer.Exit(present(result, as_json, out))

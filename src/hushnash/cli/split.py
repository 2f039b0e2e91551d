"""`hushnash split`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from hushnash.cli import options
from hushnash.cli.console import say, show
from hushnash.errors import InputError


def split(
    game_file: options.GameFile,
    protocol: options.RealProtocol,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write the market and the folders.")],
    base_port: Annotated[
        int, Option(metavar="P", min=1, max=65_535, help="The first port on 127.0.0.1.")
    ] = 21_000,
) -> None:
    """Prepare a trial of real players on this machine, and print each one's command."""
    from hushnash.files.game.game_file import load_parts
    from hushnash.files.market.trial import listeners, write_trial

    loaded = load_parts(game_file)
    ports = range(base_port, base_port + len(listeners(loaded.network)))
    if ports.stop > 65_536:
        raise InputError(f"{len(ports):,} ports from {base_port} pass 65535. Lower --base-port.")
    parts = write_trial(loaded, protocol, out, ports)
    for warning in protocol.cautions_for_real(loaded.game, loaded.network):
        say(f"Warning: {warning}")
    say(f"Wrote {parts[0].market} and a folder for each of {len(parts):,} nodes.")
    say("This is only a trial: you hold everyone's key and costs. Run these side by side:")
    for part in parts:
        private = [] if part.private is None else ["--private", part.private]
        words = ["hushnash", "play", part.market, "--as", part.name, "--key", part.key, *private]
        show(shlex.join(map(str, words)))

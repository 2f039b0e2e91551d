"""`hushnash split`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hushnash.cli import options
from hushnash.cli.console import say, show
from hushnash.errors import InputError

if TYPE_CHECKING:
    from hushnash.files.market.trial import Part

Quorum = Annotated[
    int | None,
    Option(metavar="COUNT", min=1, help="Let a run go ahead with this many players. Needs hubs."),
]

First = Annotated[
    str | None,
    Option(metavar="TIME", help="The first closing of a market for serve, submit and fetch."),
]
Every = Annotated[
    str | None, Option(metavar="1d|1h|30s", help="The time between closings (default 1d).")
]
Keep = Annotated[
    str | None, Option(metavar="7d", help="How long the servers keep a result (default 7d).")
]


def split(
    game_file: options.GameFile,
    protocol: options.RealProtocol,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write the market and the folders.")],
    base_port: Annotated[
        int, Option(metavar="P", min=1, max=65_535, help="The first port on 127.0.0.1.")
    ] = 21_000,
    quorum: Quorum = None,
    operators: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Players with one name in this column share one node."),
    ] = None,
    first: First = None,
    every: Every = None,
    keep: Keep = None,
) -> None:
    """Prepare a trial of real players on this machine, and print each one's command."""
    from hushnash.api.market_summary import cautions_of
    from hushnash.files.game.game_file import load_parts
    from hushnash.files.market.market_file import read_market
    from hushnash.files.market.served_draft import Plan
    from hushnash.files.market.trial import listeners, nodes_of, write_trial

    plan = Plan.of(game_file, first, every, keep, quorum)
    loaded = load_parts(game_file)
    network, _ = nodes_of(loaded, operators)
    ports = range(base_port, base_port + len(listeners(network, protocol)))
    if ports.stop > 65_536:
        raise InputError(f"{len(ports):,} ports from {base_port} pass 65535. Lower --base-port.")
    if plan is not None:
        return _show_service(plan.split(loaded, protocol, out, ports, operators))
    parts = write_trial(loaded, protocol, out, ports, quorum=quorum, operators=operators)
    market = read_market(parts[0].market)
    for warning in cautions_of(market, loaded.game):
        say(f"Warning: {warning}")
    say(f"Wrote {parts[0].market} and a folder for each of {len(parts):,} nodes.")
    say("This is only a trial: you hold everyone's key and costs. Run these side by side:")
    consent = ["--consent", protocol.name] if market.needs_consent else []
    for part in parts:
        private = [] if part.private is None else ["--private", part.private, *consent]
        words = ["hushnash", "play", part.market, "--as", part.name, "--key", part.key, *private]
        show(shlex.join(map(str, words)))


def _show_service(parts: list[Part]) -> None:
    from hushnash.api.served import cautions_of
    from hushnash.files.market.served import read_served

    def line(command: str, part: Part, *more: object) -> None:
        words = ["hushnash", command, part.market, "--as", part.name, "--key", part.key, *more]
        show(shlex.join(map(str, words)))

    market = read_served(parts[0].market)
    for warning in cautions_of(market):
        say(f"Warning: {warning}")
    say(f"Wrote {market.path} and a folder for each of {len(parts):,} nodes.")
    say("This is only a trial: you hold everyone's key and costs. Keep each `serve` running,")
    say("submit before a closing, and fetch after it:")
    for part in (part for part in parts if part.name in market.names):
        line("serve", part, "--state", part.key.with_name("state"))
    for command in ("submit", "fetch"):
        for part in (part for part in parts if part.private is not None):
            line(command, part, "--private", part.private)

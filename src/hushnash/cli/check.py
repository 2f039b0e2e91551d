"""`hushnash check`."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from hushnash.cli import options
from hushnash.cli.console import say, show, show_json
from hushnash.wording import counted


def check(
    market: Annotated[Path, Argument(metavar="MARKET.toml", help="The public market file.")],
    name: Annotated[str, Option("--as", metavar="NAME", help="Your name in the market.")],
    key: Annotated[Path, Option(metavar="FILE", help="Your private key.")],
    private: Annotated[
        Path | None, Option(metavar="FILE", help="Your rows of the players' table; none for a hub.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="That table's code page, if it is not Unicode.")
    ] = None,
    listen: Annotated[str | None, Option(metavar="HOST:PORT", help="As for play.")] = None,
    proxy: Annotated[
        str | None, Option(metavar="URL", envvar="HUSHNASH_PROXY", help="As for play.")
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", min=0.1, max=600, help="How long to try each address.")
    ] = 5.0,
    as_json: options.Json = False,
) -> None:
    """Show what a market file says, and find out whether you could play in it."""
    from hushnash.api.market_check import check_market

    found = check_market(
        market, name, key, private, encoding=encoding, listen=listen, proxy=proxy, timeout=timeout
    )
    if as_json:
        show_json(found)
    else:
        show_terms(found)
        _show_nodes(found)
    for warning in found["warnings"]:
        say(f"Warning: {warning}")
    for problem in found["problems"]:
        say(f"Error: {problem}")
    if found["problems"]:
        raise typer.Exit(2)
    if not as_json:
        show(f"{found['name']} can play.")


def show_terms(summary: dict[str, Any]) -> None:
    """All of a market's summary but its nodes."""
    roles = Counter(node["role"] for node in summary["nodes"])
    settings = {key: value for key, value in summary["settings"].items() if key != "protocol.name"}
    facts = {
        "digest": summary["digest"],
        "format": summary["market_format"],
        "nodes": ", ".join(counted(count, role) for role, count in roles.items()),
        "quorum": summary["quorum"],
        "protocol": f"{summary['protocol']}, which reveals {summary['reveals']}",
        "committee": ", ".join(summary["committee"]),
        "forecast": summary["forecast"],
        **{key: json.dumps(value, ensure_ascii=False) for key, value in settings.items()},
    }
    width = max(map(len, facts))
    for label, value in facts.items():
        if value:
            show(f"{label:<{width}}  {value}")


def _show_nodes(found: dict[str, Any]) -> None:
    neighbours = set(found["neighbours"])
    show()
    for node in found["nodes"]:
        name, place = node["name"], node["address"] or "dials out only"
        notes = ["you"] if name == found["name"] else ["your neighbour"] * (name in neighbours)
        show(f"{name}: {', '.join([node['role'], *notes, place])}, until {node['expires'][:10]}")
        show(f"  {node['fingerprint']}")
    show()
    if found["key_fits"]:
        show("Your key is that of your certificate.")
    if found["own_players"]:
        show(f"Your private table is sound, and has {counted(found['own_players'], 'player')}.")
    for name, trouble in found["dialled"].items():
        show(f"Dialled {name}: {trouble or 'it answers, and the certificates are right'}.")

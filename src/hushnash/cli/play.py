"""`hushnash play`."""

import os
import signal
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Argument, Option

from hushnash.cli import options
from hushnash.cli.console import say
from hushnash.errors import InputError


def play(
    market: Annotated[Path, Argument(metavar="MARKET.toml", help="The public market file.")],
    name: Annotated[str, Option("--as", metavar="NAME", help="Your name in the market.")],
    key: Annotated[Path, Option(metavar="FILE", help="Your private key.")],
    private: Annotated[
        Path | None, Option(metavar="FILE", help="Your rows of the players' table; none for a hub.")
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long a node may be absent or silent.")
    ] = 60.0,
    listen: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Listen here, if your address is only forwarded here."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write your result here.")] = None,
    as_json: options.Json = False,
) -> None:
    """Take part in a real run, as one player or hub, over mutual TLS."""
    from hushnash.api.play import play as take_part
    from hushnash.cli.summary import present

    if out is not None:
        _require_writable(out)
    for ending in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, ending) and signal.getsignal(getattr(signal, ending)) == signal.SIG_DFL:
            signal.signal(getattr(signal, ending), _terminate)
    result = take_part(market, name, key, private, timeout=timeout, listen=listen, notify=say)
    raise typer.Exit(present(result, as_json, out))


def _terminate(number: int, frame: object) -> NoReturn:
    """Unwind, so that the neighbours are told at once."""
    raise SystemExit(128 + number)


def _require_writable(folder: Path) -> None:
    """Find out before the run, which only all the others together could repeat."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError("is not a folder that you can write in. Choose another --out.", nearest)

"""`hushnash play`."""

import os
import signal
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from typer import Argument, Option

from hushnash.cli import options
from hushnash.cli.console import say
from hushnash.errors import InputError

if TYPE_CHECKING:
    from hushnash.api.result import Result


def play(
    market: Annotated[Path, Argument(metavar="MARKET.toml", help="The public market file.")],
    name: Annotated[str, Option("--as", metavar="NAME", help="Your name in the market.")],
    key: Annotated[Path, Option(metavar="FILE", help="Your private key.")],
    private: Annotated[
        Path | None, Option(metavar="FILE", help="Your rows of the players' table; none for a hub.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="That table's code page, if it is not Unicode.")
    ] = None,
    timeout: Annotated[
        float,
        Option(metavar="SECONDS", help="How long a node may be silent, or busy with one step."),
    ] = 60.0,
    join: Annotated[
        float | None,
        Option(metavar="SECONDS", help="How long to wait for others to come (default: timeout)."),
    ] = None,
    retries: Annotated[
        int, Option(metavar="K", help="Try again up to K times if another node or a link fails.")
    ] = 0,
    listen: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Listen here, if your address is only forwarded here."),
    ] = None,
    proxy: Annotated[
        str | None, Option(metavar="URL", envvar="HUSHNASH_PROXY", help="An HTTP proxy to dial by.")
    ] = None,
    consent: Annotated[
        str | None, Option(metavar="PROTOCOL", help="Accept a protocol that gives your costs away.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write your result here.")] = None,
    as_json: options.Json = False,
) -> None:
    """Take part in a real run, as a player, an operator or a hub, over mutual TLS."""
    from hushnash.api.play import play as take_part

    run_and_present(
        lambda: take_part(
            market,
            name,
            key,
            private,
            timeout=timeout,
            listen=listen,
            notify=say,
            join=join,
            retries=retries,
            proxy=proxy,
            encoding=encoding,
            consent=consent,
        ),
        out,
        as_json,
    )


def run_and_present(run: Callable[[], Result], out: Path | None, as_json: bool) -> NoReturn:
    """While there is no new result, `out` has a record of the failure."""
    from hushnash.files.market.run_record import recording_failure

    if out is not None:
        require_writable(out)
    end_on_signals()
    with nullcontext() if out is None else recording_failure(out):
        result = run()
        from hushnash.cli.summary import present  # not before, where others would wait for it

        status = present(result, as_json, out)
    raise typer.Exit(status)


def end_on_signals() -> None:
    for ending in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, ending) and signal.getsignal(getattr(signal, ending)) == signal.SIG_DFL:
            signal.signal(getattr(signal, ending), _terminate)


def _terminate(number: int, frame: object) -> NoReturn:
    """Unwind, so that the neighbours are told at once."""
    raise SystemExit(128 + number)


def require_writable(folder: Path) -> None:
    """Find out before the run, which only all the others together could repeat."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError("is not a folder that you can write in. Choose another --out.", nearest)

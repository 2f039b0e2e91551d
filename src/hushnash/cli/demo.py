"""`hushnash demo`."""

from pathlib import Path
from typing import Annotated

import typer

from hushnash.cli.console import say, show, show_table


def demo(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write the paper's figure and a report here."),
    ] = None,
) -> None:
    """Solve the paper's ten-firm market with plain, balanced and masked."""
    from hushnash.api.demo import run_demo, table, write_demo

    summaries = run_demo(whole=out is not None)
    if out is not None:
        write_demo(summaries, out)
    show("Ten firms, price = 6 - 0.1 * total. The error is the mean distance from the equilibrium.")
    show()
    show_table(*table(summaries))
    if out is not None:
        say(f"Wrote report.html, demo.png and demo.pdf in {out}.")

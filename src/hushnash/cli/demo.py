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
    """Solve a street and a market, and show what a rival gets from each protocol."""
    from hushnash.api.demo import MARKET, STREET, run_demo, street_table, table, write_demo

    show(f"A street. {STREET[0]}")
    show(STREET[1])
    _show(*(cars := street_table()))
    show()
    summaries = run_demo(whole=out is not None)
    found = table(summaries)
    if out is not None:
        write_demo(summaries, found, cars, out)
    show(f"A market. {MARKET}")
    show("The error is the mean distance from the equilibrium.")
    _show(*found)
    if out is not None:
        say(f"Wrote report.html, demo.png and demo.pdf in {out}.")


def _show(header: list[str], rows: list[list[str]]) -> None:
    width = max(len(row[-1]) for row in rows)  # the last column is text, so it is set to the left
    header, *rows = ([*row[:-1], row[-1].ljust(width)] for row in (header, *rows))
    show()
    show_table(header, rows)

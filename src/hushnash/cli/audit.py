"""`hushnash audit`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hushnash.cli import options
from hushnash.cli.console import progress_bar, say, show, show_json, show_table

if TYPE_CHECKING:
    from hushnash.privacy.examine import Examination

_MOST_ROWS = 24
_WIDTH = 100

Corrupt = Annotated[
    list[str] | None,
    Option(metavar="A,B", help="The coalition. Without it: how many the network tolerates."),
]
Tapped = Annotated[
    list[str] | None,
    Option(metavar="A-B,C-D", help="Links that an eavesdropper reads, or all."),
]
Swapped = Annotated[
    list[str] | None,
    Option(metavar="I,J", help="Honest players whose costs are swapped, or passed round a cycle."),
]
Trials = Annotated[int, Option(metavar="T", help="Run the swap test this many times.")]
Known = Annotated[
    list[str] | None,
    Option(metavar="COLUMNS", help="Columns that the coalition knows for all, such as upper."),
]
Probing = Annotated[
    bool, Option("--probing", help="The coalition holds the root or a server, and deviates.")
]
Against = Annotated[
    Path | None,
    Option(metavar="OTHER.toml", help="Set the game against this one, in place of a swap."),
]
Withheld = Annotated[
    bool, Option("--no-running-total", help="Withhold the running total from the coalition.")
]


def audit(
    game_file: options.GameFile,
    protocol: options.AnyProtocol,
    corrupt: Corrupt = None,
    taps: Tapped = None,
    known: Known = None,
    probing: Probing = False,
    swap: Swapped = None,
    against: Against = None,
    trials: Trials = 0,
    withheld: Withheld = False,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show what a coalition of players learns from a run."""
    from hushnash.api.audit import audit as examine
    from hushnash.files.atomic import write_text
    from hushnash.files.game.game_file import load

    game, network = load(game_file)
    nodes = set(network.names)
    with progress_bar("Trials", trials) as bar:
        result = examine(
            game,
            network,
            protocol,
            corrupt=options.names_in("--corrupt", corrupt, nodes),
            taps=options.names_in("--taps", taps),
            swap=options.names_in("--swap", swap, nodes),
            known=options.names_in("--known", known),
            probing=probing,
            against=against,
            trials=trials,
            running_total=not withheld,
            seed=seed,
            progress=bar,
        )
    try:
        if as_json:
            show_json(result.to_dict())
        else:
            _present(result._found)
    finally:  # a closed pipe must not cost the files
        if out is not None:
            write_text(out / "audit.json", json.dumps(result.to_dict(), indent=1) + "\n")
            write_text(out / "report.html", result.to_html())
            say(f"Wrote audit.json and report.html in {out}.")


def _paragraph(text: str) -> None:
    from textwrap import wrap

    for line in wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False):
        show(line)


def _present(found: Examination) -> None:
    from hushnash.report.audit.sections import sections
    from hushnash.report.audit.verdict import verdict

    words = verdict(found)
    show(words.headline)
    _paragraph(words.detail)
    for section in sections(found):
        show()
        show(f"== {section.title}")
        for part in section.parts:
            if isinstance(part, str):
                _paragraph(part)
                continue
            show_table(part.header, part.rows[:_MOST_ROWS], part.names)
            if len(part.rows) > _MOST_ROWS:
                show(f"... and {len(part.rows) - _MOST_ROWS:,} more rows. Use --json for all.")
            if part is not section.parts[-1]:
                show()

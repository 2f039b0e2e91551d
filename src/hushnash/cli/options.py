"""The arguments and options that several commands share."""

import csv
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hushnash.errors import InputError

# A parameter named `protocol` stands for the options of `protocol_options`. These are its types.
if TYPE_CHECKING:
    from hushnash.protocols.protocol import Protocol

    AnyProtocol = Protocol
    RealProtocol = Protocol
else:
    AnyProtocol, RealProtocol = "any protocol", "a protocol for real players"

GameFile = Annotated[Path, Argument(metavar="GAME.toml", help="The game file.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Also write the result and a report here.")]
Seed = Annotated[int | None, Option(metavar="S", help="Makes a simulated run repeatable.")]


def names_in(option: str, values: list[str] | None, known: Container[str] = ()) -> list[str] | None:
    """Each value is one name, which may hold a comma, or else names as in a line of CSV."""
    if not values:
        return None
    names = []
    for value in values:
        lines = csv.reader(value.splitlines(), skipinitialspace=True)
        cells = [value] if value in known else [cell for line in lines for cell in line]
        names += [cell if cell in known else cell.strip() for cell in cells if cell.strip()]
    if not names:
        raise InputError(f"{option} is empty. Give names with commas between them, as in A,B.")
    return names

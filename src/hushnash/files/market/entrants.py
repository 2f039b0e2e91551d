"""The nodes that `draft` is given: as words of its command line, or in a table."""

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hushnash.errors import InputError, suggestion
from hushnash.files.atomic import PathLike
from hushnash.files.market.nodes import ROLES
from hushnash.files.tables.headers import refuse_near_misses
from hushnash.files.tables.table import read_table
from hushnash.files.text import beside, quoted

_TABLE_OF = {role: table for table, role in ROLES.items()}


@dataclass(frozen=True)
class Entrant:
    """`table` is the market file's table for its role. `file` and `line` say where it was given."""

    name: str
    certificate: Path
    address: str | None
    table: str
    file: PathLike | None = None
    line: int | None = None


def entrants_in(word: str, table: str) -> Iterator[Entrant]:
    """`word` is [NAME=]FILE[@HOST:PORT], or a folder, which stands for every .crt file in it."""
    if os.path.isdir(word):
        files = sorted(Path(word).glob("*.crt"))
        if not files:
            raise InputError("holds no certificate: no file whose name ends in .crt.", word)
        yield from (Entrant(_composed(file.stem), file, None, table) for file in files)
        return
    name, address = "", None
    if "@" in word and not os.path.exists(word.partition("=")[2]) and not os.path.exists(word):
        word, _, address = word.rpartition("@")
    if "=" in word and not os.path.exists(word):
        name, _, word = word.partition("=")
    if re.search(r":\d+$", word) and not os.path.exists(word):
        raise InputError(
            f"{quoted(word)} is not a certificate's file. Give each node as one word, "
            "FILE@HOST:PORT, as in north.crt@north.example.org:7100."
        )
    yield Entrant(_composed(name.strip() or Path(word).stem), Path(word), address, table)


def _composed(name: str) -> str:
    """Some file systems and editors take accents apart."""
    return unicodedata.normalize("NFC", name)


def entrants_of(path: PathLike, encoding: str | None = None) -> Iterator[Entrant]:
    """From a table of `name`, `certificate` and, if wanted, `address` and `role`."""
    columns = ["name", "certificate", "address", "role"]
    table = read_table(path, columns, encoding=encoding)
    refuse_near_misses(table, columns[2:], read=columns)
    addresses, roles = (
        table.text(column, allow_empty=True) if column in table else [""] * len(table)
        for column in columns[2:]
    )
    rows = zip(table.text("name"), table.text("certificate"), addresses, roles, strict=True)
    for row, (name, certificate, address, written) in enumerate(rows):
        if (role := written.lower() or "player") not in _TABLE_OF:
            raise table.error(f"{written!r} is not a role. {suggestion(role, _TABLE_OF)}", row)
        file = beside(path, certificate)
        yield Entrant(
            _composed(name), file, address or None, _TABLE_OF[role], path, table.line(row)
        )

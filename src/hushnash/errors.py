"""The errors that users see. Each names its cause and, where there is one, the remedy."""

import difflib
from collections.abc import Iterable
from os import PathLike

CRASH = 70  # EX_SOFTWARE of sysexits.h


class HushnashError(Exception):
    """The base of every error that hushnash raises on purpose."""


class InputError(HushnashError, ValueError):
    """A file, an argument or a setting cannot be used. The command exits with status 2."""

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause, self.file, self.line = cause, file, line
        place = "" if file is None else f"{file}: " if line is None else f"{file}, line {line}: "
        super().__init__(place + cause)


class RowError(InputError):
    """One row of the players' data is at fault; a reader turns `row` into a file and a line."""

    def __init__(self, cause: str, row: int = 0) -> None:
        super().__init__(cause)
        self.row = row


class PeerError(HushnashError):
    """Another node or a link to it failed. The command exits with status 3."""


def exit_status(error: Exception) -> int:
    """The command's status. A crash must not look like a verdict, which is 0 or 1."""
    if isinstance(error, HushnashError):
        return 3 if isinstance(error, PeerError) else 2
    return CRASH


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or else lists them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {listing(choices, 12)}."


def listing(names: Iterable[str], most: int = 6) -> str:
    """Quote the first few names and count the rest."""
    everything = list(names)
    shown = ", ".join(repr(name) for name in everything[:most]) or "none"
    return shown if len(everything) <= most else f"{shown} and {len(everything) - most:,} more"

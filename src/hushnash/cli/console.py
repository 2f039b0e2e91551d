"""The terminal. Results go to standard output, and everything else to standard error.

Users' text is printed as text: control characters are spelt out, and nothing is read as markup.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from hushnash.report.text import table_lines
from hushnash.wording import printable

_PATIENCE = 0.5  # seconds before a progress bar appears
json_shown = ContextVar("json_shown", default=False)  # a later failure must not add a second object


def say(message: str) -> None:
    """One line of progress, warning or error."""
    print(printable(message), file=sys.stderr, flush=True)


def show(line: str = "") -> None:
    """One line of the result."""
    print(printable(line))


def show_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False), flush=True)
    json_shown.set(True)


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1) -> None:
    """The first `names` columns are set to the left, and the numbers after them to the right."""
    print("\n".join(table_lines(header, rows, names)))


def figure(value: Any) -> str:
    """A number to nine significant digits, for a table."""
    return f"{value + 0.0:.9g}"


@contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[[int], None] | None]:
    """A function to call with the count done, or None away from a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, began = bar.add_task(label, total=total), time.monotonic()

    def advance(done: int) -> None:
        if time.monotonic() - began > _PATIENCE:
            bar.start()
        bar.update(task, completed=done)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()

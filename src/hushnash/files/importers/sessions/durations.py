"""The lengths of stays, for a log that gives them in place of departures."""

import math
import re
from datetime import timedelta

from hushnash.files.importers.sessions.form import Faults
from hushnash.files.tables.cells import folded
from hushnash.files.tables.numbers import is_missing
from hushnash.files.tables.table import Table
from hushnash.files.tables.units import read_quantity

_LONGEST = 366 * 86_400  # seconds
_SPAN = re.compile(r"(?:(\d{1,4}) days?,? )?(-?\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?")
_SECONDS = {"h|hrs?|hours?": 3600, "mins?|minutes?": 60, "s|secs?|seconds?": 1}


def read_durations(table: Table, name: str, faults: Faults) -> list[timedelta | None]:
    """From cells like 2:30 or 26:30:00, or from numbers in the unit that the header states."""
    cells = table.text(name, allow_empty=True)
    words = re.findall("[a-z]+", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
    if any(":" in cell for cell in cells):
        short = "mm" in words and not {"h", "hh"} & {*words}
        seconds = [_span(f"0:{c:0>5}" if short and not is_missing(c) else c) for c in cells]
    else:
        units = [n for unit, n in _SECONDS.items() if any(re.fullmatch(unit, w) for w in words)]
        if len(units) != 1:
            raise table.error(
                f"{name!r} may be in hours, minutes or seconds. "
                "State which in its header, as in 'duration (min)'."
            )
        numbers, _, faulty = read_quantity(table, name)
        numbers[faulty] = math.inf
        seconds = (numbers * units[0]).tolist()
    faulty = [row for row, length in enumerate(seconds) if abs(length) > _LONGEST]
    faults.add(faulty, name, cells, "a stay's length", "Write it like 2:30.")
    return [timedelta(seconds=length) if abs(length) <= _LONGEST else None for length in seconds]


def _span(cell: str) -> float:
    """NaN for a missing value, and infinite for anything else that is no duration."""
    if not (match := _SPAN.fullmatch(cell)):
        return math.nan if is_missing(cell) else math.inf
    days, hours, minutes, seconds = (abs(float(part or 0)) for part in match.groups())
    return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * (-1 if "-" in cell else 1)

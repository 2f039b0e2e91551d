"""How a log is to be read, and the rows of it that cannot be."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hushnash.files.tables.table import Table
from hushnash.files.text import quoted

# More faulty cells than this many and this share mean that their column is misread.
_FEW, _FEW_SHARE = 3, 0.1


@dataclass(frozen=True)
class LogFormat:
    """How to read a log. What is None is found from the log itself."""

    arrival: str | None = None
    departure: str | None = None
    energy: str | None = None
    energy_unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    duration: str | None = None
    power_unit: str | None = None


@dataclass
class Faults:
    """Why rows are left out, by row. A row's first fault is the one reported."""

    table: Table
    reasons: dict[int, str] = field(default_factory=dict)

    def add(
        self, rows: Sequence[int], name: str, cells: Sequence[str], what: str, remedy: str
    ) -> None:
        """Leave out a few rows whose cell is not `what` it should be, and refuse many."""
        if not rows:
            return
        first, count = quoted(cells[rows[0]].strip()), len(self.table)
        if len(rows) > min(count / 2, max(_FEW, _FEW_SHARE * count)):
            raise self.table.error(f"{first} in column {name!r} is not {what}. {remedy}", rows[0])
        for row in rows:
            self.reasons.setdefault(row, f"for a cell of {name!r} that is not {what}, as {first}")

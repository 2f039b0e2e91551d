"""A column of yes and no."""

import numpy as np

from hushnash.arrays import Floats
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import Table
from hushnash.files.text import quoted

_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0, "": np.nan}


def read_flags(table: Table, name: str) -> Floats:
    """1 or 0 for each row, and NaN where the cell is empty or the table lacks the column."""
    cells = table.text(name, allow_empty=True) if name in table else [""] * len(table)
    values = {cell: _WORDS.get(cell.lower(), parse_number(cell)) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if cell and value not in (0, 1):
            cause = f"{quoted(cell)} in column {name!r} is neither yes nor no"
            raise table.error(f"{cause}. Write 1 or true, or 0 or false.", cells.index(cell))
    return np.array([values[cell] for cell in cells], dtype=float)

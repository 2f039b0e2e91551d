"""Keys of [game] that may name a file in place of their value: loads, prices or a table."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, create_model

from hushnash.arrays import Floats
from hushnash.files.atomic import PathLike
from hushnash.files.game.timed_columns import start_of, start_text
from hushnash.files.loads.options import SeriesFile
from hushnash.files.tables.cells import folded
from hushnash.files.tables.headers import refuse_near_misses
from hushnash.files.tables.table import Table, read_table
from hushnash.files.text import beside, note
from hushnash.files.toml_file import Section, Text, error_at
from hushnash.games.charging.street import MOST_SLOTS
from hushnash.games.kind import Column, Key, Kind, Values


def file_types(key: Key, base: type[Section]) -> Any:
    """The key's type, widened by a file's options, or by the rows of its table written out."""
    if key.time:
        return Annotated[str, BeforeValidator(start_text)]
    if key.file is None:
        return key.type
    if isinstance(key.file, str):
        return key.type | SeriesFile
    fields: dict[str, Any] = {
        name: (_cell(column), ... if column.default is None else column.default)
        for name, column in key.file.items()
    }
    row = create_model("Row", __base__=base, **fields)
    return Annotated[list[row], Field(min_length=1)] | key.type  # type: ignore[valid-type]


def _cell(column: Column) -> Any:
    return Text if column.text else Annotated[float, Field(gt=0)] if column.positive else float


def names_a_file(key: Key, value: Any) -> bool:
    return key.file is not None and isinstance(value, str | dict)


def read_linked(
    kind: Kind, values: Values, file: PathLike, encoding: str | None, format: int
) -> tuple[dict[str, list[Any]], dict[str, date]]:
    """What the named files hold, as each key would have it if it were written out.

    Where nothing fixes the number of slots from `start`, they go as far as every file does. The
    second part has the day of each file of prices that was read for one day of the calendar.
    """
    series = [name for name in values if isinstance(kind.keys[name].file, str)]
    lists = (len(values[name]) for name in series if isinstance(values[name], list))
    slots, start = values.get("slots", next(lists, None)), start_of(values)
    if start and slots is not None and not 1 <= slots <= MOST_SLOTS:
        raise error_at(file, ("game", "slots"), f"there must be 1 to {MOST_SLOTS:,} slots.")
    found: dict[str, list[Any]] = {}
    days: dict[str, date] = {}
    for name, value in values.items():
        if not names_a_file(key := kind.keys[name], value):
            continue
        options = SeriesFile(**value) if isinstance(value, dict) else None
        path = beside(file, options.file if options else value)
        if isinstance(key.file, Mapping):
            found[name] = _rows(path, key.file, encoding)
            continue
        from hushnash.files.game.base_load import read_series

        read = read_series(
            path, name, encoding, values.get("slot_hours"), options, format, start, slots
        )
        if read.note:
            note(path, read.note)
        found[name] = read.values.tolist()
        if read.day and key.file == "prices":
            days[name] = read.day
    if start and slots is None and (files := [name for name in series if name in found]):
        slots = min(len(found[name]) for name in files)
        if slots > MOST_SLOTS:
            cause = f"the files go on for {slots:,} slots. Give `slots`, up to {MOST_SLOTS:,}."
            raise error_at(file, ("game", "start"), cause)
        found |= {name: found[name][:slots] for name in files}
    return found, days


def names_in_tables(kind: Kind, values: Values, column: str) -> list[str]:
    """The names under this header in the section's own tables, once those are read in."""
    tables = (values[n] for n in values if isinstance(kind.keys[n].file, Mapping))
    return [
        row[column] for rows in tables for row in rows if isinstance(row, dict) and column in row
    ]


def refuse_sum_row(
    table: Table, names: list[str], numbers: Mapping[str, Floats], what: str
) -> None:
    """A spreadsheet's last line of sums would otherwise count as one more, very large, row."""
    if len(names) > 2 and folded(names[-1]).strip(":") in ("total", "totals", "sum"):
        for name, values in numbers.items():
            above = sum(values[:-1].tolist())
            if 0 < abs(above) < math.inf and math.isclose(above, values[-1], rel_tol=1e-3):
                cause = f"{names[-1]!r} is the sum of {name!r}, not a {what}. Remove the row."
                raise table.error(cause, len(names) - 1)


def _rows(path: PathLike, columns: Mapping[str, Column], encoding: str | None) -> list[Any]:
    table = read_table(path, list(columns), encoding=encoding)
    if not len(table):
        raise table.error("there are no rows below the header")
    optional = [name for name, column in columns.items() if column.default is not None]
    refuse_near_misses(table, optional, read=columns)
    key, first = next(iter(columns)), dict[str, int]()  # the first column names the rows
    for row, text in enumerate(table.text(key)):
        if first.setdefault(text, row) != row:
            cause = f"the {key} {text!r} is repeated from line {table.line(first[text])}"
            raise table.error(f"{cause}. Give each one row.", row)
    cells: dict[str, list[Any]] = {}
    for name, column in columns.items():
        if column.text:
            cells[name] = table.text(name)
            continue
        numbers = table.numbers(name, column.default)  # type: ignore[arg-type]
        good = np.isfinite(numbers) & (numbers > 0 if column.positive else True)
        if not good.all():
            row, rule = int(np.argmin(good)), " above 0" * column.positive
            raise table.error(
                f"{name} is {numbers[row]:g}, and must be a finite number{rule}.", row
            )
        cells[name] = numbers.tolist()
    amounts = {name: np.array(cells[name]) for name, column in columns.items() if not column.text}
    refuse_sum_row(table, cells[key], amounts, key)
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]

"""What a user may say about a file of loads or prices, and how a message asks for it."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator

from hushnash.errors import InputError
from hushnash.files.tables.table import Table
from hushnash.files.text import note
from hushnash.files.toml_file import Section, Text

DAY = 86_400  # seconds
HOUR = 3_600
PERIODS_A_DAY = (24, 48, 96, 144, 288)


class SeriesOptions(Section):
    """What is None is found from the file, or asked for."""

    column: Text | None = None
    time: Text | None = None
    rows: Text | None = None
    unit: Text | None = None
    readings: Literal["interval", "running"] | None = None
    stamps: Literal["start", "end"] | None = None
    minutes: Annotated[int, Field(gt=0, le=24 * 60)] | None = None
    day: date | Literal["mean", "all"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    timezone: Text | None = None
    file_timezone: Text | None = None

    @field_validator("day", mode="before")
    @classmethod
    def _is_a_day(cls, value: Any) -> Any:
        if not isinstance(value, str) or value in ("mean", "all"):
            return value
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"a day is a date like 2024-03-31, or mean, not {value!r}") from None


class SeriesFile(SeriesOptions):
    """A file of loads or prices, with what settles how to read it."""

    file: Text


_FLAGS = {"date_order": "date-order", "timezone": "timezone", "file_timezone": "base-load-timezone"}


@dataclass(frozen=True)
class Request:
    """`key` is the game file's key that names the file, and None on the command line.

    `day` is the day that the game is about, if it has one.
    """

    options: SeriesOptions
    key: str | None = None
    version: int = 3
    day: date | None = None

    @property
    def prices(self) -> bool:
        return self.key in ("intercept", "export_price")

    @property
    def outward(self) -> bool:
        """Whether what a home makes or sends out is wanted, and not what it draws."""
        return self.key in ("solar", "export_price")

    @property
    def lenient(self) -> bool:
        """In a format 1 game file a column is in kW, and a row a slot, unless it shows not."""
        return self.version == 1

    def doubt(self, table: Table, question: str, *, grave: bool = False) -> None:
        """Ask the user. A game file of format 1 or 2 opens with a note, unless that is `grave`."""
        if grave or self.version > 2:
            raise table.error(question)
        note(table.path, question)

    def name(self, option: str) -> str:
        """The option as its user writes it."""
        return f"`{option}`" if self.key else "--" + _FLAGS.get(option, f"base-load-{option}")

    def give(self, option: str, value: str) -> str:
        """A sentence that asks for the option, with an example of its value."""
        if self.key is None:
            shown = value if value.replace("/", "").replace("-", "").isalnum() else repr(value)
            return f"Give {self.name(option)}, as in {self.name(option)} {shown}."
        bare = option == "minutes" or (option == "day" and value != "mean")
        shown = value if bare else json.dumps(value, ensure_ascii=False)
        table = f'{self.key} = {{file = "...", {option} = {shown}}}'
        return f"Give `{option}`, as in {table}" + ", under format = 2" * self.lenient + "."


def from_flags(**values: Any) -> SeriesOptions:
    """The options as the command line gives them."""
    try:
        return SeriesOptions(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        flag = Request(SeriesOptions()).name(str(fault["loc"][0]))
        rule = fault["msg"].removeprefix("Value error, ").replace("Input", "it")
        raise InputError(f"{flag}: {rule}") from None

"""A load by hour, which gives a case a market an hour."""

from dataclasses import dataclass, replace

import numpy as np

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.loads.options import HOUR, Request, SeriesOptions
from hushnash.files.loads.readings import read_readings
from hushnash.files.loads.series import by_position
from hushnash.files.tables.units import UNITS
from hushnash.games.markets.game import MOST_MARKETS
from hushnash.wording import counted

_LARGEST_FACTOR = 3.0  # numbers without a unit that stay below this may be shares of the load
_ALIKE = 5.0  # a peak within this factor of the case's load is likely to be meant for its grid
_FOREIGN = 30.0  # and one beyond this is that of another place, or in another unit
_KW_IN_MW = 1_000


class _Request(Request):
    """Of a load's options, a profile has only its column."""

    def name(self, option: str) -> str:
        return "--profile-column" if option == "column" else "--profile"

    def give(self, option: str, value: str) -> str:
        if option == "column":
            return super().give(option, value)
        return "Give --profile a table with the columns hour and load, in MW."


@dataclass(frozen=True)
class Profile:
    """A file of loads, read as a base load is, whose every row is a market."""

    path: PathLike
    column: str | None = None
    encoding: str | None = None

    def read(self, case_load: float) -> tuple[list[str], list[float], list[str]]:
        """The markets' names, their loads in MW, and remarks."""
        options = SeriesOptions(column=self.column or None, day="all", readings="interval")
        readings = read_readings(self.path, self.encoding, _Request(options))
        table, line, stated = readings.table, readings.timeline, readings.unit is not None
        if len(table) > MOST_MARKETS:
            cause = f"has {len(table):,} rows, and a game may have {MOST_MARKETS:,} markets"
            raise InputError(f"{cause}. Keep the rows of one day or week.", self.path)
        hours = line.step / HOUR if line and len(table) > 1 else 1.0
        series = by_position(replace(readings, unit=readings.unit or UNITS["mw"]), hours)
        loads = series.values / _KW_IN_MW
        if (loads <= 0).any():
            raise table.error("a load must be above 0", int(np.argmax(loads <= 0)))
        remarks = [f"The profile is {series.account}."]
        if not stated and loads.max() < _LARGEST_FACTOR < case_load / _ALIKE:
            loads = loads * case_load
            remarks = [f"The profile is {readings.column!r}, taken as shares of the case's load."]
        elif not case_load / _FOREIGN < loads.max() < case_load * _FOREIGN:
            remarks.append(
                f"Its peak of {loads.max():g} MW cannot be meant for this grid, so only its shape "
                "is kept, with the case's load as the peak."
            )
            loads = loads * (case_load / loads.max())
        span = f"{loads.min():g} to {loads.max():g} MW"
        remarks.append(f"It gives {counted(len(loads), 'market')}, with loads from {span}.")
        if not case_load / _ALIKE < loads.max() < case_load * _ALIKE:
            remarks.append(f"That is far from the case's {case_load:g} MW. Check its unit.")
        names = [cell.strip() for cell in line.clock.cells] if line else []
        if len({*names} - {""}) < len(loads):
            names = list(map(str, range(len(loads))))
        return names, loads.tolist(), remarks

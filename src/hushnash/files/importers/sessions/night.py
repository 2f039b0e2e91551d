"""A log's stays on dated slots, at the prices of those very hours."""

import math
import tomllib
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic import ValidationError

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.game.base_load import read_series
from hushnash.files.game.timed_columns import Slots, start_text
from hushnash.files.importers.sessions.log import Log, Stay
from hushnash.files.loads.options import SeriesFile, SeriesOptions
from hushnash.files.loads.series import Series
from hushnash.files.tables.stamps import is_dated
from hushnash.games.charging.street import later, time_of


@dataclass(frozen=True)
class Night:
    """The slots from `start`, on the clock of a log."""

    log: Log
    slots: Slots
    start: datetime

    @classmethod
    def of(cls, log: Log, given: str, slot_minutes: int, count: int) -> Night:
        """A start without a zone is on the chargers' clock, or else on that of the nearest stay."""
        start, times = time_of(start_text(given)), log.times
        nearest = min(log.stays, key=lambda stay: abs(stay.arrival - start.replace(tzinfo=None)))
        if not is_dated(nearest.arrival):
            raise InputError("has no dates, so it cannot be placed by --start.", log.table.path)
        if zone := times.zone or (not start.tzinfo and times.arrivals[nearest.row].tzinfo):  # type: ignore[union-attr]
            start = start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
        return cls(log, Slots(slot_minutes / 60, count, start), start)

    def window(self, stay: Stay) -> tuple[int, int]:
        """The first slot that the stay touches, and how many it does before the end."""
        arrival, departure = self._span(stay)
        first = math.floor(arrival)
        return first, max(min(math.ceil(departure), self.slots.count) - first, 1)

    def _span(self, stay: Stay) -> tuple[float, float]:
        """Its ends, in slots since the start."""
        arrival, departure = self.log.times.arrivals[stay.row], self.log.times.departures[stay.row]
        assert arrival and departure
        return round(self.slots.until(arrival), 9), round(self.slots.until(departure), 9)

    def stays(self) -> tuple[list[Stay], list[str]]:
        """Those that arrive within the slots, and remarks on those that cross their ends."""
        spans = [(stay, *self._span(stay)) for stay in self.log.stays]
        inside = [(stay, last) for stay, first, last in spans if 0 <= first < self.slots.count]
        if not inside:
            days = [stay.arrival.date() for stay in self.log.stays]
            cause = (
                f"no session arrives {self.period}. The log runs from {min(days)} to {max(days)}."
            )
            raise InputError(cause, self.log.table.path)
        counts = {
            "Under way at --start, so left out": sum(a < 0 < b for _, a, b in spans),
            "Going on past the last slot, so cut there (--slots)": sum(
                last > self.slots.count for _, last in inside
            ),
        }
        remarks = [
            f"{remark}: {count:,} of the stays." for remark, count in counts.items() if count
        ]
        widened = "Each stay is widened to the whole slots that it touches."
        return [stay for stay, _ in inside], [widened, *remarks]

    @property
    def period(self) -> str:
        return f"from {self.time(0)} to {self.time(self.slots.count)}"

    def time(self, slot: int) -> str:
        """When a slot begins, as a table holds it."""
        time = later(self.start, timedelta(hours=slot * self.slots.hours))
        return time.isoformat(" ", "seconds" if time.second else "minutes")

    def series(
        self, path: PathLike, key: Any, options: SeriesOptions, encoding: str | None
    ) -> Series:
        """`key` is a game file's, or None for the base load of the command line."""
        slots = self.slots
        read = read_series(path, key, encoding, slots.hours, options, 3, self.start, slots.count)
        if len(read.values) != slots.count:
            cause = f"has {len(read.values):,} numbers and no times, for {slots.count:,} slots"
            raise InputError(f"{cause}. Give one for each slot from --start.", path)
        return read


def price_file(given: str) -> SeriesFile:
    """A file's name, or its options as a game file gives them: {file = "...", unit = "MWh"}."""
    try:
        is_table = given.lstrip().startswith("{")
        return SeriesFile(**tomllib.loads(f"x = {given}")["x"] if is_table else {"file": given})
    except tomllib.TOMLDecodeError, ValidationError, RecursionError:
        example = """'{file = "prices.csv", column = "DE", unit = "MWh"}'"""
        raise InputError(f"--prices is a file, or its options as in {example}.") from None

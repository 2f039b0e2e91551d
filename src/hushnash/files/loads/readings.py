"""A file's rows as readings: a load in kW or a price per kWh, each with its time if it has one."""

from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.files.atomic import PathLike
from hushnash.files.loads import quantity
from hushnash.files.loads.clock import loose_clock, stamped_clock
from hushnash.files.loads.columns import ask_direction, choose_columns
from hushnash.files.loads.options import DAY, Request
from hushnash.files.loads.periods import counting_columns, numbered_clock, refuse_unread_clock
from hushnash.files.loads.sheet import read_sheet
from hushnash.files.loads.timeline import Timeline, spare_rows, timeline_of
from hushnash.files.tables.table import Table
from hushnash.files.tables.times import Form, forms_of
from hushnash.files.tables.units import KWH, Unit
from hushnash.files.tables.zones import zone_of_header

_LONGEST_ZONE = 40  # characters of a cell or a title that only names a zone


@dataclass(frozen=True)
class Readings:
    """`values` are by row of the table, in `unit`, which is None if the file states none."""

    table: Table
    request: Request
    column: str
    rivals: list[str]  # the columns that might have been meant
    values: Floats
    unit: Unit | None
    running: bool
    timeline: Timeline | None
    counters: dict[str, Floats]

    def unit_for(self, step: float | None) -> Unit:
        """The unit as stated, or as it is safe to assume for rows of `step` seconds."""
        table, column, request = self.table, self.column, self.request
        if not self.running:
            return self.unit or quantity.assumed_unit(table, column, self.values, step, request)
        if self.unit is None:
            rises = np.diff(self.values[self.timeline.rows if self.timeline else slice(None)])
            quantity.assumed_unit(table, column, rises, None, request)
        elif not self.unit.is_energy:
            cause = f"a running reading is an energy, and {column!r} is in {self.unit.name}"
            raise table.error(f"{cause}. {request.give('unit', 'kWh')}")
        return self.unit or KWH

    def converted(self, values: Floats, lengths: Floats | float, unit: Unit) -> Floats:
        """In kW, or per kWh, for rows that last `lengths` hours."""
        if self.request.prices:
            return values / (unit.watts / KWH.watts)
        return unit.in_kilo(values) / lengths if unit.is_energy else unit.in_kilo(values)

    def in_words(self, unit: Unit) -> str:
        """Such as "'Import' in kWh"."""
        what = "the rise of the running reading " * self.running
        per = "per" if self.request.prices else "in"
        assumed = f", assumed ({self.request.name('unit')})" * (self.unit is None)
        rivals = f", and not {listing(self.rivals)} ({self.request.name('column')})"
        return f"{what}{self.column!r} {per} {unit.name}{assumed}" + rivals * bool(self.rivals)


def read_readings(path: PathLike, encoding: str | None, request: Request) -> Readings:
    """Find the time and the quantity by what the columns hold."""
    table, titles = read_sheet(path, encoding, request)
    forms = forms_of(table)
    forms.pop(request.options.column or "", None)
    counters = counting_columns(table, request)
    clock = stamped_clock(table, forms, request) or numbered_clock(table, forms, counters, request)
    clock = clock or loose_clock(table, request)
    if clock is None and request.options.time:
        raise table.error(f"{request.options.time!r} holds no times, hours or periods of a day")
    if clock and clock.zone is None and clock.offsets is None:
        constant = (table.cells(n)[0] for n in table.header if len(set(table.cells(n))) == 1)
        # A text like "Created 2024-03-05 10:00 UTC" says nothing of the rows.
        short = (t for t in (*titles, *constant) if len(t.strip(" ;")) <= _LONGEST_ZONE)
        zones = {zone_of_header(t) for t in short if sum(map(str.isdigit, t)) <= 4} - {None}
        clock = replace(clock, zone=zones.pop() if len(zones) == 1 else None)
    skip = {*(n for n in forms if forms[n] is Form.DATE), *counters, *(clock.used if clock else ())}
    times, timeline = None, timeline_of(table, clock, request, None) if clock else None
    if timeline:
        times = np.full(len(table), np.nan)
        times[timeline.rows] = timeline.starts
    names, rivals = choose_columns(table, skip, times, request)
    column = "+".join(names)
    if not (clock or request.lenient or request.options.minutes or request.options.day == "all"):
        refuse_unread_clock(table, names, request)
    values, unit = quantity.read_values(table, names, " ; ".join(titles).split(" ; "), request)
    if np.isnan(values).all():
        raise table.error(f"the column {column!r} holds no number", 0)
    if clock:
        timeline = timeline_of(table, clock.without(spare_rows(clock, values)), request, names[0])
    in_order = values[timeline.rows] if timeline else values
    days = np.ptp(timeline.instants) / DAY if timeline else 1
    running = quantity.is_running(table, column, in_order, unit, days, request)
    if timeline and not request.prices:
        drawn = np.diff(in_order, append=np.nan).clip(0) if running else in_order
        ask_direction(table, column, drawn, timeline.starts, request)
    return Readings(table, request, column, rivals, values, unit, running, timeline, counters)

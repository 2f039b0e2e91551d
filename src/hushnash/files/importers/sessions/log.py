"""A charging log's rows as stays: when by the local clock, for how long, and how much energy."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo

from hushnash.files.atomic import PathLike
from hushnash.files.importers.imported import share
from hushnash.files.importers.sessions.energy import Energy, read_energy
from hushnash.files.importers.sessions.form import Faults, LogFormat
from hushnash.files.importers.sessions.moments import Times, read_times
from hushnash.files.importers.sessions.power import Power, read_power
from hushnash.files.tables.cells import HEADER_WITHIN, Found, Row, find_header
from hushnash.files.tables.layout import header_above_values, with_units_row
from hushnash.files.tables.stamps import NO_DATE
from hushnash.files.tables.table import Table, read_export
from hushnash.files.text import read_bytes, some
from hushnash.wording import counted

__all__ = ["Log", "LogFormat", "Stay", "read_log"]

_COMMON = ("arrival", "departure", "energy", "energy (kWh)", "start", "end", "kwh")
_NAME_WEIGHT = 10**6  # among sheets, a known header outweighs any count of values


@dataclass(frozen=True, slots=True)
class Stay:
    """`arrival` and `departure` are by the local clock; `hours` is the time that passed."""

    row: int
    arrival: datetime
    departure: datetime
    hours: float
    energy: float


@dataclass(frozen=True)
class Log:
    """`reading` says how the columns were read, and `remarks` which rows were odd."""

    table: Table
    times: Times
    energy: Energy
    power: Power
    stays: list[Stay]
    reading: list[str]
    remarks: list[str]


def read_log(
    path: PathLike, form: LogFormat, power: float | str | None = None, day: date | None = None
) -> Log:
    """The log's usable stays. `power` is in kW, or names a column."""
    table, numbered = _table(path, form)
    faults = Faults(table)
    times = read_times(table, form, faults, day)
    energy = read_energy(table, form, faults)
    hours, stays = [math.nan] * len(table), []
    for row, (arrival, departure) in enumerate(zip(times.arrivals, times.departures, strict=True)):
        need = float(energy.needed[row])
        if arrival is None or departure is None or math.isnan(need):
            faults.reasons.setdefault(row, "for a missing value")
        elif need <= 0:
            faults.reasons.setdefault(row, "for energy that is not positive")
        elif (stay := _stay(row, arrival, departure, need, times.zone)).hours <= 0:
            faults.reasons.setdefault(row, "for a departure that is not after the arrival")
        else:
            stays.append(stay)
            hours[row] = stay.hours
    powers = read_power(table, power, form.power_unit, energy.delivered / hours, faults)
    reading = [
        f"Columns: {times.labels[0]!r}, {times.labels[1]!r} and {energy.account} "
        "(--arrival, --departure or --duration, --energy, --energy-unit).",
        times.remark,
        *["The records share a line, so a line's number below is a record's."] * numbered,
    ]
    stays = [stay for stay in stays if stay.row not in faults.reasons]
    remarks = _odd_rows(faults, stays, times, energy)
    return Log(table, times, energy, powers, stays, reading, remarks)


def _table(path: PathLike, form: LogFormat) -> tuple[Table, bool]:
    """The log, and whether its records were numbered in place of its lines."""
    names = [*filter(None, [form.arrival, form.departure, form.duration, form.energy]), *_COMMON]

    def header(rows: Iterable[Row]) -> Found:
        top = list(itertools.islice(rows, HEADER_WITHIN))
        (values, _), position = header_above_values(top)
        (named, words), otherwise = find_header(top[position:][:1] if values else top, names)
        return (named * _NAME_WEIGHT + values, words), position if values else otherwise

    cells = with_units_row(read_export(read_bytes(path), path, header, form.encoding))
    if numbered := len(set(cells.lines)) < len(cells.lines):
        cells = replace(cells, lines=range(1, len(cells.lines) + 1))
    return Table(path, cells), numbered


def _odd_rows(faults: Faults, stays: list[Stay], times: Times, energy: Energy) -> list[str]:
    table, odd = faults.table, dict[str, list[int]]()
    for row, reason in sorted(faults.reasons.items()):
        odd.setdefault(f"Left out, {reason}", []).append(row)
    for stay in stays:
        moments = times.arrivals[stay.row], times.departures[stay.row]
        if times.zone and any(m and _in_change(m, times.zone) for m in moments):
            remark = "In an hour that the clocks repeat or skip, so perhaps an hour off"
            odd.setdefault(remark, []).append(stay.row)
    remarks = [
        f"{remark}: {counted(len(rows), 'session')} ({some('line', [*map(table.line, rows)])})."
        for remark, rows in odd.items()
    ]
    if faults.reasons and stays:
        lost = sum(need for row in faults.reasons if (need := energy.needed[row]) > 0)
        whole = lost + sum(stay.energy for stay in stays)
        remarks.append(
            f"Those left out are {share(len(faults.reasons), len(table))} of the sessions and "
            f"{share(lost, whole)} of the energy that is stated. Correct their lines to keep them."
        )
    return remarks


def _stay(
    row: int, arrival: datetime, departure: datetime, energy: float, zone: tzinfo | None
) -> Stay:
    if arrival.date() == departure.date() == NO_DATE and departure < arrival:
        departure += timedelta(days=1)
    if zone:
        arrival, departure = (
            moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
            for moment in (arrival, departure)
        )
        if departure.timestamp() <= arrival.timestamp():
            departure = departure.replace(fold=1)  # the second pass of a repeated hour
        passed = departure.astimezone(UTC) - arrival.astimezone(UTC)
    else:
        passed = departure - arrival
    local = arrival.replace(tzinfo=None), departure.replace(tzinfo=None)
    return Stay(row, *local, passed / timedelta(hours=1), energy)


def _in_change(moment: datetime, zone: tzinfo) -> bool:
    return not moment.tzinfo and zone.utcoffset(moment) != zone.utcoffset(moment.replace(fold=1))

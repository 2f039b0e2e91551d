"""The unit of a load or a price, and whether a column is a meter's running reading."""

import re

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.files.loads.options import HOUR, Request
from hushnash.files.loads.sheet import BARE
from hushnash.files.tables import units
from hushnash.files.tables.cells import words_of
from hushnash.files.tables.table import Table
from hushnash.files.tables.units import KW, KWH, Unit, unit_of

_POWER = {"load", "demand", "power"}
_OWN_AMOUNT = re.compile(r"(?i)\d\s*[kmg]?w|/ ?[km]wh")  # as in "Contract: 9 kW"
_MOST_WITHOUT_UNIT = 300  # an unnamed quantity that is typically larger may as well be in W
_DEAREST, _DEAREST_IN_CENTS = 10, 100  # for a kWh, in a currency like the euro or the krone
_CENTS = re.compile(r"(?i)(?<![a-z])(c|ct|cents?|p|pence|[øö]re|rp|yen|jpy|huf|krw)(?![a-z])|[¢¥]")
_WHOLESALE = re.compile(r"(?i:spot|ahead|wholesale|rrp|lmp)|EUR|USD|GBP|CHF|AUD|[$€£]")
_LEAP = 10  # times a meter's high rises: a count that is so far above 0 did not start there
_FEWEST_READINGS = 12  # a shorter load may well rise throughout
_DAYS_COUNTED = 5  # a meter has counted at least so many days' use before the file starts
_DAYS_DESPITE_HEADER = 20  # and so many, for a column that is headed as a power to be doubted
_RESETS = 0.01  # the most falls, for each rise, that a replaced meter or a glitch explains


def read_values(
    table: Table, names: tuple[str, ...], titles: list[str], request: Request
) -> tuple[Floats, Unit | None]:
    """The sum of the columns, and its unit if an option or the file states it."""
    columns, stated = zip(*(_column(table, name, titles, request) for name in names), strict=True)
    if len(set(stated)) > 1:
        raise table.error(f"{listing(names)} are not in one unit, so they cannot be added")
    values = np.where(np.isfinite(columns), columns, np.nan)
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0)), stated[0]


def _column(
    table: Table, name: str, titles: list[str], request: Request
) -> tuple[Floats, Unit | None]:
    values, unit, _ = units.read_quantity(table, name, request.prices)
    if request.options.unit:
        energy = True if request.prices else None
        return values, units.given_unit(request.options.unit, request.name("unit"), energy=energy)
    columns = [other for other in units.unit_columns(table) if other != name]
    if not columns or (request.prices and unit):
        parts = [part for part in titles if request.prices or not _OWN_AMOUNT.search(part)]
        titled = {*map(unit_of, parts)} - {None}
        return values, unit or (titled.pop() if len(titled) == 1 else None)
    # Rows may differ in their prefix, unless the header states the unit too.
    source = min(columns, key=lambda other: table.header.index(other) < table.header.index(name))
    cells = table.cells(source)
    own = {cell: unit_of(cell) for cell in dict.fromkeys(cells)}
    first = unit or next(filter(None, own.values()))
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        found = own[cells[row]]
        if found is None or found.is_energy != first.is_energy or (unit and found != unit):
            cause = f"{name!r} is in {first.name}, but {source!r} says {cells[row]!r}"
            raise table.error(f"{cause}. {request.give('unit', first.name)}", row)
        values[row] *= (found.watts / first.watts) ** (-1 if request.prices else 1)
    return values, first


def assumed_unit(
    table: Table, name: str, values: Floats, step: float | None, request: Request
) -> Unit:
    """kW, or a price per kWh, for a column that states no unit, unless it could well be another."""
    peak, typical = float(np.nanmax(abs(values))), float(np.nanmedian(abs(values)))
    if request.prices:
        words = " ".join([name, *(cells[0] for cells in map(table.cells, table.header))])
        if peak > _DEAREST and name != BARE and not _CENTS.search(name):
            cause = f"{name!r} states no unit, and {peak:g} looks like a price per MWh"
            # A tariff in cents needs no unit under format 2, if nothing speaks against cents.
            grave = _WHOLESALE.search(words) or (peak > _DEAREST_IN_CENTS and len(table.header) > 1)
            request.doubt(table, f"{cause}. {request.give('unit', 'MWh')}", grave=bool(grave))
        return KWH
    if request.lenient or _POWER & {*words_of(name)}:
        return KW
    if step not in (HOUR, None):
        doubt, example = f"in steps of {step / 60:g} minutes it could be kW or kWh", "kWh"
    elif typical > _MOST_WITHOUT_UNIT:
        doubt, example = f"a typical value of {typical:g} could be W or kW", "W"
    else:
        return KW
    raise table.error(f"{name!r} states no unit, and {doubt}. {request.give('unit', example)}")


def sound_readings(values: Floats) -> NDArray[np.intp]:
    """The places of a meter's readings. A 0 that the count does not go on from stands for none."""
    counts = np.flatnonzero(np.nan_to_num(values))
    rises = np.diff(values[counts])
    if not (rises > 0).any():
        return np.flatnonzero(~np.isnan(values))
    following = np.append(values[counts], 0)[np.searchsorted(counts, np.arange(len(values)))]
    failed = (values == 0) & (following > _LEAP * np.quantile(rises[rises > 0], 0.9))
    return np.flatnonzero(~np.isnan(values) & ~failed)


def is_running(
    table: Table, name: str, values: Floats, unit: Unit | None, days: float, request: Request
) -> bool:
    """Whether the values, in order of time, are what a meter has counted so far."""
    if request.options.readings or request.prices:
        return request.options.readings == "running"
    values = values[sound_readings(values)]
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if rises < 3 or falls > rises / _FEWEST_READINGS:  # a counter may be reset, even daily
        return False
    counted = float(np.median(values) / (np.median(changes[changes > 0]) * rises / max(days, 1)))
    often = 2 * rises > len(changes) or (not falls and rises >= _FEWEST_READINGS / 2)
    steady = often and len(values) >= _FEWEST_READINGS
    as_power = not unit.is_energy if unit else bool(_POWER & {*words_of(name)})
    if as_power:
        steady &= counted > _DAYS_DESPITE_HEADER and not (falls or (unit and request.lenient))
    elif counted > _DAYS_COUNTED and falls <= rises * _RESETS and (steady or not request.lenient):
        return True
    if steady and (unit or counted > _DAYS_COUNTED or not request.lenient):
        cause = f"{name!r} hardly ever falls, so it may be a meter's running reading"
        remedy = f"{request.give('readings', 'running')} If not, say interval."
        request.doubt(table, f"{cause}. {remedy}", grave=not (as_power and request.lenient))
    return False

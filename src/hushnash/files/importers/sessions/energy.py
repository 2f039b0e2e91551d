"""What each session needed and what it got: from a column, or from two readings of a meter."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.files.importers.sessions.columns import letters, only
from hushnash.files.importers.sessions.form import Faults, LogFormat
from hushnash.files.tables.cells import folded, words_of
from hushnash.files.tables.table import Table
from hushnash.files.tables.times import Form, forms_of
from hushnash.files.tables.units import (
    KWH,
    UNITS,
    Unit,
    given_unit,
    holds_numbers,
    read_quantity,
    unit_columns,
    unit_of,
)
from hushnash.wording import counted

_MOST_LIKELY_KWH = 300  # a typical session above this, with no unit stated, may be in Wh
_LEAST_LIKELY_KWH = 0.1
_READING = 20  # a meter's count is more than so many times what one session adds to it
_RISING = 0.6  # the least share of sessions in which a meter's count does not fall
_CHAINED = 1 / 3  # or in which it starts where another session's stopped
_MOST_METERS = 20  # columns, of which each pair is tried

_NOT_ENERGY = re.compile(
    "price|cost|fee|tarif|preis|prix|per[km]?wh|whper|capacity|battery|source|type|soc(?!k)|odo"
)
_ENERGY = re.compile(r".*energ.*|(consum.*|total|delivered)?m?wh")
_METER = re.compile(r"meter|value|reading|register|index")
_FIRST = {"start", "begin", "initial", "first"}

Pair = tuple[str, str]  # the columns of a meter's readings before and after


@dataclass(frozen=True)
class Energy:
    """kWh by row, NaN where unknown. `delivered` is all NaN if the log has only requests."""

    needed: Floats
    delivered: Floats
    account: str
    remarks: list[str]


def read_energy(table: Table, form: LogFormat, faults: Faults) -> Energy:
    """A request is preferred to what was delivered, which stands in where there is none."""
    pairs = _meter_pairs(table)
    names = [n for n in _energy_columns(table) if not any(n in pair for pair in pairs)]
    plain = [name for name in names if re.fullmatch("energy([km]?wh)?", letters(name))]
    requests = [name for name in names if _is_request(name)]
    others: list[str | Pair] = [*(plain or [name for name in names if name not in requests])]
    others = others or [*pairs]
    if form.energy:
        source = _named(table, form.energy, pairs)
    elif plain or requests:
        source = only(table, "energy", plain or requests)
    else:
        labels = {_label(other): other for other in others}
        source = labels[only(table, "energy", [*labels])]
    needed, account = _kilowatt_hours(table, source, form.energy_unit, faults)
    if not (isinstance(source, str) and _is_request(source)):
        return Energy(needed, needed, account, [])
    if len(others) != 1:
        return Energy(needed, np.full(len(table), np.nan), account, [])
    own_unit = isinstance(others[0], str) and unit_of(others[0])
    delivered, other = _kilowatt_hours(table, others[0], None if own_unit else form.energy_unit)
    absent = ~(needed > 0) & (delivered > 0)
    if not absent.any():
        return Energy(needed, delivered, account, [])
    count = counted(int(absent.sum()), "session")
    if form.energy:
        remark = f"No request in {count}; --energy {_label(others[0])!r} would keep them."
        return Energy(needed, delivered, account, [remark])
    remark = f"With no request, so given what was delivered, {other}: {count}."
    return Energy(np.where(absent, delivered, needed), delivered, account, [remark])


def _label(source: str | Pair) -> str:
    return source if isinstance(source, str) else f"{source[1]}-{source[0]}"


def _is_request(name: str) -> bool:
    return "request" in letters(name)


def _is_energy(name: str) -> bool:
    unit = unit_of(name)
    return unit.is_energy if unit else bool(_ENERGY.fullmatch(letters(name)))


def _is_other(name: str) -> bool:
    return bool(_NOT_ENERGY.search(letters(name)) or re.search(r"(?i)%|/ ?[km]?wh|wh ?/", name))


def _energy_columns(table: Table) -> list[str]:
    """By their headers, or else by a unit in their cells or in a column beside them."""
    names = [name for name in table.header if not _is_other(name) and "meter" not in letters(name)]
    found = [name for name in names if _is_energy(name)]
    found = [name for name in found if holds_numbers(table, name)] or found
    if found or not len(table):
        return found
    units = unit_columns(table) if _units_beside(table) else []
    beside = {name for name, after in itertools.pairwise(table.header) if after in units}
    return [
        name
        for name in names
        if (name in beside or _is_energy(table.cells(name)[0])) and holds_numbers(table, name)
    ]


def _meter_pairs(table: Table) -> list[Pair]:
    """Columns whose headers differ in one word, and whose values are a count before and after."""
    names = [n for n in table.header if _is_energy(n) or _METER.search(letters(n))]
    names = [n for n in names if not _is_other(n) and holds_numbers(table, n)][:_MOST_METERS]
    forms = forms_of(table) if len(names) > 1 else {}
    names = [name for name in names if forms.get(name) in (None, Form.COUNT)]
    pairs = []
    for before, after in itertools.permutations(names, 2):
        first, second = ({*words_of(name)} for name in (before, after))
        if len(first - second) > 1 or len(second - first) > 1 or _is_request(before + after):
            continue
        start, stop = (read_quantity(table, name)[0] for name in (before, after))
        both = ~np.isnan(stop - start)
        rise = (stop - start)[both]
        if not both.any() or np.mean(rise >= 0) < _RISING or not (rise > 0).any():
            continue
        counts_on = np.mean(np.isin(start[both], stop[both][rise > 0])) > _CHAINED
        large = np.median(start[both]) > _READING * np.median(rise[rise > 0])
        # Two energies of one session, such as net and gross, are as close but not as large.
        unit = unit_of(after)
        too_much = unit is None or np.median(unit.in_kilo(stop[both])) > _MOST_LIKELY_KWH
        if (first - second) & _FIRST or (too_much and (counts_on or large)):
            pairs.append((before, after))
    return pairs


def _named(table: Table, given: str, pairs: list[Pair]) -> str | Pair:
    """A column, or STOP-START. One reading of a pair is no energy, so it stands for the pair."""
    if given in table:
        return next((pair for pair in pairs if folded(given) in map(folded, pair)), given)
    for dash in re.finditer("-", given):
        after, before = given[: dash.start()].strip(), given[dash.end() :].strip()
        if after in table and before in table:
            return before, after
    return given


def _kilowatt_hours(
    table: Table, source: str | Pair, given: str | None, faults: Faults | None = None
) -> tuple[Floats, str]:
    """The values, and their source in words. Without `faults` a doubt gives NaN, not an error."""
    names = [source] if isinstance(source, str) else [*source]
    columns = [read_quantity(table, name) for name in names]
    for name, (_, _, faulty) in zip(names, columns, strict=True):
        if faults:
            faults.add(faulty, name, table.cells(name), "a number", "Write it like 12.5.")
    values = columns[0][0] if len(names) == 1 else (columns[1][0] - columns[0][0]).round(9)
    shown = " minus ".join(map(repr, names[::-1]))
    units = {unit for _, unit, _ in columns if unit} or _units_beside(table)
    typical = float(np.median(values[values > 0])) if (values > 0).any() else 1.0
    if given:
        unit = given_unit(given, "--energy-unit", energy=True)
        return unit.in_kilo(values), f"{shown} in {unit.name}"
    # OCPP's meters count in Wh.
    unit = next(iter(units), UNITS["wh"] if names[1:] and typical > _MOST_LIKELY_KWH else KWH)
    size = typical * unit.watts / KWH.watts
    odd = size > _MOST_LIKELY_KWH or (unit != KWH and size < _LEAST_LIKELY_KWH)
    if len(units) > 1 or not unit.is_energy or odd:
        if faults is None:
            return np.full(len(table), np.nan), shown
        stated = " and ".join(sorted(unit.name for unit in units or [unit]))
        raise table.error(
            f"a typical {shown} is {typical:g}, which is odd for a car's energy in {stated}. "
            "Give --energy-unit Wh, kWh or MWh."
        )
    return unit.in_kilo(values), f"{shown} in {unit.name}" + ", assumed" * (not units)


def _units_beside(table: Table) -> set[Unit]:
    cells = {cell for name in unit_columns(table) for cell in table.cells(name)}
    return {unit for unit in map(unit_of, cells) if unit and unit.is_energy}

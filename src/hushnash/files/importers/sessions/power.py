"""How fast each car may charge: as given, as the log states, or as its delivered energy proves."""

import re
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError
from hushnash.files.importers.sessions.form import Faults
from hushnash.files.tables.cells import words_of
from hushnash.files.tables.table import Table
from hushnash.files.tables.units import KW, UNITS, given_unit, holds_numbers, read_quantity, unit_of
from hushnash.wording import counted

POWER = 6.6  # kW

_MOST_KW = 1000  # no car draws more: a stated power above it is in W, and a proved one an error
_NAMED = re.compile("(maxpower|powermax|pmax)([km]?w|(kilo)?watts?)?")
_MOSTLY = 0.9  # of the rows
_ROUNDING = 1.05  # a mean power may be printed so much above or below its true value


@dataclass(frozen=True)
class Power:
    """`raised` marks the rows whose power is what they were seen to draw."""

    kilowatts: Floats
    raised: Flags
    source: str

    def account(self, rows: list[int]) -> str:
        """Where the power of these rows comes from."""
        if not (raised := self.kilowatts[rows][self.raised[rows]]).size:
            return f"{self.source} (--power)"
        return (
            f"{self.source}, but the energy delivered proves more for "
            f"{counted(len(raised), 'car')}, up to {raised.max():.4g} kW (--power)"
        )


def read_power(
    table: Table, given: float | str | None, unit: str | None, drawn: Floats, faults: Faults
) -> Power:
    """`drawn` is each row's mean kW while plugged in, as far as it is known."""
    never = np.zeros(len(table), dtype=bool)
    if isinstance(given, float | int):
        power = given_unit(unit or "kW", "--power-unit", energy=False).in_kilo(never + float(given))
        return Power(power, never, f"every car draws up to {power.max(initial=0):g} kW")
    proved = np.where(drawn <= _MOST_KW, drawn, 0)
    name = given or _named_column(table) or _bounding_column(table, drawn)
    if name is None:
        if unit:
            raise InputError("--power-unit needs a column of powers. Name it with --power.")
        source = f"every car draws up to {POWER:g} kW"
        return Power(np.maximum(proved, POWER), proved > POWER, source)
    values, shown, faulty = _kilowatts(table, name, unit)
    remedy = "Give another column, or the kW, with --power."
    unusable = [*faulty, *np.flatnonzero(values <= 0).tolist()]
    unusable = sorted(row for row in unusable if row not in faults.reasons)
    faults.add(unusable, name, table.cells(name), "a positive number", remedy)
    source, stated = f"power in {shown} from {name!r}", ~np.isnan(values)
    if not stated[[row for row in range(len(table)) if row not in faults.reasons]].all():
        source += f", and {POWER:g} kW where that is empty"
    values = np.where(stated, values, POWER)
    # A column that says it is the greatest power is believed.
    raised = (proved > values) & ~(stated & (name in (given, _named_column(table))))
    return Power(np.where(raised, proved, values), raised, source)


def _named_column(table: Table) -> str | None:
    names = (name for name in table.header if _NAMED.fullmatch("".join(words_of(name))))
    return next((name for name in names if holds_numbers(table, name)), None)


def _bounding_column(table: Table, drawn: Floats) -> str | None:
    """The one column in a unit of power that lies above the mean power, and is not that mean."""
    found = []
    for name in table.header:
        if (unit := unit_of(name)) and not unit.is_energy and holds_numbers(table, name):
            ratio = unit.in_kilo(read_quantity(table, name)[0])[drawn > 0] / drawn[drawn > 0]
            ratio = ratio[~np.isnan(ratio)]
            bounds = len(ratio) and np.mean(ratio >= 1 / _ROUNDING) >= _MOSTLY
            if bounds and np.median(ratio) > _ROUNDING:
                found.append(name)
    return found[0] if len(found) == 1 else None


def _kilowatts(table: Table, name: str, given: str | None) -> tuple[Floats, str, list[int]]:
    values, unit, faulty = read_quantity(table, name)
    if given:
        unit = given_unit(given, "--power-unit", energy=False)
    typical = float(np.median(values[values > 0])) if (values > 0).any() else 0
    if unit is None:
        unit = UNITS["w"] if typical > _MOST_KW else KW
        return unit.in_kilo(values), f"{unit.name}, assumed (--power-unit),", faulty
    if not given and (unit.is_energy or typical * unit.watts / KW.watts > _MOST_KW):
        cause = f"a typical {name!r} is {typical:g} {unit.name}, which is no car's power"
        raise table.error(f"{cause}. Give --power-unit W, kW or MW.")
    return unit.in_kilo(values), unit.name, faulty

"""A case's branches and buses, as the tables `lines` and `buses` of a game file."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.importers.imported import Tables
from hushnash.files.importers.matpower.case import Case, Data
from hushnash.files.text import some
from hushnash.games.cournot.grid import BASE_POWER, MOST_BUSES, islands
from hushnash.wording import counted

# Columns of the bus and branch matrices, from 0, and the type of an isolated bus.
BUS_I, BUS_TYPE, PD = 0, 1, 2
_F_BUS, _T_BUS, _BR_X, _RATE_A, _TAP, _SHIFT, _BR_STATUS = 0, 1, 3, 5, 8, 9, 10
ISOLATED = 4

_WITHOUT = "Or leave out --lines."


def grid_tables(case: Case, supplied: Counter[float], path: PathLike) -> tuple[Tables, list[str]]:
    """The grid that joins the loads and the `supplied` buses, each with its number of units."""
    bus, branch = _checked(case, path)
    places = {number: row for row, number in enumerate(bus.values[:, BUS_I].tolist())}
    if unknown := sorted({*supplied} - {*places}):
        raise InputError(f"a generator is at bus {unknown[0]:g}, which the bus matrix lacks", path)
    starts, ends = (_ends(branch, column, places, path) for column in (_F_BUS, _T_BUS))
    live = bus.values[:, BUS_TYPE] != ISOLATED
    closed = (branch.values[:, _BR_STATUS] != 0) & live[starts] & live[ends] & (starts != ends)
    island = islands(len(places), starts[closed], ends[closed])
    used = live & ((bus.values[:, PD] != 0) | np.isin(bus.values[:, BUS_I], list(supplied)))
    if len(firsts := np.unique(island[used])) > 1:
        one, other = bus.values[firsts[:2], BUS_I]
        raise InputError(
            f"its grid is {len(firsts)} islands: no branches in service join bus {one:.0f} to bus "
            f"{other:.0f}. A market needs one. Import each island as its own case. {_WITHOUT}",
            path,
        )
    kept = island == firsts[0]
    rows = np.flatnonzero(closed & kept[starts])
    if not len(rows) or kept.sum() > MOST_BUSES:
        cause = f"more than {MOST_BUSES:,} buses" if len(rows) else "no branch in service"
        raise InputError(f"has {cause}. Leave out --lines.", path)
    if not bus.values[kept, PD].sum() > 0:
        raise InputError(f"its buses have no load to spread demand by. Add some. {_WITHOUT}", path)
    lines = _lines(branch, rows, _base_power(case, path), path)
    buses: list[Sequence[object]] = [("bus", "load", "units")]
    loads = bus.values[kept][:, [BUS_I, PD]].tolist()
    buses += [(f"{number:.0f}", load, supplied[number]) for number, load in loads]
    rated = sum(bool(line[4]) for line in lines[1:])
    remarks = [
        f"Grid: {counted(len(rows), 'line')} between {kept.sum():,} buses, of which {rated:,} "
        "are limited to their RATE_A. Demand is spread over the buses as the case's load is."
    ]
    if left := np.setdiff1d(np.arange(len(closed)), rows).tolist():
        which = some("row", [row + 1 for row in left])
        remarks.append(f"Left out, as out of service or cut off: the branches in {which}.")
    return {"lines": lines, "buses": buses}, remarks


def _checked(case: Case, path: PathLike) -> tuple[Data, Data]:
    bus, branch = case.bus, case.branch
    if bus is None or branch is None:
        raise InputError("needs a bus and a branch matrix for --lines", path)
    if branch.values.shape[1] <= _BR_STATUS:
        raise InputError("the branch matrix needs 11 columns or more", path, branch.line(0))
    numbers = bus.values[:, BUS_I]
    first = np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
    good = first & (numbers % 1 == 0) & np.isfinite(bus.values[:, PD])
    if not good.all():
        cause = "each bus needs a whole number of its own and a finite load"
        raise InputError(cause, path, bus.line(int(good.argmin())))
    return bus, branch


def _ends(branch: Data, column: int, places: dict[float, int], path: PathLike) -> Indices:
    numbers = branch.values[:, column].tolist()
    for row, number in enumerate(numbers):
        if number not in places:
            cause = f"branch {row + 1} ends at bus {number:g}, which the bus matrix lacks"
            raise InputError(cause, path, branch.line(row))
    return np.array([places[number] for number in numbers], dtype=np.intp)


def _base_power(case: Case, path: PathLike) -> float:
    given: Floats = np.array([BASE_POWER]) if case.base_power is None else case.base_power.values
    if given.size != 1 or not 0 < given.item() < np.inf:
        raise InputError("baseMVA must be one number above 0", path)
    return float(given.item())


def _lines(branch: Data, rows: Indices, base: float, path: PathLike) -> list[Sequence[object]]:
    """A line is named for its buses, as 101-102. A second one between them is 101-102/2."""
    lines: list[Sequence[object]] = [("line", "from", "to", "reactance", "rating", "shift")]
    seen = Counter[str]()
    for row in rows.tolist():
        columns = [_F_BUS, _T_BUS, _BR_X, _RATE_A, _TAP, _SHIFT, _BR_STATUS]
        start, end, reactance, rating, tap, shift, status = branch.values[row, columns].tolist()
        if not (reactance and np.isfinite([reactance, tap, shift, status]).all() and rating >= 0):
            raise InputError(
                f"branch {row + 1} needs a reactance other than 0, a rating of 0 or more, and a "
                f"finite tap, shift and status. Correct it. {_WITHOUT}",
                path,
                branch.line(row),
            )
        ends = f"{start:.0f}", f"{end:.0f}"
        name = "-".join(ends)
        seen[name] += 1
        name += f"/{seen[name]}" * (seen[name] > 1)
        reactance *= (tap or 1.0) * (BASE_POWER / base)
        lines.append((name, *ends, reactance, rating if rating < np.inf else 0.0, shift))
    return lines

"""A case's generators as the players of a Cournot market."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_section import GameSection
from hushnash.files.importers.imported import Imported, Tables
from hushnash.files.importers.matpower.case import Case, Data, read_case
from hushnash.files.importers.matpower.costs import Cost, convert_cost
from hushnash.files.importers.matpower.lines import BUS_I, BUS_TYPE, ISOLATED, PD, grid_tables
from hushnash.files.importers.matpower.owners import read_owners
from hushnash.files.importers.matpower.profile import Profile
from hushnash.files.text import some
from hushnash.wording import counted

REFERENCE_PRICE = 50.0
ELASTICITY = 0.5

# Columns of the gen matrix, from 0.
_GEN_BUS, _GEN_STATUS, _PMAX, _PMIN = 0, 7, 8, 9

_HEADER = ("player", "unit", "quadratic", "linear", "lower", "upper", "bus")


@dataclass(frozen=True)
class Demand:
    """price = intercept - slope * total, or the line with `elasticity` at `price` and the load."""

    intercept: float | None = None
    slope: float | None = None
    price: float | None = None
    elasticity: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{name} must be a positive number, not {value:g}")
        if (self.intercept is None) != (self.slope is None):
            raise InputError("give both --intercept and --slope, or neither")
        if self.slope and (self.price or self.elasticity):
            raise InputError("give --intercept and --slope, or --price and --elasticity, not both")


@dataclass(frozen=True)
class _Generator:
    number: int  # its row, from 1
    bus: float
    lower: float
    upper: float
    cost: Cost


def import_case(
    path: PathLike,
    demand: Demand,
    owners: PathLike | None = None,
    encoding: str | None = None,
    *,
    lines: bool = False,
    profile: Profile | None = None,
    ramp: float | None = None,
) -> Imported:
    """One player for each generator in service, or for each owner in a table in `encoding`.

    A `profile` gives a market an hour, between which a unit may move by `ramp` times its range.
    """
    if ramp is not None and (profile is None or not 0 <= ramp <= 1):
        raise InputError("--ramp is a share from 0 to 1, such as 0.3, and goes with --profile")
    case = read_case(path, grid=lines)
    gen, gencost = _checked(case, path)
    running = gen.values[:, _GEN_STATUS] > 0
    bus = np.zeros((0, 3)) if case.bus is None else case.bus.values
    isolated = bus[:, BUS_TYPE] == ISOLATED
    cut_off = running & np.isin(gen.values[:, _GEN_BUS], bus[isolated, BUS_I])
    in_service = np.flatnonzero(running & ~cut_off).tolist()
    generators = [_generator(gen, gencost, row, path) for row in in_service]
    if not generators:
        raise InputError("has no generator in service", path)
    buses = gen.values[:, _GEN_BUS].tolist()
    firms, takers = ({}, set()) if owners is None else read_owners(owners, buses, encoding)
    header, rows = list(_HEADER), _rows(generators, firms, path)
    if takers:
        header.append("price_taking")
        rows = [[*row, int(row[0] in takers)] for row in rows]
    if ramp is not None:
        header.append("ramp")
        ranges = (plant[3] - plant[2] for g in generators for plant in g.cost.plants)
        rows = [[*row, ramp and ramp * span] for row, span in zip(rows, ranges, strict=True)]
    keys, tables, said = _market(demand, float(bus[~isolated, PD].sum()), profile, path)
    if lines:
        grid, told = grid_tables(
            case, Counter(g.bus for g in generators for _ in g.cost.plants), path
        )
        tables, said = tables | grid, said + told
    section = GameSection(kind="cournot", **keys, **{name: f"{name}.csv" for name in tables})

    players = counted(len({row[0] for row in rows}), "player")
    remarks = [f"{players} from {counted(len(generators), 'generator')} in service.", *said]
    matrices = case.bus, gen, gencost, case.branch
    changes = {line for data in matrices if data for line in data.changed_at}
    if changes:
        remarks.append(f"Applied the changes to the matrices at {some('line', sorted(changes))}.")
    unowned = [g.number for g in generators if owners and g.number - 1 not in firms]
    for remark, numbers in {
        "Left out, as out of service": (np.flatnonzero(~running) + 1).tolist(),
        "Left out, as at an isolated bus": (np.flatnonzero(cut_off) + 1).tolist(),
        "Not in the owners' table, so each its own player": unowned,
        **_peculiar(generators),
    }.items():
        if numbers:
            count = counted(len(numbers), "generator")
            remarks.append(f"{remark}: {count} ({some('row', numbers)}).")
    remarks += _left_out(
        case, gen, gencost, generators, hourly=profile is not None and ramp is None
    )
    inputs = [each for each in (owners, profile and profile.path) if each]
    format = 3 if tables or takers else 1
    return Imported(path, section, header, rows, remarks, format, tables, inputs)


def _checked(case: Case, path: PathLike) -> tuple[Data, Data]:
    gen, gencost = case.gen, case.gencost
    if gen is None:
        raise InputError("defines no gen matrix, so it is not a MATPOWER case", path)
    if gencost is None:
        raise InputError("has no costs (no gencost matrix), and a market needs them", path)
    for name, data, width in (("bus", case.bus, 3), ("gen", gen, 10), ("gencost", gencost, 4)):
        if data and data.values.shape[1] < width:
            raise InputError(f"the {name} matrix needs {width} columns or more", path, data.line(0))
    count = len(gen.values)
    if len(gencost.values) not in (count, 2 * count):
        raise InputError(
            f"gencost has {counted(len(gencost.values), 'row')} for {counted(count, 'generator')}. "
            "It needs one each, or two with reactive costs.",
            path,
            gencost.line(0),
        )
    unknown = np.isnan(gen.values[:, _GEN_STATUS])
    if unknown.any():
        raise InputError("a generator's status is NaN", path, gen.line(int(unknown.argmax())))
    return gen, gencost


def _generator(gen: Data, gencost: Data, row: int, path: PathLike) -> _Generator:
    bus, lower, upper = gen.values[row, [_GEN_BUS, _PMIN, _PMAX]].tolist()
    if not (lower <= upper and lower < math.inf and upper > -math.inf):
        cause = f"generator {row + 1}: no output lies between Pmin {lower:g} and Pmax {upper:g}"
        raise InputError(cause, path, gen.line(row))
    try:
        cost = convert_cost(gencost.values[row].tolist(), lower, upper)
    except InputError as error:
        raise InputError(f"generator {row + 1}: {error.cause}", path, gencost.line(row)) from None
    return _Generator(row + 1, bus, lower, upper, cost)


def _rows(
    generators: list[_Generator], firms: dict[int, str], path: PathLike
) -> list[list[object]]:
    names = [firms.get(g.number - 1, f"gen{g.number}") for g in generators]
    owners, sizes = set(firms.values()), dict.fromkeys(names, 0)
    for player, generator in zip(names, generators, strict=True):
        sizes[player] += len(generator.cost.plants)
    rows: list[list[object]] = []
    for player, generator in zip(names, generators, strict=True):
        name, plants = f"gen{generator.number}", generator.cost.plants
        if generator.number - 1 not in firms and name in owners:
            raise InputError(f"an owner is named {name!r}, but does not own that generator", path)
        if generator.lower == -math.inf and sizes[player] > 1:
            raise InputError(
                f"generator {generator.number} has Pmin -Inf, but among a firm's several plants "
                "or segments each needs a finite minimum",
                path,
            )
        for part, plant in enumerate(plants, 1):
            unit = name if len(plants) == 1 else f"{name}/{part}"
            rows.append([player, unit, *plant, f"{generator.bus:.0f}"])
    return rows


def _market(
    demand: Demand, load: float, profile: Profile | None, path: PathLike
) -> tuple[dict[str, float], Tables, list[str]]:
    """The keys of one market or the table of an hour's each, and remarks on them."""
    intercept, slope, curve = _curve(demand, load, path)
    if profile is None:
        return {"intercept": intercept, "slope": slope}, {}, [curve]
    if not load > 0:
        raise InputError(f"has a load of {load:g} MW, which a profile cannot scale", path)
    names, loads, remarks = profile.read(load)
    rows: list[Sequence[object]] = [("market", "intercept", "slope")]
    rows += [(name, intercept, slope * load / own) for name, own in zip(names, loads, strict=True)]
    scaled = "In each market, what is bought at any price is scaled by its load over the case's."
    return {}, {"markets": rows}, [curve, *remarks, scaled]


def _curve(demand: Demand, load: float, path: PathLike) -> tuple[float, float, str]:
    intercept, slope, origin = demand.intercept, demand.slope, "as given"
    if intercept is None or slope is None:
        price, elasticity = demand.price or REFERENCE_PRICE, demand.elasticity or ELASTICITY
        intercept = price * (1 + 1 / elasticity)
        slope = price / elasticity / load if load > 0 else 0
        if not (0 < slope < math.inf and intercept < math.inf):
            cause = f"no demand curve fits a load of {load:g} MW. Give --intercept and --slope."
            raise InputError(cause, path)
        origin = (
            f"calibrated to the case's load of {load:g} MW at a reference price of {price:g} "
            f"with elasticity {elasticity:g} (--price, --elasticity)"
        )
    return intercept, slope, f"Demand: price = {intercept:g} - {slope:g} * total, {origin}."


def _peculiar(generators: list[_Generator]) -> dict[str, list[int]]:
    tests = {
        "Piecewise-linear costs, written as one unit a segment": lambda g: len(g.cost.plants) > 1,
        "Convex but for rounding, so given their convex hull": lambda g: g.cost.repaired,
        "Zero capacity, kept with output 0": lambda g: g.lower == g.upper == 0,
        "Zero cost, kept": lambda g: g.upper > 0 and not any(any(p[:2]) for p in g.cost.plants),
        "Dispatchable loads, kept as players who buy": lambda g: g.lower < 0 >= g.upper,
        "Negative minimum output, kept": lambda g: g.lower < 0 < g.upper,
    }
    return {remark: [g.number for g in generators if test(g)] for remark, test in tests.items()}


def _left_out(
    case: Case, gen: Data, gencost: Data, generators: list[_Generator], hourly: bool
) -> list[str]:
    remarks = []
    if constants := [g.cost.constant for g in generators if abs(g.cost.constant) > 1e-9]:
        remarks.append(
            f"Left out: the constant cost terms of {counted(len(constants), 'generator')}, "
            f"{sum(constants):g} in all. They change no output; profits are before them."
        )
    count = len(gen.values)
    parts = {
        "the grid (for its branches, add --lines)": case.branch is None,
        "losses, shunts, voltages and limits on angles": case.branch is not None,
        "ramp rates, whose units differ between cases (--ramp)": hourly,
        "start-up and shut-down costs": gencost.values[:count, 1:3].any(),
        "reactive power costs": len(gencost.values) > count,
        "DC lines": "dcline" in case.others,
        "reserves": any(name.startswith("reserves") for name in case.others),
        "user-defined constraints and costs": {"A", "N"} & {*case.others},
    }
    return [*remarks, f"Left out: {'; '.join(part for part in parts if parts[part])}."]

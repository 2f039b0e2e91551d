"""A grid in MATPOWER's DC model, whose demand is spread over the buses in fixed shares.

A line from bus f to bus t carries BASE_POWER * (angle_f - angle_t - shift) / reactance, and nothing
is lost. So flows are linear in the plants' outputs:

    flow = factors @ (output at each bus) + idle_flow

`factors` are the power transfer distribution factors, for power that all buses take in their
shares. A line's rating is then a shared limit, and with its multiplier m,

    price at a bus = the market's price - factors[:, bus] @ m

Weighted by the shares, these prices average to the market's. Firms take the multipliers as given,
as in Hobbs's "Linear complementarity models of Nash-Cournot competition in bilateral and POOLCO
power markets" (2001): none withholds output in order to congest a line.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError, RowError, listing, suggestion
from hushnash.games.columns import number
from hushnash.games.limits import Part

BASE_POWER = 100.0  # MVA, on which reactances are stated. It matters only beside a shift
MOST_BUSES = 5_000  # the factors are dense, and take 0.3 GB at this size
_MOST_UNITS = 10_000  # at one bus
_NO_FACTOR = 1e-11  # a share of a line's flow this small is the rounding of none
_BALANCED = 1e-7  # of a unit sent: flows that miss it by more come from a singular grid
_AGREED_DECIMALS = 7  # of a bound: nodes compare bounds exactly, and their processors round apart

Table = Iterable[Mapping[str, Any]]


class Grid:
    """`lines` have `line`, `from`, `to` and `reactance`, and perhaps `rating` and `shift`.

    A rating of 0 is none, and a shift is in degrees. `buses` have `bus` and a `load` in any unit,
    and perhaps `units`: the most plants that any firm has there, which is public.
    """

    def __init__(self, lines: Table, buses: Table) -> None:
        lines, buses = _rows("lines", lines), _rows("buses", buses)
        if len(buses) > MOST_BUSES:
            raise InputError(f"buses has {len(buses):,} rows, past the limit of {MOST_BUSES:,}.")
        self.lines, self.buses = _names(lines, "lines", "line"), _names(buses, "buses", "bus")
        self._places = {name: index for index, name in enumerate(self.buses)}
        self.starts, self.ends = (self._ends(lines, end) for end in ("from", "to"))
        self.load = _numbers(buses, "buses", "load")
        self.units = _numbers(buses, "buses", "units", 0.0)
        self.reactance = _numbers(lines, "lines", "reactance")
        self.rating, self.shift = (_numbers(lines, "lines", n, 0.0) for n in ("rating", "shift"))
        self._check()
        self.shares = self.load / self.load.sum()
        self.factors, self.idle_flow = self._linear_flows()

    def _ends(self, lines: Sequence[Mapping[str, Any]], end: str) -> Indices:
        names = [_name(line.get(end, "")) for line in lines]
        for line, name in zip(self.lines, names, strict=True):
            if name not in self._places:
                cause = f"lines has {line!r} {end} the bus {name!r}, which is not in buses."
                raise InputError(f"{cause} {suggestion(name, self.buses)}")
        return np.array([self._places[name] for name in names], dtype=np.intp)

    def _check(self) -> None:
        for faulty, cause in (
            (self.reactance == 0, "a reactance of 0. Merge its two buses, or give a small one."),
            (self.rating < 0, "a rating below 0. For no limit, give 0."),
            (self.starts == self.ends, "the same bus at both ends. Correct one, or remove it."),
        ):
            if faulty.any():
                raise InputError(f"lines has {self.lines[np.argmax(faulty)]!r} with {cause}")
        if (self.units % 1).any() or not 0 <= self.units.min() <= self.units.max() <= _MOST_UNITS:
            raise InputError(f"buses needs whole numbers from 0 to {_MOST_UNITS:,} in 'units'.")
        if not self.load.sum() > 0:
            raise InputError("buses needs loads whose sum is above 0, to spread the demand by.")
        part = islands(len(self.buses), self.starts, self.ends)
        if len(apart := np.flatnonzero(part != np.bincount(part).argmax())):
            raise InputError(
                f"lines does not join {listing([self.buses[bus] for bus in apart])} to the other "
                "buses, so they cannot share a market. Add a line, or make a game of each island."
            )

    def _linear_flows(self) -> tuple[Floats, Floats]:
        count, starts, ends = len(self.buses), self.starts, self.ends
        susceptance = BASE_POWER / self.reactance
        balance = np.zeros((count, count))
        for one, other in ((starts, ends), (ends, starts)):
            np.add.at(balance, (one, one), susceptance)
            np.add.at(balance, (one, other), -susceptance)
        angles = np.zeros((count, count))  # for a unit from each bus to the first
        try:
            angles[1:, 1:] = np.linalg.inv(balance[1:, 1:])
        except np.linalg.LinAlgError:
            angles[:] = np.nan
        sent = np.arange(count) - (count - 1) / 2
        if not np.abs(balance @ (angles @ sent) - sent).max() <= _BALANCED * count:
            raise InputError("lines has reactances that cancel, so they fix no flows. Check them.")
        angles -= (angles @ self.shares)[:, None]
        factors = susceptance[:, None] * (angles[starts] - angles[ends])
        factors[np.abs(factors) < _NO_FACTOR] = 0.0
        pushed = -susceptance * np.radians(self.shift)
        sources = np.bincount(starts, pushed, count) - np.bincount(ends, pushed, count)
        return factors, np.round(pushed - factors @ sources, _AGREED_DECIMALS)

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The arguments that make this grid, as JSON can hold them."""
        lines = {
            "line": self.lines,
            "from": [self.buses[bus] for bus in self.starts],
            "to": [self.buses[bus] for bus in self.ends],
            **{name: getattr(self, name).tolist() for name in ("reactance", "rating", "shift")},
        }
        buses = {"bus": self.buses, "load": self.load.tolist(), "units": self.units.tolist()}
        tables = {"lines": lines, "buses": buses}
        return {
            name: [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
            for name, table in tables.items()
        }

    def places(self, buses: Iterable[Any]) -> Indices:
        """The number of each row's bus."""
        names = list(map(_name, buses))
        for row, name in enumerate(names):
            if name not in self._places:
                raise RowError(f"There is no bus {name!r}. {suggestion(name, self.buses)}", row)
        return np.array([self._places[name] for name in names], dtype=np.intp)

    def limit_name(self, line: int) -> str:
        return f"line {self.lines[line]}"

    def limits(self, places: Indices, markets: int) -> list[Part]:
        """Both sides of each rating in each market, for plants at these buses."""
        parts, none = [], np.zeros((len(places), 1))
        for line in np.flatnonzero(self.rating).tolist():
            name, weights = self.limit_name(line), self.factors[line, places, None]
            idle = float(self.idle_flow[line])
            for sense, sign in (("at_most", 1.0), ("at_least", -1.0)):
                bounds = np.full(markets, self.rating[line] - sign * idle)
                side = Part(name, sign * weights, none, bounds, False, sense)
                parts.append(replace(side, ranged=True, idle=idle))
        return parts

    def flows(self, places: Indices, outputs: Floats) -> Floats:
        """Of shape (lines, markets), from every plant's outputs."""
        return self.factors[:, places] @ outputs + self.idle_flow[:, None]

    def by_line(self, values: Mapping[str, Any], markets: int, absent: float) -> Floats:
        """The lines' entries among values by limit, of shape (lines, markets)."""
        table = np.full((len(self.lines), markets), absent)
        for line in np.flatnonzero(self.rating).tolist():
            table[line] = values.get(self.limit_name(line), absent)
        return table


def islands(buses: int, starts: Indices, ends: Indices) -> Indices:
    """For each bus, the first one to which lines join it."""
    first = np.arange(buses)
    while (first[starts] != first[ends]).any():
        least = np.minimum(first[starts], first[ends])
        for end in (first[starts], first[ends]):
            np.minimum.at(first, end, least)
        while (first[first] != first).any():
            first = first[first]
    return first


def _name(cell: Any) -> str:
    """Buses are mostly numbered, and a table of numbers may well write bus 7 as 7.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", str(cell))


def _rows(name: str, table: Any) -> list[Mapping[str, Any]]:
    if hasattr(table, "to_dict"):  # a pandas DataFrame
        table = table.to_dict("records")
    rows = list(table) if isinstance(table, Iterable) else []
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{name} must be a DataFrame, or a list with a dictionary for each row.")
    return rows


def _names(rows: Sequence[Mapping[str, Any]], table: str, column: str) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for row in rows:
        if not (name := _name(row.get(column, ""))) or name in names:
            fault = f"has {name!r} twice" if name else f"has a row without {column!r}"
            raise InputError(f"{table} {fault}. Give each {column} its own name.")
        names[name] = None
    return tuple(names)


def _numbers(
    rows: Sequence[Mapping[str, Any]], table: str, column: str, default: float | None = None
) -> Floats:
    return np.array([number(f"{table} {column!r}", row.get(column, default)) for row in rows])

"""Systems (E D E') y = b for many players at once, whose sparse matrices E have one pattern.

Arrays have a row for each cell or equation, and then an axis for the players. The equations are
eliminated in stages, each of which holds many that share no unknown. So a stage is a few calls of
NumPy, and a chain of 96 slots needs about seven stages.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.compiled import compiled
from hushnash.libraries import installed

_WORTH_COMPILING = 5_000  # products in one call, of which a solution makes thousands


def _subtract(
    out: Floats, left: Floats, right: Floats, target: Indices, a: Indices, b: Indices
) -> None:
    """`Products.subtract` as a loop, with the further axes of `out` and `right` made one."""
    players = left.shape[1]
    each = out.shape[1] // players
    for k in range(len(target)):
        into, first, second = out[target[k]], left[a[k]], right[b[k]]
        if each == 1:
            for player in range(players):
                into[player] -= first[player] * second[player]
            continue
        for player in range(players):
            own, factor = into[player * each : (player + 1) * each], first[player]
            other = second[player * each : (player + 1) * each]
            for place in range(each if factor else 0):
                own[place] -= factor * other[place]


@cache
def _kernel() -> Any:
    return compiled(_subtract) if installed("numba") else None


class Products:
    """The step `out[target[k]] -= left[a[k]] * right[b[k]]` for every k, stage after stage."""

    def __init__(self, *stages: tuple[Indices, Indices, Indices]) -> None:
        lists = [np.array(stage)[:, np.argsort(stage[0], kind="stable")] for stage in stages]
        self._all = np.hstack([np.empty((3, 0), np.intp), *lists]).copy(order="C")
        self._stages = [(*np.unique(t, return_index=True), a, b) for t, a, b in lists if len(t)]

    def subtract(self, out: Floats, left: Floats, right: Floats) -> Floats:
        """`out` and `right` may have a third axis, for several right sides."""
        work = self._all.shape[1] * math.prod(out.shape[1:])
        if work > _WORTH_COMPILING and (kernel := _kernel()):
            left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
            kernel(out.reshape(len(out), -1), left, right.reshape(len(right), -1), *self._all)
            return out
        for targets, starts, a, b in self._stages:
            out[targets] -= np.add.reduceat(_beside(left[a], right) * right[b], starts)
        return out


def _beside(values: Floats, sides: Floats) -> Floats:
    return values if sides.ndim == 2 else values[:, :, None]


def _pairs(groups: Indices) -> tuple[Indices, Indices]:
    """All ordered pairs of places that hold the same group."""
    order = np.argsort(groups, kind="stable")
    firsts = np.searchsorted(groups[order], groups)
    sizes = np.bincount(groups)[groups]
    first = np.repeat(np.arange(len(groups)), sizes)
    within = np.arange(len(first)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return first, order[firsts[first] + within]


def _stages(count: int, first: Indices, second: Indices) -> Iterator[dict[int, set[int]]]:
    """The pivots of each stage with their neighbours, by multiple minimum degree (Liu, 1985)."""
    links: dict[int, set[int]] = {row: set() for row in range(count)}
    for row, other in zip(first.tolist(), second.tolist(), strict=True):
        links[row].add(other)
        links[other].add(row)
    while links:
        rows = sorted(links, key=lambda row: len(links[row]))
        # Up to twice the least degree adds little fill, and lets a chain be halved in each stage.
        most, touched, stage = 2 * len(links[rows[0]]), set[int](), {}
        for row in rows:
            if row not in touched and len(links[row]) <= most:
                stage[row] = around = links.pop(row)
                touched |= around
                for other in around:
                    links[other] |= around
                    links[other] -= {row, other}
        yield stage


@dataclass(frozen=True, eq=False)
class _Stage:
    pivots: Indices
    cells: slice  # of the factor, below these pivots
    above: Indices  # the pivot of each of those cells
    update: Products


class Pattern:
    """The cells of E, and the order of elimination. The first cells of a factor are its pivots."""

    def __init__(self, equations: int, row: Indices, column: Indices) -> None:
        self.equations, self.row, self.column = equations, row, column
        cells = np.arange(len(row))
        self.times, self.transposed = Products((row, cells, column)), Products((column, cells, row))
        a, b = _pairs(column)
        a, b = a[row[a] >= row[b]], b[row[a] >= row[b]]
        stages = list(_stages(equations, row[a][row[a] > row[b]], row[b][row[a] > row[b]]))
        below = [(other, pivot) for stage in stages for pivot in stage for other in stage[pivot]]
        under, above = (
            np.array([*zip(*[range(equations)] * 2, strict=True), *below], np.intp).reshape(-1, 2).T
        )
        self.cells = len(under)
        keys = np.maximum(under, above) * equations + np.minimum(under, above)
        order = np.argsort(keys)

        def cell(later: Indices, earlier: Indices) -> Indices:
            return order[np.searchsorted(keys[order], later * equations + earlier)]

        self.assembly = Products((cell(row[a], row[b]), a, b))
        self.stages, sweep, start = [], [], equations
        for stage in stages:
            span = slice(start, start := start + sum(map(len, stage.values())))
            rows, pivots, places = under[span], above[span], np.arange(span.start, span.stop)
            a, b = _pairs(pivots)
            a, b = a[rows[a] >= rows[b]], b[rows[a] >= rows[b]]
            update = Products((cell(rows[a], rows[b]), a, places[b]))
            sweep.append((rows, places, pivots))
            self.stages.append(_Stage(np.array([*stage]), span, pivots, update))
        self.forward, self.backward = Products(*sweep), Products(*(s[::-1] for s in sweep[::-1]))

    @staticmethod
    def of(equations: int, row: Indices, column: Indices) -> Pattern:
        """The last few are kept, since ordering one costs more than solving with it."""
        return _pattern(equations, np.array([row, column], np.intp).tobytes())


@lru_cache(maxsize=8)
def _pattern(equations: int, cells: bytes) -> Pattern:
    return Pattern(equations, *np.frombuffer(cells, np.intp).reshape(2, -1))


class Factor:
    """L P L' = E D E' + damping. That is a `share` of each diagonal cell, and the `least`."""

    def __init__(
        self, pattern: Pattern, values: Floats, diagonal: Floats, share: float, least: Floats
    ) -> None:
        self._pattern, count = pattern, pattern.equations
        self._cells = cells = np.zeros((pattern.cells, values.shape[1]))
        pattern.assembly.subtract(cells, -values, values * diagonal[pattern.column])
        damping = share * cells[:count] + least
        cells[:count] += damping
        for stage in pattern.stages:
            # Rounding may take a pivot below its damping, where equations repeat each other.
            cells[stage.pivots] = np.maximum(cells[stage.pivots], damping[stage.pivots])
            column = cells[stage.cells].copy()
            cells[stage.cells] /= cells[stage.above]
            stage.update.subtract(cells, column, cells)

    def solve(self, sides: Floats) -> Floats:
        """The solutions, which take the place of the right `sides`."""
        self._pattern.forward.subtract(sides, self._cells, sides)
        sides /= _beside(self._cells[: len(sides)], sides)
        return self._pattern.backward.subtract(sides, self._cells, sides)

"""How a kind of game writes down its programme.

Entries and pairs are handled as arrays of their numbers, in any shape. A field is given as a plain
number or list, which is public, or as an array of secrets with a first axis for the players. An
axis of length 1 shares one secret among many entries. So the shapes that a kind passes must never
depend on its players.
"""

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import RowError
from hushnash.games.limits import Limits
from hushnash.games.programme.data import (
    FIELDS,
    Column,
    Padding,
    Programme,
    Scale,
    Sparse,
    Structure,
)

Field = Floats | float | list[float]
Term = tuple[Floats | float, Indices]  # a public factor, and entries or pairs


def ranks(groups: Indices) -> Indices:
    """For each row, the number of rows above it that are in the same group."""
    order, found = np.argsort(groups, kind="stable"), np.empty(len(groups), np.intp)
    found[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return found


class _Matrix:
    def __init__(self) -> None:
        self.count = 0
        self.cells: list[list[np.ndarray]] = [[np.empty(0, np.intp)] * 2 + [np.empty(0)]]

    def add(self, shape: tuple[int, ...], *terms: Term) -> None:
        """Rows of this shape. A term with more axes is summed over its last ones."""
        rows = self.count + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.count += rows.size
        for factor, columns in terms:
            depth = np.broadcast(factor, columns).ndim - rows.ndim
            cells = np.broadcast_arrays(rows.reshape(shape + (1,) * depth), columns, 1.0 * factor)
            self.cells.append([part[cells[2] != 0] for part in cells])

    def sparse(self, entries: int, pairs: int) -> Sparse:
        row, column, value = map(np.concatenate, zip(*self.cells, strict=True))
        column = np.where(column < 0, entries + ~column, column)
        return Sparse((self.count, entries + pairs), row, column, value)


class Builder:
    """The programme of a block whose rows (plants or devices) belong to the players `owner`.

    A player's rows are its first units, unless `unit` numbers them otherwise.
    """

    def __init__(
        self,
        players: int,
        owner: Indices,
        padding: Padding,
        unit_name: str,
        unit: Indices | None = None,
    ) -> None:
        self.players, self.padding = players, padding
        unit = ranks(owner) if unit is None else unit
        if (unit >= padding.units).any():
            row = int(np.argmax(unit))
            raise RowError(
                f"This player has {unit[row] + 1} {unit_name}s, and the market pads each player to "
                f"{padding.units}. Set units to {unit[row] + 1} or more, for all players alike.",
                row,
            )
        self.places = owner * padding.units + unit
        self._secrets = {name: [np.empty((players, 0))] for name in FIELDS}
        self._columns = {name: [(np.empty(0, np.intp), np.empty(0))] for name in FIELDS}
        self._reach, self._size, self._sources = np.empty(0), np.empty(0), np.empty(0, np.intp)
        self._equations, self._shared = _Matrix(), _Matrix()

    def padded(self, rows: Floats, fill: float = 0.0) -> Floats:
        """Values by row, as an array (players, units, ...)."""
        values = np.full((self.players * self.padding.units, *rows.shape[1:]), fill)
        values[self.places] = rows
        return values.reshape(self.players, self.padding.units, *rows.shape[1:])

    def _put(self, name: str, shape: tuple[int, ...], value: Field) -> None:
        index, public = np.array(-1), value
        if isinstance(value, np.ndarray):
            count, first = np.prod(value.shape[1:], dtype=int), self._count(name)
            index, public = first + np.arange(count).reshape(value.shape[1:]), 0.0
            self._secrets[name].append(value.reshape(self.players, count))
        flat = (np.broadcast_to(part, shape).ravel() for part in (index, public))
        self._columns[name].append((next(flat), next(flat)))

    def _count(self, name: str) -> int:
        return sum(part.shape[1] for part in self._secrets[name])

    def entries(
        self,
        shape: tuple[int, ...],
        *,
        lower: Field = -np.inf,
        upper: Field = np.inf,
        quadratic: Field = 0.0,
        linear: Field = 0.0,
        reach: float = 1.0,
        size: float = 1.0,
    ) -> Indices:
        """New entries. `reach` and `size` are as in Structure."""
        fields = {"lower": lower, "upper": upper, "quadratic": quadratic, "linear": linear}
        for name, value in fields.items():
            self._put(name, shape, value)
        numbers = len(self._reach) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._reach = np.append(self._reach, np.full(numbers.size, reach))
        self._size = np.append(self._size, np.full(numbers.size, size))
        return numbers

    def pairs(self, sources: Indices, weights: Floats) -> Indices:
        """These entries times secret weights. Their numbers are negative until `finish`."""
        self._put("weights", sources.shape, weights)
        numbers = len(self._sources) + np.arange(sources.size).reshape(sources.shape)
        self._sources = np.append(self._sources, sources)
        return ~numbers

    def equal(self, entries: Indices, *terms: Term) -> None:
        """Each of these entries is the sum of the terms, over any further axes that they have."""
        self._equations.add(entries.shape, (-1.0, entries), *terms)

    def share(self, shape: tuple[int, ...], *terms: Term, offsets: Field = 0.0) -> None:
        """The next shared rows: first the coordinates of the total, and then the limits."""
        self._shared.add(shape, *terms)
        self._put("offsets", shape, offsets)

    def share_limits(self, limits: Limits, decisions: Indices) -> None:
        """The rows of limits on `decisions`, which has shape (units, width).

        A grid's lines come last, and their kind shares them itself.
        """
        for part, span in zip(limits.parts, limits.spans, strict=True):
            if part.ranged:
                break
            offsets: Field = 0.0
            factor: Floats
            if limits.public[span].all():
                factor, used = np.asarray(part.factor).reshape(-1, 1), decisions.T
            else:
                factor, used = np.ones(1), self.pairs(decisions, self.padded(part.weights)).T
                offsets = self.padded(part.offset).sum(axis=1)
            if part.summed:
                self.share((1,), (factor[None], used[None]), offsets=offsets)
            else:
                self.share(used.shape[:1], (factor, used), offsets=offsets)

    def finish(
        self,
        decisions: Indices | list[Term],
        base: Floats,
        slope: Floats,
        scale: Scale,
        feasible: Callable[[], Floats] | None = None,
    ) -> Programme:
        """`decisions` gives the game's decisions, in the shape (units, width)."""
        terms, output = decisions if isinstance(decisions, list) else [(1.0, decisions)], _Matrix()
        output.add(terms[0][1].shape[:2], *terms)
        sizes = len(self._reach), len(self._sources)
        columns = {
            name: Column(*map(np.concatenate, zip(*parts, strict=True)))
            for name, parts in self._columns.items()
        }
        structure = Structure(
            self.padding,
            self._equations.sparse(*sizes),
            self._sources,
            self._shared.sparse(*sizes),
            output.sparse(*sizes),
            columns,
            self._reach,
            self._size,
        )
        secrets = {name: np.concatenate(parts, axis=1) for name, parts in self._secrets.items()}
        return Programme(structure, secrets, base, slope, scale, self.places, feasible)

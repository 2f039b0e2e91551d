"""A block's programmes in the form that the interior-point method takes.

Each player minimises sum(quadratic * z^2 / 2 + linear * z) with lower <= z <= upper and E z = 0.
Arrays have a column for each player.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.programme.cholesky import Pattern

NO_BOUND = 1e21  # a bound this far out stands for none
_BATCH = 40_000  # entries of all players: the arrays of so many stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Problem:
    """`values` are the cells of E. `size` is each player's likely size of an entry."""

    pattern: Pattern
    values: Floats
    quadratic: Floats
    linear: Floats
    lower: Floats
    upper: Floats
    size: Floats

    def batches(self) -> Iterator[tuple[slice, Problem]]:
        """The players, a few at a time."""
        count = max(_BATCH // len(self.lower), 1)
        for first in range(0, len(self.size), count):
            some = slice(first, first + count)
            arrays = {k: v[..., some].copy() for k, v in vars(self).items() if k != "pattern"}
            yield some, replace(self, **arrays)

    def extended(
        self,
        places: Indices,
        rows: Floats,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        quadratic: Floats | float = 0.0,
        penalty: Floats | None = None,
    ) -> Problem:
        """With the further entries rows @ z[places]. `rows` has shape (new, places, players).

        At a `penalty` for each unit, such an entry may be beyond its bounds.
        """
        pattern, shape = self.pattern, (len(rows), len(self.size))
        row, column = np.nonzero(rows.any(axis=2))
        # Each group is a new entry for each row: its cell in E, and its four fields.
        groups: list[tuple[Floats | float, ...]] = [(-1.0, quadratic, 0.0, lower, upper)]
        if penalty is not None:
            groups += [(sign, 0.0, penalty, 0.0, np.inf) for sign in (1.0, -1.0)]
        old = self.values, self.quadratic, self.linear, self.lower, self.upper
        values, quadratic, linear, lower, upper = (
            np.vstack([own, *(np.broadcast_to(part, shape) for part in parts)])
            for own, *parts in zip(old, *groups, strict=True)
        )
        new = np.arange(len(rows) * len(groups))
        pattern = Pattern.of(
            pattern.equations + len(rows),
            np.concatenate([pattern.row, pattern.equations + np.append(new % len(rows), row)]),
            np.concatenate([pattern.column, len(self.lower) + new, places[column]]),
        )
        return Problem(
            pattern,
            np.vstack([values, rows[row, column]]),
            quadratic,
            linear,
            lower,
            upper,
            self.size,
        )

    def merged(self) -> Problem:
        """As one player, who has all the entries of the first and then those of the next."""
        pattern, players = self.pattern, np.arange(len(self.size))[:, None]
        cells = (
            pattern.row + players * pattern.equations,
            pattern.column + players * len(self.lower),
        )
        pattern = Pattern.of(pattern.equations * len(players), *(part.ravel() for part in cells))
        arrays = self.values, self.quadratic, self.linear, self.lower, self.upper
        values, quadratic, linear, lower, upper = (array.T.reshape(-1, 1) for array in arrays)
        return Problem(
            pattern, values, quadratic, linear, lower, upper, typical(self.size[:, None])
        )

    def times(self, entries: Floats) -> Floats:
        """E z."""
        out = np.zeros((self.pattern.equations, *entries.shape[1:]))
        return -self.pattern.times.subtract(out, self.values, entries)


def typical(values: Floats) -> Floats:
    """Each column's median size, leaving out zeros and infinities; NaN if nothing is left."""
    usable = (values != 0) & (np.abs(values) < NO_BOUND)
    ordered = np.sort(np.where(usable, np.abs(values), np.nan), axis=0)
    return ordered[usable.sum(axis=0) // 2 * usable.any(axis=0), np.arange(values.shape[1])]

"""Many small quadratic programmes at once: minimise f.z + z.Hz/2 with low <= (z, Az) <= high.

Guessing which constraints are active leaves a linear system, which NumPy solves for all players
together. DAQP finds the active set of a player whose guesses fail.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hushnash.arrays import Floats, Indices

Sides = NDArray[np.int8]  # for each constraint: -1 at its low end, 1 at its high end, 0 if free

_ROUNDING = 1e-14  # of the terms of a sum, with room for a few dozen of them
_GUESSES = 4  # nearly all that ever succeed have done so by then
_FEW_ROWS = 8  # with more rows than this, one guess costs as much as DAQP's whole answer
_BATCH = 4_000_000  # numbers in one batch of linear systems
_DAQP_TOLERANCES = (1e-13, 1e-10, 1e-7)  # if one is too tight, DAQP calls the set empty
_DAQP_EQUALITY = 5
_NEAR = 30.0  # DAQP loses as many digits as the free minimum is farther away than the answer


@dataclass(frozen=True)
class _Programmes:
    """In units where H has a diagonal of ones and each row of A has length one."""

    hessian: Floats
    gradient: Floats
    rows: Floats
    low: Floats
    high: Floats
    sizes: Floats  # of the point that z moves from, whose rounding is in `low` and `high`

    def __getitem__(self, players: Indices) -> _Programmes:
        return _Programmes(*(array[players] for array in vars(self).values()))

    def values(self, moves: Floats) -> Floats:
        return np.concatenate([moves, np.matvec(self.rows, moves)], axis=1)

    def beyond(self, moves: Floats) -> Sides:
        """Which end of each constraint the moves pass by more than rounding."""
        sizes, values = self.sizes + np.abs(moves), self.values(moves)
        terms = np.concatenate([sizes, np.matvec(np.abs(self.rows), sizes)], axis=1)
        slack = _ROUNDING * (terms + 0.1 * np.abs(moves).max(axis=1, keepdims=True))
        return (values > self.high + slack).astype(np.int8) - ~(values >= self.low - slack)

    def holding(self, sides: Sides) -> tuple[Floats, Sides]:
        """The minimum with these constraints held, and the next guess: the same if it is right."""
        count, width = self.gradient.shape
        held, ends = sides != 0, np.where(sides > 0, self.high, self.low)
        fixed, places = held[:, :width], np.arange(sides.shape[1])
        system = np.zeros((count, len(places), len(places)))
        system[:, :width, :width] = self.hessian
        system[:, :width, width:] = self.rows.mT
        system[:, :width] *= ~fixed[:, :, None]
        system[:, width:, :width] = self.rows * held[:, width:, None]
        idle = np.where(held[:, width:], -1e-100, 1.0)  # keeps a row of fixed variables solvable
        system[:, places, places] += np.concatenate([fixed, idle], axis=1)
        wanted = np.where(held, ends, 0.0)
        wanted[:, :width] -= np.where(fixed, 0.0, self.gradient)
        found = _solved(system, wanted)
        found += _solved(system, wanted - np.matvec(system, found))  # a large f costs digits
        moves, prices = np.where(fixed, ends[:, :width], found[:, :width]), found[:, width:]

        force = self.gradient + np.matvec(self.hessian, moves) + np.vecmat(prices, self.rows)
        terms = np.abs(self.gradient) + np.matvec(np.abs(self.hessian), np.abs(moves))
        terms += np.vecmat(np.abs(prices), np.abs(self.rows))
        pressed = sides * np.concatenate([-force, prices], axis=1)
        doubt = _ROUNDING * np.concatenate([terms, np.zeros_like(prices)], axis=1)
        kept = held & ((pressed >= -doubt) | (self.low == self.high))
        beyond = self.beyond(moves)
        failed = (held & (beyond != 0)).any(axis=1, keepdims=True)  # the held ones conflict
        return moves, np.where(failed, 0, np.where(held, sides * kept, beyond)).astype(np.int8)

    def by_daqp(self) -> tuple[Floats, Sides]:
        """Each player's minimum and its active constraints; NaN if none is found."""
        import daqp

        moves, sides = np.full_like(self.gradient, np.nan), np.zeros(self.low.shape, np.int8)
        sense = np.where(self.low == self.high, _DAQP_EQUALITY, 0).astype(np.intc)
        outside = np.maximum(self.low, -self.high).max(axis=1, initial=0.0)
        sizes = np.maximum(self.sizes.max(axis=1), outside)
        units = np.maximum(sizes, 0.01 * np.abs(self.gradient).max(axis=1))
        for player, unit in enumerate(np.where(units > 0, units, 1.0)):
            low, high = (np.clip(end[player] / unit, -1e30, 1e30) for end in (self.low, self.high))
            data = self.hessian[player], self.gradient[player] / unit, self.rows[player]
            for tolerance in _DAQP_TOLERANCES:
                move, _, flag, details = daqp.solve(
                    *data, high, low, sense[player].copy(), primal_tol=tolerance, dual_tol=1e-14
                )
                if flag > 0:
                    moves[player], sides[player] = unit * move, np.sign(details["lam"])
                    break
        return moves, sides


def _solved(systems: Floats, wanted: Floats) -> Floats:
    """Each system's solution, or NaN where it is singular."""
    try:
        return np.asarray(np.linalg.solve(systems, wanted[..., None])[..., 0])
    except np.linalg.LinAlgError:
        if len(systems) == 1:
            return np.full_like(wanted, np.nan)
        halves = zip(np.array_split(systems, 2), np.array_split(wanted, 2), strict=True)
        return np.concatenate([_solved(*half) for half in halves])


def _minima(programmes: _Programmes) -> tuple[Floats, Sides]:
    moves = np.zeros_like(programmes.gradient)
    sides = (programmes.high <= 0).astype(np.int8) - ((programmes.low >= 0) & (programmes.high > 0))
    pending = np.arange(len(moves))
    for _ in range(_GUESSES if programmes.rows.shape[1] <= _FEW_ROWS else 0):
        moves[pending], guess = programmes[pending].holding(sides[pending])
        wrong = (guess != sides[pending]).any(axis=1)
        sides[pending], pending = guess, pending[wrong]
        if not len(pending):
            return moves, sides
    rest = programmes[pending]
    moves[pending], sides[pending] = found, active = rest.by_daqp()
    far = np.abs(rest.gradient).max(axis=1) > _NEAR * (rest.sizes + np.abs(found)).max(axis=1)
    coupled = np.count_nonzero(rest.hessian, axis=(1, 2)) > moves.shape[1]
    rough = np.flatnonzero(
        (far | coupled | rest.beyond(found).any(axis=1)) & ~np.isnan(found[:, 0])
    )
    if len(rough):
        polished, _ = rest[rough].holding(active[rough])
        allowed = ~rest[rough].beyond(polished).any(axis=1)
        moves[pending[rough[allowed]]] = polished[allowed]
    return moves, sides


def least_points(
    start: Floats, gradient: Floats, hessian: Floats, rows: Floats, low: Floats, high: Floats
) -> Floats:
    """For each player, the y with low <= (y, rows @ y) <= high that minimises f.z + z.Hz/2.

    z = y - start. `hessian` is positive definite, of shape (players, n, n), or else its diagonal.
    The result is NaN for a player whose constraints cannot be met.
    """
    count, width = start.shape
    points = np.full_like(start, np.nan)
    diagonal = hessian if hessian.ndim == 2 else np.diagonal(hessian, axis1=1, axis2=2)
    usable = np.flatnonzero(np.isfinite(start + gradient + diagonal).all(axis=1))
    batch = max(_BATCH // low.shape[1] ** 2, 1)
    for first in range(0, count, batch):
        some = usable[first : first + batch]
        if not len(some):
            break
        here, unit = start[some], diagonal[some] ** -0.5
        if hessian.ndim == 2:  # a fixed coordinate's curvature is idle, and must not swamp a row
            fixed = low[some, :width] == high[some, :width]
            unit = np.where(fixed, unit.min(axis=1, keepdims=True), unit)
        scaled = rows[some] * unit[:, None, :]
        lengths = np.linalg.norm(scaled, axis=2)
        lengths[lengths == 0] = 1.0
        values = np.concatenate([here, np.matvec(rows[some], here)], axis=1)
        units = np.concatenate([unit, lengths], axis=1)
        programmes = _Programmes(
            np.tile(np.eye(width), (len(some), 1, 1))
            if hessian.ndim == 2
            else hessian[some] * unit[:, :, None] * unit[:, None, :],
            gradient[some] * unit,
            scaled / lengths[:, :, None],
            (low[some] - values) / units,
            (high[some] - values) / units,
            np.abs(here) / unit,
        )
        with np.errstate(all="ignore"):
            moves, sides = _minima(programmes)
        lower, upper = low[some, :width], high[some, :width]
        ends = np.where(sides[:, :width] > 0, upper, lower)
        points[some] = np.where(sides[:, :width], ends, np.clip(here + unit * moves, lower, upper))
    return points

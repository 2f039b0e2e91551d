"""The public half of a step: the map G, the penalties, and the order of the numbers.

The *state* has a row for each pair and entry with a column for each player, and then one number for
each limit's mean usage. G takes the nearest point at which the equations hold and the limits'
numbers are the mean usage, in a metric that follows from the entries' sizes. It also pays the price
of the total. So it is one matrix for each player and one for their mean, at a cost linear in them.
"""

import math
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.programme.builder import ranks
from hushnash.games.programme.data import Sparse
from hushnash.protocols.vault import fixed
from hushnash.protocols.vault.terms import DEAREST, STEEPEST, Terms

# These were tuned on the seeded games of the benchmarks. Half or twice any of them costs little.
RELAXATION = 1.875
PAIR_WEIGHT = 1.5  # in the metric, beside the pair's source
_LIMIT_WEIGHT = 4.0  # in the metric, beside the entries that make up the limit's usage
_PENALTY_PER_SLOPE = 1.5  # times the root of the number of players
_PENALTY_PER_SPREAD = 0.5  # of the prices at no load, over a typical decision

_FEW_PLAYERS = 16  # whose sum needs no rescaling, which saves a trip in each step
_LARGE_SQUARE = 500_000  # numbers in a matrix that takes about as long to apply as a trip
_LEAST_FREEDOM = 1e-3  # stands in for that of a limit's usage that nobody can move
_ROOM = 2.0 ** (fixed.RANGE_BITS - 2)  # for each of the few terms of a sum
_FARTHEST = 2.0**12  # that a number of the state may be from 0


class Geometry:
    """Rows are the pairs, and then the entries: unbounded, bounded below, both ways, and above.

    So the numbers with a bound of one kind lie side by side. `order` has each row's column in the
    programme's matrices.
    """

    def __init__(self, terms: Terms, players: int) -> None:
        structure, self.terms, self.players = terms.programme.structure, terms, players
        below, above = (
            (column.index >= 0) | np.isfinite(column.public)
            for column in (structure.columns["lower"], structure.columns["upper"])
        )
        self.entries = np.argsort(np.where(above, 3 - below, below), kind="stable")
        self.pairs = len(structure.sources)
        self.order = np.concatenate([structure.entries + np.arange(self.pairs), self.entries])
        self.rows = len(self.order)
        free, only_below = np.sum(~below & ~above), np.sum(below & ~above)
        self.bounded_below = slice(free * players, (free + below.sum()) * players)
        self.bounded_above = slice((free + only_below) * players, None)
        self.sources = np.argsort(self.entries)[structure.sources]
        turn = ranks(self.sources)
        self.layers = [np.flatnonzero(turn == k) for k in range(turn.max(initial=-1) + 1)]
        self.shift = 0 if players <= _FEW_PLAYERS else players.bit_length() - 1
        self.to_mean = 2.0**self.shift / players  # from a sum over 2^shift
        # The doublings of the weights, from 2, for which the sum of their squares has room.
        self.spare_bits = int(math.log2(_ROOM / (4 * PAIR_WEIGHT * max(len(self.layers), 1))) / 2)
        self.size, self.reach = structure.size[self.entries], structure.reach[self.entries]
        self._project()
        self._choose_penalties()

    def in_order(self, matrix: Sparse) -> Sparse:
        """A matrix of the programme, as it acts on these rows."""
        return replace(matrix, column=np.argsort(self.order)[matrix.column])

    def _project(self) -> None:
        """The nearest rows that meet the equations are rows - correction @ (equations @ rows)."""
        terms, structure = self.terms, self.terms.programme.structure
        squares = np.concatenate([self.size[self.sources] ** 2 / PAIR_WEIGHT, self.size**2])
        self.equations = self.in_order(structure.equations)
        self.corrected = np.unique(self.equations.column)  # the other rows stay as they are
        equations = self.equations.dense()[:, self.corrected]
        normals = equations * squares[self.corrected]
        self.correction = np.linalg.solve(normals @ equations.T, normals).T
        units = np.concatenate([np.ones(structure.entries), terms.weight_units])
        shared = structure.shared.dense() * units / terms.unit("offsets")[:, None] * terms.largest
        self.shared = shared[:, self.order]
        self._usage = self.shared.copy()  # of the nearest rows
        self._usage[:, self.corrected] -= (
            self.shared[:, self.corrected] @ self.correction @ equations
        )
        self._response = (self._usage * squares).T  # of the mean, to a price
        self._freedom = self.shared @ self._response
        freedom = np.diag(self._freedom)[terms.dimension :]
        self.limit_weights = _LIMIT_WEIGHT / np.maximum(freedom, _LEAST_FREEDOM)
        self._gain = 1 + _longest_row(self.correction) * _longest_row(equations)

    def _choose_penalties(self) -> None:
        terms, programme = self.terms, self.terms.programme
        self._base, self._slope = (
            programme.base / terms.price,
            programme.slope / terms.unit("quadratic")[0],
        )
        columns, squares = programme.structure.columns, programme.structure.size**2
        self.least_penalty = max(
            most
            * squares[(columns[field].index >= 0) | (columns[field].public != 0)].max(initial=1)
            for field, most in (("quadratic", STEEPEST), ("linear", DEAREST))
        ) / (2 * _ROOM)
        self.penalty = max(
            _PENALTY_PER_SLOPE * float(self._slope.mean()) * math.sqrt(self.players),
            _PENALTY_PER_SPREAD * float(self._base.std()) / programme.scale.typical,
            self.least_penalty,
        )

    def start(self, penalty: float) -> Floats:
        """A state whose prices are those at no load, for each row."""
        return -self._response[:, : self.terms.dimension] @ self._base / penalty

    def of_mean(self, penalty: float) -> tuple[list[Floats], Floats]:
        """What G adds to each player's rows and gives the limits: matrices in turn, and a constant.

        The first acts on the rows' sums over 2^shift, and then on the limits' numbers. If there is
        a second, the first gives the prices. That costs a trip, and saves a large square.
        """
        count, limits = self.terms.dimension, len(self.limit_weights)
        stiffness = np.concatenate([self.players * self._slope / penalty, self.limit_weights])
        usage = np.zeros((count + limits, self.rows + limits + 1))
        usage[:, : self.rows] = self._usage * self.to_mean
        pull = stiffness[:, None] * usage
        pull[count:, self.rows : -1] = -np.diag(self.limit_weights)
        pull[:count, -1] = self._base / penalty
        prices = np.linalg.solve(np.eye(count + limits) + stiffness[:, None] * self._freedom, pull)
        first = np.vstack([prices, (usage - self._freedom @ prices)[count:]])
        second = np.zeros((self.rows + limits, len(first)))
        second[: self.rows, : len(prices)] = -self._response
        second[self.rows :, len(prices) :] = np.eye(limits)
        first, constant = first[:, :-1], second @ first[:, -1]
        if len(second) ** 2 < _LARGE_SQUARE + 2 * first.size:
            return [second @ first], constant
        # Each price is scaled to the largest move that it causes, so that it keeps its digits.
        sizes = np.maximum(np.abs(second).max(axis=0), _LEAST_FREEDOM)
        return [first * sizes[:, None], second / sizes], constant

    def farthest(self, of_mean: list[Floats]) -> float:
        """A bound on the state and the point, within which no number of a step leaves the range."""
        mean = math.prod(max(_longest_row(matrix), 1.0) for matrix in of_mean) / self.to_mean
        gain = max(self._gain, mean, _longest_row(self.shared) / self.to_mean)
        return min(_FARTHEST, _ROOM / (2 * RELAXATION * gain + len(self.layers) + 1))


def _longest_row(matrix: np.ndarray) -> float:
    return float(np.abs(matrix).sum(axis=1).max(initial=0.0))

"""What a game asks of its programme: replies, their slopes, projections and hidden entries."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Charge, Game
from hushnash.games.limits import Limits
from hushnash.games.programme.cholesky import Pattern
from hushnash.games.programme.data import Programme
from hushnash.games.programme.facet import Programmer
from hushnash.games.programme.interior import minima, settle
from hushnash.games.programme.problem import Problem, typical

_SHIFTS = 128  # whose responses are found together


def without_limits[AnyGame: Game](game: AnyGame) -> AnyGame:
    """A solver takes limits as charges, so their rows would only make its programme larger."""
    free = copy.copy(game)
    free.limits = Limits((), game.rows, game.width)
    return free


class Solver:
    """A block's programme, in which each decision is an entry.

    Decisions, charges and weights have the game's shape (rows, width), or broadcast to it. Shared
    limits come in as charges. A player whose programme has no minimum gets NaN.
    """

    def __init__(self, programme: Programme) -> None:
        self.programme, structure = programme, programme.structure
        count, players, output = structure.entries, programme.players, structure.output
        # A cell on a pair becomes a cell on its source, times the player's weight.
        source = np.append(np.arange(count), structure.sources)
        weights = np.vstack([np.ones((count, players)), programme.weights.T])
        # A decision that is not an entry already gets one, and an equation.
        alone = np.bincount(output.row, minlength=output.shape[0])[output.row] == 1
        plain = alone & (output.value == 1) & (output.column < count)
        self.places = np.full(output.shape[0], -1)
        self.places[output.row[plain]] = output.column[plain]
        added = np.arange(np.count_nonzero(self.places < 0))
        self.places[self.places < 0] = count + added
        own, first = structure.equations, structure.equations.shape[0]
        column = np.append(own.column, output.column[~plain])
        rows = own.row, first + self.places[output.row[~plain]] - count, first + added
        values = np.append(own.value, output.value[~plain])[:, None] * weights[column]

        def field(values: Floats, otherwise: float = 0.0) -> Floats:
            return np.vstack([values.T, np.full((len(added), players), otherwise)])

        self._problem = Problem(
            Pattern.of(
                first + len(added), np.concatenate(rows), np.append(source[column], count + added)
            ),
            np.vstack([values, -np.ones((len(added), players))]),
            field(programme.quadratic),
            field(programme.linear),
            field(programme.lower, -np.inf),
            field(programme.upper, np.inf),
            np.ones(players),
        )
        self.width = len(self.places) // structure.padding.units
        self._problem = replace(self._problem, size=self._sizes())

    @classmethod
    def of(cls, game: Game) -> Solver:
        """For a game whose kind has a programme."""
        programmer = Programmer.of(without_limits(game))
        return cls(programmer.programme(programmer.needed))

    def _sizes(self) -> Floats:
        """A usual bound, unless that is beyond what anyone would want."""
        scale, problem = self.programme.scale, self._problem
        lower, upper = problem.lower, problem.upper
        usual = np.fmin(
            typical(np.vstack([lower, upper]) * np.tile(lower < upper, (2, 1))), scale.largest
        )
        return np.fmax(usual, np.abs(np.clip(0.0, lower, upper))[self.places].max(axis=0))

    def merged(self) -> Solver:
        """With all players as one, for constraints that bind them together."""
        twin, firsts = copy.copy(self), np.arange(self.programme.players) * len(self._problem.lower)
        twin.places, twin._problem = (firsts[:, None] + self.places).ravel(), self._problem.merged()
        return twin

    @property
    def sums(self) -> Floats:
        """The rows that give each player's action, as `Problem.extended` takes them."""
        sums = np.tile(np.eye(self.width), self.programme.structure.padding.units)
        merged = np.kron(np.eye(len(self.places) // sums.shape[1]), sums)
        return np.broadcast_to(merged[:, :, None], (*merged.shape, len(self._problem.size)))

    def spread(self, values: Charge) -> Floats:
        """Values by decision as an array (places, players), with 0 for the units of padding."""
        players, units = self.programme.players, self.programme.structure.padding.units
        padded = np.zeros((players * units, self.width))
        padded[self.programme.places] = values
        return padded.reshape(-1, len(self.places)).T

    def gathered(self, values: Floats) -> Floats:
        """The inverse of `spread`."""
        return values.T.reshape(-1, self.width)[self.programme.places]

    def price(self, total: Floats) -> Floats:
        """What a unit of each decision costs at this total, which may be one for each player."""
        price = self.programme.base + self.programme.slope * total
        units = self.programme.structure.padding.units
        return price if price.ndim == 1 else price[self.programme.places // units]

    def problem(self, linear: Charge = 0.0, weight: Charge = 0.0, costs: bool = True) -> Problem:
        """With linear * x + weight * x^2 / 2 for each decision x, beside its own `costs`."""
        quadratic, own = self._problem.quadratic * costs, self._problem.linear * costs
        quadratic[self.places] += self.spread(weight)
        own[self.places] += self.spread(linear)
        return replace(self._problem, quadratic=quadratic, linear=own)

    def decisions(self, problem: Problem) -> Floats:
        """Those at the problem's minimum."""
        return self.gathered(minima(problem)[self.places])

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        """As `Game.reply`."""
        return self.decisions(self.problem(self.price(total) + charge, proximal_weight))

    def slopes(
        self, total: Floats, charge: Charge, proximal_weight: Charge, shifts: Iterable[Charge]
    ) -> Iterator[Floats]:
        """How the reply moves for a unit of each of these further charges."""
        problem, shifts = self.problem(self.price(total) + charge, proximal_weight), iter(shifts)
        with np.errstate(all="ignore"):
            iterates = [(some, settle(batch)[0]) for some, batch in problem.batches()]
        while chosen := [self.spread(shift) for shift in islice(shifts, _SHIFTS)]:
            moves = np.stack(chosen, axis=2)
            for some, iterate in iterates:
                moves[:, some] = -iterate.response(self.places, moves[:, some])
            yield from map(self.gathered, np.moveaxis(moves, 2, 0))

    def project(self, decisions: Floats) -> Floats:
        """The nearest allowed decisions."""
        return self.decisions(self.problem(-decisions, 1.0, costs=False))

    def entries(self, decisions: Floats) -> Floats:
        """The cheapest entries that make these decisions, or else the nearest allowed ones.

        The shape is (players, entries), as in `Programme`.
        """

        def making(decisions: Floats) -> Floats:
            lower, upper = self._problem.lower.copy(), self._problem.upper.copy()
            fixed = np.clip(self.spread(decisions), lower[self.places], upper[self.places])
            lower[self.places] = upper[self.places] = fixed
            return minima(replace(self._problem, lower=lower, upper=upper))

        if np.isnan(entries := making(decisions)).any():
            entries = np.where(np.isnan(entries), making(self.project(decisions)), entries)
        return entries[: self.programme.structure.entries].T

    def feasible_point(self) -> Floats:
        """Entries that each player is allowed, of shape (players, entries)."""
        nearest = self.problem(costs=False)
        nearest = replace(nearest, quadratic=nearest.quadratic + 1.0)
        return minima(nearest)[: self.programme.structure.entries].T

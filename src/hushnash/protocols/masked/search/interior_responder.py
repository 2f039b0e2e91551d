"""The players' side of the interior search. Each keeps an iterate of its own programme."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import PeerError
from hushnash.games.game import Game
from hushnash.games.programme.interior import Iterate, Step, by_batch, safe_length
from hushnash.games.programme.solver import Solver
from hushnash.protocols.masked.search.queries import Interior, Shape, Stage

# A minimum is no sum. So each player flags those of these lengths that are too long for it.
LENGTHS = np.append(1 / (1 + np.geomspace(1e3, 1e-5, 95)), 1.0)
MAGNIFIED = 1e8  # products and squared errors would otherwise fall below the ring's last bit
_ALONE = 4  # steps that a player with many equations first takes alone, and which cost no rounds
_DIVERGED = 1e20  # what a player sends for a larger number, or for none, so that the sum still fits


class InteriorResponder:
    """Its answers follow the sums of its `decisions`. `InteriorSearch` reads them."""

    def __init__(self, game: Game, shape: Shape, point: Floats) -> None:
        self.game, self.shape, self.solver = game, shape, Solver.of(game)
        first = self.solver.problem(self.solver.price(point[: game.dimension]))
        self._sizes, self._linear = first.size, self.solver.problem().linear
        self._movable = self.solver.gathered((first.lower < first.upper)[self.solver.places])
        batches = list(first.batches())
        self._players = [some for some, _ in batches]
        self._iterates = [Iterate(batch, shape.facts.price_scale) for _, batch in batches]
        if shape.facts.programmed:
            by_batch(lambda each: each.centre(_ALONE), self._iterates)
        self._steps: dict[Iterate, Step] = {}
        self._absolute = game.limits.absolute()
        self._stage: Stage | None = None
        self.decisions = self._decisions(each.entries for each in self._iterates)

    def answer(self, query: Interior) -> list[Floats]:
        if query.stage is not Stage.after(self._stage):
            raise PeerError("The root of the tree announced the search's steps out of order.")
        self._stage = query.stage
        parts = (self._start, self._linearise, self._predict, self._correct)[query.stage](query)
        return [np.fmax(np.fmin(part, _DIVERGED, out=part), -_DIVERGED, out=part) for part in parts]

    def _decisions(self, entries: Iterable[Floats]) -> Floats:
        places = self.solver.places
        columns = [np.empty((len(places), 0)), *(each[places] for each in entries)]
        return self.solver.gathered(np.hstack(columns))

    def _moved(self, entries: Iterable[Floats]) -> Floats:
        """What these moves add to each player's part of the total and of each limit."""
        game, move = self.game, self._decisions(entries)
        return np.hstack(
            [game.contributions(move), game.limits.used(move, game.owner, offsets=False)]
        )

    def _each(
        self,
        work: Callable[[Iterate, Floats], tuple[Floats, ...]],
        prices: Floats,
        multipliers: Floats,
        results: int,
    ) -> list[Any]:
        """Each result of the work on every batch, given what these add to its linear terms."""
        charges = np.zeros_like(self._linear)
        charges[self.solver.places] = self.solver.spread(
            prices + self.game.limits.charge(multipliers)
        )
        done = by_batch(work, self._iterates, [charges[:, some] for some in self._players])
        return [[each[k] for each in done] for k in range(results)]

    def _start(self, query: Interior) -> list[Floats]:
        """The likely size of its action, and of its usage; that times its weights; its bounds."""
        game = self.game
        sizes = game.per_row(self._sizes[:, None]) * self._movable
        weights = game.limits.weights() if game.limits else np.empty((game.rows, 0))
        used = self._absolute.usage(sizes, offsets=False)
        pairs = _column(each.pairs for each in self._iterates)
        return [*(game.per_player(part) for part in (sizes, used, used * weights)), pairs]

    def _linearise(self, query: Interior) -> list[Floats]:
        """Take the last step, and say how the next would go at fixed prices, and at others."""
        game, d = self.game, self.game.dimension
        own = dict(zip(self._iterates, self._players, strict=True))

        def work(each: Iterate, charge: Floats) -> tuple[Floats, ...]:
            if each in self._steps:
                each.advance(self._steps[each], query.length)
            error = each.linearise(self._linear[:, own[each]] + charge)
            return error**2, each.products(), each.plain_move()

        price = self.solver.price(query.point[:d])
        errors, products, moves = self._each(work, price, query.point[d:], 3)
        self.decisions = self._decisions(each.entries for each in self._iterates)
        return [
            MAGNIFIED * _column(errors),
            MAGNIFIED * _column(products),
            self._absolute.used(np.abs(self.decisions), game.owner, offsets=False),
            self._moved(moves),
            self._responses(np.flatnonzero(query.working[d:] * ~self.shape.public)),
        ]

    def _responses(self, limits: Indices) -> Floats:
        """How the total and these limits' usage fall as their prices rise: the lower triangle."""
        solver, d = self.solver, self.game.dimension
        places, within = len(solver.places), np.append(np.arange(d), self.shape.coordinates[limits])
        used = [solver.spread(self.game.limits.column(k)) for k in limits]
        row, column = np.tril_indices(len(within))
        responses = np.empty((len(row), self.game.size))

        def weighed(each: Iterate, some: slice) -> None:
            """Where each row is a multiple of one decision, as under a feeder."""
            weights = np.vstack(
                [np.ones((d, len(each.size))), *(x[:, some].sum(axis=0) for x in used)]
            )
            falls = each.response(
                solver.places, np.tile(np.eye(d)[:, None], (1, len(each.size), 1))
            )
            falls = (
                falls.transpose(0, 2, 1)
                .reshape(d * d, -1)
                .take(within[row] * d + within[column], 0)
            )
            falls *= weights.take(row, 0)
            np.multiply(falls, weights.take(column, 0), out=responses[:, some])

        def general(each: Iterate, some: slice) -> None:
            rows = np.empty((len(each.size), len(within), places))
            rows[:, :d] = np.tile(np.eye(d), places // d)
            for k, weights in enumerate(used):
                rows[:, d + k] = weights[:, some].T
            falls = each.response(solver.places, rows.transpose(2, 0, 1).copy())
            responses[:, some] = (rows @ falls.transpose(1, 0, 2).copy())[:, row, column].T

        simple = places == d and (within >= 0).all()
        by_batch(weighed if simple else general, self._iterates, self._players)
        return responses.T

    def _predict(self, query: Interior) -> list[Floats]:
        """The step to a level of 0, and what a level or its curvature would add to the next."""

        def work(each: Iterate, charge: Floats) -> tuple[Floats, ...]:
            self._steps[each] = step = each.direction(charge)
            further = each.further_move(query.level), each.further_move(less=step.curvature)
            return each.reach(step), each.products(step), *further

        lengths, products, *moves = self._each(work, *self._price_steps(query), 4)
        return [_too_long(lengths), MAGNIFIED * _column(products), *map(self._moved, moves)]

    def _correct(self, query: Interior) -> list[Floats]:
        """The step that will be taken, as far as all can go."""

        def work(each: Iterate, charge: Floats) -> tuple[Floats, ...]:
            less = query.length * self._steps[each].curvature
            self._steps[each] = step = each.direction(charge, query.level, less)
            return safe_length(each.reach(step), each.products() / each.pairs), step.entries

        lengths, moves = self._each(work, *self._price_steps(query), 2)
        return [_too_long(lengths), self._moved(moves)]

    def _price_steps(self, query: Interior) -> tuple[Floats, Floats]:
        d = self.game.dimension
        return self.solver.programme.slope * query.step[:d], query.step[d:]


def _column(batches: Iterable[Floats]) -> Floats:
    return np.concatenate([[], *batches])[:, None]


def _too_long(lengths: Iterable[Floats]) -> Floats:
    return np.where(_column(lengths) >= LENGTHS, 0.0, 1.0)

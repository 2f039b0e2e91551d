"""A firm's best deviation: the outputs of all its plants, chosen together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.cournot.game import Cournot
from hushnash.games.cournot.programme import most_plants, selling
from hushnash.games.deviation import Deviator, Position
from hushnash.games.deviation.deviator import settled
from hushnash.games.programme.data import Padding
from hushnash.games.programme.deviation import shared_out
from hushnash.games.programme.solver import Solver, without_limits
from hushnash.games.region import Polyhedra

_BATCH = 4_000_000  # numbers in the Jacobians of the firms that are handled together


class Firms(Deviator, of=Cournot):
    """By Newton's method, since the demand curve need not be a line."""

    game: Any

    def __init__(self, game: Any) -> None:
        super().__init__(game, Polyhedra.boxes(game.lower, game.upper))

    def _groups(self) -> Iterator[tuple[Indices, Indices]]:
        """Firms with the same number of plants, and those plants, with a row for each firm."""
        owner = self.game.owner
        counts, by_firm = np.bincount(owner), np.argsort(owner, kind="stable")
        firsts = np.cumsum(counts) - counts
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            batches = 1 + len(alike) * (count * self.game.width) ** 2 // _BATCH
            for firms in np.array_split(alike, min(batches, len(alike))):
                yield firms, by_firm[firsts[firms, None] + np.arange(count)]

    def best(self, position: Position) -> Floats:
        best = np.empty_like(position.decisions)
        for firms, plants in self._groups():
            best[plants] = self._best_of(position, firms, plants).reshape(*plants.shape, -1)
        return best

    def _best_of(self, position: Position, firms: Indices, plants: Indices) -> Floats:
        game, total = self.game, position.total[firms]
        others = total - position.decisions[plants].sum(axis=1)
        effect, hedged = (
            np.broadcast_to(each, position.total.shape)[firms]
            for each in (game.own_effect, game.hedged)
        )
        linear = _joined(game.linear, plants) + _joined(position.charge, plants)
        bends = 2 * _joined(game.quadratic, plants)

        def gradient(outputs: Floats) -> Floats:
            """Revenue is differentiated by a complex step, so that only the price is trusted."""
            sales = outputs.reshape(*plants.shape, -1).sum(axis=1) + 1e-100j
            revenue = game.price(np.where(effect, others + sales, total)) * (sales - hedged)
            earned = np.tile(revenue.imag / 1e-100, plants.shape[1])
            return linear + bends * outputs - earned

        sets = position.confined(
            Polyhedra.boxes(_joined(self.lower, plants), _joined(self.upper, plants)), plants
        )
        return settled(gradient, sets, _joined(position.decisions, plants))

    def shared_out(self, actions: Floats, charge: Floats) -> Floats:
        return shared_out(self, actions, charge, _plants_of)


def _plants_of(game: Any) -> Solver:
    """With given sales the price is no matter, so any line will do for the demand curve."""
    free, size = without_limits(game), np.full(1, game.facts.total_scale)
    least, padding = np.clip(0.0, game.lower, game.upper), Padding(most_plants(free))
    price = np.full(1, game.facts.price_scale)
    return Solver(selling(free, padding, price, price / size, least))


def _joined(values: Floats, plants: Indices) -> Floats:
    """For each row of `plants`, those plants' values end to end."""
    return values[plants].reshape(len(plants), -1)

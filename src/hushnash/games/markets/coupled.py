"""The firms whose sales have no closed form, since they have several plants or a ramp."""

from collections.abc import Iterable, Iterator

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Charge, Game
from hushnash.games.programme.solver import Solver


class Coupled:
    """The programme of these `firms` alone. Arrays have a row for each plant of the whole `game`.

    What comes back is 0 for the plants of other firms.
    """

    def __init__(self, game: Game, firms: Indices) -> None:
        self._solver = Solver.of(game.select(firms))
        self._firms, self._plants, self._shape = firms, game.rows_of(firms), (game.rows, game.width)

    def _own(self, values: Charge) -> Floats:
        return np.broadcast_to(values, self._shape)[self._plants]

    def _placed(self, sales: Floats) -> Floats:
        every = np.zeros(self._shape)
        every[self._plants] = sales
        return every

    def _total(self, total: Floats) -> Floats:
        return total if total.ndim == 1 else total[self._firms]

    def project(self, decisions: Floats) -> Floats:
        return self._placed(self._solver.project(self._own(decisions)))

    def reply(self, total: Floats, charge: Charge, weight: Charge) -> Floats:
        terms = self._total(total), self._own(charge), self._own(weight)
        return self._placed(self._solver.reply(*terms))

    def slopes(
        self, total: Floats, charge: Charge, weight: Charge, shifts: Iterable[Charge]
    ) -> Iterator[Floats]:
        terms = self._total(total), self._own(charge), self._own(weight)
        return map(self._placed, self._solver.slopes(*terms, map(self._own, shifts)))

    def pulled(self, margin: Floats, steepness: Floats, pull: float) -> Floats:
        """The sales y, x in all, with the least steepness * y^2/2 - margin * y + pull * x^2/2."""
        solver = self._solver
        problem = solver.problem(-self._own(margin), self._own(steepness), costs=False)
        return self._placed(
            solver.decisions(problem.extended(solver.places, solver.sums, quadratic=pull))
        )

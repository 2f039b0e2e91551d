"""A base for any kind with a programme, which then needs no closed form of its own."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Charge, Game
from hushnash.games.programme.solver import Solver

# Of price / action: with a lighter proximal weight a reply would lose the digits that a gap needs.
_LIGHTEST = 1e-3
_IDLE = 1e-2  # of a typical action: the size of a player that does nothing
_KEPT = 4  # sets of entries, since `verify` asks for the same few again and again


class Programmed(Game):
    """A game whose `Programmer` says all. Its costs need not be smooth in its decisions."""

    @cached_property
    def solver(self) -> Solver:
        """A copy of the game with other costs must drop this and `_entries`."""
        return Solver.of(self)

    @cached_property
    def _entries(self) -> dict[bytes, Floats]:
        return {}

    def entries(self, decisions: Floats) -> Floats:
        """Each player's cheapest entries that make these decisions."""
        known, key = self._entries, decisions.tobytes()
        known[key] = known.pop(key) if key in known else self.solver.entries(decisions)
        if len(known) > _KEPT:
            del known[next(iter(known))]
        return known[key]

    def own_cost(self, decisions: Floats) -> Floats:
        """The programme's own terms for each player, which include its effect on the price."""
        programme, entries = self.solver.programme, self.entries(decisions)
        return np.vecdot(programme.quadratic * entries / 2 + programme.linear, entries)

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        """The gradient of the cost's Moreau envelope, which is 0 just where a player is at rest."""
        return self._weight() * self._proximal_move(decisions, total, 0.0, self._weight())

    def project(self, decisions: Floats) -> Floats:
        return self.solver.project(decisions)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        return self.solver.reply(total, charge, proximal_weight)

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        """A cost with kinks takes its step implicitly. This is for players of one row each."""
        return self.reply(estimates, -actions / step, 1 / step)

    def _weight(self) -> Floats:
        facts = self.facts
        return self.solver.programme.slope + _LIGHTEST * facts.price_scale / facts.total_scale

    def _proximal_move(self, here: Floats, total: Floats, charge: Charge, weight: Floats) -> Floats:
        return here - self.reply(total, charge - weight * here, weight)

    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats:
        return np.broadcast_to(2 * self._weight(), decisions.shape)

    def gaps(self, decisions: Floats, total: Floats, charge: Charge, scale: float) -> Floats:
        """The square of the longest move of a proximal step, as a part of the player's size."""
        move = self._proximal_move(decisions, total, charge, self._weight())
        moved, size = (self.solver.spread(np.abs(x)).max(axis=0) for x in (move, decisions))
        return np.fmin(np.square(moved / np.maximum(size, _IDLE * scale / self.width)), 1.0)

    def reply_slopes(
        self, decisions: Floats, total: Floats, charge: Charge, proximal_weight: float, scale: float
    ) -> Iterator[Floats]:
        limits = map(self.limits.column, range(len(self.limits)))
        shifts = chain(np.diag(self.solver.programme.slope), limits)
        return self.solver.slopes(total, charge, proximal_weight, shifts)

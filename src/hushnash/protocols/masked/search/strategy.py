"""The whole search: solve the game as it is, and if its replies jump, by proximal steps."""

import math

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.check import Finding
from hushnash.protocols.masked.search.interior import InteriorSearch
from hushnash.protocols.masked.search.oracle import Oracle
from hushnash.protocols.masked.search.proximal import Proximal, rough_start
from hushnash.protocols.masked.search.queries import Ending, Shape, Stop
from hushnash.protocols.masked.search.solver import Solver
from hushnash.protocols.masked.search.trial import Asking, GiveUp

_LARGEST_RESIDUAL = 1e300  # the wire carries only finite numbers
# Players times the square of the total's length. A larger crowd has smooth sums, and no need of
# an interior search that would sum so many numbers in a round.
_CROWD = 2e7
_MANY_UNKNOWNS = 200  # whose slopes cost more than the few that the interior search needs
_PATIENCE = 22, 40  # rounds of replies with limits and without. The interior search takes about 60
_SMOOTH = 1_000  # players, whose replies settle a limit in about 30 rounds, and far more cheaply


def _rounds_for_replies(shape: Shape) -> float:
    """How long to search by replies, before the interior search starts afresh."""
    facts, limited = shape.facts, bool(len(shape.bounds))
    if facts.programmed and shape.interior:
        return 0
    if not shape.interior or shape.players * shape.dimension**2 > _CROWD:
        return math.inf
    # A tariff that varies more than all players can move the price makes the game nearly linear.
    moved = shape.mean_slope * facts.total_scale * shape.players
    linear = facts.replies_jump or (facts.price_scale > moved and not np.any(facts.first_total))
    if limited and (shape.unknowns > _MANY_UNKNOWNS or (linear and shape.dimension > 1)):
        return 1  # the first query is the same in every format
    patient = not limited or shape.players >= _SMOOTH
    return _PATIENCE[patient] if shape.dimension > 1 else math.inf


class Search:
    """`queries()` yields each round's query, ending with Stop, and is sent each round's sums."""

    def __init__(self, shape: Shape, tol: float, most_rounds: int) -> None:
        self.shape, self.oracle = shape, Oracle(shape, tol, most_rounds)
        self.solver = Solver(self.oracle)

    def queries(self) -> Asking[None]:
        solver, ending, blame = self.solver, Ending.CONVERGED, np.zeros(self.shape.unknowns)
        try:
            yield from self._search()
        except GiveUp as failure:
            yield from self._check_best()
            if not solver.finding.holds(self.oracle.tol):
                ending = failure.ending
            if failure.culprits is not None:
                blame[self.shape.dimension :] = failure.culprits
        assert solver.claim is not None
        yield Stop(ending, solver.claim, min(solver.finding.residual, _LARGEST_RESIDUAL), blame)

    def _search(self) -> Asking[None]:
        """By replies, which as a rule take few rounds, or else by the interior search."""
        oracle, most = self.oracle, self.oracle.most_rounds
        if rounds := _rounds_for_replies(self.shape):
            oracle.most_rounds = int(min(most, rounds + 1))
            try:
                return (yield from self._by_replies())
            except GiveUp as failure:
                if failure.ending is Ending.LIMITS or rounds == math.inf:
                    raise
            finally:
                oracle.most_rounds = most
        yield from InteriorSearch(self.solver).run()

    def _by_replies(self) -> Asking[None]:
        solver, shape = self.solver, self.shape
        point, ending, jumps = solver.first, Ending.STALLED, shape.facts.replies_jump
        try:
            # Newton's steps need no rough start from a public guess at the total.
            unguessed = shape.dimension > 1 and not solver.first.any()
            if shape.has_potential and (unguessed or jumps):
                point = yield from rough_start(solver)
            if not jumps and (yield from self._direct(point)):
                return
        except GiveUp as failure:
            if failure.is_final:
                raise
            if (yield from self._was_near()):
                return
            ending = failure.ending
        if shape.has_potential:
            proximal = yield from Proximal.with_linear_prices(solver)
        else:
            proximal = yield from Proximal.with_any_costs(solver)
        yield from proximal.run(ending)

    def _direct(self, point: Floats) -> Asking[bool]:
        """Whether the game is solved as it is, with no proximal weight."""
        solver = self.solver
        self.oracle.proximal_weight = 0.0
        trial = yield from solver.start(point)
        if self.shape.dimension > 1 and solver.ran_away(trial):
            return False  # a reply without curvature or bound, which gives Newton nothing to go by
        return (yield from solver.settles((yield from solver.solve(trial))))

    def _was_near(self) -> Asking[bool]:
        """A coordinate whose terms cancel has no size to be near by, so the check must decide."""
        best, units = self.oracle.best, self.oracle.units
        if best is None or not best.defined:
            return False
        residual = max(np.abs(best.excess).max() / units.common(best), units.violation(best))
        return residual <= self.oracle.tol and (yield from self.solver.settles(best))

    def _check_best(self) -> Asking[None]:
        """A run that fails still gives its best point, and an honest residual for it."""
        solver, oracle, best = self.solver, self.oracle, self.oracle.best
        if best is not None and oracle.rounds < oracle.most_rounds:
            solver.claim, solver.finding = yield from oracle.check(best)
        elif best is not None and solver.claim is None:
            solver.claim = np.concatenate([best.total, best.multipliers])
            solver.finding = Finding(max(oracle.units.residual(best), 1.0))

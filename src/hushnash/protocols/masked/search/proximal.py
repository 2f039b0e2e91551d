"""Proximal steps, for replies that jump, as they do where a marginal cost does not rise.

Each player's cost gains the term (proximal weight / 2) * |x - its last x|^2, which makes its reply
single-valued and continuous, and that game is solved again and again. In a monotone game that
converges for any weight (Rockafellar, 1976), so no step size that depends on the secrets is needed.

A large weight makes each game easy, and a small one makes each step long. So the weight starts
large and falls, and each game starts from the last one's answer.
"""

import math

from hushnash.arrays import Floats
from hushnash.protocols.masked.search.oracle import Oracle
from hushnash.protocols.masked.search.queries import Ending
from hushnash.protocols.masked.search.solver import Solver
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial

# The rough steps that come first, with linear prices.
_ROUGH = 0.1  # the residual at which such a game is left
_ROUGH_FALL = 3.0  # the least factor by which the weight falls between them
_ROUGH_END = 2.0  # times the price slope: a weight that no longer makes a game much easier
# Players for each typical action in the total, since most are idle at any one time.
_PLAYERS_PER_ACTION = 10.0

# How the weight falls.
_AFTER_A_BLEND = 0.05  # of the price slope: a ramp about as wide as the gap between the two trials
_FORCING = 0.03  # a game that is not to be checked is solved to this share of its first residual
_FALL, _FAST_FALL = 3.0, 30.0  # after a game; after an easy one of price takers
_EASY_ROUNDS, _EASY_RESIDUAL = 2, 0.05  # an easy game kept all on their bounds, and moved little
# A reply's rounding is that of the price, divided by the weight. At this share of price / action it
# is 1e-11 of an action, so the weight goes lower only if the checks show slow progress.
_LIGHT = 2e-5
_LIGHT_ANY_COSTS = 1e-2  # of the price slope; without a potential, lighter games often fail
_EXPECTED_FALL = 30.0  # the factor by which the residual should fall from check to check
_LIGHTER, _HEAVIER = 10.0, 10.0  # after slow progress, and after a game that could not be solved

# When to check.
_WORTH_A_CHECK = 1e-5  # a first residual that shows that the last step was short
_UNCHECKED = 2  # steps at a light weight, after which every step is checked
_MARGIN = 0.01  # of the tolerance: costs without curvature leave errors larger than the residual
# Of the residual: from this share up, rounding is to blame and not a short step.
_ROUNDING_SHARE = 0.1

# When to give up.
_MOST_STEPS, _MOST_FAILURES, _MOST_IDLE = 200, 4, 30
_GAIN = 0.9  # a step is idle unless it brings the best residual below this share


def rough_start(solver: Solver) -> Asking[Floats]:
    """A point near the equilibrium of a game with linear prices, from a few rough steps.

    Where many players with almost no curvature switch between coordinates at the same prices,
    Newton's steps see each switch only from very near. A proximal weight widens it.
    """
    oracle, shape, ratio = solver.oracle, solver.shape, _ROUGH_FALL
    slope = shape.mean_slope
    if shape.players > _ROUGH_END or shape.facts.replies_jump:
        oracle.proximal_weight = slope * shape.players
    trial: Trial | None
    trial, point = (yield from solver.start(solver.first)), solver.first
    # An operator counts as one player, but the sums show how many it plays for.
    crowd = oracle.units.common(trial) / shape.facts.total_scale
    if shape.operators and crowd > shape.players:
        oracle.rebase(slope * crowd * _PLAYERS_PER_ACTION, stride=0.0)
        trial = None
    while oracle.proximal_weight > _ROUGH_END * slope:
        trial = trial or (yield from solver.start(point))
        ratio = ratio**2 if oracle.units.residual(trial) < _ROUGH / _ROUGH_FALL else _ROUGH_FALL
        point, trial = (yield from solver.solve(trial, _ROUGH)).point, None
        oracle.rebase(oracle.proximal_weight / ratio)
    return point


class Proximal:
    """The steps to the end, from a point and the players' last decisions."""

    def __init__(self, solver: Solver, point: Floats, weight: float, light: float) -> None:
        self.solver, self.oracle = solver, solver.oracle
        self._point, self._light = point, light
        self._heaviest = weight * solver.shape.players
        self.oracle.rebase(weight)
        self._lightest = 0.0  # a lighter game could not be solved
        self._worked = 0.0  # the weight of the last game that could
        self._best, self._idle, self._failures = math.inf, 0, 0
        self._light_steps = 0

    @classmethod
    def with_linear_prices(cls, solver: Solver) -> Asking[Proximal]:
        """From the last trial, with the price slope as the first weight.

        If two trials straddle the jump, their blend is a better anchor, and needs less weight.
        """
        oracle, facts = solver.oracle, solver.shape.facts
        slope = solver.shape.mean_slope
        if (yield from _blend(oracle)):
            slope *= _AFTER_A_BLEND
        point = solver.first if oracle.last is None else oracle.last.point
        action = oracle.units.action(oracle.last) / solver.shape.dimension
        return cls(solver, point, slope, min(_LIGHT * facts.price_scale / action, slope))

    @classmethod
    def with_any_costs(cls, solver: Solver) -> Asking[Proximal]:
        """From a blend, or from the start. Each player reads `slope` as its own price slope."""
        facts, last = solver.shape.facts, solver.oracle.last
        if solver.limited and last is not None:
            yield from solver.oracle.require_feasible(last, last.multipliers)
        slope = facts.price_scale / facts.total_scale
        if solver.limited and (blend := (yield from _blend(solver.oracle))):
            return cls(solver, blend.point, slope * _AFTER_A_BLEND, _LIGHT_ANY_COSTS * slope)
        weight = slope * solver.shape.players
        proximal = cls(solver, solver.first, weight, _LIGHT_ANY_COSTS * slope)
        solver.oracle.rebase(weight, stride=0.0)
        return proximal

    def run(self, ending: Ending) -> Asking[None]:
        """Until the check holds. If it never does, give up with `ending` or a better reason."""
        for _ in range(_MOST_STEPS):
            try:
                if (yield from self._step()):
                    return
            except GiveUp as failure:
                if failure.is_final:
                    raise
                ending = Ending.RUNAWAY if failure.ending is Ending.RUNAWAY else ending
                self._back_off()
            if self._failures > _MOST_FAILURES or self._idle > _MOST_IDLE:
                break
        raise GiveUp(ending)

    def _step(self) -> Asking[bool]:
        solver, oracle, began = self.solver, self.oracle, self.oracle.rounds
        trial = yield from solver.start(self._point)
        weight, first_residual = oracle.proximal_weight, oracle.units.residual(trial)
        self._light_steps += weight <= self._light
        checking = first_residual < _WORTH_A_CHECK or self._light_steps > _UNCHECKED
        trial = yield from solver.solve(
            trial, 0.0 if checking else _FORCING * min(first_residual, 1)
        )
        self._point, self._worked = trial.point, weight
        easy = oracle.rounds - began <= _EASY_ROUNDS and first_residual < _EASY_RESIDUAL
        fall = _FAST_FALL if easy and oracle.shape.facts.replies_jump else _FALL
        lighter = min(weight, max(weight / fall, self._light, self._lightest))
        if not checking:
            oracle.rebase(lighter)
            return False
        if (yield from solver.settles(trial, _MARGIN)):
            return True
        return self._follow(trial, lighter)

    def _follow(self, trial: Trial, weight: float) -> bool:
        """Choose the next step from a check that failed. True if it is as good as it will get."""
        oracle, finding = self.oracle, self.solver.finding
        residual = finding.residual
        self._idle = 0 if residual < _GAIN * self._best else self._idle + 1
        # The total's error reaches each player's price, so it may account for the whole residual.
        rounding_limits = (
            oracle.units.residual(trial) * oracle.shape.players > _ROUNDING_SHARE * residual
        )
        if finding.holds(oracle.tol) and (rounding_limits or self._idle):
            return True
        if rounding_limits and self._idle:
            self._lightest = weight = min(self._worked * _HEAVIER, self._heaviest)
        elif residual > self._best / _EXPECTED_FALL and not rounding_limits:
            weight = max(weight / _LIGHTER, self._lightest)
        self._best = min(self._best, residual)
        oracle.rebase(weight)
        return False

    def _back_off(self) -> None:
        """Return to the last weight that worked, or go heavier, and stay there."""
        weight = self.oracle.proximal_weight
        self._failures += 1
        self._lightest = self._worked if self._worked > weight else weight * _HEAVIER
        self._light = max(self._light, self._lightest)
        self.oracle.rebase(self._lightest, stride=0.0)


def _blend(oracle: Oracle) -> Asking[Trial | None]:
    """Have the players mix the two replies that last straddled a jump, if there are such."""
    if oracle.bracket_blend is None or (query := oracle.bracket_blend.query).proximal_weight:
        return None
    return (yield from oracle.reply(query.point, other=query.other, weight=query.weight))

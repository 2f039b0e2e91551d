"""A player's best deviation as the minimum of its programme, and how a firm runs its plants."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.deviation import Deviator, Position
from hushnash.games.game import Game
from hushnash.games.limits import Limits
from hushnash.games.programme.game import Programmed
from hushnash.games.programme.problem import Problem
from hushnash.games.programme.solver import Solver
from hushnash.games.region import Polyhedra

# Of price / size: a pull back to where a player stands, so that it stays put where its costs tie.
_STAYING = 1e-8
_ROUNDING = 1e-12  # of a player's size: a smaller excess is the solver's own
_UNMOVED = 1e-10  # and so is this move, where the actions meet their limits only to rounding
_JOINING = 64  # limits that each player adds at once, the most exceeded first
# Times the dearest marginal cost: what it costs to miss a limit, and to miss one's own action.
_BREAKING, _MISSING = 1e2, 1e4
_MOST_JOINT = 5_000  # outputs that one programme shares out in a few seconds


class Programmes(Deviator, of=Programmed):
    """For any game with a `Programmer`."""

    def __init__(self, game: Game) -> None:
        self.solver = solver = Solver.of(game)
        problem = solver.problem()
        self._sizes = game.per_row(problem.size[:, None])
        self.resolution = _UNMOVED * self._sizes
        ends = (solver.gathered(end[solver.places]) for end in (problem.lower, problem.upper))
        super().__init__(game, Polyhedra.boxes(*ends))

    def _unless_rounding(self, found: Floats, here: Floats) -> Floats:
        return np.where(np.abs(found - here) <= self.resolution, here, found)

    def allowed(self, decisions: Floats) -> Floats:
        nearest = self._unless_rounding(self.solver.project(decisions), decisions)
        return np.clip(nearest, self.lower, self.upper)

    def shared_out(self, actions: Floats, charge: Floats) -> Floats:
        return shared_out(self, actions, charge, Solver.of)

    def best(self, position: Position) -> Floats:
        """A programme holds the total fixed, so a move's own effect on the price is added."""
        game, solver, here = self.game, self.solver, position.decisions
        own = np.ones((game.size, 1)) * game.own_effect * solver.programme.slope
        weight = _STAYING * game.facts.price_scale / self._sizes
        linear = solver.price(position.total) + position.charge - weight * here
        linear -= game.per_row(own * game.per_player(here))
        if game.rows == game.size:
            problem = solver.problem(linear, weight + own)
        else:
            problem = solver.problem(linear, weight).extended(
                solver.places, solver.sums, quadratic=own.T
            )
        lower, upper = problem.lower.copy(), problem.upper.copy()
        for end, way in ((lower, -1), (upper, 1)):
            ends = np.clip(here + way * position.reach, self.lower, self.upper)
            end[solver.places] = solver.spread(ends)
        problem = replace(problem, lower=lower, upper=upper)
        if position.room is None:
            return self._unless_rounding(solver.decisions(problem), here)
        return self._unless_rounding(
            _in_room(solver, problem, game.limits, here, position.room), here
        )


def _in_room(
    solver: Solver,
    problem: Problem,
    limits: Limits,
    here: Floats,
    room: Floats,
    penalty: Floats | None = None,
) -> Floats:
    """The minimum at which no player adds more than `room` to its usage `here`.

    A limit joins the problem once a minimum exceeds it, so those that never bind cost little.
    """
    units = len(solver.places) // solver.width
    chosen, owner = np.flatnonzero(limits.equalities), solver.programme.places // units
    weights = np.zeros((len(problem.size), len(limits)))
    np.maximum.at(weights, owner, limits.weights())
    weights[weights == 0] = 1.0
    while True:
        cut = problem
        if len(chosen):
            unit = weights.T[chosen]
            rows = (
                np.stack([solver.spread(limits.column(k)) for k in chosen.tolist()]) / unit[:, None]
            )
            most = (rows * solver.spread(here)).sum(axis=1) + room[chosen, None] / unit
            least = np.where(limits.equalities[chosen, None], most, -np.inf)
            cut = problem.extended(solver.places, rows, least, most, penalty=penalty)
        best = solver.decisions(cut)
        added = limits.used(best - here, owner, offsets=False)
        excess = np.nan_to_num((added - room) / (weights * problem.size[:, None]))
        excess[:, chosen] = 0.0
        worst = np.argsort(-excess, axis=1)[:, :_JOINING]
        if not len(worst := worst[np.take_along_axis(excess, worst, axis=1) > _ROUNDING]):
            return best
        chosen = np.union1d(chosen, worst)


def shared_out(
    deviator: Deviator, actions: Floats, charge: Floats, solver_of: Callable[[Game], Solver]
) -> Floats:
    """Each firm's cheapest way to sell its action. Its largest plant takes up what none can sell.

    If a limit depends on which plants run, it is the cheapest for all firms together within the
    limits. That is how they share their sales out at a variational equilibrium, ties included.
    """
    game, counts = deviator.game, np.bincount(deviator.game.owner)
    if not len(firms := np.flatnonzero(counts > 1)):
        return actions
    plants, several, outputs = game.rows_of(firms), game.select(firms), actions[game.owner]
    solver, wanted, joint = solver_of(several), actions[firms].T, deviator.needs_units
    if joint:
        if len(plants) * game.width > _MOST_JOINT:
            raise InputError(
                "A limit here depends on which plants run, and there are too many to work that "
                "out. Give their outputs as units=, such as a result's unit_outputs."
            )
        solver, wanted = solver.merged(), wanted.T.reshape(-1, 1)
    problem = solver.problem(0.0 if joint else charge[plants])
    largest = np.abs(wanted).max(axis=0)
    dearest = (np.abs(problem.linear) + problem.quadratic * largest).max(axis=0)
    dearest[dearest == 0] = 1.0
    problem = problem.extended(
        solver.places, solver.sums, wanted, wanted, penalty=_MISSING * dearest
    )
    outputs[plants] = 0.0
    if joint:
        room = game.limits.bounds - game.limits.used(outputs, game.owner).sum(axis=0)
        found = _in_room(
            solver, problem, several.limits, outputs[plants], room, _BREAKING * dearest
        )
    outputs[plants] = found if joint else solver.decisions(problem)
    lacking = actions - game.per_player(outputs)
    lacking[np.abs(lacking) <= _ROUNDING * np.abs(actions).max(axis=1, keepdims=True)] = 0.0
    by_size = np.lexsort((-np.abs(outputs).sum(axis=1), game.owner))
    outputs[by_size[np.cumsum(counts) - counts]] += lacking
    return outputs

"""The interior search: one interior-point method for the whole game, shared among the players.

Where costs are nearly linear, a reply says little of the replies at other prices, and Newton's
steps on the sums meet corner after corner. Here each player instead stays strictly within its
bounds, and all come nearer to them together, as in games/programme/interior.py. The root keeps
the total, and each limit's slack and multiplier. An iteration takes three rounds:

    linearise   how each player's part would move at fixed prices, and how it responds to prices
    predict     how far each could go straight to its bounds. That sets the next level
    correct     how far each can go towards that level

Only the limits of a *working set* have a multiplier. A limit joins it as it is about to be met,
and leaves when it has clear room, so that those which never bind cost one number each.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.programme.interior import DAMPING, PIVOT_ROUNDING, aim, safe_length
from hushnash.protocols.masked.search.interior_responder import LENGTHS, MAGNIFIED
from hushnash.protocols.masked.search.queries import Ending, Interior, Stage
from hushnash.protocols.masked.search.solver import Solver
from hushnash.protocols.masked.search.trial import Asking, GiveUp, Trial

_FIRST_PRICE = 0.3  # of the game's likely price: a limit's first. One too high costs more rounds
# As parts of a limit's size, times the root of the level: the room with which it joins and leaves.
_JOINS, _LEAVES = 0.1, 0.3
# A limit stays while its barrier holds back more than this part of a move of the usage.
_NEGLIGIBLE = 0.01
_JOINING = 2  # limits for each coordinate in one iteration. Most others are met once these are
_GAIN = 0.9  # an iteration is idle unless it brings the least error below this share
_MOST_IDLE = 12
_IDLE_BEFORE_DOUBT, _DOUBTFUL = 2, 100.0  # at this many first prices, a limit may be impossible


class InteriorSearch:
    """Arrays with a number for each limit have a multiplier of 0 outside the working set."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.oracle, self.shape = solver, solver.oracle, solver.shape
        self.d, count = self.shape.dimension, len(self.shape.bounds)
        self.point = solver.first.copy()
        self.multipliers, self.slacks = self.point[self.d :], np.ones(count)
        self.working = self.shape.equalities.copy()
        self._rise, self._barrier_share = np.zeros(count), np.zeros(count)  # in the last iteration

    @property
    def _paired(self) -> Flags:
        """The limits whose slack and multiplier must stay above 0."""
        return self.working & ~self.shape.equalities

    def _ask(self, stage: Stage, *widths: int, **more: Any) -> Asking[tuple[Trial, list[Floats]]]:
        """The sums of the players' iterates, and the rest of their answer in parts."""
        working = np.append(np.ones(self.d), self.working).astype(np.float64)
        query = Interior(stage, self.point.copy(), 0 * self.point, working)
        trial, rest = yield from self.oracle.iterate(replace(query, **more))
        return trial, np.split(rest, np.cumsum(widths))

    def run(self) -> Asking[None]:
        """Until the check holds."""
        usage = yield from self._start()
        length, level, least, idle, worth_a_check = 0.0, 1.0, math.inf, 0, self.oracle.tol
        while True:
            self._choose_limits(usage, level)
            trial, error, now = yield from self._linearise(length)
            least, idle = min(error, least), 0 if error < _GAIN * least else idle + 1
            if error <= worth_a_check:
                if (yield from self.solver.settles(self._claim(trial))):
                    return
                worth_a_check = error / 2
            doubt = (np.abs(self.multipliers) > _DOUBTFUL * self._prices).any()
            if idle == _MOST_IDLE or (doubt and idle and idle % _IDLE_BEFORE_DOUBT == 0):
                yield from self.oracle.require_feasible(trial, self.multipliers)
            if idle == _MOST_IDLE:
                raise GiveUp(Ending.STALLED)
            length, level, usage = yield from self._step(trial, now)

    def _start(self) -> Asking[Floats]:
        """Learn the likely size of each limit's room and of its multiplier."""
        shape, count = self.shape, len(self.slacks)
        trial, (sizes, used, weighted, pairs) = yield from self._ask(
            Stage.START, self.d, count, count
        )
        weights = np.where(used > 0, weighted / used, 1.0)
        self._size, self._pairs = float(sizes.mean()) or shape.facts.total_scale, float(pairs[0])
        self._rooms = np.where(used > 0, used, np.abs(shape.bounds) + self._size)
        self._prices = _FIRST_PRICE * shape.facts.price_scale / weights
        self.oracle.units.note_weights(weights * shape.players, replace(trial, size=sizes.sum()))
        return trial.usage

    def _choose_limits(self, usage: Floats, level: float) -> None:
        """By the room that each would have after another step like the last."""
        shape, near = self.shape, math.sqrt(min(level, 1.0))
        room = (shape.bounds - usage) / self._rooms
        ahead = room - self._rise / self._rooms
        self.working &= (
            ~self._paired | (ahead < _LEAVES * near) | (self._barrier_share > _NEGLIGIBLE)
        )
        self.multipliers[~self.working] = 0.0
        waiting = np.flatnonzero(~self.working & (ahead < _JOINS * near))
        waiting = waiting[np.lexsort((ahead[waiting], shape.coordinates[waiting]))]
        places = shape.coordinates[waiting]
        rank = np.arange(len(waiting)) - np.searchsorted(places, places)
        new = waiting[rank < _JOINING * np.where(places < 0, self.d + 1, 1)]
        slacks = np.maximum(near, np.abs(room[new]))
        self.working[new], self.slacks[new] = True, slacks * self._rooms[new]
        self.multipliers[new] = level / slacks * self._prices[new]

    def _linearise(self, length: float) -> Asking[tuple[Trial, float, float]]:
        """The sums after the last step, with their error and their level."""
        shape, d, count, working = self.shape, self.d, len(self.slacks), self.working
        asked = self._ask(Stage.LINEARISE, 1, 1, count, d + count, length=length)
        trial, (errors, products, gross, self._moved, responses) = yield from asked
        self._unknowns = np.append(np.arange(d), d + np.flatnonzero(working))
        falls = shape.response_matrix(responses, np.flatnonzero(working))
        give = np.where(self._paired, self.slacks / self.multipliers, 0.0)
        give = (give + DAMPING * self._rooms / self._prices)[working]
        self._barrier_share[working] = np.diag(falls)[d:] / give
        diagonal = np.append(np.ones(d), give + PIVOT_ROUNDING * np.diag(falls)[d:])
        self._matrix = falls * shape.potential_weights(len(falls)) + np.diag(diagonal)

        # A usage has the rounding of its terms, and of the prices that move it.
        prices = np.append(np.full(d, shape.facts.price_scale), np.abs(self.multipliers[working]))
        gross[working] += np.abs(falls[d:]) @ prices
        self.oracle.units.note_gross(
            np.minimum(gross, self.oracle.units.most_use(trial)), gross > 0
        )

        room, priced = (shape.bounds - trial.usage) / self._rooms, self.multipliers / self._prices
        unmet = np.abs(np.where(shape.equalities, room, np.minimum(room, priced))).max(initial=0.0)
        own = math.sqrt(max(errors[0], 0.0) / MAGNIFIED / shape.players)
        error = max(own, unmet, np.abs(trial.excess).max() / self._size)
        return trial, error, self._mean(products[0], self.slacks, self.multipliers)

    def _mean(self, products: float, slacks: Floats, multipliers: Floats) -> float:
        """The mean product of the players' bounds and the limits."""
        own = (slacks * multipliers / (self._rooms * self._prices))[self._paired]
        return float(products / MAGNIFIED + own.sum()) / max(self._pairs + len(own), 1.0)

    def _newton(self, trial: Trial, moved: Floats, aims: Floats) -> tuple[Floats, Floats]:
        """The steps of the point and of the slacks, given how the sums move at fixed prices."""
        d, paired = self.d, self._paired
        wanted = np.where(paired, aims / self.multipliers, 0.0)
        excess = moved + np.append(trial.excess, trial.usage - self.shape.bounds + wanted)
        step, units = np.zeros(len(self.point)), np.abs(np.diag(self._matrix)) ** -0.5
        try:
            scaled = units[:, None] * self._matrix * units, units * excess[self._unknowns]
            step[self._unknowns] = units * np.linalg.solve(*scaled)
        except np.linalg.LinAlgError:
            raise GiveUp(Ending.STALLED) from None
        return step, np.where(paired, wanted - self.slacks * (1 + step[d:] / self.multipliers), 0.0)

    def _reach(self, step: Floats, slacks: Floats) -> Floats:
        falls = np.minimum(slacks / self.slacks, step[self.d :] / self.multipliers)[self._paired]
        return 1 / np.maximum(-falls.min(initial=0.0), 1e-300)

    def _step(self, trial: Trial, now: float) -> Asking[tuple[float, float, Floats]]:
        """Move the point. Returns the length for the players' step, the level and the usage."""
        d = self.d
        step, slacks = self._newton(trial, self._moved, 0 * self.slacks)
        asked = self._ask(Stage.PREDICT, len(LENGTHS), 1, len(step), step=step, level=now)
        _, (flags, products, for_level, for_curvature) = yield from asked
        length = min(_longest(flags), float(self._reach(step, slacks)))
        level, weight = map(float, aim(now, length, self._mean(products[0], slacks, step[d:])))

        moved = self._moved + level / (now or 1.0) * for_level + weight * for_curvature
        aims = level * self._rooms * self._prices - weight * slacks * step[d:]
        step, slacks = self._newton(trial, moved, aims)
        asked = self._ask(Stage.CORRECT, len(LENGTHS), step=step, level=level, length=weight)
        _, (flags, moved) = yield from asked
        length = min(_longest(flags), float(safe_length(self._reach(step, slacks), now)))
        self.point += length * step
        self.slacks += length * slacks
        self._rise = np.maximum(moved[d:], 0.0)
        return length, now + length * (level - now), trial.usage + length * moved[d:]

    def _claim(self, trial: Trial) -> Trial:
        """For the check. A limit with more room than price has no price."""
        idle = self._paired & (self.slacks / self._rooms > self.multipliers / self._prices)
        point = np.append(trial.total, np.where(idle, 0.0, self.multipliers))
        return replace(trial, query=replace(trial.query, point=point, other=point))


def _longest(flags: Floats) -> float:
    """The longest of the lengths that no player flagged."""
    return float(LENGTHS[flags < 0.5].max(initial=0.0))

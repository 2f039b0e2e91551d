"""A primal-dual interior-point method (Mehrotra, 1992) for many players' programmes at once.

Every finite bound has a *slack* and a *dual*, whose product a step aims at a falling `level`.
Steps are damped as in the proximal method of multipliers (Pougkakiotis and Gondzio, 2021), which
does not move the answer, and lets costs tie and equations repeat. So the iteration goes on to
the last digits. Arrays have a column for each player, and no column depends on another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.compiled import on_all_cores
from hushnash.games.programme.cholesky import Factor, Products
from hushnash.games.programme.problem import NO_BOUND, Problem, typical

# In units of a player's own price and size. Less would leave the normal equations too few digits.
DAMPING = 1e-9
PIVOT_ROUNDING = 1e-14  # of a diagonal cell of the normal equations

_START = 3.0  # times the size: how far inside a distant bound an entry starts
_TRUST = 3.0  # times the length of a short step: how much of its curvature is allowed for
_HIGHEST_AIM = 0.15  # of the level. One bound that stops a step should not hold all others back
# Where a slack and its dual both end at 0, a step only halves them, and its curvature takes off
# another eighth. So after a long step at a low level, that counts nearly four times.
_LONG, _LOW, _LEAP = 0.97, 1e-6, 3.5
_INSIDE = 0.99  # of the way to the nearest bound that a step goes, until the level is low
_CENTRING = 0.9  # the same, for steps that do not lower the level
_NEAREST = 1 - 1e-6  # and at most, so that a slack keeps some digits
_EXACT = 2e-15  # the error at which a player stops
_SOLVED = 1e-7  # the largest error of an answer. It may stop there if it makes no progress
_PATIENCE = 4  # steps without progress
_MOST_STEPS = 150  # about 15 are the rule, and 25 where a bound is met with a dual of 0
_BOLD_STEPS = 25  # a few programmes make those cycle, and then get a slower rule that does not
_AT_BOUND = 1e-7  # of the size: the most by which an entry is moved onto its bound
_OUTWEIGHED = 30.0  # the most by which a term may exceed the first duals
_SPREAD = 1e3  # between prices that can share a unit
_SMALLEST = 1e-2  # of the expected size: an answer of all zeros is measured by this


@dataclass(frozen=True, eq=False)
class Step:
    entries: Floats
    prices: Floats  # of the equations
    slacks: Floats
    duals: Floats

    @cached_property
    def curvature(self) -> Floats:
        """What Newton's linear model leaves out of each product."""
        return self.slacks * self.duals


class Iterate:
    """A point strictly within the bounds, which need not meet the equations yet.

    `linearise` comes first in each iteration, then any number of `direction`s, and then `advance`.
    `price` is the likely size of a marginal cost, if more than the player's own terms tell.
    """

    def __init__(self, problem: Problem, price: float = 0.0) -> None:
        self.problem, size = problem, problem.size
        lower, upper = problem.lower, problem.upper
        self._gross = -np.abs(problem.values)
        self._free = upper - lower > _EXACT * size
        has = [self._free & (np.abs(end) < NO_BOUND) for end in (lower, upper)]
        self._below, self._above = (np.flatnonzero(side.any(axis=1)) for side in has)
        self._bounded = 1.0 * np.concatenate([has[0][self._below], has[1][self._above]])
        ends = np.concatenate([lower[self._below], -upper[self._above]])
        self._ends = np.where(self._bounded, ends, 0.0)
        self._ones = 1.0 - self._bounded  # stand-ins for the slacks of bounds that do not exist
        self.pairs = np.maximum(self._bounded.sum(axis=0), 1.0)

        margin = np.minimum((upper - lower) / 2, _START * size)
        self.entries = np.clip(0.0, lower + margin, upper - margin)
        self.prices = np.zeros((problem.pattern.equations, len(size)))
        terms = self._free * (np.abs(problem.linear) + problem.quadratic * size)
        # A few terms may dwarf the rest, as when a charge bars a plant. The start allows for the
        # largest, and the end is measured by those that matter there.
        usual = np.fmax(typical(terms), price)
        usual[usual == 0] = 1.0
        least = terms.min(axis=0, where=terms > 0, initial=np.inf)
        self.price = np.maximum(np.minimum(usual, _SPREAD * least), price)
        # The unit of the product of a slack and its dual.
        self._unit = np.maximum(usual, terms.max(axis=0) / _OUTWEIGHED) * size
        self.slacks = self._signed(self.entries) - self._ends + self._ones
        self.slacks = np.where(self._bounded, np.maximum(self.slacks, _EXACT * size), 1.0)
        self.duals = self._bounded * self._unit / self.slacks

    def _signed(self, entries: Floats) -> Floats:
        """For each bound, its entry with the sign that makes it a lower bound."""
        return np.concatenate([entries[self._below], -entries[self._above]]) * self._bounded

    def _add(self, out: Floats, values: Floats, sign: float = -1.0) -> Floats:
        """Add each bound's value to its entry, that of an upper bound with this sign."""
        out[self._below] += values[: len(self._below)]
        out[self._above] += sign * values[len(self._below) :]
        return out

    def _pulled(self, start: Floats, prices: Floats) -> Floats:
        """start - E' prices, in the place of `start`."""
        return self.problem.pattern.transposed.subtract(start, self.problem.values, prices)

    def products(self, step: Step | None = None) -> Floats:
        """The sum of slack times dual, or of their changes, in units of its first mean."""
        of = step or self
        return np.einsum("bp,bp->p", of.slacks, of.duals) / self._unit

    def linearise(self, linear: Floats) -> Floats:
        """Factor the Newton system under these linear terms. Returns each player's error."""
        problem, entries = self.problem, self.entries
        largest = np.abs(entries).max(axis=0)
        self.size = size = np.maximum(np.minimum(largest, problem.size), _SMALLEST * problem.size)
        own, felt = problem.quadratic * entries, np.abs(self.prices)
        price = np.maximum(self.price, self.products() / self.pairs * self._unit / problem.size)
        terms = problem.pattern.transposed.subtract(np.abs(own) + np.abs(linear), self._gross, felt)
        self._downhill = self._pulled(-own - linear, self.prices) * self._free
        self._excess = problem.times(entries)
        self._ratios = self.duals / self.slacks
        stiffness = problem.quadratic + np.maximum(terms / _SPREAD, price) * (DAMPING / size)
        self._give = self._free / self._add(stiffness, self._ratios, 1.0)
        least = DAMPING * size / np.maximum(felt / _SPREAD, price)
        self._factor = Factor(problem.pattern, problem.values, self._give, PIVOT_ROUNDING, least)

        terms = self._add(terms + self.price, self.duals, 1.0)
        errors = (
            np.abs(self._add(self._downhill.copy(), self.duals)) / terms,
            np.abs(self._excess) / np.maximum(largest, size),
            np.minimum(self.slacks / size, self.duals / self.price),
        )
        return np.max([error.max(axis=0, initial=0.0) for error in errors], axis=0)

    def _solved(self, force: Floats, excess: Floats | float) -> tuple[Floats, Floats]:
        prices = self._factor.solve(self.problem.times(self._give * force) + excess)
        return self._give * self._pulled(force, prices), prices

    def plain_move(self) -> Floats:
        """The entries of `direction()`."""
        return self._solved(self._downhill.copy(), self._excess)[0]

    def further_move(self, level: float = 0.0, less: Floats | float = 0.0) -> Floats:
        """What these arguments add to the entries of a direction."""
        aims = (self._bounded * (level * self._unit) - less) / self.slacks
        return self._solved(self._add(np.zeros_like(self.entries), aims), 0.0)[0]

    def direction(
        self, shift: Floats | float = 0.0, level: Floats | float = 0.0, less: Floats | float = 0.0
    ) -> Step:
        """Newton's step to products of `level` less `less`, if linear terms rise by `shift`."""
        aims = (self._bounded * (level * self._unit) - less) / self.slacks
        entries, prices = self._solved(self._add(self._downhill - shift, aims), self._excess)
        slacks = self._signed(entries)
        return Step(entries, prices, slacks, aims - self.duals - self._ratios * slacks)

    def reach(self, step: Step) -> Floats:
        """The multiple of the step at which a player's first slack or dual would be 0."""
        falls = np.minimum(step.slacks / self.slacks, step.duals / (self.duals + self._ones))
        return 1 / np.maximum(-falls.min(axis=0, initial=0.0), 1e-300)

    def advance(self, step: Step, length: Floats | float) -> None:
        self.entries = self.entries + length * step.entries
        self.prices = self.prices + length * step.prices
        self.duals = self.duals + length * step.duals
        # A small slack has more digits than its entry. A large one is measured, lest it drift.
        measured = self._signed(self.entries) - self._ends
        large = measured > _AT_BOUND * (np.abs(self._ends) + self.size)
        self.slacks = np.where(large, measured, self.slacks + length * step.slacks)

    def centre(self, steps: int) -> None:
        """Approach the equations under the problem's own linear terms, at the first level."""
        for _ in range(steps):
            self.linearise(self.problem.linear)
            step = self.direction(level=1.0)
            self.advance(step, np.minimum(_CENTRING * self.reach(step), 1.0))

    def point(self) -> Floats:
        """The entries, with those that have all but reached a bound put on it."""
        problem, count = self.problem, len(self._below)
        held = (self.slacks * self.price < self.duals * self.size) | (
            self.slacks < _EXACT * self.size
        )
        held &= self.slacks < _AT_BOUND * self.size * self._bounded
        entries = np.clip(self.entries, problem.lower, problem.upper)
        entries[self._below] = np.where(held[:count], self._ends[:count], entries[self._below])
        entries[self._above] = np.where(held[count:], -self._ends[count:], entries[self._above])
        return entries + 0.0

    def response(self, places: Indices, shifts: Floats) -> Floats:
        """How these entries fall under each shift on them. Shape: (places, players, shifts)."""
        problem, pattern = self.problem, self.problem.pattern
        rank = np.full(len(self.entries), -1)
        rank[places] = np.arange(len(places))
        cells = np.flatnonzero(rank[pattern.column] >= 0)
        rows, columns = pattern.row[cells], rank[pattern.column[cells]]
        give = self._give[places][:, :, None]
        sides = np.zeros((pattern.equations, *shifts.shape[1:]))
        Products((rows, cells, columns)).subtract(sides, -problem.values, give * shifts)
        prices = self._factor.solve(sides)
        return give * Products((columns, cells, rows)).subtract(
            shifts.copy(), problem.values, prices
        )


def aim(
    now: Floats | float, length: Floats | float, curved: Floats | float
) -> tuple[Floats, Floats]:
    """From the step to a level of 0: the level to aim at, and how to weigh that step's curvature.

    `length` is how far it could go, and `curved` the mean product of its changes. The level follows
    Mehrotra's rule.
    """
    reached = ((1 - length) * now + length**2 * curved) / np.maximum(now, 1e-300)
    level = now * np.minimum(np.maximum(reached, 0.0) ** 3, _HIGHEST_AIM)
    return level, np.where((length > _LONG) & (now < _LOW), _LEAP, np.fmin(_TRUST * length, 1.0))


def safe_length(reach: Floats, level: Floats | float) -> Floats:
    """The share of a step that stays clear of the bounds."""
    return np.minimum(reach * np.clip(1 - level, _INSIDE, _NEAREST), 1.0)


def settle(problem: Problem) -> tuple[Iterate, Floats]:
    """The last iterate, and each player's best entries or NaN."""
    iterate, players = Iterate(problem), len(problem.size)
    best, least, idle = iterate.entries * np.nan, np.full(players, np.inf), np.zeros(players)
    busy = np.ones(players, dtype=bool)
    for steps in range(_MOST_STEPS):
        error = iterate.linearise(problem.linear)
        idle = np.where(error < 0.7 * least, 0, idle + 1)
        if (better := busy & (error < np.minimum(least, _SOLVED))).any():
            best = np.where(better, iterate.point(), best)
        least = np.where(busy, np.fmin(error, least), least)
        busy &= (error > _EXACT) & ((least > _SOLVED) | (idle < _PATIENCE))
        if not busy.any():
            break
        now, first = iterate.products() / iterate.pairs, iterate.direction()
        length = np.minimum(iterate.reach(first), 1.0)
        level, weight = aim(now, length, iterate.products(first) / iterate.pairs)
        if steps > _BOLD_STEPS:
            level, weight = np.maximum(level, (1 - length) ** 3 * now), length
        step = iterate.direction(0.0, level, weight * first.curvature)
        iterate.advance(step, np.where(busy, safe_length(iterate.reach(step), now), 0.0))
    return iterate, best


def by_batch[T](function: Callable[..., T], *lists: Sequence[Any]) -> list[T]:
    """As `map`, on all cores. Overflow is no news here: it shows in a player's error."""
    results: dict[int, T] = {}

    def work(places: range) -> None:
        with np.errstate(all="ignore"):
            results.update((k, function(*(each[k] for each in lists))) for k in places)

    on_all_cores(work, len(lists[0]), threads=True)
    return [results[k] for k in sorted(results)]


def minima(problem: Problem) -> Floats:
    """Each player's best entries. NaN if it has none, as when its constraints conflict."""
    found = by_batch(lambda batch: settle(batch[1])[1], list(problem.batches()))
    return np.hstack([problem.lower[:, :0], *found])

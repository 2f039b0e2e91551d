"""The players' side of `sealed`: the only part of it that touches their secrets.

Each method gives a column for each comparison, with a row for each player of the block. Numbers
are in a public unit near the trial total, so that the ring's digits serve at any scale.
"""

import math
from enum import IntEnum
from functools import cached_property

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.game import FARTHEST, Game
from hushnash.protocols import ring

_SMALLEST = 2.0**-ring.FRACTION_BITS
_LARGEST = 2.0**68  # units; the sum of 100 million such numbers still fits the ring
_ROUNDING = 2.0**-44  # a total below this part of the actions' sizes is their rounding, and so 0
_DOMAIN_OCTAVES = 64  # on each side of the public scale, in which a player looks for its domain
# A small player is held to ten times the tolerance of its own action. Among N players, one is
# within 1/N^2 of the total from entering by mere chance, so in a crowd it gets N^2 / 10 times.
_SMALL_PLAYER = 10
_CROWD = 10


class Fault(IntEnum):
    """The comparisons of the check, in their order. The ruling is the first that is negative."""

    UNDEFINED = 0
    RUNAWAY = 1
    JUMP = 2
    NOT_OPTIMAL = 3
    SHORT = 4
    OVER = 5
    NONE = 6


def unit_of(size: float) -> float:
    """A power of two, so that dividing by it is exact."""
    return math.ldexp(0.5, math.frexp(size)[1])


def _fitted(values: Floats) -> Floats:
    """Within the ring's range. Nothing is rounded to zero, which would lose its sign."""
    return np.sign(values) * np.clip(np.abs(values), _SMALLEST, _LARGEST)


class Bidder:
    """`players` is their number in the whole game, and `scale` the public size of the total."""

    def __init__(self, game: Game, players: int, scale: float) -> None:
        self.game, self.players, self.scale = game, players, scale
        # Where operators keep their numbers to themselves, `players` counts nodes. Each then judges
        # its own players as if all nodes had as many.
        self._crowd = players * (1 if game.size == players else max(game.size, 1))

    def decisions(self, total: float) -> Floats:
        """The block's replies, with NaN for a player who has none."""
        if not self.game.size:
            return np.zeros((0, self.game.width))
        return self.game.reply(np.array([total]))

    def _actions(self, total: float) -> Floats:
        return self.game.contributions(self.decisions(total))[:, 0]

    @cached_property
    def _homes(self) -> Floats:
        """For each player, a total at which it has a reply; 0 if none was found."""
        homes = np.zeros(self.game.size)
        powers = sorted(range(-_DOMAIN_OCTAVES, _DOMAIN_OCTAVES), key=abs)
        for total in (way * math.ldexp(self.scale, power) for way in (1, -1) for power in powers):
            if homes.all():
                break
            homes[(homes == 0) & ~np.isnan(self._actions(total))] = total
        return homes

    def bids(self, totals: Floats, units: Floats) -> Floats:
        """Each reply. A player without one outbids all others, towards totals where it has one."""
        actions = np.array(list(map(self._actions, totals.tolist()))).T / units
        if (lacking := np.isnan(actions)).any():
            actions = np.where(lacking, np.copysign(np.inf, self._homes[:, None] - totals), actions)
        return _fitted(actions)

    def about_zero(self) -> Floats:
        """The first sum is negative if the total is below zero, and the second if it is above."""
        bids = self.bids(np.zeros(1), np.array([unit_of(self.scale)]))
        return np.hstack([bids, -bids]) + _ROUNDING * np.abs(bids)

    def evidence(self, totals: Floats, unit: float, tol: float) -> tuple[Floats, Floats]:
        """The decisions at the last of `totals`, and a column for each Fault.

        The other two are the bracket's ends. The equilibrium lies between them, so a reply that
        hardly changes from one to the other is as near to the equilibrium's.
        """
        game, total = self.game, totals[-1:]
        decisions = self.decisions(float(total[0]))
        if not game.size:
            return decisions, np.zeros((0, Fault.NONE))
        actions = np.stack([*map(self._actions, totals[:2]), game.contributions(decisions)[:, 0]])
        undefined = np.isnan(actions).any(axis=0)
        decisions = np.where(
            np.isfinite(decisions), decisions, game.project(np.zeros_like(decisions))
        )
        typical = float(abs(total[0]) or self.scale) / self._crowd
        bids = _fitted(np.nan_to_num(actions[-1]) / unit)
        runaway = (np.abs(actions).min(axis=0) >= FARTHEST) & (not game.facts.always_replies)
        faults = [
            undefined,
            runaway | (np.abs(bids) >= _LARGEST),
            np.ptp(actions, axis=0) > tol * self._own_sizes(actions, typical),
            self._not_optimal(decisions, total, typical, tol),
        ]
        counts = [-fault.astype(np.float64) for fault in faults]
        allowance = tol * np.abs(bids)
        return decisions, np.stack([*counts, allowance + bids, allowance - bids], axis=1)

    def _own_sizes(self, actions: Floats, typical: float) -> Floats:
        """What each player's error is measured by. One at the point of entering has no size."""
        own, entering = np.abs(actions[-1]), np.sign(actions[0]) * np.sign(actions[1]) <= 0
        leeway = max(_SMALL_PLAYER, self._crowd**2 / _CROWD)
        return np.maximum(own, np.where(entering, typical, np.minimum(typical, leeway * own)))

    def _not_optimal(self, decisions: Floats, total: Floats, typical: float, tol: float) -> Flags:
        """Whether each player's own conditions fail at this total."""
        game = self.game
        return (game.gaps(decisions, total, 0.0, typical) > tol**2) | (
            game.profitable_deviation(decisions, total, 0.0, typical) > 0
        )

"""The check of `gaussian`, from releases that the budget pays for. Nothing else says `converged`.

Each player splits one vote between "met" and "missed", which are two vectors. Their noisy sum gives
the players' mean miss, without anyone having to know how many they are.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.games.game import Game
from hushnash.protocols.gaussian.board import Board
from hushnash.protocols.gaussian.mechanism import Mechanism
from hushnash.protocols.gaussian.schedule import Schedule

_CONFIDENCE = 3.0  # standard errors: the noise hides a larger miss in about 1 run of 700
# An equilateral triangle with 0, so that a changed vote moves a sum no more than a missing one.
_MET, _MISSED = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])
_LUCK = 2.0  # standard errors: the noise feigns a larger miss in about 1 run of 40
_UNSETTLED = 0.4  # of the total's noise: the mean miss of players who chase it, in evening fleets


def figure(value: float, digits: int = 3) -> str:
    """A rough number, without an exponent where that is practical."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def percent(share: float) -> str:
    return f"{figure(100 * share, 2)}%"


def votes(misses: Floats, mechanism: Mechanism) -> Floats:
    """What each player adds to a release of the check."""
    return mechanism.bounded(mechanism.clip * (_MET + misses[:, None] * (_MISSED - _MET)))


def _error(schedule: Schedule) -> float:
    """The deviation of the noise on the sum of the misses, in the clip's units."""
    return schedule.noise / math.sqrt(schedule.checks) / float(_MISSED[1])


def likely_residual(schedule: Schedule, players: int, noise: float) -> float:
    """The residual that is seldom exceeded, with this relative `noise` on the total."""
    error = _error(schedule) / (players * schedule.mechanism.clip)
    return max(noise, _UNSETTLED * noise + (_CONFIDENCE + _LUCK) * error)


@dataclass(frozen=True)
class Finding:
    """`noise` is relative to the total. The mean miss is `miss`, give or take `doubt`."""

    noise: float
    miss: float
    doubt: float
    breached: tuple[str, ...]

    @classmethod
    def of(cls, tally: Floats, game: Game, board: Board, schedule: Schedule) -> Finding:
        """`tally` is the mean of the check's releases."""
        met, missed = np.linalg.solve(np.column_stack([_MET, _MISSED]), tally).tolist()
        error = _error(schedule)
        crowd = max(met + missed, error)
        noise = schedule.standard_error * math.sqrt(game.dimension)
        excess = game.limits.named(board.excess)
        return cls(
            noise / max(board.size, noise),
            max(missed, 0.0) / crowd,
            _CONFIDENCE * error / crowd,
            tuple(name for name, over in excess.items() if np.max(over) > 0),
        )

    @property
    def residual(self) -> float:
        return min(max(self.noise, self.miss + self.doubt), 1.0)

    def reason(self, tol: float) -> str:
        """Why the run did not converge, or nothing."""
        if self.residual > tol and (self.noise > tol or self.miss <= self.doubt):
            return (
                f"The noise is too large to vouch for an error below {tol:g}. It takes more "
                "players, a larger epsilon or a smaller clip. For few players, use an exact "
                "protocol."
            )
        if self.breached:
            return (
                f"The usage of {listing(self.breached)} did not end far enough inside the limit to "
                "allow for the noise. The players may be unable to meet the limit with that "
                "margin. Widen it, raise epsilon, or allow more rounds."
            )
        if self.residual > tol:
            return (
                f"The players miss their equilibrium conditions by about {percent(self.miss)} on "
                "average, counting what was clipped. Raise the clip if players were told that they "
                "were clipped, and otherwise allow more rounds."
            )
        return ""

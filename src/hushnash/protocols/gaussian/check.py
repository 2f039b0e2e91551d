"""The check of `gaussian`, from releases that the budget pays for. Nothing else says `converged`.

Each player splits one vote between "met" and "missed", which are two vectors. Their noisy sum gives
the players' mean miss, without anyone having to know how many they are. A clipped player votes only
in every other release, so the difference between those and the rest counts the clipped.

No private sum can show how large one player is. So the check of the clip has two halves. Everyone
sees from the overflow if the sums lack much. And the clipped share the room that is left under
`tol` and under each limit: one who needs more than its share does not call the run converged, and
tells nobody. So the true total is vouched for when every player's node says `converged`.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import listing
from hushnash.games.game import Game
from hushnash.protocols.gaussian.board import RISK, Board
from hushnash.protocols.gaussian.schedule import Schedule

_CONFIDENCE = 3.0  # standard errors: the noise hides a larger miss in about 1 run of 700
# An equilateral triangle with 0, so that a changed vote moves a sum no more than a missing one.
_MET, _MISSED = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])
_LUCK = 2.0  # standard errors: the noise feigns a larger miss in about 1 run of 40
_UNSETTLED = 0.4  # of the total's noise: the mean miss of players who chase it, in evening fleets
_HEADROOM = 1.1  # of a suggested clip over the longest part, since replies swing about an action


def figure(value: float, digits: int = 3) -> str:
    """A rough number, without an exponent where that is practical."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def percent(share: float) -> str:
    return f"{figure(100 * share, 2)}%"


def votes(misses: Floats, clipped: Flags, schedule: Schedule) -> list[Floats]:
    """What each player adds to each release of the check."""
    mechanism = schedule.mechanism
    cast = mechanism.bounded(mechanism.clip * (_MET + misses[:, None] * (_MISSED - _MET)))
    return [cast * ~clipped[:, None] if k % 2 else cast for k in range(schedule.checks)]


def _most_clipped(crowds: Floats, schedule: Schedule) -> float:
    """A bound on the count of clipped players, from the weight of the votes in each release."""
    everyone, unclipped = crowds[::2], crowds[1::2]
    error = _error(schedule) * math.sqrt(len(crowds))  # in one release
    count: float = everyone.mean() + _CONFIDENCE * error / math.sqrt(len(everyone))
    if len(unclipped):
        error *= math.sqrt(1 / len(everyone) + 1 / len(unclipped))
        count = min(count, max(everyone.mean() - unclipped.mean(), 0.0) + _CONFIDENCE * error)
    return max(float(count) / schedule.mechanism.clip, 1.0)


def _error(schedule: Schedule) -> float:
    """The deviation of the noise on the sum of the misses, in the clip's units."""
    return schedule.noise / math.sqrt(schedule.checks) / float(_MISSED[1])


def _noise_bound(dimension: int) -> float:
    """The noise on the total exceeds this many times its expected length with the chance RISK.

    It is Wilson and Hilferty's quantile of chi-squared, which errs upwards this far out.
    """
    variance = 2 / (9 * dimension)
    return float((1 - variance - NormalDist().inv_cdf(RISK) * math.sqrt(variance)) ** 1.5)


def likely_residual(schedule: Schedule, players: int, noise: float, dimension: int) -> float:
    """The residual that is seldom exceeded, with this relative `noise` on the total."""
    error = _error(schedule) / (players * schedule.mechanism.clip)
    return max(_noise_bound(dimension) * noise, _UNSETTLED * noise + (_CONFIDENCE + _LUCK) * error)


@dataclass(frozen=True)
class Finding:
    """What every node can tell from the releases. Errors are relative to the total."""

    noise: float  # to expect on the total
    most_noise: float  # but for the chance RISK
    displacement: float  # of the total, by the limits' margins
    miss: float  # the players' mean, give or take `doubt`
    doubt: float
    most_clipped: float  # players, however little
    clipped: int  # about the fewest who were clipped heavily
    breached: tuple[str, ...]

    @classmethod
    def of(cls, tallies: Floats, game: Game, board: Board, schedule: Schedule) -> Finding:
        """`tallies` has a row for each of the check's releases."""
        counted = np.linalg.solve(np.column_stack([_MET, _MISSED]), tallies.T)
        met, missed = counted.mean(axis=1).tolist()
        error = _error(schedule)
        crowd = max(met + missed, error)
        noise = schedule.standard_error * math.sqrt(game.dimension)
        size, excess = max(board.size, noise), game.limits.named(board.excess)
        return cls(
            noise=noise / size,
            most_noise=_noise_bound(game.dimension) * noise / size,
            displacement=board.displacement / size,
            miss=max(missed, 0.0) / crowd,
            doubt=_CONFIDENCE * error / crowd,
            most_clipped=_most_clipped(counted.sum(axis=0), schedule),
            clipped=board.clipped_players,
            breached=tuple(name for name, over in excess.items() if np.max(over) > 0),
        )

    @property
    def residual(self) -> float:
        displaced = math.hypot(self.noise, self.displacement)
        return min(max(self.most_noise, displaced, self.miss + self.doubt), 1.0)

    def shares(self, board: Board, tol: float) -> tuple[float, Floats]:
        """A clipped player's share of the room that is left under `tol`, and under each limit."""
        room = max(tol - self.residual, 0.0) * board.size
        return room / self.most_clipped, np.maximum(-board.excess, 0.0) / self.most_clipped

    def reason(self, tol: float, clip: float, overlong: float) -> str:
        """Why the run did not converge, or nothing. `overlong` is from `Players.overlong`."""
        unsettled = self.miss + self.doubt > tol
        if self.most_noise > tol or (unsettled and self.miss <= self.doubt):
            return (
                f"The noise is too large to vouch for an error below {tol:g}. It takes more "
                "players, a larger epsilon or a smaller clip. For few players, use an exact "
                "protocol."
            )
        causes = []
        if self.clipped or overlong:
            who = f"about {self.clipped:,} or more players" if self.clipped else "a player here"
            # Only a power of two, since a clip is public and `overlong` is a secret.
            wider = clip * 2 ** math.ceil(math.log2(_HEADROOM * max(overlong / clip, 1.0)))
            causes.append(
                f"The sums hold only a part of {who}, so the true total is unknown. Raise the "
                f"clip: try {figure(wider)}{'' if overlong else ' or more'}, which adds noise."
            )
        if self.breached:
            causes.append(
                f"The usage of {listing(self.breached)} did not end far enough inside the limit to "
                "allow for the noise. The players may be unable to meet the limit with that "
                "margin. Widen it, raise epsilon, or allow more rounds."
            )
        if causes:
            return " ".join(causes)
        if unsettled:
            return (
                f"The players miss their equilibrium conditions by about {percent(self.miss)} on "
                "average. Allow more rounds."
            )
        if self.residual > tol:
            return (
                "The margins that keep the limits against the noise may have moved the total by "
                f"{percent(self.displacement)}. Raise epsilon, or accept that with a larger tol."
            )
        return ""

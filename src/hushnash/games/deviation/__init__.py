"""What each player would gain by its best deviation: the second opinion on the protocols."""

from hushnash.games.deviation.deviator import Deviator
from hushnash.games.deviation.position import Position

__all__ = ["Deviator", "Position"]

"""A player's best deviation where the cost is a formula."""

from hushnash.games.deviation import Deviator
from hushnash.games.formula.game import Formula
from hushnash.games.region import Polyhedra


class Players(Deviator, of=Formula):
    """Each searches its whole interval, since a formula need not be convex."""

    def __init__(self, game: Formula) -> None:
        super().__init__(game, Polyhedra.boxes(game.lower, game.upper))

"""A best deviation where the cost is a Python function."""

from hushnash.games.custom.game import Custom
from hushnash.games.deviation import Deviator


class Players(Deviator, of=Custom):
    def __init__(self, game: Custom) -> None:
        super().__init__(game, game.region)

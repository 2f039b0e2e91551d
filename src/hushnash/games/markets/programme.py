"""Firms that sell in several markets, as a programme."""

import numpy as np

from hushnash.errors import InputError
from hushnash.games.cournot.programme import USUAL_PLANTS, most_plants, selling
from hushnash.games.markets.game import Markets
from hushnash.games.programme.data import Padding, Programme
from hushnash.games.programme.facet import Programmer


class Sellers(Programmer, of=Markets):
    game: Markets
    features = frozenset({"capacity", "ramp"})
    usual, obstacle = Padding(USUAL_PLANTS, features), ""

    @property
    def needed(self) -> Padding:
        used = (name for name in self.features if np.isfinite(getattr(self.game, name)).any())
        return Padding(most_plants(self.game), frozenset(used))

    def programme(self, padding: Padding) -> Programme:
        game = self.game
        if lacking := self.needed.features - padding.features:
            raise InputError(f"A plant has a {min(lacking)}, for which the market has no place.")
        parts = {name: getattr(game, name) for name in self.features & padding.features}
        return selling(game, padding, game.intercept, game.slope, game.least, **parts)

"""Cars and homes state one programme, so that they can play in one market."""

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.charging import statement
from hushnash.games.charging.game import Charging
from hushnash.games.charging.homes import Homes
from hushnash.games.programme.data import Padding, Programme
from hushnash.games.programme.facet import Programmer

_USUAL_DEVICES = 3  # two cars and a battery


class Households(Programmer, of=Homes):
    game: Charging | Homes
    features, obstacle = statement.FEATURES, ""

    @property
    def usual(self) -> Padding:  # type: ignore[override]
        if self.game.among_homes:
            return Padding(_USUAL_DEVICES, self.features)
        return Padding(1, frozenset([statement.STORAGE]))

    @property
    def needed(self) -> Padding:
        return statement.needed(self.game.devices, self.game.meters)

    def programme(self, padding: Padding, allowed: Callable[[], Floats] | None = None) -> Programme:
        game = self.game
        parts = game.devices, game.meters, game.limits, game.price_taking
        return statement.state(*parts, padding, allowed).programme


class Cars(Households, of=Charging):
    def programme(self, padding: Padding, allowed: Callable[[], Floats] | None = None) -> Programme:
        idle = np.zeros((self.game.size, self.game.width))
        return super().programme(padding, lambda: self.game.project(idle))

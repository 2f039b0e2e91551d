"""What an attacker knows of a car: that it has a window, a need and a cost of wear."""

from collections.abc import Mapping

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.charging.game import Charging
from hushnash.games.form import Form


class CarsForm(Form, of=Charging):
    game: Charging

    @property
    def cost_columns(self) -> tuple[str, ...]:
        return ("wear",)

    def marginal_cost_with(
        self, columns: Mapping[str, Floats], actions: Floats, totals: Floats
    ) -> Floats:
        game = self.game
        return game.slot_hours * (game.price(totals) + game.steepness(columns["wear"]) * actions)

    def windows(self) -> Indices:
        columns = self.game.columns
        return np.hstack([columns["first_slot"], columns["last_slot"]]).astype(np.intp)

    def disclosed_by(self, action: Floats) -> dict[str, float]:
        return {"energy": float(action.sum() * self.game.slot_hours)}

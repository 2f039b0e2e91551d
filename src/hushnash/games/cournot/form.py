"""What an attacker knows of a firm's cost: that it is quadratic."""

from collections.abc import Mapping

from hushnash.arrays import Floats
from hushnash.games.cournot.game import Cournot
from hushnash.games.form import Form


class QuadraticCosts(Form, of=Cournot):
    game: Cournot
    quadratic_costs = True

    @property
    def cost_columns(self) -> tuple[str, ...]:
        return "quadratic", "linear"

    def marginal_revenue(self, actions: Floats, totals: Floats) -> Floats:
        """Of a firm without a contract, that follows the market's own rule. The rest is secret."""
        game = self.game
        return game.price(totals) - (0.0 if game.price_taking else game.steepness(totals)) * actions

    def marginal_cost_with(
        self, columns: Mapping[str, Floats], actions: Floats, totals: Floats
    ) -> Floats:
        own = 2 * columns["quadratic"] * actions + columns["linear"]
        return own - self.marginal_revenue(actions, totals)

"""What an attacker may know of the form of a kind's costs."""

from collections.abc import Mapping
from typing import ClassVar

from hushnash.arrays import Floats, Indices
from hushnash.games.facet import Facet


class Form(Facet):
    """By default, nothing is known."""

    file = "form"
    # Its one number a row has g = 2 * quadratic * x + linear - marginal_revenue(action, total).
    quadratic_costs: ClassVar[bool] = False

    @property
    def cost_columns(self) -> tuple[str, ...]:
        """The private columns that enter the marginal cost."""
        return ()

    def marginal_cost_with(
        self, columns: Mapping[str, Floats], actions: Floats, totals: Floats
    ) -> Floats:
        """g(x, s) for a player with these `cost_columns`, which need not be allowed ones."""
        raise NotImplementedError

    def marginal_revenue(self, actions: Floats, totals: Floats) -> Floats | None:
        """The public r(x, s), where g(x, s) = (a private function of x alone) - r(x, s)."""
        return None

    def windows(self) -> Indices | None:
        """Each player's first and last coordinate, where it acts only in a secret run of them."""
        return None

    def disclosed_by(self, action: Floats) -> dict[str, float]:
        """The private columns that follow from any one allowed action."""
        return {}

"""What an attacker knows of a formula: all but its columns."""

from collections.abc import Mapping

from hushnash.arrays import Floats
from hushnash.games.expression import bind
from hushnash.games.form import Form
from hushnash.games.formula.game import Formula
from hushnash.games.syntax import names_of


class PublicFormula(Form, of=Formula):
    game: Formula

    @property
    def cost_columns(self) -> tuple[str, ...]:
        used = names_of(self.game.marginal_tree)
        return tuple(name for name in self.game.columns if name in used)

    def marginal_cost_with(
        self, columns: Mapping[str, Floats], actions: Floats, totals: Floats
    ) -> Floats:
        return bind(self.game.marginal_tree, {**self.game.constants, **columns})(actions, totals)

"""What is reported of a game whose cost is a formula."""

from dataclasses import replace

from hushnash.games.description import Description, Reporter, Standing
from hushnash.games.formula.game import Formula


class FormulaReporter(Reporter, of=Formula):
    game: Formula

    def describe(self, standing: Standing) -> Description:
        game = self.game
        constants = ", ".join(f"{name} = {value:.9g}" for name, value in game.constants.items())
        rules = {"cost": game.text} | ({"constants": constants} if constants else {})
        return replace(super().describe(standing), rules=rules)

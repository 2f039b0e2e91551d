"""Which exact protocol would keep a game's players private, by its public part alone."""

from hushnash.games.game import Game
from hushnash.games.programme.facet import Programmer


def private_choice(game: Game) -> str:
    """The name of an exact protocol that reveals only the result; or nothing, if none takes it."""
    if game.dimension == 1 and not game.limits:
        return "sealed"
    return "" if Programmer.of(game).obstacle else "vault"


def remedy(game: Game) -> str:
    """One sentence for those who are about to open sums."""
    if name := private_choice(game):
        result = "the total and the limits' prices" if game.limits else "the total"
        return f"The {name} protocol reveals only {result}."
    return "For many players, the gaussian protocol bounds what the sums reveal."

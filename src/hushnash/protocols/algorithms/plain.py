"""`plain`: gradient play with no protection, the control for every attack."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushnash.arrays import Indices
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.algorithms.gradient_play import GradientPlay


@dataclass(frozen=True, kw_only=True)
class Plain(GradientPlay):
    """Gradient play that hides nothing: a neighbour can work out a player's costs.

    It runs exactly `rounds` rounds, and has converged if the residual is then at most `tol`.
    `delta` is the mixing weight, the step in round k is `step_scale * (k + 1) ** -step_decay`, and
    every player starts at `start`. Their defaults come from the game's public part.
    """

    name: ClassVar[str] = "plain"
    reveals: ClassVar[str] = "each neighbour's estimates, and so the costs"
    caution: ClassVar[str] = (
        "The plain protocol hides nothing: a neighbour can work out the players' costs."
    )
    needs_consent: ClassVar[bool] = True

    def exposed(self, network: Network) -> Indices:
        return np.arange(network.players if network.size > 1 else 0)

    def cautions(self, game: Game, network: Network) -> list[str]:
        """A second link would not help anyone."""
        return super().cautions(game, network) if network.players == 2 else [self.caution]

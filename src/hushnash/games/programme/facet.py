"""The facet by which a kind with a linear price states its players as a programme."""

from typing import ClassVar

from hushnash.games.facet import Facet
from hushnash.games.programme.data import Padding, Programme


class Programmer(Facet):
    """`usual` is the padding of a market that states none, and `features` all that there are."""

    file = "programme"
    usual: ClassVar[Padding] = Padding()
    features: ClassVar[frozenset[str]] = frozenset()

    @property
    def obstacle(self) -> str:
        """Why the game has no programme, by its public part alone; or nothing."""
        return f"the costs of a {self.game.kind} game need not be quadratic"

    @property
    def needed(self) -> Padding:
        """The least padding that holds the block's players. It is as secret as they are."""
        raise NotImplementedError

    def programme(self, padding: Padding) -> Programme:
        """Its structure must follow from `padding` and the game's public part alone."""
        raise NotImplementedError

"""What the root announces each round, and how many numbers each player answers with."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import PeerError
from hushnash.games.game import Facts, Game


class Ask(IntEnum):
    REPLY = 0  # the action, its size, the usage, and whether there is a reply at all
    SLOPES = 1  # those, and their derivatives in the first `number` unknowns
    CHECK = 2  # those, and the evidence on the equilibrium conditions at `claim`
    WEIGHTS = 3  # the size of the usage's coefficients, which gives each limit its units
    LEAST = 4  # the least usage possible, weighted by the multipliers of `point`
    STOP = 5  # nothing: `claim` is the result, `scale` its residual and `number` its Ending


@dataclass(frozen=True, eq=False)
class Shape:
    """The public part of a game, which is all that the search may know of it."""

    facts: Facts
    players: int
    dimension: int
    bounds: Floats

    @classmethod
    def of(cls, game: Game, players: int) -> Shape:
        return cls(game.facts, players, game.dimension, game.limits.bounds)

    @property
    def unknowns(self) -> int:
        """A point holds the coordinates of the total, and then the multipliers."""
        return self.dimension + len(self.bounds)

    @property
    def symmetric(self) -> bool:
        """Whether the slopes are those of a potential, so that half of them will do."""
        return self.facts.price_slope is not None

    @property
    def query_width(self) -> int:
        return 6 + 3 * self.unknowns


@dataclass(frozen=True, eq=False)
class Query:
    """Players take (1 - weight) * reply(point) + weight * reply(other), and answer about that.

    With a proximal weight, a reply is pulled towards an anchor, which first moves `rebase` times
    the way to the decisions of the last answer. `scale` is the size of a typical action.
    """

    ask: Ask
    point: Floats
    other: Floats
    claim: Floats
    weight: float = 0.0
    proximal_weight: float = 0.0
    scale: float = 1.0
    number: int = 0
    rebase: float = 0.0

    def encode(self) -> Floats:
        head = [self.ask, self.weight, self.proximal_weight, self.scale, self.number, self.rebase]
        return np.concatenate([head, self.point, self.other, self.claim])

    @classmethod
    def decode(cls, numbers: Floats, shape: Shape) -> Query:
        ask, weight, proximal_weight, scale, number, rebase = numbers[:6].tolist()
        most = shape.unknowns if ask == Ask.SLOPES else len(Ending) - 1
        in_range = (
            0 <= weight <= 1 and proximal_weight >= 0 and scale >= 0 and number in range(most + 1)
        )
        if ask not in range(len(Ask)) or not in_range:
            raise PeerError("The root of the tree announced a step that the search does not have.")
        point, other, claim = numbers[6:].reshape(3, -1)
        return cls(
            Ask(int(ask)), point, other, claim, weight, proximal_weight, scale, int(number), rebase
        )


class Ending(IntEnum):
    CONVERGED = 0
    OUT_OF_ROUNDS = 1
    NOT_CONVEX = 2
    RUNAWAY = 3
    LIMITS = 4
    UNDEFINED = 5
    STALLED = 6

"""`balanced`: the paper's Algorithm 1, whose update stands in `gradient_play`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.columns import number
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.algorithms.gradient_play import GradientPlay, Schedule, uniform
from hushnash.protocols.channel import Channel
from hushnash.protocols.settings import setting

_NOISE_AT_ONCE = 1 << 15  # numbers; drawing each round's apart would cost more than the round


@dataclass(frozen=True, kw_only=True)
class Balanced(GradientPlay):
    """The paper's Algorithm 1: `Plain`, with noise on each message that sums to zero at its sender.

    No perturbation is longer than `noise`, which is in the units of a marginal cost and by default
    about the size of the price. It leaks to an adversary that sees the running total.
    """

    name: ClassVar[str] = "balanced"
    reveals: ClassVar[str] = "each neighbour's noisy estimates, and differences between costs"
    caution: ClassVar[str] = (
        "The balanced protocol leaks differences between costs at any noise level; "
        "`hushnash audit` shows the leak."
    )
    needs_consent: ClassVar[bool] = True

    noise: float | None = setting(None, float, "BOUND", "the noise bound (default: the price)")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise is not None and number("noise", self.noise) < 0:
            raise InputError(f"noise must be 0 or more, not {self.noise:g}.")

    def _noise_bound(self, default: float) -> float:
        return float(default if self.noise is None else self.noise)

    def cancelling_noise(self, game: Game, network: Network) -> Schedule | None:
        return self.schedule(game, network) if self.noise != 0 else None

    def perturbations(self, channel: Channel, dimension: int, bound: float) -> Iterator[Floats]:
        """Uniform draws less their sender's mean, scaled so that the largest just meets the bound.

        A node with one neighbour can add none.
        """
        degrees = channel.degrees[channel.degrees > 0]
        first_arcs, arcs = np.cumsum(degrees) - degrees, int(degrees.sum())
        stretch = bound / math.sqrt(dimension) * degrees / np.maximum(degrees - 1, 1)
        stretch = stretch.repeat(degrees)[:, None]
        rounds = max(_NOISE_AT_ONCE // max(arcs * dimension, 1), 1)
        while True:
            draws = uniform(channel.random_words(rounds * arcs * dimension))
            draws = draws.reshape(rounds, arcs, dimension)
            means = np.add.reduceat(draws, first_arcs, axis=1) / degrees[:, None]
            yield from (draws - means.repeat(degrees, axis=1)) * stretch

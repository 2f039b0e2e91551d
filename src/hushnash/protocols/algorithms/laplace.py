"""`laplace`: differentially private gradient play, the baseline that the others are compared with.

Besides its action x_i, each player keeps y_i, the part of it that its estimate has been told of.
In round k, with allowance m_k and noise scale theta_k, node i does

    publish  p_i = v_i + Laplace(theta_k) in each coordinate
    mixed_i = (1 - delta * degree_i) * p_i + delta * (sum of its neighbours' p_j)
    x_i' = proj[x_i - a_k * g_i(x_i, N * (mixed_i + x_i - y_i))]
    y_i' = y_i + (x_i' - y_i, shortened to at most m_k in the 1-norm)
    v_i' = mixed_i + y_i' - y_i

Given what was published, mixed_i is known, so any change of player i's cost, set or plants moves
v_i' by at most 2 * m_k. Hence epsilon = sum_k 2 * m_k / theta_{k+1}, for the messages only.
Clipping the gradient alone would not do: a projection can move a player by any distance.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats, Indices, Words
from hushnash.errors import InputError
from hushnash.games.columns import number
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.algorithms.algorithm import DIVERGED
from hushnash.protocols.algorithms.gradient_play import (
    GradientPlay,
    Play,
    Schedule,
    uniform,
)
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome
from hushnash.protocols.settings import setting

_SPENT = 1e-9  # of the first allowance; from there on, both allowance and noise are 0
_AVERAGED = 1_000  # nodes; mixing does not average the noise of more while the allowance lasts


@dataclass(frozen=True)
class Budget:
    """How `epsilon` is spread over a run of `rounds` rounds. All of it is public."""

    epsilon: float
    clip: float
    clip_decay: float
    rounds: int

    @cached_property
    def moves(self) -> int:
        """The number of rounds with an allowance. The last round's move is never published."""
        return min(self.rounds - 1, math.ceil(math.log(_SPENT) / math.log(self.clip_decay)))

    def allowance(self, done: int) -> float:
        """m_k for k = `done`."""
        return self.clip * self.clip_decay**done if done < self.moves else 0.0

    def noise_scale(self, done: int) -> float:
        """theta_k. In proportion to m_{k-1}^(1/3), it adds the least variance for its epsilon."""
        if not 1 <= done <= self.moves:
            return 0.0
        rate = 2 / 3 * math.log(self.clip_decay)
        shares = math.expm1(rate * self.moves) / math.expm1(rate)
        return 2 * self.clip * shares / self.epsilon * self.clip_decay ** ((done - 1) / 3)


def standard_laplace(words: Words) -> Floats:
    """A draw of scale 1 from each word: its high bits give the size, and its lowest the sign."""
    return np.where(words & np.uint64(1), 1.0, -1.0) * np.log1p(-uniform(words))


def shortened(moves: Floats, most: float) -> Floats:
    """Each row, scaled down if its 1-norm is above `most`."""
    length = np.abs(moves).sum(axis=1, keepdims=True)
    return moves * np.divide(most, length, out=np.ones_like(length), where=length > most)


class NoisyPlay(Play):
    """Gradient play in which `told` is y."""

    def __init__(self, game: Game, channel: Channel, schedule: Schedule, budget: Budget) -> None:
        super().__init__(game, channel, schedule, None)
        self.budget = budget
        self.told = self.actions.copy()

    def publish(self) -> Floats:
        """Each node's p. A hub has no secret, so it adds no noise."""
        published, scale = self.estimates.copy(), self.budget.noise_scale(self.done)
        if scale:
            noise = standard_laplace(self.channel.random_words(self.told.size))
            published[: self.game.size] += scale * noise.reshape(self.told.shape)
        return published

    def play_round(self) -> None:
        game, published = self.game, self.publish()
        mixed = self.mix(published, published.repeat(self.channel.degrees, axis=0))
        # A player's best guess at what the others have not told is what it has not told itself.
        totals = self.channel.network.size * (mixed[: game.size] + (self.actions - self.told))
        self.settle(mixed, game.descend(self.actions, totals, self.schedule.step(self.done)))

    def settle(self, mixed: Floats, decisions: Floats) -> None:
        """End a round: add as much of each player's untold move as the allowance covers."""
        actions = self.game.per_player(decisions)
        move = shortened(actions - self.told, self.budget.allowance(self.done))
        mixed[: len(actions)] += move
        self.told = self.told + move
        self.decisions, self.actions, self.estimates = decisions, actions, mixed
        self.done += 1
        if not (np.abs(actions).max(initial=0) < DIVERGED and np.abs(mixed).max() < DIVERGED):
            raise InputError(
                f"The run diverged by round {self.done:,}, with a step scale of "
                f"{self.schedule.step_scale:g}. Lower the step scale or the clip, or raise epsilon."
            )


@dataclass(frozen=True, kw_only=True)
class Laplace(GradientPlay):
    """`Plain`, with messages that are `epsilon`-differentially private. For the simulator only.

    Two games are neighbours if they differ in one player's secrets, in any way. The guarantee does
    not cover the running total or the final one. The noise never cancels, so the run ends near the
    equilibrium and not at it. In round k, a player's move enters its estimate only up to a length
    of `clip * clip_decay ** k`. Their defaults come from epsilon and the game's public part.
    """

    name: ClassVar[str] = "laplace"
    reveals: ClassVar[str] = "noisy estimates, and the exact total"
    caution: ClassVar[str] = (
        "The laplace protocol is a baseline for comparison. Its epsilon covers the messages, not "
        "the total, and its noise leaves an error that more rounds do not remove."
    )
    simulated_only: ClassVar[bool] = True
    takes_links: ClassVar[bool] = False

    rounds: int = setting(1_000, int, "K", "the number of rounds")
    epsilon: float = setting(1.0, float, "E", "the privacy budget")
    clip: float | None = setting(None, float, "C", "the longest first move that is told")
    clip_decay: float | None = setting(None, float, "R", "the ratio by which the clip shrinks")

    def __post_init__(self) -> None:
        super().__post_init__()
        number("epsilon", self.epsilon, positive=True)
        if self.clip is not None:
            number("clip", self.clip, positive=True)
        if self.clip_decay is not None and not 0 < number("clip_decay", self.clip_decay) < 1:
            raise InputError(f"clip_decay must be above 0 and below 1, not {self.clip_decay:g}.")

    def exposed(self, network: Network) -> Indices:
        """The noise covers a player with one neighbour too."""
        return np.arange(2 if network.players == 2 else 0)

    def budget(self, game: Game, nodes: int) -> Budget:
        """The allowances and the noise for this game on a network of this many nodes."""
        step_defaults, averaged = game.step_defaults(nodes), min(nodes, _AVERAGED)
        clarity = min(max(float(self.epsilon), 1e-100), 1e100) * averaged**0.5 / game.dimension
        # Fitted to a grid search: a larger budget pays for more moves, and longer ones.
        decay = float(self.clip_decay or min(max(1 - 5 / math.sqrt(clarity), 0.05), 0.98))
        typical_action = step_defaults.noise_bound * step_defaults.step_scale * game.dimension
        travel = 0.3 * math.log1p(clarity / 15) * typical_action
        clip = float(self.clip or travel * (1 - decay))
        return Budget(float(self.epsilon), clip, decay, self.rounds)

    def begin(self, game: Game, channel: Channel) -> Play:
        schedule = self.schedule(game, channel.network)
        return NoisyPlay(game, channel, schedule, self.budget(game, channel.network.size))

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        outcome = super().run(game, channel, hooks)
        if outcome.residual <= self.tol:
            return outcome
        reason = (
            f"The residual is above {self.tol:g}, since the laplace protocol's noise never "
            "cancels. Raise epsilon, or use the masked protocol."
        )
        return replace(outcome, reason=reason)

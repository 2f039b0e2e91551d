"""Gradient play on estimates of the total: `plain`, and the paper's Algorithm 1, `balanced`.

In round k, with step a_k, mixing weight delta and N nodes, node i does

    send to each neighbour j    v_i + a_k * r_ij          sum_j r_ij = 0, |r_ij| <= noise bound
    mixed_i = (1 - delta * degree_i) * v_i + delta * (sum of what it received)
    x_i' = proj[x_i - a_k * g_i(x_i, N * mixed_i)]
    v_i' = mixed_i + x_i' - x_i

so that the v_i always sum to the total. In `plain` every r_ij is 0. A hub's x_i is always 0. It
converges for a strictly monotone game with convex, compact action sets. Source: Gade, Winnicki and
Bose, "On Privatizing Equilibrium Computation in Aggregate Games over Networks".
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np

from hushnash.arrays import Floats, Words
from hushnash.errors import InputError
from hushnash.games.columns import number
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.network.links import PAIR, Links
from hushnash.protocols import check
from hushnash.protocols.algorithms.algorithm import DIVERGED
from hushnash.protocols.algorithms.post import FULL, Meter, Post, add_rows
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome, Protocol
from hushnash.protocols.settings import setting


@dataclass(frozen=True)
class Schedule:
    """The settings of one run with every default filled in. All of them are public."""

    mixing_weight: float
    step_scale: float
    step_decay: float
    step_delay: float
    start: float
    noise_bound: float

    def step(self, done: Any) -> Any:
        """a_k for k = `done`. With a delay of 1 it is step_scale * (k + 1) ** -step_decay."""
        return self.step_scale * (1 + done / self.step_delay) ** -self.step_decay


def uniform(words: Words) -> Floats:
    """A number in [0, 1) from each word."""
    return (words >> np.uint64(11)) * 2.0**-53


class Play:
    """The state of a block in gradient play: `actions` and `estimates` after `done` rounds."""

    def __init__(
        self, game: Game, channel: Channel, schedule: Schedule, noise: Iterator[Floats] | None
    ) -> None:
        self.game, self.channel, self.schedule, self.noise = game, channel, schedule, noise
        self.done = 0
        self.actions = np.full((game.size, game.dimension), schedule.start)
        self.decisions = game.per_row(self.actions / game.per_player(np.ones((game.rows, 1))))
        self.estimates = np.zeros((len(channel.degrees), game.dimension))
        self.estimates[: game.size] = self.actions
        self._first_arcs = np.cumsum(channel.degrees) - channel.degrees
        self._own_weight = 1 - schedule.mixing_weight * channel.degrees[:, None]

    def mix(self, kept: Floats, sent: Floats) -> Floats:
        """Send a row on each arc, and average what comes back with each node's `kept` value."""
        if not len(sent):
            return kept.copy()
        received = np.add.reduceat(self.channel.exchange(sent), self._first_arcs)
        return self._own_weight * kept + self.schedule.mixing_weight * received

    def settle(self, mixed: Floats, decisions: Floats) -> None:
        """End a round: add each player's move to its mixed estimate."""
        actions = self.game.per_player(decisions)
        mixed[: len(actions)] += actions - self.actions
        self.decisions, self.actions, self.estimates = decisions, actions, mixed
        self.done += 1
        self.require_bounded()

    def play_round(self) -> None:
        step = self.schedule.step(self.done)
        sent = self.estimates.repeat(self.channel.degrees, axis=0)
        if self.noise is not None:
            sent += step * next(self.noise)
        mixed = self.mix(self.estimates, sent)
        totals = self.channel.network.size * mixed[: self.game.size]
        self.settle(mixed, self.game.descend(self.actions, totals, step))

    def advance(self, until: int) -> None:
        """Play until that many rounds are done."""
        while self.done < until:
            self.play_round()

    def require_bounded(self) -> None:
        if not np.abs(self.estimates).max() < DIVERGED:
            raise InputError(
                f"The run diverged by round {self.done:,}, with a step scale of "
                f"{self.schedule.step_scale:g}. Lower the step scale or the noise, or use the "
                "masked protocol, which has no step to set and says if there is no equilibrium."
            )


class PlayOnLinks(Play):
    """The same over `Links`, whose weights take delta's place unless `delta` is given.

    A sender balances its noise over the links that are open, by their weights. It cannot know
    which messages will be lost or late.
    """

    def __init__(self, *play: Any, delta: float | None) -> None:
        super().__init__(*play)
        self.post = Post(cast(Meter, self.channel), delta)
        self._gradient_noise = np.random.default_rng(self.post.noise_seed)

    def play_round(self) -> None:
        game, post, step = self.game, self.post, self.schedule.step(self.done)
        post.open(self.done)
        sent = self.estimates[post.senders]
        if self.noise is not None:
            noise = next(self.noise)[post.places]
            weights = (post.weights if post.up is None else post.weights * post.up)[:, None]
            whole = add_rows(post.senders, weights, post.size)
            means = add_rows(post.senders, weights * noise, post.size) / np.where(whole, whole, 1)
            sent += step * (noise - means[post.senders])
        mixed = post.mix(post.carry(sent, FULL * game.dimension), self.estimates)
        totals = post.size * mixed[: game.size]
        if deviation := post.given.gradient_noise:
            error = deviation * self._gradient_noise.standard_normal(self.actions.shape)
            gradient = game.marginal_cost(self.actions, totals) + error
            decisions = game.project(self.actions - step * gradient)
        else:
            decisions = game.descend(self.actions, totals, step)
        if post.awake is not None:
            awake = post.awake[game.owner, None]
            decisions = np.where(awake, decisions, self.decisions)
        self.settle(mixed, decisions)


@dataclass(frozen=True, kw_only=True)
class GradientPlay(Protocol):
    """What `plain`, `balanced` and `laplace` share.

    It runs exactly `rounds` rounds, and has converged if the residual is then at most `tol`.
    `delta` is the mixing weight, by default 1 / (largest degree + 1). The step in round k is
    `step_scale * (k + 1) ** -step_decay`, and every player starts at `start`. Their defaults come
    from the game's public part; the default step also decays later on a large network.
    """

    plays_every_round: ClassVar[bool] = True
    takes_links: ClassVar[bool] = True

    rounds: int = setting(10_000, int, "K", "the number of rounds")
    tol: float = setting(1e-6, float, "T", "the residual that counts as converged")
    delta: float | None = setting(
        None, float, "D", "the mixing weight (default 1/(largest degree + 1))"
    )
    step_scale: float | None = setting(
        None, float, "A", "the first step (default: from the public demand)"
    )
    step_decay: float = setting(0.51, float, "P", "step k is A * (k + 1)^-P")
    start: float | None = setting(None, float, "X", "the action that everyone starts from")

    def __post_init__(self) -> None:
        self._require_rounds_and_tol()
        for name in ("delta", "step_scale", "start"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), positive=name != "start")
        if not 0 <= number("step_decay", self.step_decay) <= 1:
            raise InputError(
                f"step_decay is {self.step_decay:g}, and must be from 0 to 1: growing steps "
                "diverge, and steps that shrink faster stop short. The paper's is 0.51."
            )

    def require_game(self, game: Game) -> None:
        if game.limits:
            raise InputError(
                f"The {self.name} protocol cannot keep to shared limits. Use the masked protocol."
            )
        if game.weighted:
            raise InputError(
                f"The {self.name} protocol needs a total that is the plain sum of the actions. "
                "Use the masked protocol."
            )

    def prepare(self, game: Game, network: Network) -> Network:
        self.schedule(game, network)
        return network

    def schedule(self, game: Game, network: Network) -> Schedule:
        """The settings for this game and network, or an error if it cannot be played there."""
        self.require_game(game)
        most = int(network.degrees.max())
        if found := network.conditions:
            self._require_links(game, found.given)
            heard = (np.bincount(found.arcs[t.up, 1], minlength=1) for t in found.turns)
            most = max(int(each.max()) for each in heard)
        if self.delta is not None and self.delta * most >= 1:
            raise InputError(
                f"delta is {self.delta:g}, at which mixing can diverge: a node has {most} "
                f"neighbours, so it must be below 1/{most}. The default is 1/{most + 1}."
            )
        step_defaults = game.step_defaults(network.size)
        return Schedule(
            mixing_weight=float(self.delta or 1 / (most + 1)),
            step_scale=float(self.step_scale or step_defaults.step_scale),
            step_decay=float(self.step_decay),
            step_delay=1.0 if self.step_scale else max(1.0, (network.size / 10) ** 2),
            start=float(step_defaults.start if self.start is None else self.start),
            noise_bound=self._noise_bound(step_defaults.noise_bound),
        )

    def _require_links(self, game: Game, links: Links) -> None:
        if self.delta is not None and (links.weights is not None or links.awake == PAIR):
            raise InputError("These links have weights of their own. Leave out delta.")
        if links.gradient_noise and game.rows > game.size:
            raise InputError("gradient_noise needs one gradient a player, and some have several.")

    def _noise_bound(self, default: float) -> float:
        return 0.0

    def perturbations(
        self, channel: Channel, dimension: int, bound: float
    ) -> Iterator[Floats] | None:
        """Each round's r, with a row for each arc of the block; None if nothing is added."""
        return None

    def begin(self, game: Game, channel: Channel) -> Play:
        """The block's state before the first round."""
        schedule = self.schedule(game, channel.network)
        noise = self.perturbations(channel, game.dimension, schedule.noise_bound)
        if channel.network.conditions:
            return PlayOnLinks(game, channel, schedule, noise, delta=self.delta)
        return Play(game, channel, schedule, noise)

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        with np.errstate(all="ignore"):
            play = self.begin(game, channel)
            advance = hooks.advance or type(play).advance
            hooks.watcher.see(0, play.decisions)
            while play.done < self.rounds:
                advance(play, min(hooks.watcher.next_round(play.done), self.rounds))
                hooks.watcher.see(play.done, play.decisions)
            return self._checked(play, hooks)

    def _checked(self, play: Play, hooks: Hooks) -> Outcome:
        """Two masked sums give everyone the total, and tell whether it is an equilibrium."""
        game, players, add = play.game, play.channel.network.players, hooks.adder(play.channel)
        if play.channel.network.conditions:  # masks need reliable links, so the simulator adds
            add = partial(np.sum, axis=0)  # type: ignore[assignment]
        sums = add(check.tally(game, play.decisions))
        total, size = sums[:-1], float(sums[-1])
        scale = check.action_scale(size, players, game.facts.total_scale)
        found = check.Finding.of(
            add(check.evidence(game, play.decisions, total, 0.0, scale)), size, players
        )
        if found.holds(self.tol):
            reason = ""
        elif found.residual <= self.tol:
            reason = check.NOT_CONVEX if found.profitable_deviation else check.RUNAWAY
        else:
            reason = (
                f"The residual is still above {self.tol:g}. The {self.name} protocol only "
                "approaches the equilibrium: run more rounds, try another step scale than "
                f"{play.schedule.step_scale:g}, or use the masked protocol."
            )
        return Outcome(
            not reason, play.done, found.residual, total, np.zeros(0), play.decisions, reason
        )

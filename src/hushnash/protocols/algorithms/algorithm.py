"""The base of users' own algorithms and of the baselines, and the one loop that runs them.

An algorithm says only what a player sends and how it moves. The loop carries and counts the
messages, holds sleepers still, and judges the result.
"""

import inspect
from annotationlib import Format, get_annotations
from dataclasses import dataclass, fields
from typing import Any, ClassVar, cast, dataclass_transform

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.algorithms.block import Block, hold_sleepers
from hushnash.protocols.algorithms.judge import judged
from hushnash.protocols.algorithms.messages import Inbox, Parcel
from hushnash.protocols.algorithms.post import Meter, Post
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome, Protocol
from hushnash.protocols.settings import Setting, setting

DIVERGED = 1e20  # no number of a run that works comes near this
_UNWATCHED = 8  # rounds between looks for divergence: too few to go on from there to overflow


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclass(frozen=True, kw_only=True)
class Algorithm(Protocol):
    """Subclass it to simulate, compare and audit an algorithm of your own.

    Annotated attributes are its settings, beside `rounds` and `tol`. Write `send` and `update`,
    and `start` if there is state to set up. `me` is a block of players with a row each, and no row
    may depend on another except through the inbox. The run lasts exactly `rounds` rounds.

    Set `takes_limits` if it keeps the shared limits' prices in `me.multipliers`, and
    `takes_contributions` if it allows for a total that is the sum of `me.contribution(me.x)`.
    `awake` is as in `Links`, and counts where the links let nobody sleep.
    """

    name: ClassVar[str] = "algorithm"
    reveals: ClassVar[str] = "whatever its messages show"
    format: ClassVar[int] = 3
    simulated_only: ClassVar[bool] = True
    plays_every_round: ClassVar[bool] = True
    takes_links: ClassVar[bool] = True
    takes_limits: ClassVar[bool] = False
    takes_contributions: ClassVar[bool] = False
    awake: ClassVar[float | str] = 1

    rounds: int = setting(1_000, int, "K", "the number of rounds")
    tol: float = setting(1e-6, float, "T", "the residual that counts as converged")

    def __init_subclass__(cls) -> None:
        annotated, own = get_annotations(cls, format=Format.FORWARDREF), vars(cls)
        for key in annotated:
            if inspect.isroutine(getattr(Algorithm, key, None)):
                raise InputError(f"{key!r} is a method of every algorithm. Rename that setting.")
        for each in fields(cls):  # without this, `rounds = 500` would be silently ignored
            if each.name in own and each.name not in annotated:
                cls.__annotations__ = annotated = {**annotated, each.name: each.type}
        if "name" not in own:
            cls.name = cls.__name__.lower()
        dataclass(frozen=True, kw_only=True)(cls)
        del cls.__setattr__, cls.__delattr__  # so that the subclass may be decorated again

    def __post_init__(self) -> None:
        self._require_rounds_and_tol()

    @classmethod
    def settings(cls) -> dict[str, Setting]:
        return {each.name: each.metadata.get(Setting, _UNDESCRIBED) for each in fields(cls)}

    def start(self, me: Block) -> None:
        """Set up the players' state on `me`."""

    def send(self, me: Block, k: int) -> Any:
        """What goes out in round k, from 0: an array or a tuple of arrays, or a `Message` of them.

        With a row for each player, it goes to all its neighbours. It may have one for each link.
        """
        raise InputError(f"{type(self).__name__} needs a method send(self, me, k).")

    def update(self, me: Block, inbox: Inbox, k: int) -> None:
        """Set `me.x`, and the rest of the state, from what came in round k."""
        raise InputError(f"{type(self).__name__} needs a method update(self, me, inbox, k).")

    def require_game(self, game: Game) -> None:
        if game.rows > game.size:
            cause = "gives each player one row, so it cannot take a player with several units"
        elif game.limits and not self.takes_limits:
            cause = "does not declare takes_limits, so it would ignore the game's shared limits"
        elif game.weighted and not self.takes_contributions:
            cause = "does not declare takes_contributions, and this total is no plain sum"
        else:
            return
        raise InputError(f"The algorithm {self.name} {cause}. The masked protocol takes this game.")

    def exposed(self, network: Network) -> Indices:
        """The links alone do not say."""
        return np.arange(0)

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        self._require_rounds_and_tol()  # again, for a subclass with a __post_init__ of its own
        post, watcher = Post(cast(Meter, channel), awake=self.awake), hooks.watcher
        with np.errstate(all="ignore"):
            me = Block(game, post)
            self.start(me)
            done = due = 0
            while True:
                x = _actions(me, game, post)
                last = done == self.rounds or not np.vdot(x, x) < DIVERGED**2
                if last or done >= due:
                    # Where limits have prices, only the judge can tell the residual.
                    wanted = last or (game.limits and watcher.wants_residuals)
                    outcome = self._judged(game, me, x, done) if wanted else None
                    watcher.see(done, x.copy(), None if outcome is None else outcome.residual)
                    if last and outcome is not None:
                        return outcome
                    due = watcher.next_round(done)
                until = min(max(due, done + 1), done + _UNWATCHED, self.rounds)
                for k in range(done, until):
                    post.open(k)
                    restore = None if post.awake is None else hold_sleepers(me, post)
                    self.update(me, Inbox.after(Parcel(self.send(me, k), post), post), k)
                    if restore is not None:
                        restore()
                done = until

    def _judged(self, game: Game, me: Block, x: Floats, done: int) -> Outcome:
        shape = (len(me.x), len(game.limits))
        if game.limits and np.shape(me.multipliers) != shape:
            raise InputError(f"me.multipliers must keep the shape {shape}.")
        prices = np.mean(me.multipliers, axis=0) if game.limits else np.zeros(0)
        if np.vdot(x, x) < DIVERGED**2:
            return judged(game, x.copy(), prices, done, self.tol)
        total = game.contributions(x).sum(axis=0)
        reason = f"The run diverged by round {done:,}. Try a shorter step."
        return Outcome(False, done, 1.0, total, prices, x.copy(), reason)


def _refuse_state(self: Algorithm, name: str, value: object) -> None:
    raise InputError(
        f"An algorithm holds only its settings, which are fixed. Keep state on me, as me.{name}."
    )


Algorithm.__setattr__ = _refuse_state  # type: ignore[assignment, method-assign]
_UNDESCRIBED = Setting(float, "X", "a setting of the algorithm")


def _actions(me: Block, game: Game, post: Post) -> Floats:
    shape = (post.size, game.width)
    if getattr(me.x, "shape", None) != shape:
        raise InputError(
            f"me.x must stay an array of shape {shape}, with a row for each player, and now has "
            f"shape {np.shape(me.x)}. Keep one number a player as a column."
        )
    return np.asarray(me.x[: game.size], float)

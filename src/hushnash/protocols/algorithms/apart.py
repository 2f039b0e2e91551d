"""A check that no row of `me` depends on another's, by running the players apart.

Beside the true run, further blocks each keep some of the players. Those get their true messages,
gradients and random numbers, and all other rows get false ones. If rows are independent, the kept
players send and do what they do in the true run. The blocks split the players by each bit of their
number, so 2 log2(n) of them part every player from every other.
"""

from dataclasses import replace

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.protocols.algorithms.algorithm import DIVERGED, Algorithm
from hushnash.protocols.algorithms.block import Block, hold_sleepers
from hushnash.protocols.algorithms.messages import Inbox, Parcel
from hushnash.protocols.algorithms.post import Meter, Post

_ROUNDING = 1e-9  # relative; a game may solve for all rows at once, and round them differently


def _falsified(values: Floats, kept: Flags) -> Floats:
    """Near enough to the truth to stay within a cost's domain."""
    shift = 0.1 * np.abs(values) + 0.01 * (1 + np.arange(len(values))[:, None] % 7)
    return np.where(kept[:, None], values, values + shift)


class _Apart(Block):
    def __init__(self, game: Game, post: Post, kept: Flags) -> None:
        self._kept = kept
        super().__init__(game, post)

    def _padded(self, rows: Floats) -> Floats:
        return _falsified(super()._padded(rows), self._kept)


def require_apart(algorithm: Algorithm, game: Game, meter: Meter, rounds: int) -> None:
    """Raise an error if, within so many rounds, a player uses what it was not sent."""
    post = Post(meter, awake=algorithm.awake)
    nodes, names = np.arange(post.size), meter.network.names
    bits = range((post.size - 1).bit_length())
    groups = [(nodes >> bit) % 2 == side for bit in bits for side in (0, 1)]

    def compare(true: Floats, found: Floats, kept: Flags, what: str, done: int) -> None:
        owners = nodes if len(true) == post.size else post.senders
        differs = kept[owners]
        if true.shape == found.shape:
            floor = _ROUNDING * np.abs(true[np.isfinite(true)]).max(initial=0)
            same = np.isclose(found, true, _ROUNDING, floor, equal_nan=True)
            differs = differs & ~same.all(axis=1)
        if differs.any():
            raise InputError(
                f"In round {done}, {what} of {names[owners[np.argmax(differs)]]!r} under "
                f"{algorithm.name} depends on another player's row. A player may use only its own "
                "row and its inbox. Look for a sum, mean or norm over all rows, or for random "
                "numbers that are not from me.rng."
            )

    with np.errstate(all="ignore"):
        true, others = Block(game, post), [_Apart(game, post, kept) for kept in groups]
        for me in (true, *others):
            algorithm.start(me)
        for done in range(min(rounds, algorithm.rounds)):
            post.open(done)
            sleepers = [hold_sleepers(me, post) for me in (true, *others) if post.awake is not None]
            parcel = Parcel(algorithm.send(true, done), post)
            inbox = Inbox.after(parcel, post)
            came = inbox._came
            algorithm.update(true, Inbox(post, parcel, lambda came=came: came, False), done)  # type: ignore[misc]
            for me, kept in zip(others, groups, strict=True):
                own = Parcel(algorithm.send(me, done), post)
                compare(_sent(parcel), _sent(own), kept, "the message", done)
                false = replace(came, values=_falsified(came.values, kept[inbox.receivers]))
                algorithm.update(me, Inbox(post, own, lambda false=false: false, False), done)  # type: ignore[misc]
            for restore in sleepers:
                restore()
            if not np.abs(true.x).max() < DIVERGED:
                return
            for me, kept in zip(others, groups, strict=True):
                compare(true.x, me.x, kept, "the action", done)


def _sent(parcel: Parcel) -> Floats:
    if parcel.where is None:
        return parcel.rows
    return np.where(parcel.where[:, None], parcel.rows, np.nan)

"""`me`: what an algorithm may know of its players."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.libraries import shipped
from hushnash.protocols.algorithms.post import Post, add_rows


def _marginal_cost(game: Game) -> Callable[[Floats, Floats], Floats]:
    """The game's own; in a linear market, the same with its terms collected once."""
    market = game.linear_market() if shipped(game) else None
    if market is None:
        return game.marginal_cost
    own, constant = 2 * market.quadratic + market.slope, market.linear - market.intercept
    return lambda x, total: own * x + market.slope * total + constant


class Block:
    """A block of players with a row each. It keeps whatever an algorithm sets on it.

    `x` holds the actions, in shape (rows, d) even where d is 1. They begin at the allowed point
    nearest to the public `start`. `n` is the number of nodes: a hub has a row too, whose action is
    always 0. `step_scale` and `price_scale` are public guesses at a step and at a marginal cost.
    `rng` is a NumPy generator that follows the run's seed.

    Each shared limit reads: the sum of `usage` is at most its entry of `bounds`, or equal to it
    where `equalities` says so. `multipliers` has each player's estimate of the limits' prices.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def __init__(self, game: Game, post: Post) -> None:
        self._game, self._post, self._shape = game, post, (post.size, game.width)
        self._marginal, self._hubs = _marginal_cost(game), post.size - game.size
        self._noise = np.random.default_rng(post.noise_seed)
        defaults = game.step_defaults(post.size)
        self.n, self.rng = post.size, np.random.default_rng(post.players_seed)
        self.start, self.step_scale = defaults.start, defaults.step_scale
        self.price_scale = game.facts.price_scale
        self.bounds, self.equalities = game.limits.bounds.copy(), game.limits.equalities.copy()
        self.multipliers: Floats = np.zeros((post.size, len(game.limits)))
        self.x: Floats = self.project(np.full(self._shape, self.start))

    def _own(self, name: str, given: Any, width: int | None = None) -> Floats:
        """The players' rows of an argument."""
        shape = self._shape if width is None else (self._shape[0], width)
        if getattr(given, "shape", None) != shape:
            try:
                given = np.broadcast_to(np.asarray(given, float), shape)
            except TypeError, ValueError:
                raise InputError(
                    f"{name} needs shape {shape}, with a row for each player, and got "
                    f"{np.shape(given)}. Keep one number a player as a column."
                ) from None
        return given[: -self._hubs] if self._hubs else given

    def _padded(self, rows: Floats) -> Floats:
        """With a row of zeros for each hub."""
        return np.pad(rows, ((0, self._hubs), (0, 0))) if self._hubs else rows

    def gradient(self, x: Any, total: Any) -> Floats:
        """Each player's marginal cost at `x`, if the total is its row of `total`."""
        found = self._marginal(self._own("x", x), self._own("total", total, self._game.dimension))
        if deviation := self._post.given.gradient_noise:
            found = found + deviation * self._noise.standard_normal(found.shape)
        return self._padded(found)

    def project(self, x: Any) -> Floats:
        """The nearest allowed actions."""
        return self._padded(self._game.project(self._own("x", x)))

    def contribution(self, x: Any) -> Floats:
        """What each player adds to the total: as a rule, `x` itself."""
        return self._padded(self._game.contributions(self._own("x", x)))

    def usage(self, x: Any) -> Floats:
        """What each player uses of the shared limits, with a column for each of `bounds`."""
        return self._padded(self._game.limits.usage(self._own("x", x)))

    @cached_property
    def _usage_slopes(self) -> Floats:
        game = self._game
        slopes = np.zeros((len(game.limits), game.size, game.width))
        for slope, axis in zip(slopes, np.eye(len(game.limits)), strict=True):
            slope += game.limits.charge(axis)
        return slopes

    def charge(self, multipliers: Any) -> Floats:
        """What the limits add to each player's marginal cost, at its row of prices."""
        prices = self._own("multipliers", multipliers, len(self._game.limits))
        return self._padded(np.einsum("pl,lpd->pd", prices, self._usage_slopes))

    @cached_property
    def degree(self) -> Indices:
        """The number of links on which each player ever sends, as a column."""
        return np.bincount(self._post.senders, minlength=self._shape[0])[:, None]

    @property
    def open_links(self) -> Flags:
        """For each link, as a column, whether a message can be sent on it in this round."""
        up = self._post.up
        return np.ones((len(self._post.senders), 1), bool) if up is None else up[:, None].copy()

    def per_link(self, values: Any) -> Floats:
        """Each player's row, once for each of its links. They are in order of their receivers."""
        return np.asarray(values)[self._post.senders]

    def sum_links(self, values: Any) -> Floats:
        """The sum over each player's links, of values with a row for each link."""
        rows = np.asarray(values, float)
        sums = add_rows(self._post.senders, rows.reshape(len(rows), -1), self._shape[0])
        return sums.reshape(-1, *rows.shape[1:])


def hold_sleepers(me: Block, post: Post) -> Callable[[], None]:
    """Note the rows of those who sleep in this round. The function that it gives puts them back."""
    assert post.awake is not None
    asleep = {len(post.senders): ~post.awake[post.senders], post.size: ~post.awake}
    held = {
        name: value.copy()
        for name, value in vars(me).items()
        if isinstance(value, np.ndarray) and value.ndim and len(value) in asleep
    }

    def restore() -> None:
        for name, before in held.items():
            now = vars(me).get(name)
            if isinstance(now, np.ndarray) and now.shape[:1] == before.shape[:1]:
                rows = asleep[len(before)].reshape(-1, *[1] * (now.ndim - 1))
                setattr(me, name, np.where(rows, before, now) if now.ndim == before.ndim else now)

    return restore

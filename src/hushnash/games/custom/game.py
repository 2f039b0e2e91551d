"""Games given as Python functions."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games.columns import Columns, Players
from hushnash.games.game import Charge, Facts, Game
from hushnash.games.limits import Limit
from hushnash.games.replies import sampled_deviations, scalar_reply, vector_reply
from hushnash.games.sets import Ball, Box
from hushnash.games.singular import careful_step

UserFunction = Callable[..., Any]


class Custom(Game):
    """A game from `marginal_cost(x, total)`, from `cost(x, total)`, or from both.

    The functions serve all players at once. `x` and `total` both have shape (N,), or (N, d) when
    `dimension` is d; row i holds player i's action and the total as player i sees it, and row i of
    the result may use only those. `cost` returns shape (N,). `marginal_cost` returns the shape of
    `x`, and counts the player's own effect on the total: d cost / d x + d cost / d total.

    `actions` is a Box, a Ball, or a function that projects `x` onto each player's convex set.
    Set `positive_total` if the cost is singular at a total of zero, as in a contest.
    """

    kind = "custom"

    def __init__(
        self,
        *,
        players: Players,
        marginal_cost: UserFunction | None = None,
        cost: UserFunction | None = None,
        actions: Box | Ball | UserFunction | None = None,
        dimension: int | None = None,
        limits: Sequence[Limit] = (),
        positive_total: bool = False,
    ) -> None:
        if not (callable(marginal_cost) or callable(cost)):
            raise InputError("Give marginal_cost or cost, as a function of x and total.")
        if dimension is not None and (not isinstance(dimension, int | np.integer) or dimension < 1):
            raise InputError(f"dimension must be a whole number from 1 up, not {dimension!r}.")
        table = Columns({}, players)
        super().__init__(table.rows, table.labels, limits, dimension)
        self.facts = Facts(first_total=float(positive_total), positive_total=positive_total)
        self._marginal, self._cost = marginal_cost, cost
        self._shape = (self.size, self.dimension)
        actions = Box() if actions is None else actions
        if isinstance(actions, Box | Ball):
            self._project = actions.projection(self._shape)
        elif callable(actions):
            projection = actions
            self._project = lambda x: self._call("actions", projection, self._shape, x)
        else:
            raise InputError("actions must be a Box, a Ball or a projection function.")

    def _call(self, name: str, function: UserFunction, shape: tuple[int, ...], *arrays: Any) -> Any:
        """Call one of the user's functions with arrays of the shape that the user expects."""
        full = [np.array(np.broadcast_to(array, self._shape)) for array in arrays]
        with np.errstate(all="ignore"):
            result = np.asarray(function(*(a[:, 0] if self.scalar else a for a in full)))
        expected = shape[:1] if self.scalar else shape
        if result.shape != expected:
            raise InputError(f"{name} returned shape {result.shape}, and must return {expected}.")
        return result.reshape(shape) * 1.0

    def select(self, players: Indices) -> Self:
        filler = self.project(np.ones(self._shape))

        def restricted(method: UserFunction) -> UserFunction:
            def function(*arrays: Floats) -> Floats:
                full = [filler.astype(array.dtype) for array in arrays]
                for whole, part in zip(full, arrays, strict=True):
                    whole[players] = part.reshape(len(players), self.dimension)
                result = method(*full)[players]
                return result.reshape(len(players)) if self.scalar else result

            return function

        return type(self)(
            players=[self.names[player] for player in players],
            marginal_cost=restricted(self.marginal_cost),
            cost=restricted(self.cost) if self._cost else None,
            actions=restricted(self.project),
            dimension=None if self.scalar else self.dimension,
            limits=self.limits.select(players),
            positive_total=self.facts.positive_total,
        )

    def cost(self, decisions: Floats, total: Floats) -> Floats | None:
        if self._cost is None:
            return None
        return self._call("cost", self._cost, (self.size,), decisions, total)

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        if self._marginal is not None:
            marginal = self._call("marginal_cost", self._marginal, self._shape, decisions, total)
        else:
            with np.errstate(all="ignore"):
                slopes = [self._slope(decisions, total, axis) for axis in np.eye(self.dimension)]
            singular = np.isinf(self.cost(np.where(decisions == 0, 1e-9, decisions), total))  # type: ignore[arg-type]
            marginal = np.where(singular[:, None], np.nan, np.stack(slopes, axis=1))
        return np.where(total > 0, marginal, np.nan) if self.facts.positive_total else marginal

    def _slope(self, decisions: Floats, total: Floats, axis: Floats) -> Floats:
        """The cost's derivative when action and total move together along `axis`.

        A complex step is exact, but silently wrong for functions such as abs. So it is used only
        where a central difference of fourth order agrees with it.
        """

        def moved(amount: Any) -> Any:
            return self.cost(decisions + amount * axis, total + amount * axis)

        own = np.abs(decisions).max(axis=1, keepdims=True)
        size = np.maximum(own, 1e-2 * np.abs(np.atleast_2d(total)).max(axis=1, keepdims=True))
        width = 1e-3 * np.where(size > 1e-30, size, 1.0)
        ahead, behind = moved(width), moved(-width)
        near, far = ahead - behind, moved(2 * width) - moved(-2 * width)
        central = (8 * near - far) / (12 * width[:, 0])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", np.exceptions.ComplexWarning)
                exact = moved(1e-30j * width).imag / (1e-30 * width[:, 0])
        except (TypeError, np.exceptions.ComplexWarning):
            return central
        doubt = (np.abs(far - 2 * near) + 1e-13 * np.abs(ahead)) / width[:, 0]
        return np.where(np.abs(exact - central) > doubt + 1e-9 * np.abs(central), central, exact)

    def project(self, decisions: Floats) -> Floats:
        return self._project(decisions)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: float = 0.0) -> Floats:
        def push(decisions: Floats) -> Floats:
            return self.marginal_cost(decisions, total) + charge + proximal_weight * decisions

        with np.errstate(all="ignore"):
            if self.dimension > 1:
                return vector_reply(push, self.project, self.project(np.ones(self._shape)))
            far = np.full(self._shape, 1e30)
            reply = scalar_reply(push, self.project(-far), self.project(far))
            return np.where(np.isnan(push(reply)), np.nan, reply)

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        move = -step * self.marginal_cost(actions, estimates)
        return self.project(
            actions + (careful_step(actions, move) if self.facts.positive_total else move)
        )

    def profitable_deviation(
        self, decisions: Floats, total: Floats, charge: Charge, scale: float
    ) -> Floats:
        return sampled_deviations(self, decisions, total, charge, scale)

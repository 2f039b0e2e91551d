"""Games given as Python functions."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games import first_order
from hushnash.games.columns import Columns, Players, floats
from hushnash.games.custom.limits import WeightedLimits
from hushnash.games.custom.slopes import Slopes
from hushnash.games.game import Charge, Facts, Game
from hushnash.games.limits import AnyLimits
from hushnash.games.newton import Field
from hushnash.games.polytope import Polytope, one_each
from hushnash.games.region import Polyhedra, Projected, Region
from hushnash.games.replies import bounds_of, sampled_deviations, scalar_reply, vector_reply
from hushnash.games.sets import Ball, Box, require
from hushnash.games.singular import careful_step

UserFunction = Callable[..., Any]
Actions = Box | Ball | Polytope | Sequence[Polytope | Box] | UserFunction | Region | None


class Custom(Game):
    """A game from `marginal_cost(x, total)`, from `cost(x, total)`, or from both.

    The functions serve all players at once. `x` and `total` both have shape (N,), or (N, d) when
    `dimension` is d; row i holds player i's action and the total as player i sees it, and row i of
    the result may use only those. `cost` returns shape (N,). `marginal_cost` returns the shape of
    `x`, and counts the player's own effect on the total: d cost / d x + d cost / d total.

    `actions` is a Box, a Ball, a Polytope, a list of one Polytope a player, or a function that
    projects `x` onto each player's convex set. With `contribution=A` of shape (N, d, n), `x` has
    shape (N, n) and the total is the sum of A[i] @ x[i]. With `price_taking`, which needs `cost`,
    players ignore their own effect on the total. Set `positive_total` if the cost is singular at a
    total of zero, as in a contest.
    """

    kind = "custom"

    def __init__(
        self,
        *,
        players: Players,
        marginal_cost: UserFunction | None = None,
        cost: UserFunction | None = None,
        actions: Actions = None,
        dimension: int | None = None,
        limits: AnyLimits = (),
        positive_total: bool = False,
        contribution: ArrayLike | None = None,
        price_taking: bool = False,
    ) -> None:
        if not (callable(marginal_cost) or callable(cost)):
            raise InputError("Give marginal_cost or cost, as a function of x and total.")
        if dimension is not None and (not isinstance(dimension, int | np.integer) or dimension < 1):
            raise InputError(f"dimension must be a whole number from 1 up, not {dimension!r}.")
        table, width = Columns({}, players), None
        self._weights = weights = _checked_contribution(contribution, table.rows, dimension)
        if weights is not None:
            self.weighted, (dimension, width) = True, weights.shape[1:]
        plain = () if self.weighted else limits
        super().__init__(
            table.rows, table.labels, plain, dimension, width=width, price_taking=price_taking
        )
        if weights is not None:
            self.limits = WeightedLimits(limits, weights)
        if price_taking and cost is None:
            raise InputError(
                "price_taking needs cost, since a player's own effect on the total cannot be "
                "taken out of a marginal_cost. If yours already leaves it out, leave price_taking "
                "out too."
            )
        self.facts = Facts(first_total=float(positive_total), positive_total=positive_total)
        self._marginal, self._cost = None if price_taking else marginal_cost, cost
        self._shape = (self.size, self.width)
        self.region = self._checked_region(Box() if actions is None else actions)

    @cached_property
    def _start(self) -> Floats:
        return self.region.inside(self._shape)

    def _checked_region(self, actions: Actions) -> Region:
        if isinstance(actions, Region):
            return actions
        if isinstance(actions, Box | Ball | Polytope):
            return actions.region(self._shape)
        if callable(actions):
            return Projected(lambda x: self._call("actions", actions, self._shape, x), self._shape)
        if isinstance(actions, Sequence) and all(isinstance(x, Polytope | Box) for x in actions):
            return one_each(actions, self._shape)
        raise InputError(
            "actions must be a Box, a Ball, a Polytope, a list of one Polytope a player, "
            "or a projection function."
        )

    def _call(self, name: str, function: UserFunction, shape: tuple[int, ...], *arrays: Any) -> Any:
        """Call one of the user's functions on x, and the total, in the shapes that it expects."""
        shapes = self._shape, (self.size, self.dimension)
        full = [np.full(*pair) for pair in zip(shapes, arrays, strict=False)]  # copies
        with np.errstate(all="ignore"):
            result = np.asarray(function(*(a[:, 0] if self.scalar else a for a in full)))
        expected = shape[:1] if self.scalar else shape
        if result.shape != expected:
            raise InputError(f"{name} returned shape {result.shape}, and must return {expected}.")
        return result.reshape(shape) * 1.0

    def select(self, players: Indices) -> Self:
        fillers = self._start, np.ones((self.size, self.dimension))

        def restricted(name: str, whole: UserFunction | None, shape: tuple[int, ...]) -> Any:
            def function(*arrays: Floats) -> Floats:
                full = [f.astype(array.dtype) for f, array in zip(fillers, arrays, strict=True)]
                for everyone, part in zip(full, arrays, strict=True):
                    everyone[players] = part.reshape(len(players), everyone.shape[1])
                result = self._call(name, whole, shape, *full)[players]  # type: ignore[arg-type]
                return result.reshape(len(players)) if self.scalar else result

            return None if whole is None else function

        return type(self)(
            players=[self.names[player] for player in players],
            marginal_cost=restricted("marginal_cost", self._marginal, self._shape),
            cost=restricted("cost", self._cost, (self.size,)),
            actions=self.region.select(players),
            dimension=None if self.scalar else self.dimension,
            limits=self.limits.select(players),
            positive_total=self.facts.positive_total,
            contribution=None if self._weights is None else self._weights[players],
            price_taking=self.price_taking,
        )

    def contributions(self, decisions: Floats) -> Floats:
        return decisions if self._weights is None else np.matvec(self._weights, decisions)

    def cost(self, decisions: Floats, total: Floats) -> Floats | None:
        if self._cost is None:
            return None
        return self._call("cost", self._cost, (self.size,), decisions, total)

    def _slopes(self, total: Floats) -> Slopes:
        """Of the cost at this total, which follows a small move unless players take prices."""

        def moved(decisions: Floats, move: Any) -> Any:
            shift = self.contributions(move) * (not self.price_taking)
            return self.cost(decisions + move, total + shift)

        return Slopes.near(moved, self, total)

    def _where_defined(self, marginal: Floats, total: Floats) -> Floats:
        if not self.facts.positive_total:
            return marginal
        defined = (total > 0).all(axis=-1, keepdims=True) if self.weighted else total > 0
        return np.where(defined, marginal, np.nan)

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        if self._marginal is not None:
            marginal = self._call("marginal_cost", self._marginal, self._shape, decisions, total)
        else:
            with np.errstate(all="ignore"):
                marginal = self._slopes(total).at(np.broadcast_to(decisions, self._shape))
        return self._where_defined(marginal, total)

    def project(self, decisions: Floats) -> Floats:
        return self.region.project(decisions)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        start = self._start

        def solve(marginal: Field) -> Floats:
            def gradient(x: Floats) -> Floats:
                return self._where_defined(marginal(x), total) + charge + proximal_weight * x

            if self.width > 1:
                reply, settled = vector_reply(gradient, self.region, start)
                return np.where(settled[:, None], reply, np.nan)
            reply = scalar_reply(gradient, *bounds_of(self.region, self._shape))
            return np.where(np.isnan(gradient(reply)), np.nan, reply)

        with np.errstate(all="ignore"):
            if self._marginal is None:
                return self._slopes(total).solved(solve, start)
            return solve(lambda x: self.marginal_cost(x, total))

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        move = -step * self.marginal_cost(actions, estimates)
        return self.project(
            actions + (careful_step(actions, move) if self.facts.positive_total else move)
        )

    def gaps(self, decisions: Floats, total: Floats, charge: Charge, scale: float) -> Floats:
        """Euclid's projection onto a slanted face loses the coordinates that have small units."""
        region = self.region
        step = region.step if isinstance(region, Polyhedra) and region.slanted else None
        return first_order.gaps(self, decisions, total, charge, scale, step)

    def profitable_deviation(
        self, decisions: Floats, total: Floats, charge: Charge, scale: Charge
    ) -> Floats:
        return sampled_deviations(self, decisions, total, charge, scale, self.region.near)


def _checked_contribution(
    contribution: ArrayLike | None, players: int, dimension: int | None
) -> Floats | None:
    if contribution is None:
        return None
    weights = floats("contribution", contribution)
    if weights.ndim not in (2, 3) or weights.shape[:-2] not in ((), (players,)):
        raise InputError(
            f"contribution has shape {weights.shape}. It must be ({players}, d, n): for each "
            "player, a matrix that takes its action of n numbers to its d numbers of the total."
        )
    rows, columns = weights.shape[-2:]
    if not rows * columns or dimension not in (None, rows, columns):
        raise InputError(
            f"contribution takes actions of {columns} numbers to a total of {rows}. Both must be "
            "at least 1, and dimension, which may be left out, must be one of them."
        )
    weights = np.broadcast_to(weights, (players, rows, columns))
    require(
        np.isfinite(weights).reshape(players, rows * columns),
        "its contribution must hold finite numbers.",
    )
    return weights

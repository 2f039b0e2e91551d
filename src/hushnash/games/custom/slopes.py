"""The gradient of a cost that is known only as a function.

A complex step takes one call for each coordinate and is exact, but it is silently wrong for
functions such as abs. So it is trusted only where central differences agree with it.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.game import Game
from hushnash.games.newton import Field

_WIDTH = 1e-3  # of a coordinate: about the fifth root of rounding, for differences of fourth order
_IMAGINARY = 1e-30j
_SHARE = 0.01  # of the total: a move of a small action must still change the cost's last digits
_UNUSED = 1e-9  # a coordinate below this part of the largest is measured as if it were 0


@dataclass(frozen=True)
class Slopes:
    """`moved(point, move)` is each player's cost after that move, of shape (players,).

    `sizes` are lengths, for each coordinate, over which the cost is smooth even where x is 0.
    """

    moved: Callable[[Floats, Any], Any]
    sizes: Floats

    @classmethod
    def near(cls, moved: Callable[[Floats, Any], Any], game: Game, total: Floats) -> Slopes:
        """With the sizes that go with this total."""
        sizes = np.abs(np.atleast_2d(total))
        if game.weighted:
            axes = (np.tile(axis, (game.size, 1)) for axis in np.eye(game.width))
            rates = np.stack([np.abs(game.contributions(axis)) for axis in axes], axis=1)
            sizes = np.nan_to_num(np.matvec(rates, sizes) / np.vecdot(rates, rates))
        return cls(moved, _SHARE * sizes)

    def at(self, point: Floats) -> Floats:
        """The gradient, checked at this point."""
        exact = self._complex(point)
        doubted = ~self._agrees(point, exact)
        return self._mended(point, exact, doubted)

    def solved(self, solve: Callable[[Field], Floats], start: Floats) -> Floats:
        """`solve(gradient)`, with the complex step checked only at the start and at the answer."""

        def gradient(point: Floats) -> Floats:
            return self._mended(point, self._complex(point), doubted)

        doubted = ~self._agrees(start, self._complex(start))
        answer = solve(gradient)
        misled = ~(doubted | self._agrees(answer, self._complex(answer)))
        doubted = doubted | misled
        return solve(gradient) if misled.any() else answer

    def _widths(self, point: Floats) -> Floats:
        sizes = np.maximum(np.abs(point), self.sizes)
        largest = sizes.max(axis=1, keepdims=True)
        sizes = np.where(sizes > _UNUSED * largest, sizes, largest)
        return _WIDTH * np.where(sizes > 1e-30, sizes, 1.0)

    def _complex(self, point: Floats) -> Floats | None:
        """None if the cost takes no complex numbers."""
        steps = _IMAGINARY * self._widths(point)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", np.exceptions.ComplexWarning)
                costs = [self.moved(point, steps * axis) for axis in np.eye(point.shape[1])]
        except TypeError, ValueError, np.exceptions.ComplexWarning:
            return None
        values = np.stack(costs, axis=1)
        if not np.iscomplexobj(values):
            return None
        return np.where(np.isinf(values.real), np.nan, values.imag / steps.imag)

    def _central(self, point: Floats, move: Floats) -> tuple[Floats, Floats]:
        """The slope along `move` by a difference of fourth order, and a bound on its error."""
        ahead, behind = self.moved(point, move), self.moved(point, -move)
        near, far = ahead - behind, self.moved(point, 2 * move) - self.moved(point, -2 * move)
        slope = (8 * near - far) / 12
        return slope, np.abs(far - 2 * near) + 1e-13 * np.abs(ahead) + 1e-9 * np.abs(slope)

    def _agrees(self, point: Floats, exact: Floats | None) -> Flags:
        if exact is None:
            return np.zeros(len(point), dtype=bool)
        move = self._widths(point) * (1 + 0.3 * np.cos(1 + np.arange(point.shape[1]) ** 2))
        slope, doubt = self._central(point, move)
        rounding = 1e-9 * np.abs(exact * move).sum(axis=1)
        agrees = np.abs(np.vecdot(exact, move) - slope) <= doubt + rounding
        return np.asarray(agrees | np.isnan(exact).any(axis=1))

    def _mended(self, point: Floats, exact: Floats | None, doubted: Flags) -> Floats:
        """For the doubted players, each coordinate is checked by itself."""
        if exact is not None and not doubted.any():
            return exact
        widths = self._widths(point)
        pairs = [self._central(point, widths * axis) for axis in np.eye(point.shape[1])]
        central, doubt = np.stack(pairs, axis=2) / widths
        if exact is None:
            return np.where(np.isinf(central), np.nan, central)
        return np.where(doubted[:, None] & (np.abs(exact - central) > doubt), central, exact)

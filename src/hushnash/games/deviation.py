"""What each player would gain by its best deviation, found from costs alone.

This is the second opinion on the protocols, so it uses no marginal cost, reply or projection of
theirs. Under shared limits a player may move only within the room that the others leave, so any
generalized equilibrium passes, not only the variational one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.charging.game import Charging
from hushnash.games.cournot.game import Cournot
from hushnash.games.formula.game import Formula
from hushnash.games.game import Game

Cost = Callable[[Floats], Floats]  # both of shape (players, 1)


@dataclass(frozen=True, eq=False)
class Deviations:
    """For each player: its `best` action, its `gain` by it, and the size of what is at `stake`.

    `outside` is how far its action is from its allowed set, and `overuse` how far each shared limit
    is exceeded, both relative.
    """

    actions: Floats
    best: Floats
    gain: Floats
    stake: Floats
    outside: Floats
    overuse: dict[str, float]

    def profitable_deviation(self, tol: float) -> np.ndarray:
        """Whether each player gains more than rounding by a relative move of more than `tol`."""
        far = np.abs(self.best - self.actions).max(axis=1) > tol * _typical(self.actions).max(
            axis=1
        )
        return (far & (self.gain > tol**2 * self.stake)) | ~np.isfinite(self.gain)

    def astray(self, tol: float) -> np.ndarray:
        """Whether each player's action is not allowed."""
        return self.outside > tol / 10

    def broken_limits(self, tol: float) -> list[str]:
        return [name for name, excess in self.overuse.items() if excess > tol / 10]


def needs_plants(game: Game) -> bool:
    """Whether a firm's usage of a limit depends on which of its plants run."""
    first = game.first_rows[game.owner]
    return any((part.weights != part.weights[first]).any() for part in game.limits.parts)


def deviations(game: Game, actions: Floats, plants: Floats | None = None) -> Deviations:
    """`plants` holds each plant's output, and is needed only if `needs_plants(game)`."""
    actions = np.reshape(actions, (game.size, game.dimension))
    shares = game.per_row(actions / game.per_player(np.ones((game.rows, 1))))
    decisions = shares if plants is None else plants[:, None]
    usage = game.limits.usage(decisions)
    room = game.limits.bounds - usage.sum(axis=0)
    sizes = np.abs(game.limits.bounds) + np.abs(usage).sum(axis=0)
    excess = game.limits.named(-room / np.where(sizes > 0, sizes, 1.0))
    overuse = {name: float(np.max(value)) for name, value in excess.items()}
    room = np.maximum(room, 0.0)
    with np.errstate(all="ignore"):
        if isinstance(game, Charging):
            return Deviations(actions, *_of_cars(game, actions, room), overuse)
        assert isinstance(game, Cournot | Formula)
        if plants is not None:
            assert isinstance(game, Cournot)
            return Deviations(actions, *_of_plants(game, actions, decisions, room), overuse)
        return Deviations(actions, *_of_scalars(game, actions, room), overuse)


def _within_limits(
    game: Game, actions: Floats, room: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    for part, span in zip(game.limits.parts, game.limits.spans, strict=True):
        weights = part.weights[game.first_rows]
        end = actions + room[span] / weights
        lower = np.where(weights < 0, np.maximum(lower, end), lower)
        upper = np.where(weights > 0, np.minimum(upper, end), upper)
    return lower, np.maximum(upper, lower)


def _typical(actions: Floats) -> Floats:
    return np.maximum(np.abs(actions), np.abs(actions).mean() or 1.0)


def _stake(cost: Cost, actions: Floats) -> Floats:
    """How much the cost changes over a move of half a typical action, plus its rounding."""
    here, move = cost(actions), _typical(actions) / 2
    change = np.fmin(np.abs(cost(actions + move) - here), np.abs(cost(actions - move) - here))
    return (np.where(np.isfinite(change), change, 0.0) + 1e-6 * np.abs(here))[:, 0]


def _of_scalars(
    game: Cournot | Formula, actions: Floats, room: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    others = actions.sum() - actions

    def cost(own: Floats) -> Floats:
        if isinstance(game, Cournot) and game.rows > game.size:
            return _least_running_cost(game, own) - game.demand.price(others + own) * own
        return game.cost(own, others + own)[:, None]

    lower, upper = game.per_player(game.lower), game.per_player(game.upper)
    allowed = np.clip(actions, lower, upper)
    outside = (np.abs(actions - allowed) / _typical(actions))[:, 0]
    best = _least(cost, allowed, *_within_limits(game, allowed, room, lower, upper))
    gain = np.maximum(cost(allowed) - cost(best), 0.0)[:, 0]
    return best, gain, _stake(cost, allowed), outside


def _least(cost: Cost, start: Floats, lower: Floats, upper: Floats) -> Floats:
    """The best of a wide spread of points, then a golden-section search round it."""

    def value(points: Floats) -> Floats:
        return np.nan_to_num(cost(points), nan=np.inf, posinf=np.inf, neginf=-np.inf)

    lengths = np.concatenate([2.0 ** np.arange(-10, 8, 0.5), 10.0 ** np.arange(3, 10)])
    moves, unit = np.concatenate([-lengths[::-1], [0.0], lengths]), _typical(start)
    place, least = np.full(start.shape, len(lengths)), value(start)

    def point(index: np.ndarray | int) -> Floats:
        return np.clip(start + unit * moves[np.clip(index, 0, len(moves) - 1)], lower, upper)

    for index in range(len(moves)):
        found = value(point(index))
        place, least = np.where(found < least, index, place), np.minimum(found, least)
    best = point(place)
    low, high = point(place - 1), point(place + 1)
    # Several points may have been clipped onto one end, and the bracket must reach past them.
    low = np.where(best == upper, np.minimum(low, start), low)
    high = np.where(best == lower, np.maximum(high, start), high)
    for _ in range(50):
        longer_above = high - best > best - low
        probe = best + 0.382 * (np.where(longer_above, high, low) - best)
        found = value(probe)
        better = found < least
        cut = np.where(better, best, probe)
        raises_low = better == longer_above
        low, high = np.where(raises_low, cut, low), np.where(raises_low, high, cut)
        best, least = np.where(better, probe, best), np.minimum(found, least)
    return best


def _level(supply: Cost, wanted: Floats, low: Floats, high: Floats) -> Floats:
    """By bisection, the level at which a rising `supply` reaches `wanted`."""
    for _ in range(64):
        middle = (low + high) / 2
        enough = supply(middle) >= wanted
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _least_running_cost(game: Cournot, outputs: Floats) -> Floats:
    """By duality: the greatest, over levels m, of m*x + sum over plants of min(cost(y) - m*y)."""
    lower = np.where(np.isfinite(game.lower), game.lower, game.per_row(outputs))
    spare = np.maximum(outputs - game.per_player(lower), 0.0)
    upper = np.minimum(game.upper, lower + game.per_row(spare))

    def plants(level: Floats) -> Floats:
        wanted = (game.per_row(level) - game.linear) / (2 * game.quadratic)
        return np.clip(np.nan_to_num(wanted, nan=np.inf), lower, upper)

    low, high = np.full_like(outputs, np.inf), np.full_like(outputs, -np.inf)
    np.minimum.at(low, game.owner, game.linear + 2 * game.quadratic * lower)
    np.maximum.at(high, game.owner, game.linear + 2 * game.quadratic * upper)
    level = _level(lambda level: game.per_player(plants(level)), outputs, low, high)
    running = plants(level)
    own = (game.quadratic * running + game.linear - game.per_row(level)) * running
    return level * outputs + game.per_player(own)


def _of_plants(
    game: Cournot, actions: Floats, plants: Floats, room: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each firm's own small programme over its plants, by SciPy's SLSQP."""
    from scipy.optimize import minimize

    allowed, typical = np.clip(plants, game.lower, game.upper), _typical(actions)
    astray = game.per_player(np.abs(plants - allowed)) + np.abs(game.per_player(plants) - actions)
    others = actions.sum() - actions
    stake = _stake(lambda own: -game.demand.price(others + own) * own, actions)
    weights = np.concatenate([part.weights for part in game.limits.parts], axis=1)

    def best_move(firm: int) -> tuple[float, float]:
        rows, unit, size = game.owner == firm, typical[firm, 0], stake[firm] or 1.0
        start, quadratic, linear = allowed[rows, 0], game.quadratic[rows, 0], game.linear[rows, 0]

        def cost(move: Floats) -> float:
            own = start + unit * move
            price = game.demand.price(others[firm] + own.sum())
            return float((quadratic * own + linear - price) @ own / size)

        use = unit * weights[rows].T
        norms = np.maximum(np.abs(use).max(axis=1), 1e-300)
        ends = np.column_stack([game.lower[rows, 0] - start, game.upper[rows, 0] - start]) / unit
        move = minimize(
            cost,
            0 * start,
            method="SLSQP",
            jac="3-point",
            bounds=ends,
            constraints={"type": "ineq", "fun": lambda move: (room - use @ move) / norms},
            options={"ftol": 1e-13, "maxiter": 500},
        ).x
        return (start + unit * move).sum(), max(cost(0 * start) - cost(move), 0.0) * size

    best, gain = np.array([best_move(firm) for firm in range(game.size)]).T
    return best[:, None], gain, stake, (astray / typical)[:, 0]


def _of_cars(game: Charging, powers: Floats, room: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """A car fills the cheapest slots up to one level of marginal cost."""
    allowed = np.clip(powers, 0.0, game.upper)
    taken = allowed.sum(axis=1, keepdims=True)
    astray = np.abs(powers - allowed).sum(axis=1, keepdims=True) + np.abs(taken - game.need)
    lower, upper = _within_limits(game, allowed, room, game.lower, game.upper)
    rest = game.base_load + powers.sum(axis=0) - powers
    prices, bend = game.slope * (rest - rest.mean()), game.slope + game.wear

    def filled(level: Floats) -> Floats:
        return np.clip((level - prices) / (2 * bend), lower, upper)

    cheapest = prices.min(axis=1, keepdims=True)
    dearest = prices.max(axis=1, keepdims=True) + 2 * bend * game.max_power
    level = _level(lambda level: filled(level).sum(axis=1, keepdims=True), taken, cheapest, dearest)
    best = filled(level)
    saved = (prices - level + bend * (allowed + best)) * (allowed - best)
    squares = np.square(allowed).sum(axis=1, keepdims=True)
    stake = game.slot_hours * (bend * squares)[:, 0]
    gain = game.slot_hours * np.maximum(saved.sum(axis=1), 0.0)
    return best, gain, stake, (astray / _typical(game.need))[:, 0]

"""A group's costs from its summed replies, for any form of cost: least squares from many starts.

Where replies are curved, each trial total is a fresh equation. The coefficients count only if one
set of them gives every sum to rounding error, each sum is borne out by the others, no nearby set
would do, and every start that fits ends at the same set. The search is local, and can fail.
"""

from collections.abc import Iterable, Mapping
from itertools import chain, combinations

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.games.replies import scalar_reply
from hushnash.privacy.attacks.costs import Fit
from hushnash.privacy.attacks.sums.curve import Curve

MOST_PLAYERS = 6
_MOST_STARTS = 80  # and at most one a trial total, since a few totals seldom repay a long search
_RIVAL_STARTS = 4
_MOST_STEPS = 60  # of one start
_NUDGE = 1e-6  # relative
_PRECISION = 1e-6
_RANGE = ("lower", "upper")


class _Model:
    """The sums that a table would give. It has a row a player, and a column for each of `names`."""

    def __init__(self, game: Game, curve: Curve, known: Mapping[str, Floats]) -> None:
        self.game, self.curve, self.known = game, curve, known
        self.costs = [name for name in Form.of(game).cost_columns if name not in (*known, *_RANGE)]
        self.names = [*self.costs, *(name for name in _RANGE if name not in known)]
        self.sizes = np.abs(curve.sums) + np.median(np.abs(curve.sums)) + 1e-300

    def _columns(self, table: Floats) -> dict[str, Floats]:
        every = {**self.known, **dict(zip(self.names, table.T, strict=True))}
        return {name: column[:, None] for name, column in every.items()}

    def _marginal(self, columns: Mapping[str, Floats], actions: Floats) -> Floats:
        return Form.of(self.game).marginal_cost_with(columns, actions, self.curve.totals[None])

    def replies(self, table: Floats) -> Floats:
        """Each player's, to each trial total."""
        columns, spread = self._columns(table), np.zeros(len(self.curve.totals))
        lower, upper = columns["lower"] + spread, np.maximum(columns["upper"], columns["lower"])
        return scalar_reply(lambda x: self._marginal(columns, x), lower, upper + spread)

    def misses(self, replies: Floats) -> Floats:
        return (replies.sum(axis=0) - self.curve.sums) / self.sizes

    def jacobian(self, table: Floats, replies: Floats) -> Floats:
        """A free reply moves so that its marginal cost stays zero, and any other with its bound."""
        columns = self._columns(table)
        at = {"lower": replies <= columns["lower"], "upper": replies >= columns["upper"]}
        step = _NUDGE * np.maximum(np.abs(replies), _NUDGE * self.sizes)
        rise = self._marginal(columns, replies + step) - self._marginal(columns, replies - step)
        moves = []
        for name in self.names:
            if name in at:
                moves.append(at[name] * 1.0)
                continue
            nudge = _NUDGE * np.maximum(np.abs(columns[name]), np.abs(columns[name]).mean() or 1.0)
            ahead, behind = (
                self._marginal({**columns, name: columns[name] + way * nudge}, replies)
                for way in (1, -1)
            )
            free = ~(at["lower"] | at["upper"])
            moves.append(np.where(free, (behind - ahead) / nudge * step / rise, 0.0))
        slopes = np.nan_to_num(np.stack(moves, axis=1), nan=0.0, posinf=0.0, neginf=0.0)
        return slopes.reshape(table.size, -1).T / self.sizes[:, None]

    def fit(self, start: Floats) -> Fit:
        from scipy.optimize import least_squares

        latest: dict[bytes, Floats] = {}

        def replies(values: Floats) -> Floats:
            if values.tobytes() not in latest:
                latest.clear()
                latest[values.tobytes()] = self.replies(values.reshape(start.shape))
            return latest[values.tobytes()]

        best = least_squares(
            lambda values: np.arcsinh(self.misses(replies(values))),  # a wild reply must not rule
            start.ravel(),
            lambda values: (
                self.jacobian(values.reshape(start.shape), replies(values))
                / np.hypot(1, self.misses(replies(values)))[:, None]
            ),
            x_scale=np.abs(start.ravel()) + 1e-2 * np.abs(start).mean() + 1e-300,
            **{"ftol": 1e-6, "xtol": 1e-15, "gtol": None, "max_nfev": _MOST_STEPS},
        )
        return Fit(best.x, best.fun, best.jac, np.ones(len(best.fun)))

    def start(self, players: int, generator: np.random.Generator) -> Floats:
        """Players are first taken to be roughly like the coalition's own."""
        own, share = self.game.private_columns(), np.abs(self.curve.sums).max() / players
        usual = {name: (own[name].mean() if self.game.size else 0.0) or 1.0 for name in self.costs}
        usual |= {"lower": self.curve.sums.min() / players, "upper": share}
        factors = generator.lognormal(0.0, 0.5, (players, len(self.names)))
        return factors * [usual[name] for name in self.names]


def fitted_costs(
    game: Game, curve: Curve, players: int, known: Mapping[str, Floats]
) -> list[tuple[list[int], dict[str, float]]]:
    """Each set of coefficients that the sums fix, with the players whose it may be."""
    model, generator = _Model(game, curve, known), np.random.default_rng(0)
    count, shape = len(model.costs), (players, len(model.names))
    if not count or len(curve.totals) <= players * count:
        return []
    if (first := _first_exact(model, players, generator)) is None:
        return []
    # The likeliest rivals of a fit give its costs to other players.
    starts = [
        _traded(first.values.reshape(shape), pair) for pair in combinations(range(players), 2)
    ]
    starts += [model.start(players, generator) for _ in range(_RIVAL_STARTS)]
    exact = []
    for fit in chain([first], map(model.fit, starts)):
        if (firm := fit.firm(0.0)) is not None:
            if not (firm.reshape(shape)[:, :count].all() and fit.redundant):
                return []
            exact.append(fit.values.reshape(shape))
    return _owners(model, exact)


def _traded(table: Floats, pair: Iterable[int]) -> Floats:
    first, second = pair
    traded = table.copy()
    traded[[first, second]] = table[[second, first]]
    return traded


def _first_exact(model: _Model, players: int, generator: np.random.Generator) -> Fit | None:
    """Bounds put false minima in the way, so most starts are the best fit so far, disturbed."""
    best, least = model.start(players, generator), np.inf
    for attempt in range(min(len(model.curve.totals), _MOST_STARTS)):
        start, pair = model.start(players, generator), generator.permutation(players)[:2]
        if attempt % 4 == 1:
            start = _traded(best, pair)
        elif attempt % 4:
            start = np.where(np.isin(range(players), pair[: attempt % 4 - 1])[:, None], start, best)
        fit = model.fit(start)
        if fit.firm(0.0) is not None:
            return fit
        if (miss := float(np.linalg.norm(fit.misses))) < least:
            best, least = fit.values.reshape(start.shape), miss
    return None


def _owners(model: _Model, exact: list[Floats]) -> list[tuple[list[int], dict[str, float]]]:
    """Players who trade costs in some fit, or with one who does, cannot be told apart."""
    from scipy.sparse.csgraph import connected_components

    first, count = exact[0][:, : len(model.costs)], len(model.costs)
    trades = np.zeros((len(first),) * 2, dtype=bool)
    for table in exact:
        gaps = np.abs(first[:, None] - table[None, :, :count])
        same = (gaps <= _PRECISION * np.abs(first).max(axis=0)).all(axis=2)
        if not same.any(axis=1).all():
            return []
        trades |= same
    labels = connected_components(trades, directed=False)[1]
    return [
        (np.flatnonzero(labels == label).tolist(), dict(zip(model.costs, row, strict=True)))
        for label, row in zip(labels, first.tolist(), strict=True)
    ]

"""The breach of `plain`, carried to players whose moves cannot be followed one by one.

`plain` has no randomness, so the view is a known function of everyone's costs. In a small Cournot
market the coalition searches for costs whose run gives its view again, to rounding error. It stands
behind a player's coefficients only if no others nearby would do, and no other player could take its
place in the network.
"""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games.form import Form
from hushnash.privacy.attacks.costs import Fit
from hushnash.privacy.attacks.findings import Learned
from hushnash.privacy.view.copies import Copies
from hushnash.privacy.view.view import Taps, View
from hushnash.protocols.algorithms.gradient_play import Play

MOST_NODES = 30
FEWEST_ROUNDS = 30  # a shorter view can be fitted with the wrong costs
# A fit to the first few rounds starts the next, which may stray further from it.
_STAGES = ((3, 1e-2), (4, 1e-2), (6, 3e-3), (9, 1e-3), (14, 1e-4), (30, 1e-6), (100, 1e-9))
_FEWEST_MOVES = 6
_ATTEMPTS = 24
_NUDGE = 1e-6
_COLUMNS = ("quadratic", "linear", "lower", "upper")


def interchangeable(taps: Taps) -> Indices:
    """The nodes that colour refinement cannot tell from another, by their links to those heard."""
    network = taps.network
    heard = set(taps.senders.tolist())
    colours = [
        node if node in heard else -1 - (node < network.players) for node in range(network.size)
    ]
    around = [network.neighbours(node).tolist() for node in range(network.size)]
    for _ in range(network.size):
        looks = [(colours[k], *sorted(colours[j] for j in near)) for k, near in enumerate(around)]
        colours = [looks.index(look) for look in looks]
    return np.flatnonzero(np.bincount(colours)[colours] > 1)


def applies(view: View) -> bool:
    small = view.network.size <= MOST_NODES and len(view.steps) >= FEWEST_ROUNDS
    return Form.of(view.own).quadratic_costs and not view.several_plants and small


class _Guess:
    """A table of quadratic, linear, lower and upper, in which the `free` entries are sought."""

    def __init__(self, view: View, table: Floats, free: np.ndarray) -> None:
        assert view.play is not None
        self.view, self.table, self.free = view, table, free
        self.heard, arcs = np.unique(view.taps.senders, return_index=True)
        self.seen = view.play.messages[:, arcs, 0]
        if view.play.totals is not None:
            self.seen = np.hstack([self.seen, view.play.totals[:-1] / view.network.size])
        self.size = float(np.abs(self.seen).max())

    def _begin(self, values: Floats) -> tuple[Play, Copies]:
        """One run for each row of values."""
        view = self.view
        tables = np.tile(self.table, (len(values), 1, 1))
        tables[:, self.free] = values
        quadratic, linear, lower, upper = tables.reshape(-1, 4).T
        allowed = np.abs(quadratic), linear, lower, np.maximum(upper, lower)
        game = view.own.with_columns(dict(zip(_COLUMNS, allowed, strict=True)))
        vars(game)["quadratic"] = quadratic[:, None]  # the search may pass through negative ones
        channel = Copies(view.network, len(values), 0)
        return view.gradient_play.begin(game, channel), channel

    def lively(self) -> np.ndarray:
        """Who makes many free moves. A few can be mimicked by other costs and another range."""
        play, moves = self._begin(self.table[self.free][None])[0], np.zeros(len(self.table))
        lower, upper = (self.table[:, 2:] + 1e-4 * self.size * np.array([1, -1])).T
        for _ in range(FEWEST_ROUNDS - 1):
            before = play.actions[:, 0]
            play.play_round()
            after = play.actions[:, 0]
            inside = (lower < np.minimum(before, after)) & (np.maximum(before, after) < upper)
            moves += inside & (np.abs(after - before) > 1e-7 * self.size)
        return moves >= _FEWEST_MOVES

    def misses(self, values: Floats, rounds: int) -> Floats:
        """For each row of values, what its run would show less what was seen."""
        view, (play, channel) = self.view, self._begin(values)
        heard, rows = channel.nodes[:, self.heard], []
        for _ in range(rounds - 1):
            play.play_round()
            mean = channel.totals(play.actions) / view.network.size
            rows.append(np.hstack([play.estimates[heard, 0], mean])[:, : self.seen.shape[1]])
        return (np.stack(rows, axis=1) - self.seen[1:rounds]).reshape(len(values), -1) / self.size

    def fit(self, units: Floats) -> Fit:
        from scipy.optimize import least_squares

        def misses(shift: Floats, rounds: int) -> Floats:
            try:
                return self.misses(values + shift[None] * units, rounds)[0]
            except InputError:  # the guessed game diverged
                return np.full((rounds - 1) * self.seen.shape[1], 1e20)

        def jacobian(shift: Floats, rounds: int) -> Floats:
            nudges = _NUDGE * np.vstack([np.eye(len(units)), -np.eye(len(units))])
            ahead, behind = np.split(self.misses(values + (shift + nudges) * units, rounds), 2)
            return (ahead - behind).T / (2 * _NUDGE)

        def damped(shift: Floats, rounds: int, pull: float) -> Floats:
            return np.concatenate([misses(shift, rounds), pull * shift])

        def damped_jacobian(shift: Floats, rounds: int, pull: float) -> Floats:
            return np.vstack([jacobian(shift, rounds), pull * np.eye(len(units))])

        values, still = self.table[self.free], np.zeros(len(units))
        for horizon, pull in _STAGES:
            rounds = min(horizon, len(self.seen))
            limits = {"max_nfev": 25, "xtol": 1e-14, "gtol": 1e-15, "ftol": 1e-4, "x_scale": 1.0}
            best = least_squares(
                damped, still, damped_jacobian, method="lm", args=(rounds, pull), **limits
            )
            values = values + best.x * units
            left = misses(still, rounds)
            if np.abs(left).max() > pull:
                break
        self.table[self.free] = values
        return Fit(values, left, jacobian(still, rounds), np.ones(len(left)))


def _starts(view: View, learned: dict[int, Learned]) -> Iterator[_Guess]:
    """The others are first taken to be like the players that are known."""
    own, players = view.own, view.network.players
    known = np.stack([own.private_columns()[name] for name in _COLUMNS], axis=1)
    found = {
        player: [about.coefficients["quadratic"], about.coefficients["linear"]]
        for player, about in learned.items()
        if not about.lacking
    }
    usual = [[own.facts.price_scale / own.facts.total_scale, 0.0]]
    costs = np.mean([*known[:, :2].tolist(), *found.values()] or usual, axis=0)
    ranges = [*map(tuple, known[:2, 2:].tolist()), (0.0, np.inf)]
    generator = np.random.default_rng(0)
    for attempt, bounds in enumerate(islice(cycle(dict.fromkeys(ranges)), _ATTEMPTS)):
        table = np.tile([*costs, *bounds], (players, 1))
        table[:, 0] *= generator.uniform(0, 1.5, players) if attempt else 0.5
        free = np.isfinite(table)
        free[:, 2] &= attempt >= _ATTEMPTS // 2  # most markets share a lower bound
        table[view.taps.players], free[view.taps.players] = known, False
        for player, coefficients in found.items():
            table[player, :2], free[player, :2] = coefficients, False
        yield _Guess(view, table, free)


def refit(view: View, learned: dict[int, Learned]) -> dict[int, dict[str, float]] | None:
    """The coefficients that the view fixes beyond those learned, or None if no fit was found."""
    facts = view.own.facts
    action = facts.total_scale / view.network.players
    scales = np.array([facts.price_scale / action, facts.price_scale, action, action])
    for guess in _starts(view, learned):
        try:
            with np.errstate(all="ignore"):
                firm = guess.fit(np.broadcast_to(scales, guess.free.shape)[guess.free]).firm(0.0)
        except InputError:
            continue
        if firm is not None:
            sure = np.zeros_like(guess.free)
            sure[guess.free] = firm
            players = np.setdiff1d(
                np.flatnonzero(sure[:, :2].all(1) & guess.lively()), interchangeable(view.taps)
            )
            return {
                player: {"quadratic": guess.table[player, 0], "linear": guess.table[player, 1]}
                for player in players.tolist()
            }
    return None

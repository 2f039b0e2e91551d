"""How well a guess at everyone's costs explains a view of gradient play.

The adversary plays the guessed game again. It puts in every message that it saw, and leaves the
noise that it did not see at its expected value. What the replay then fails to predict, of the
messages and of the running total, is least for the true game. For `balanced` this is the
correlation attack at full strength, since the replay predicts the total's response to the
adversary's own noise.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hushnash.arrays import Floats, Words
from hushnash.games.game import Game
from hushnash.privacy.view.copies import Copies
from hushnash.privacy.view.view import Taps, View

_ROUNDING = 1e-12  # a smaller relative difference is no evidence
_LAGS = 4


class _Quiet(Copies):
    """Words of zero give no noise."""

    def random_words(self, count: int) -> Words:
        return np.zeros(count, dtype=np.uint64)


def _balancing(taps: Taps, channel: Copies) -> Any:
    """The matrix from the noise on the tapped arcs to the noise to expect on every arc."""
    from scipy import sparse

    network, count = taps.network, len(taps.arcs)
    hidden = np.setdiff1d(np.arange(len(network.arcs)), taps.arcs)
    senders = network.arcs[hidden, 0]
    share = -1.0 / np.bincount(senders, minlength=network.size)[senders]
    arcs, columns = len(network.arcs), np.arange(count)
    spread = sparse.csr_array((share, (hidden, senders)), (arcs, network.size))
    gather = sparse.csr_array((np.ones(count), (taps.senders, columns)), (network.size, count))
    one = sparse.csr_array((np.ones(count), (taps.arcs, columns)), (arcs, count)) + spread @ gather
    every = sparse.kron(sparse.eye_array(channel.copies), one, format="csr")
    return every[np.argsort(channel.arcs.ravel())]


def _replay(
    views: Sequence[View], game: Game, rounds: int, zero_sum: bool
) -> tuple[Floats, Floats]:
    """The messages less their senders' predicted estimates, and the predicted totals."""
    protocol, taps, steps = views[0].gradient_play, views[0].taps, views[0].steps
    channel = _Quiet(taps.network, len(views), 0)
    play = protocol.begin(game.joined([game] * len(views)) if len(views) > 1 else game, channel)
    misses = np.stack([view.play.messages[:rounds] for view in views if view.play], axis=1)
    senders, totals = channel.nodes[:, taps.senders], [channel.totals(play.actions)]
    balancing = _balancing(taps, channel) if zero_sum else None
    for miss, step in zip(misses, steps, strict=False):
        predicted = play.estimates.take(senders, axis=0)
        if balancing is None:
            play.estimates[senders] = miss
        miss -= predicted
        if balancing is not None:
            play.noise = iter([balancing @ (miss.reshape(-1, game.dimension) / step)])
        play.play_round()
        totals.append(channel.totals(play.actions))
    return misses, np.array(totals)


def _spells(rounds: int) -> list[tuple[int, int]]:
    """Stretches of rounds, each short enough for the size of the noise to be steady in it."""
    ends = [0]
    while ends[-1] < rounds:
        ends.append(min(ends[-1] + max(ends[-1] // 2, 1), rounds))
    return list(pairwise(ends))


def _surprise(misses: Floats, floor: Floats) -> Floats:
    """For each view, minus the log-likelihood of its series as Gaussian autoregressions.

    `misses` has shape (rounds, views, series), and `floor` is each round's rounding error.
    """
    surprise = np.zeros(misses.shape[1])
    for first, end in _spells(len(misses)):
        lags = min(_LAGS, (end - first) // 6)
        series = np.ascontiguousarray(misses[first - lags : end].transpose(1, 2, 0))
        windows = sliding_window_view(series, lags + 1, axis=2)
        gram = np.einsum("vsri,vsrj->vsij", windows, windows)
        ridge = 1e-13 * gram.max(axis=(2, 3), keepdims=True) + floor[end - 1] ** 2
        unexplained = 1 / np.linalg.inv(gram + ridge * np.eye(lags + 1))[..., -1, -1]
        surprise += (end - first) / 2 * np.log(unexplained).sum(axis=1)
    return surprise


def misfit(
    views: Sequence[View], game: Game, zero_sum: bool = False, scales: Floats | None = None
) -> Floats:
    """For each view, minus its log-likelihood if `game` was played, up to a constant.

    `zero_sum` says that each arc has its own noise, which sums to zero at its sender. `scales` are
    those of Laplace noise on the players' messages, for each round that can carry a move.
    """
    view = views[0]
    assert view.play is not None
    rounds = len(view.steps if scales is None else scales)
    with np.errstate(all="ignore"):
        misses, totals = _replay(views, game, rounds, zero_sum)
    steps = view.steps[:rounds, None, None]
    rounding = _ROUNDING * max(np.abs(view.play.messages).max(), 1e-100)

    def scored(series: Floats, least: float) -> Floats:
        return _surprise(series / steps, least / steps[:, 0, 0])

    senders = view.taps.senders
    honest = np.flatnonzero(~view.taps.corrupt[senders])
    if not zero_sum:  # every neighbour gets the same message
        honest = honest[np.unique(senders[honest], return_index=True)[1]]
    misses = np.where(np.abs(misses) > rounding, misses, 0.0)[:, :, honest]
    noisy = (senders[honest] < view.network.players) & (scales is not None)
    score = scored(misses[:, :, ~noisy].reshape(rounds, len(views), -1), rounding)
    if scales is not None:
        score += (np.abs(misses[1:, :, noisy]).sum(axis=(2, 3)) / scales[1:, None]).sum(axis=0)
    if zero_sum and view.taps.tapped.any():  # the noise on all of a node's links adds up to 0
        nodes, counts = np.unique(senders[honest], return_counts=True)
        for node in nodes[counts == view.network.degrees[nodes]]:
            sums = misses[:, :, senders[honest] == node].sum(axis=2)
            score += scored(np.where(np.abs(sums) > 1e3 * rounding, sums, 0.0), rounding)
    if view.play.totals is not None:
        seen = np.stack([v.play.totals for v in views if v.play and v.play.totals is not None], 1)
        rounding *= view.network.players
        moves = np.diff(seen[: rounds + 1] - totals, axis=0)
        score += scored(np.where(np.abs(moves) > rounding, moves, 0.0), rounding)
    return score

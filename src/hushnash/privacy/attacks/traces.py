"""The paper's breach: following a player's moves from the estimates that the coalition hears.

    x_i' - x_i = v_i' - mixed_i        and        g_i(x_i, N * mixed_i) = (x_i - x_i') / a_k

wherever the projection is idle. Everyone starts from one public point, so the moves give the
actions too. The v_i sum to the running total, which gives the sum of those that are not heard.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.privacy.view.view import View
from hushnash.protocols.algorithms.laplace import Budget, shortened

_ROUNDING = 2e-14


@dataclass(frozen=True, eq=False)
class Trace:
    """A player who believed in `totals` went from `before` to `after`; all are (rounds, d).

    Unless its set stopped it, its g was `push`. `blur` is the rounding error of an action, and
    `error` that of each push.
    """

    before: Floats
    after: Floats
    totals: Floats
    push: Floats
    blur: float
    error: Floats


def _trace(view: View, actions: Floats, totals: Floats) -> Trace:
    """From the actions since the start, and the total that was believed in each round."""
    steps = view.steps[: len(actions) - 1, None]
    size = max(np.abs(actions).max(), np.abs(totals).max())
    # The estimates drift from the running total by rounding, and the actions add that drift up.
    blur = _ROUNDING * size * (1 + np.arange(len(steps)) / 30) ** 2
    push = -np.diff(actions, axis=0) / steps
    actions = np.where(np.abs(actions) > np.append(0.0, blur)[:, None], actions, 0.0)
    return Trace(
        actions[:-1], actions[1:], totals[: len(steps)], push, blur[-1], blur / steps[:, 0]
    )


def _followed(view: View, estimates: Floats, mixed: Floats) -> Trace:
    moves = np.concatenate([estimates[:1] * 0 + view.schedule.start, estimates[1:] - mixed[:-1]])
    return _trace(view, moves.cumsum(axis=0), view.network.size * mixed)


def _mixed(view: View, node: int, kept: Floats, received: Floats) -> Floats:
    weight = view.schedule.mixing_weight
    return (1 - weight * view.network.degrees[node]) * kept + weight * received


def surrounded(view: View, node: int) -> tuple[Floats, Floats]:
    """The estimate and the mixed estimate of a node whose every arc is tapped.

    Balanced noise sums to zero at its sender, so the mean of the messages is the estimate.
    """
    assert view.play is not None
    messages, taps = view.play.messages, view.taps
    estimates = messages[:, taps.senders == node].mean(axis=1)
    return estimates, _mixed(view, node, estimates, messages[:, taps.receivers == node].sum(axis=1))


def isolated(view: View) -> Indices:
    """The honest players all of whose neighbours are corrupt."""
    taps = view.taps
    tapped = np.bincount(taps.senders, minlength=view.network.size)
    return taps.honest_players[(tapped == view.network.degrees)[taps.honest_players]]


def isolated_traces(view: View) -> Iterator[tuple[int, Trace]]:
    """Under `balanced`, whose noise hides nothing of a player with no honest neighbour."""
    for player in isolated(view).tolist():
        yield player, _followed(view, *surrounded(view, player))


def lone_traces(view: View, budget: Budget) -> Iterator[tuple[int, Trace]]:
    """Under `laplace`, the running total gives the actions of an only honest player."""
    assert view.play is not None
    if view.play.totals is None or len(view.taps.honest_players) > 1:
        return
    for player in isolated(view).tolist():
        actions = view.play.totals - view.play.actions.sum(axis=1)
        told = actions.copy()
        for done in range(len(actions) - 1):
            move = shortened(actions[done + 1 : done + 2] - told[done], budget.allowance(done))
            told[done + 1] = told[done] + move[0]
        believed = surrounded(view, player)[1] + (actions - told)[:-1]
        yield player, _trace(view, actions, view.network.size * believed)


class Hearing:
    """The estimates that the coalition has, if it takes each message for its sender's estimate."""

    def __init__(self, view: View) -> None:
        assert view.play is not None
        self.view, self._totals = view, view.play.totals
        nodes, first_arcs = np.unique(view.taps.senders, return_index=True)
        self._estimates = view.play.messages[:, first_arcs]
        self._column = np.full(view.network.size, -1)
        self._column[nodes] = np.arange(len(nodes))
        self._unheard = int((self._column < 0).sum())

    @cached_property
    def _rest(self) -> Floats:
        """The sum of the estimates that are not heard."""
        assert self._totals is not None
        return self._totals[:-1] - self._estimates.sum(axis=1)

    def knows(self, node: int) -> bool:
        """Whether it has this node's own estimate."""
        return self._column[node] >= 0 or (self._unheard == 1 and self._totals is not None)

    def followable(self) -> Indices:
        """The honest players whose estimates and mixed estimates it has."""
        network, heard = self.view.network, self._column >= 0
        missing = np.bincount(network.arcs[:, 0], ~heard[network.arcs[:, 1]], network.size)
        able = heard & (missing == 0)
        if self._totals is not None:
            able |= (heard & (missing == self._unheard)) | (self._unheard == 1)
        honest = self.view.taps.honest_players
        return honest[able[honest]]

    def traces(self) -> Iterator[tuple[int, Trace]]:
        for player in self.followable().tolist():
            column, around = (
                self._column[player],
                self._column[self.view.network.neighbours(player)],
            )
            own = self._estimates[:, column] if column >= 0 else self._rest
            received = self._estimates[:, around[around >= 0]].sum(axis=1)
            if (around < 0).any():
                received = received + self._rest
            yield player, _followed(self.view, own, _mixed(self.view, player, own, received))

"""Putting the compiled kernels in the place of the protocols' loops, when that pays."""

import sys
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices, Limbs, Words
from hushnash.games.compiled import cores as cores
from hushnash.games.compiled import on_all_cores
from hushnash.games.game import Game
from hushnash.libraries import installed, shipped
from hushnash.network.graph import Network
from hushnash.protocols import ring
from hushnash.protocols.algorithms.balanced import Balanced
from hushnash.protocols.algorithms.gradient_play import Play
from hushnash.protocols.algorithms.plain import Plain
from hushnash.protocols.masked_sum import Additions, MaskedSum
from hushnash.protocols.protocol import Hooks, Protocol, Watcher
from hushnash.simulator.channel import SimulatedChannel
from hushnash.simulator.stream import GAMMA

_LOADING = 0.4  # seconds to load the kernels; the other times here are as rough
_WORTH_A_THREAD = 200_000  # masks


def hooks_for(game: Game, network: Network, protocol: Protocol, watcher: Watcher) -> Hooks:
    """Gradient play's kernel rounds differently, so the job alone decides whether it is used."""
    # A subclass may have code of its own, for which no kernel stands.
    written = type(protocol) in (Plain, Balanced) and shipped(game) and not network.conditions
    fits = written and game.linear_market() is not None and installed("numba")
    long = protocol.rounds * (25e-6 + 50e-9 * len(network.links)) > _LOADING
    return Hooks(watcher, CompiledSum, CompiledPlay() if fits and long else None)


def accelerated(game: Game) -> Game:
    """The same game, with compiled loops if it is large enough."""
    return game.accelerated() if shipped(game) and installed("numba") else game


class CompiledSum(MaskedSum):
    """The same masks, shares and sums, bit for bit, without holding all the masks at once.

    Shares are added in the order of memory and not along the tree, since nobody looks at the
    partial sums. The audit does, and uses the definition.
    """

    channel: SimulatedChannel
    _seconds_without = 0.0  # that this process has spent on sums in NumPy

    def _pays(self, count: int) -> bool:
        """Once NumPy has cost as much as loading would, or is about to."""
        if "hushnash.simulator.kernels" in sys.modules:
            return True
        if not installed("numba"):
            return False
        network = self.channel.network
        seconds = 1e-4 + 2e-7 * count * len(network.links)
        if seconds < _LOADING:
            seconds += 1e-5 * network.tree.depth
        CompiledSum._seconds_without += seconds
        return CompiledSum._seconds_without + 5 * seconds > _LOADING

    @cached_property
    def _spare(self) -> list[Words]:
        """Room for shares, kept because fresh memory costs as much as the masks do."""
        return []

    def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
        network, count = self.channel.network, values.shape[1]
        if not self._pays(count):
            return super().gather(values, additions)
        ring.require_room(values, network.size)
        self.channel.count(len(network.links) + network.size - 1, ring.BYTES * count)
        return ring.add(np.stack([self.total(values), *(additions or {}).values()]))

    def total(self, values: Floats) -> Limbs:
        """What reaches the root."""
        from hushnash.simulator import kernels

        network, count = self.channel.network, values.shape[1]
        masks, spare = len(network.links) * count, self._spare
        first, element = (
            int(self.channel.stream.reserve(masks * ring.WORDS)),
            ring.WORDS * int(GAMMA),
        )
        stride, total = np.uint64(count * element % 2**64), np.empty((count, ring.WORDS), np.uint64)
        by_column = np.require(values.T, requirements=("C", "W"))

        def add_columns(columns: range) -> None:
            try:
                shares = spare.pop()
            except IndexError:
                shares = np.empty((network.size, ring.WORDS), np.uint64)
            state = np.uint64((first + columns.start * element) % 2**64)
            own = slice(columns.start, columns.stop)
            kernels.masked_sums(by_column[own], network.links, state, stride, shares, total[own])
            spare.append(shares)

        on_all_cores(add_columns, count, masks > _WORTH_A_THREAD)
        return ring.from_words(total)


class CompiledPlay:
    """`Play.advance` for a linear market of single plants. It must play every round of its run."""

    def __init__(self) -> None:
        self._arrays: tuple[Floats, tuple[Indices, Indices]] | None = None

    def __call__(self, play: Play, until: int) -> None:
        from hushnash.simulator import kernels

        game, channel, schedule = play.game.linear_market(), play.channel, play.schedule
        assert game is not None and isinstance(channel, SimulatedChannel)
        if self._arrays is None:
            columns = np.stack([game.quadratic, game.linear, game.lower, game.upper])[:, :, 0]
            receivers = np.ascontiguousarray(channel.network.arcs[:, 1])
            self._arrays = columns, (channel.degrees.astype(np.int32), receivers)
        firms, graph = self._arrays
        arcs = len(graph[1])
        while play.done < until:
            # Short spells, so that an interrupt or a divergence is noticed.
            rounds = min(until - play.done, 20_000_000 // (arcs + 100) + 1)
            steps = schedule.step(np.arange(play.done, play.done + rounds))
            word = channel.stream.reserve(0 if play.noise is None else rounds * arcs)
            play.actions = play.decisions = play.actions.copy()
            kernels.cournot_rounds(
                (play.actions.ravel(), play.estimates.ravel()),
                firms,
                (game.intercept, game.slope),
                graph,
                steps,
                schedule.mixing_weight,
                (schedule.noise_bound, word),
            )
            channel.count(rounds * arcs, 8)
            play.done += rounds
            play.require_bounded()

"""The paper's proof for `balanced`: the other noise sequence, built round by round.

The perturbations to and from corrupt nodes are fixed by the view. Those between honest nodes,
gamma, must give each node the mixed estimate of the player whose costs it took, and must sum to
zero at each sender. That is the paper's system T gamma = xi. T is the incidence matrix of the
honest graph's double cover, which is connected exactly if that graph is connected and not
bipartite; its rank is then 2M - 1.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Game
from hushnash.privacy.graph.coalition import components, double_cover
from hushnash.privacy.proofs.witness import NoWitness, Witness
from hushnash.privacy.view.recording import record_play
from hushnash.privacy.view.view import Taps, View
from hushnash.protocols.algorithms.gradient_play import Play
from hushnash.simulator.channel import SimulatedChannel

_SMALL = 400  # nodes; beyond, the factors of the whole system fill in, and a tree's do not
_WORK = 20_000_000  # perturbations


class System:
    """T, with a row for what each node sends and then one for what each receives."""

    def __init__(self, taps: Taps) -> None:
        network = taps.network
        self.size, self.honest = network.size, int((~taps.corrupt).sum())
        self.arcs = np.setdiff1d(np.arange(len(network.arcs)), taps.arcs)
        self.cover = double_cover(self.size, network.arcs[self.arcs])
        self.parts = components(2 * self.size, self.cover)

    def _matrix(self, cover: Indices) -> Any:
        from scipy import sparse

        columns = np.arange(len(cover)).repeat(2)
        shape = (2 * self.size, len(cover))
        return sparse.csr_array((np.ones(cover.size), (cover.ravel(), columns)), shape)

    def rank(self) -> int:
        """By the singular values if T is small, and otherwise from the double cover's parts."""
        if self.size > _SMALL:
            return 2 * self.size - int(self.parts.max() + 1)
        matrix = self._matrix(self.cover)
        return int(np.linalg.matrix_rank((matrix @ matrix.T).toarray(), hermitian=True))

    def solver(self) -> Any:
        """From xi to a gamma for every arc: the shortest, or on a large graph one along a tree."""
        from scipy import sparse
        from scipy.sparse.csgraph import minimum_spanning_tree
        from scipy.sparse.linalg import splu

        used = np.arange(len(self.cover))
        if self.size > _SMALL:
            graph = sparse.csr_array(
                (used + 1.0, self.cover.T.astype(np.int32)), (2 * self.size,) * 2
            )
            used = minimum_spanning_tree(graph).data.astype(np.intp) - 1
        # One row of each part depends on the others.
        rows = np.delete(np.arange(2 * self.size), np.unique(self.parts, return_index=True)[1])
        matrix = self._matrix(self.cover[used])[rows]
        factors = splu((matrix @ matrix.T).tocsc()) if len(rows) else None
        transposed, arcs = matrix.T.tocsr(), self.arcs[used]

        def correct(noise: Floats, xi: Floats) -> None:
            if factors is not None:
                noise[arcs] += transposed @ factors.solve(xi[rows])

        return correct


class _Steering:
    """Plays the real game beside the permuted one, and gives the permuted one its noise."""

    def __init__(self, game: Game, view: View, seed: int, order: Indices) -> None:
        network = view.network
        self.real = view.gradient_play.begin(game, SimulatedChannel(network, seed))
        assert self.real.noise is not None
        self.draws, self.correct = self.real.noise, System(view.taps).solver()
        self.view, self.nodes = view, np.concatenate([order, np.arange(game.size, network.size)])
        self.starts = np.cumsum(network.degrees) - network.degrees
        self.largest = self.imbalance = 0.0

    def _mixed(self, play: Play, noise: Floats, step: float) -> Floats:
        sent = play.estimates.repeat(self.view.network.degrees, axis=0) + step * noise
        return self.real.mix(play.estimates, sent)

    def _xi(self, play: Play, noise: Floats, target: Floats, step: float) -> Floats:
        """What this noise still lacks at each sender, and at each receiver."""
        lacking = (target - self._mixed(play, noise, step)) / (step * play.schedule.mixing_weight)
        return np.concatenate([-np.add.reduceat(noise, self.starts), lacking])

    def __call__(self, play: Play, until: int) -> None:
        real, taps = self.real, self.view.taps
        while play.done < until:
            step, drawn = play.schedule.step(play.done), next(self.draws)
            target, noise = self._mixed(real, drawn, step)[self.nodes], drawn.copy()
            honest = ~taps.corrupt[taps.senders]
            shift = (real.estimates - play.estimates)[taps.senders[honest]]
            noise[taps.arcs[honest]] += shift / step
            self.correct(noise, self._xi(play, noise, target, step))
            left = np.abs(self._xi(play, noise, target, step))
            longest = float(np.sqrt(np.square(noise).sum(axis=1).max()))
            scale = longest + np.abs(target).max() / (step * play.schedule.mixing_weight)
            if left.max() > 1e-7 * scale:
                raise NoWitness(
                    f"the proof's linear system has no solution in round {play.done + 1}"
                )
            self.largest = max(self.largest, longest)
            self.imbalance = max(self.imbalance, float(left[: len(self.starts)].max()))
            real.noise, play.noise = iter([drawn]), iter([noise])
            real.play_round()
            play.play_round()


def other_noise(game: Game, view: View, seed: int, order: Indices) -> Witness:
    """Run the game of `order` with the noise that should give the view of the run with `seed`."""
    protocol, seen = view.gradient_play, view.play
    assert seen is not None
    rounds = min(protocol.rounds, max(_WORK // (len(view.network.arcs) * game.dimension), 10))
    steering = _Steering(game, view, seed, order)
    shorter = replace(protocol, rounds=rounds)
    other = record_play(game.select(order), shorter, view.taps, seed, advance=steering)[0].play
    assert other is not None
    pairs = (
        (seen.messages, other.messages),
        (seen.actions, other.actions),
        (seen.totals, other.totals),
    )
    difference = max(
        float(np.abs(first[: len(second)] - second).max(initial=0.0))
        for first, second in pairs
        if first is not None and second is not None
    )
    bound = view.schedule.noise_bound
    return Witness(difference, rounds, steering.largest, bound, steering.imbalance)

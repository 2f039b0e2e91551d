"""A degree of privacy: can the coalition tell whether two players' secrets were swapped?

The attack is told both games in full, with every player's costs and range. It is not told the
coin that chose between them, and it picks the game that explains its view better.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Indices, Limbs
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.attacks.replay import misfit
from hushnash.privacy.attacks.unmask import Unmasker
from hushnash.privacy.view.copies import can_join
from hushnash.privacy.view.recording import record, record_plays
from hushnash.privacy.view.view import Taps
from hushnash.protocols.gradient_play.base import GradientPlay
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Protocol

Swap = Sequence[int] | Mapping[int, int]

_HELD_AT_ONCE = 5_000_000  # numbers in the views of the runs that are played together
_ARCS_AT_ONCE = 50_000


@dataclass(frozen=True)
class SwapTest:
    """The attack guessed `correct` of `trials` fair coins."""

    trials: int
    correct: int

    @property
    def interval(self) -> tuple[float, float]:
        """The exact 95% confidence interval for the success rate (Clopper and Pearson)."""
        from scipy.special import betaincinv

        right, wrong = self.correct, self.trials - self.correct
        return (
            float(betaincinv(right, wrong + 1, 0.025)) if right else 0.0,
            float(betaincinv(right + 1, wrong, 0.975)) if wrong else 1.0,
        )

    @property
    def beats_chance(self) -> bool:
        """Whether a coin would do this well less than once in a thousand tests."""
        from scipy.special import bdtrc

        return bool(bdtrc(self.correct - 1, self.trials, 0.5) < 1e-3)


class MasksOff(MaskedSum):
    """The control: the same protocol with every mask zero."""

    def draw_masks(self, count: int) -> Limbs:
        return np.zeros_like(super().draw_masks(count))


def permutation(players: int, swap: Swap) -> Indices:
    """Whose secrets each player holds. In a list, each takes the next one's, round a circle."""
    if not isinstance(swap, Mapping):
        swap = dict(zip(swap, [*swap[1:], swap[0]], strict=True))
    order = np.arange(players)
    order[list(swap)] = list(swap.values())
    return order


def alike(game: Game, first: int, second: int) -> bool:
    """Whether two players answer a few totals alike, so that swapping them may change nothing."""
    pair, scale = game.select(np.array([first, second])), game.facts.total_scale
    with np.errstate(all="ignore"):
        for total in scale * np.array([1e-2, 0.1, 0.5, 1.0, 2.0, 1e2]):
            replies = pair.per_player(pair.reply(np.full(game.dimension, total)))
            if not np.array_equal(replies[0], replies[1], equal_nan=True):
                return False
    return True


def swap_test(
    game: Game,
    network: Network,
    protocol: Protocol,
    corrupt: Sequence[int],
    swap: Swap,
    trials: int,
    *,
    running_total: bool = True,
    seed: int | None = None,
    masks: bool = True,
    progress: Callable[[int], None] | None = None,
) -> SwapTest:
    """Toss a coin, run the protocol and let the attack guess, `trials` times.

    `corrupt` holds node numbers, and `swap` the numbers of honest players. `masks=False` is the
    control for the masked protocol. `progress` is called with the number of trials done.
    """
    taps = Taps(network, np.array(corrupt, dtype=np.intp))
    games = (game, game.select(permutation(game.size, swap)))
    generator = np.random.default_rng(seed)
    coins = generator.integers(2, size=trials).tolist()
    seeds = generator.integers(2**63, size=trials).tolist()

    def against_play(protocol: GradientPlay) -> Iterator[bool]:
        held = protocol.rounds * (len(taps.arcs) + 1) * game.dimension
        room = min(_HELD_AT_ONCE // held, _ARCS_AT_ONCE // (len(network.arcs) * game.dimension))
        together = max(room, 1) if can_join(game) else 1
        for first in range(0, trials, together):
            played = [games[coin] for coin in coins[first : first + together]]
            views = record_plays(played, protocol, taps, seeds[first], running_total)
            yield from misfit(views, games[1]) < misfit(views, games[0])

    def against_masks() -> Iterator[bool]:
        kept, swapped = (Unmasker(taps, hypothesis) for hypothesis in games)
        adder = MaskedSum if masks else MasksOff
        for coin, run_seed in zip(coins, seeds, strict=True):
            view, _ = record(games[coin], protocol, taps, run_seed, adder=adder)
            yield swapped.misfit(view) < kept.misfit(view)

    guesses = against_play(protocol) if isinstance(protocol, GradientPlay) else against_masks()
    correct = 0
    for done, (guess, coin) in enumerate(zip(guesses, coins, strict=True), 1):
        correct += int(guess) == coin
        if progress is not None:
            progress(done)
    return SwapTest(trials, correct)

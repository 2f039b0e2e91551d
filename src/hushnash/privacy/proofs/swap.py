"""A degree of privacy: can the coalition tell two games apart, as when two players swap costs?

The attack is told both games in full, with every player's costs and range. It is not told the
coin that chose between them, and it picks the game that explains its view better.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.auditors.catalog import auditor_of
from hushnash.privacy.case import Case
from hushnash.privacy.proofs.alternatives import Swap, permutation
from hushnash.privacy.proofs.score import SwapTest
from hushnash.protocols.protocol import Protocol
from hushnash.simulator.run import prepared


def coin_test(
    case: Case,
    other: Game,
    trials: int,
    seed: int | None,
    *,
    control: bool = False,
    progress: Callable[[int], None] | None = None,
) -> SwapTest:
    """Toss a coin between the case's game and `other`, run it and let the attack guess.

    `control` turns the protection off. `progress` is called with the number of trials done.
    """
    generator = np.random.default_rng(seed)
    coins = generator.integers(2, size=trials).tolist()
    seeds = generator.integers(2**63, size=trials).tolist()
    auditor = auditor_of(case.protocol, case.network)
    guesses = auditor.guesses(case, (case.game, other), coins, seeds, control)
    correct = 0
    for done, (guess, coin) in enumerate(zip(guesses, coins, strict=True), 1):
        correct += int(guess) == coin
        if progress is not None:
            progress(done)
    return SwapTest(trials, correct)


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
    control: bool = False,
    tapped: tuple[int, ...] = (),
) -> SwapTest:
    """The coin test on a swap. `corrupt` holds node numbers, and `swap` those of honest players."""
    nodes = np.array(corrupt, dtype=np.intp)
    case = Case(
        game, prepared(game, network, protocol), protocol, nodes, running_total, tapped=tapped
    )
    other = game.select(permutation(game.size, swap))
    return coin_test(case, other, trials, seed, control=control)

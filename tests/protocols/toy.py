"""A whole protocol in one file: damped replies to a total that each round opens."""

from dataclasses import dataclass

import numpy as np

from hushnash.protocols.protocol import Outcome, Protocol
from hushnash.protocols.settings import setting


@dataclass(frozen=True, kw_only=True)
class Damped(Protocol):
    name = "damped"
    reveals = "every round's total"
    caution = "The damped protocol is a toy."
    plays_every_round = True

    rounds: int = setting(200, int, "K", "the number of rounds")
    tol: float = setting(1e-9, float, "T", "the move that counts as none")
    weight: float = setting(0.1, float, "W", "how far the total moves in a round")

    def run(self, game, channel, hooks):
        add, total = hooks.adder(channel), np.zeros(game.dimension)
        for done in range(1, self.rounds + 1):
            decisions = game.reply(total)
            excess = add(game.contributions(decisions)) - total
            total += self.weight * excess
            residual = float(np.abs(excess).max() / np.abs(total).max())
            hooks.watcher.see(done, decisions, residual)
        reason = "" if residual <= self.tol else "The total still moves."
        return Outcome(not reason, done, residual, total, np.zeros(0), decisions, reason)

"""The masked protocol: a search on the total, in which every round is one masked sum.

For a trial total s, each player alone finds its reply x_i(s), where g_i(., s) is stationary. The
equilibrium is the root of sum_i x_i(s) - s. The root of the tree picks each trial from the sums,
and it comes down the tree with them, so that different processors cannot drift apart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.games.game import Game
from hushnash.protocols import check
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked.search.queries import Check, Ending, Query, Reply, Shape, Stop
from hushnash.protocols.masked.search.responder import Responder
from hushnash.protocols.masked.search.strategy import Search
from hushnash.protocols.protocol import Hooks, Outcome, Protocol
from hushnash.protocols.settings import setting

_REASONS = {
    Ending.CONVERGED: "",
    Ending.OUT_OF_ROUNDS: "The search ran out of rounds. Allow more.",
    Ending.NOT_CONVEX: check.NOT_CONVEX,
    Ending.RUNAWAY: check.RUNAWAY,
    Ending.LIMITS: (
        "The shared limits cannot be met: even the least that the players can use is too much "
        "for {limits}. Raise at_most, or widen the players' ranges."
    ),
    Ending.UNDEFINED: (
        "No equilibrium was found among the totals at which every cost is defined. The game may "
        "have none, or have it where a cost is singular. Check the costs and the ranges."
    ),
    Ending.STALLED: (
        "The search stalled. The game may not be convex and monotone, it may have no equilibrium, "
        "or the tolerance may be finer than its numbers allow."
    ),
}


@dataclass(frozen=True, kw_only=True)
class Masked(Protocol):
    """The exact equilibrium, from sums whose terms are hidden by one-time masks.

    It stops once the residual is checked to be at most `tol`, or after `rounds` masked sums. While
    the honest players stay connected, the others learn those sums and nothing else.
    """

    name: ClassVar[str] = "masked"
    reveals: ClassVar[str] = "every round's sums"
    through_sums: ClassVar[bool] = True
    strength: ClassVar[int] = 1

    rounds: int = setting(5_000, int, "K", "the most rounds")
    tol: float = setting(1e-9, float, "T", "the residual that counts as converged")

    def __post_init__(self) -> None:
        self._require_rounds_and_tol()

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        shape = Shape.of(game, channel.players)
        add, rounds = hooks.adder(channel), 0
        # The first query follows from public facts, so all know it. Only the root's search goes on.
        queries = Search(shape, self.tol, self.rounds).queries()

        def decide(sums: Floats) -> Floats:
            return queries.send(sums).encode()

        with np.errstate(all="ignore"):
            responder, query = Responder(game, shape), next(queries)
            while not isinstance(query, Stop) and rounds < self.rounds:
                heard = add(responder.answer(query), decide, shape.query_width)
                asked, query = query, Query.decode(heard[-shape.query_width :], shape)
                rounds += 1
                if isinstance(asked, Reply) and not (
                    isinstance(asked, Check) or isinstance(query, Stop)
                ):
                    hooks.watcher.see(rounds, responder.decisions, _miss(asked, heard, shape))
            decisions = responder.decisions if responder.checked is None else responder.checked
            if not isinstance(query, Stop):  # only a root that deviates goes on for so long
                nothing = np.zeros(shape.unknowns)
                query = Stop(Ending.OUT_OF_ROUNDS, nothing, 1.0, nothing)
            hooks.watcher.see(rounds, decisions, query.residual)
        blamed = game.limits.named(query.blame[game.dimension :])
        reason = _REASONS[query.ending].replace(
            "{limits}", listing(name for name, share in blamed.items() if np.max(share) > 1e-3)
        )
        total, multipliers = np.split(query.result, [game.dimension])
        return Outcome(not reason, rounds, query.residual, total, multipliers, decisions, reason)


def _miss(query: Reply, sums: Floats, shape: Shape) -> float:
    """How far the replies' total is from the trial total, relative to the larger of the two."""
    d = shape.dimension
    size = max(sums[d], np.abs(query.point[:d]).sum())
    return float(np.abs(sums[:d] - query.point[:d]).sum() / size) if size else 0.0

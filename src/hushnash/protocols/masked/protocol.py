"""The masked protocol: a search on the total, in which every round is one masked sum.

For a trial total s, each player alone finds its reply x_i(s), where g_i(., s) is stationary. The
equilibrium is the root of sum_i x_i(s) - s. The root of the tree picks each trial from the sums,
and it comes down the tree with them, so that different processors cannot drift apart.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols import check
from hushnash.protocols.advice import remedy
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked.search.queries import (
    Check,
    Ending,
    Interior,
    Query,
    Reply,
    Shape,
    Stop,
)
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
        "The shared limits cannot be met: no actions within the players' ranges will do "
        "for {limits}. Relax a bound, or widen the ranges."
    ),
    Ending.UNDEFINED: (
        "No equilibrium was found among the totals at which every cost is defined. The game may "
        "have none, or have it where a cost is singular. Check the costs and the ranges."
    ),
    Ending.STALLED: (
        "The search stalled far from an equilibrium. The game may have none, or it may not be "
        "monotone, which the search needs. Check the signs in the costs."
    ),
}
_STALLED_NEAR = (
    "The search came within a residual of {residual:.1e}, and rounding kept it from coming nearer. "
    "Raise tol above that, or restate the costs so that large terms do not cancel."
)
_NEAR = 1e-5  # a residual that no game without an equilibrium nearby is likely to reach
_BLAMED = 1e-3  # the least share in an impossible mix of limits for which a limit is named
_FEW = 4  # players; the sums of so few often fix a rival's costs, given its capacity


@dataclass(frozen=True, kw_only=True)
class Masked(Protocol):
    """The exact equilibrium, from sums whose terms are hidden by one-time masks.

    It stops once the residual is checked to be at most `tol`, or after `rounds` masked sums. While
    the honest players stay connected, the others learn those sums and nothing else.
    """

    name: ClassVar[str] = "masked"
    reveals: ClassVar[str] = "every round's sums"
    residual_is: ClassVar[str] = (
        f"{Protocol.residual_is}. During the search, it is how far the replies miss the trial total"
    )
    through_sums: ClassVar[bool] = True
    strength: ClassVar[int] = 1

    rounds: int = setting(5_000, int, "K", "the most rounds")
    tol: float = setting(1e-9, float, "T", "the residual that counts as converged")

    def __post_init__(self) -> None:
        self._require_rounds_and_tol()

    def cautions(self, game: Game, network: Network) -> list[str]:
        found = super().cautions(game, network)
        if game.sums_reveal:
            found.append(
                f"Under masked, any one player can read {game.sums_reveal} from the sums, though "
                f"without names. {remedy(game)}"
            )
        elif 2 < network.players <= _FEW:
            found.append(
                f"Under masked, sums over only {network.players} players can give one player's "
                f"costs away to another. {remedy(game)}"
            )
        return found

    def cautions_for_real(self, game: Game, network: Network) -> list[str]:
        probing = (
            f"Under masked, the root {network.names[network.tree.root]!r} chooses the trial totals "
            "and sees their sums. If it deviates, it could read the other players' costs, and "
            f"nobody would notice. {remedy(game)}"
        )
        return [*self.cautions(game, network), probing]

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        shape = Shape.of(game, channel.players, channel.operators, channel.format)
        add, rounds, usage = hooks.adder(channel), 0, None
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
                if isinstance(asked, Check):
                    usage = heard[game.dimension + 1 : shape.unknowns + 1]
                elif isinstance(asked, Reply | Interior) and not isinstance(query, Stop):
                    hooks.watcher.see(rounds, responder.decisions, _residual(asked, heard, shape))
            decisions = responder.decisions if responder.checked is None else responder.checked
            if not isinstance(query, Stop):  # only a root that deviates goes on for so long
                nothing = np.zeros(shape.unknowns)
                query = Stop(Ending.OUT_OF_ROUNDS, nothing, 1.0, nothing)
            hooks.watcher.see(rounds, decisions, query.residual)
        reason = _reason(query, game)
        total, multipliers = np.split(query.result, [game.dimension])
        return Outcome(
            not reason, rounds, query.residual, total, multipliers, decisions, reason, usage=usage
        )


def _reason(stop: Stop, game: Game) -> str:
    if stop.ending is Ending.STALLED and stop.residual < _NEAR:
        return _STALLED_NEAR.format(residual=stop.residual)
    shares = game.limits.named(stop.blame[game.dimension :])
    blamed = [name for name, share in shares.items() if np.max(share) > _BLAMED]
    return _REASONS[stop.ending].format(limits=listing(blamed))


def _residual(query: Reply | Interior, sums: Floats, shape: Shape) -> float:
    """How far the replies' total is from the trial total, relative to the larger of the two."""
    d = shape.dimension
    size = max(sums[d], np.abs(query.point[:d]).sum())
    return float(np.abs(sums[:d] - query.point[:d]).sum() / size) if size else 0.0

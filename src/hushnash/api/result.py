"""The result of a run, as callers see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.protocol import Outcome
from hushnash.simulator.history import History


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a run found. `converged` means that the equilibrium conditions were checked.

    `actions` has shape (N,), or (N, d) for vector actions, in the order of `game.names`, and
    `unit_outputs` has each plant's output where firms have units. `multipliers` gives each shared
    limit's price by name. `residual` is how far a typical player is from its best reply, relative
    to a typical action. `reason` says why a run did not converge, and `warnings` where it gave less
    privacy than one might think. Only a simulated run has `history`, `messages` and `bytes`.
    """

    protocol: str
    converged: bool
    rounds: int
    residual: float
    total: float | Floats
    multipliers: dict[str, float | Floats]
    actions: Floats
    unit_outputs: Floats | None
    reason: str
    warnings: tuple[str, ...]
    game: Game
    network: Network
    history: History | None = None
    messages: int | None = None
    bytes: int | None = None

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "did not converge"
        return (
            f"<Result: {self.protocol} {verdict} in {self.rounds:,} rounds, "
            f"residual {self.residual:.1e}, {self.game.size:,} players>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as `hushnash solve --json` prints it."""
        game = self.game
        content = {
            "format": 1,
            "protocol": self.protocol,
            "converged": self.converged,
            "rounds": self.rounds,
            "residual": self.residual,
            "total": np.asarray(self.total).tolist(),
            "multipliers": {k: np.asarray(v).tolist() for k, v in self.multipliers.items()},
            "actions": dict(zip(game.names, self.actions.tolist(), strict=True)),
            "reason": self.reason or None,
            "warnings": list(self.warnings),
        }
        if game.units is not None and self.unit_outputs is not None:
            units: dict[str, dict[str, float]] = {name: {} for name in game.names}
            rows = zip(game.owner, game.units, self.unit_outputs.tolist(), strict=True)
            for owner, unit, output in rows:
                units[game.names[owner]][unit] = output
            content["units"] = units
        return content


def result_of(
    protocol: str, outcome: Outcome, game: Game, network: Network, warnings: list[str], **more: Any
) -> Result:
    """A block's outcome in the shapes that callers expect."""
    actions = game.per_player(outcome.decisions) + 0.0  # no -0.0
    return Result(
        protocol=protocol,
        converged=outcome.converged,
        rounds=outcome.rounds,
        residual=float(outcome.residual),
        total=float(outcome.total[0]) if game.scalar else outcome.total,
        multipliers=game.limits.named(outcome.multipliers),
        actions=actions[:, 0] if game.scalar else actions,
        unit_outputs=None if game.units is None else outcome.decisions[:, 0],
        reason=outcome.reason,
        warnings=tuple(warnings),
        game=game,
        network=network,
        **more,
    )

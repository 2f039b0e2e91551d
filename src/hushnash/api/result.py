"""The result of a run, as callers see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hushnash.api.frames import data_frame
from hushnash.arrays import Floats
from hushnash.errors import InputError, suggestion
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.protocol import Outcome, Protocol
from hushnash.report.convergence import add_convergence, draw_convergence
from hushnash.report.figures import Draw, axes_or_new
from hushnash.report.network import add_network, draw_network
from hushnash.report.outcome import Standing, add_outcome, draw_outcome
from hushnash.report.page import Page
from hushnash.simulator.history import History
from hushnash.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    _settings: Protocol
    history: History | None = None
    messages: int | None = None
    bytes: int | None = None
    privacy: dict[str, Any] | None = None
    run: dict[str, Any] | None = None
    present: int | None = None
    absent: int | list[str] | None = None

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
        for key in ("privacy", "run", "present", "absent"):
            if getattr(self, key) is not None:
                content[key] = getattr(self, key)
        if game.units is not None and self.unit_outputs is not None:
            units: dict[str, dict[str, float]] = {name: {} for name in game.names}
            rows = zip(game.owner, game.units, self.unit_outputs.tolist(), strict=True)
            for owner, unit, output in rows:
                units[game.names[owner]][unit] = output
            content["units"] = units
        return content

    def _standing(self) -> Standing:
        whole = self.game.size == self.network.players
        rows = self.actions if self.unit_outputs is None else self.unit_outputs
        decisions = rows.reshape(self.game.rows, self.game.dimension)
        return Standing(self.game, decisions, np.atleast_1d(self.total), whole)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each player: its action, and its profit or cost."""
        standing = self._standing()
        slots = range(self.game.dimension)
        names = ["action"] if self.game.scalar else [f"slot_{slot}" for slot in slots]
        columns = dict(zip(names, standing.actions.T, strict=True))
        if standing.money is not None:
            columns[standing.money_name] = standing.money
        return data_frame({"player": self.game.names, **columns}).set_index("player")

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["outcome", "convergence", "network"] = "outcome",
    ) -> Axes:
        """Draw one of the report's plots on Matplotlib axes, by default new, and return them."""
        plots: dict[str, Draw] = {
            "outcome": lambda axes: draw_outcome(axes, self._standing()),
            "convergence": lambda axes: draw_convergence(axes, self.history),
            "network": lambda axes: draw_network(
                axes, self.network, exposed=self._settings.exposed(self.network)
            ),
        }
        if kind not in plots:
            raise InputError(f"Unknown kind of plot {kind!r}. {suggestion(str(kind), plots)}")
        if kind == "convergence" and self.history is None:
            raise InputError("Only a simulated run has a history to plot.")
        axes = axes_or_new(ax)
        plots[kind](axes)
        return axes

    def _page(self, pictures: bool = True) -> Page:
        game, rounds = self.game, f"{counted(self.rounds, 'round')} of {self.protocol}"
        page = Page(f"hushnash: a {game.kind} game of {counted(self.network.players, 'player')}")
        if self.converged:
            detail = f"After {rounds}, the equilibrium conditions were checked and hold."
            page.verdict("Converged to an equilibrium", detail, good=True)
        else:
            detail = f"What follows is where {rounds} ended. {self.reason}"
            page.verdict("Not converged", detail, good=False)
        for warning in self.warnings:
            page.warning(warning)
        residual = f"{self.residual:.1e}"
        page.facts({"residual": residual, "messages": self.messages, "bytes": self.bytes})
        add_outcome(page, self._standing(), self.multipliers, pictures)
        if pictures:
            add_convergence(page, self.history)
            page.heading("Network")
            exposed = self._settings.exposed(self.network)
            add_network(page, self.network, exposed=exposed)
            page.note(
                "A player is marked as exposed if it has a single neighbour or rival, or if the "
                "protocol hides nothing. For what a given coalition learns, run hushnash audit."
            )
        return page

    def to_html(self) -> str:
        """The self-contained page that `hushnash solve --out` writes as report.html."""
        return self._page().html()

    def _repr_html_(self) -> str:
        return self._page(pictures=False).fragment()


def result_of(
    protocol: Protocol,
    outcome: Outcome,
    game: Game,
    network: Network,
    warnings: list[str],
    **more: Any,
) -> Result:
    """A block's outcome in the shapes that callers expect."""
    actions = game.per_player(outcome.decisions) + 0.0  # no -0.0
    return Result(
        protocol=protocol.name,
        _settings=protocol,
        privacy=outcome.privacy,
        converged=outcome.converged,
        rounds=outcome.rounds,
        residual=float(outcome.residual),
        total=float(outcome.total[0]) if game.scalar else outcome.total,
        multipliers=game.limits.signed(outcome.multipliers),
        actions=actions[:, 0] if game.scalar else actions,
        unit_outputs=None if game.units is None else outcome.decisions[:, 0],
        reason=outcome.reason,
        warnings=(*warnings, *outcome.notes),
        game=game,
        network=network,
        **more,
    )

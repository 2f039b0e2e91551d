"""The course of a run: whole, or thinned so that it grows with the logarithm of the rounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.games.game import Game
from hushnash.protocols import check
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.protocol import Protocol, Watcher
from hushnash.simulator.channel import SimulatedChannel

Progress = Callable[[int], None]


@dataclass(frozen=True, eq=False)
class History:
    """The residual and the total after each of `rounds`, as only a simulator can see them.

    `errors` is the players' mean distance from the equilibrium, if that was found. `messages` and
    `bits` count all that was sent by then. A full record also has the `actions`.
    """

    rounds: Indices
    residuals: Floats
    totals: Floats
    errors: Floats | None
    messages: Indices | None = None
    bits: Indices | None = None
    actions: Floats | None = None

    @property
    def last_words(self) -> Flags:
        """A round may be recorded twice, as a trial and as checked. This marks each one's last."""
        return np.append(np.diff(self.rounds) > 0, True)


class Recorder(Watcher):
    """Keeps rounds that are a fixed ratio apart, and the last one; or, if `full`, all of them."""

    wants_residuals = True

    def __init__(
        self,
        game: Game,
        channel: SimulatedChannel,
        protocol: Protocol,
        reference: Floats | None,
        progress: Progress | None,
        full: bool = False,
    ) -> None:
        self._game, self._last, self._progress = game, protocol.rounds, progress
        self._reference = None if reference is None else np.reshape(reference, (game.size, -1))
        # A record costs as much as several rounds, which is felt only in a large game.
        numbers = game.size * game.dimension
        self._ratio = 1.05 if numbers <= 10_000 else 2.0
        if isinstance(protocol, Algorithm) and 500 < numbers <= 10_000:  # its rounds cost little
            self._ratio = 1.25
        self._channel, self._due = channel, 0
        self._actions: list[Floats] | None = [] if full else None
        self._rows: list[tuple[int, float, Floats, float, int, int]] = []

    def next_round(self, done: int) -> int:
        if self._progress is None:
            return self._due
        return min(self._due, done + max(self._last // 200, 1))

    def see(self, done: int, decisions: Floats, residual: float | None = None) -> None:
        if self._progress is not None:
            self._progress(done)
        if done < min(self._due, self._last) and residual is None:
            return
        self._due = max(done + 1, math.floor(done * self._ratio))
        game, actions = self._game, self._game.per_player(decisions)
        if self._actions is not None:
            self._due = done + 1
            self._actions.append((actions[:, 0] if game.scalar else actions) + 0.0)
        total = game.contributions(decisions).sum(axis=0)
        if residual is None:
            size = float(np.abs(decisions).sum())
            scale = check.action_scale(size, game.size, game.facts.total_scale)
            residual = math.sqrt(game.gaps(decisions, total, 0.0, scale).mean())
        error = math.nan
        if self._reference is not None:
            error = float(np.linalg.norm(actions - self._reference, axis=1).mean())
        self._rows.append(
            (done, residual, total, error, self._channel.messages, self._channel.bits)
        )

    def history(self) -> History:
        rounds, residuals, totals, errors, messages, bits = map(
            np.array, zip(*self._rows, strict=True)
        )
        totals = totals[:, 0] if self._game.scalar else totals
        known = None if self._reference is None else errors
        actions = None if self._actions is None else np.array(self._actions)
        return History(rounds, residuals, totals, known, messages, bits, actions)

"""Thin sums: those to which only one or two honest players add anything.

A sum with one honest term is that term. With two, each of the two learns the other's. The audit
counts the terms from the true run, so this is no attack: the view need not say whose they are.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.games.description import Reporter
from hushnash.games.game import Game
from hushnash.protocols.protocol import Outcome, Watcher

THIN = 2  # honest terms
_NOTHING = 1e-9  # of a player's largest term; less is rounding


@dataclass(frozen=True)
class ThinSum:
    """`name` is such as "slot 3". Only these `players` add to it, throughout or at the end."""

    name: str
    players: list[int]


class Contributors(Watcher):
    """Notes who adds to each coordinate of the total, and to each limit's usage.

    If not every usage is opened, `shown` says which are. A term below `nothing` does not count.
    """

    def __init__(
        self, game: Game, shown: Callable[[Outcome], Flags] | None = None, nothing: float = _NOTHING
    ) -> None:
        self.game, self._shown, self._nothing = game, shown, nothing
        # A total of one number is the result itself, and a limit on the total is no further sum.
        self._kept = np.append(np.full(game.dimension, game.dimension > 1), ~game.limits.public)
        self._ever = np.zeros((game.size, int(self._kept.sum())), dtype=bool)

    def next_round(self, done: int) -> int:
        return done + 1 if self._kept.any() else super().next_round(done)

    def see(self, done: int, decisions: Floats, residual: float | None = None) -> None:
        if self._kept.any():
            self._ever |= self._adding(decisions)

    def _adding(self, decisions: Floats) -> Flags:
        game = self.game
        usage = game.per_player(game.limits.usage(decisions, offsets=False))
        sizes = np.abs(game.contributions(decisions)), np.abs(usage)
        adding = [s > self._nothing * s.max(axis=1, keepdims=True, initial=0.0) for s in sizes]
        return np.hstack(adding)[:, self._kept]

    def _names(self) -> list[str]:
        game = self.game
        names = [Reporter.of(game).coordinate(k) for k in range(game.dimension)]
        for part in game.limits.parts:
            places = [f" in {name}" for name in names[: len(part.bounds)]]
            whole = len(places) == 1 or len(part.bounds) != game.dimension
            names += [
                f"limit {part.name!r}{'' if whole else places[k]}" for k in range(len(part.bounds))
            ]
        return [name for name, kept in zip(names, self._kept, strict=True) if kept]

    def thin(self, outcome: Outcome, honest: Indices) -> list[ThinSum]:
        """Given the run's end."""
        last = self._adding(outcome.decisions)[honest]
        if self._shown is not None:
            last &= np.append(np.ones(self.game.dimension, bool), self._shown(outcome))[self._kept]
        found = []
        for name, ever, now in zip(self._names(), self._ever[honest].T, last.T, strict=True):
            adding = ever | now if (ever | now).sum() <= THIN else now
            if 0 < adding.sum() <= THIN:
                found.append(ThinSum(name, honest[adding].tolist()))
        return found

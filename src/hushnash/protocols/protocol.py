"""What every protocol is: public settings, and a `run` that each block of nodes calls alike."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked_sum import MaskedSum


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a block holds at the end. Only `decisions` is private; `reason` explains a failure."""

    converged: bool
    rounds: int
    residual: float
    total: Floats
    multipliers: Floats
    decisions: Floats
    reason: str = ""


class Watcher:
    """Looks on from outside a run. Round 0 is the start. This one wants to see nothing."""

    def next_round(self, done: int) -> int:
        """The next round that it must be shown. It may be shown others too."""
        return sys.maxsize

    def see(self, done: int, decisions: Floats, residual: float | None = None) -> None:
        """The block's decisions after `done` rounds, with a residual if the protocol knows one."""


@dataclass(frozen=True)
class Hooks:
    """Where a caller can look on, or put in a compiled equal of a hot loop.

    `advance(play, until)` stands for `play.advance(until)` of the consensus protocols.
    """

    watcher: Watcher = field(default_factory=Watcher)
    adder: Callable[[Any], MaskedSum] = MaskedSum
    advance: Callable[[Any, int], None] | None = None


class Protocol(ABC):
    """The public settings of a way to reach the equilibrium. Subclasses are frozen dataclasses."""

    name: ClassVar[str]
    rounds: int
    tol: float

    @abstractmethod
    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        """Play the part of the channel's block, whose players are those of `game`."""

    def _require_rounds_and_tol(self) -> None:
        whole = isinstance(self.rounds, int | np.integer) or (
            isinstance(self.rounds, float) and self.rounds.is_integer()
        )
        if not whole or not 1 <= self.rounds < 2**53:
            raise InputError(f"rounds must be a whole number from 1 up, not {self.rounds!r}.")
        object.__setattr__(self, "rounds", int(self.rounds))
        if not isinstance(self.tol, float | np.floating) or not 0 < self.tol < 1:
            raise InputError(f"tol must be a number above 0 and below 1, not {self.tol!r}.")

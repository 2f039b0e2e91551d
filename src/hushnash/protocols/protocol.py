"""What every protocol is: a declaration, and a `run` that each block of nodes calls alike.

Other code asks a protocol what it accepts, needs and reveals. It never tests its name or class.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError, listing
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.settings import Setting


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a block holds at the end. Only `decisions` is private; `reason` explains a failure.

    `privacy` states a budget that the run spent. `notes` are private too: what the block's players
    alone should be told. So are `savings`, what each could still save at the published total.
    `usage` has what was opened of each limit's usage. NaN stands for what was not opened.
    """

    converged: bool
    rounds: int
    residual: float
    total: Floats
    multipliers: Floats
    decisions: Floats
    reason: str = ""
    privacy: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    savings: Floats | None = None
    usage: Floats | None = None


class Watcher:
    """Looks on from outside a run. Round 0 is the start. This one wants to see nothing."""

    wants_residuals = False  # even where they cost more than a round

    def next_round(self, done: int) -> int:
        """The next round that it must be shown. It may be shown others too."""
        return sys.maxsize

    def see(self, done: int, decisions: Floats, residual: float | None = None) -> None:
        """The block's decisions after `done` rounds, with a residual if the protocol knows one."""


@dataclass(frozen=True)
class Hooks:
    """Where a caller can look on, or put in a compiled equal of a hot loop.

    `advance(play, until)` stands for `play.advance(until)` of gradient play.
    """

    watcher: Watcher = field(default_factory=Watcher)
    adder: Callable[[Any], MaskedSum] = MaskedSum
    advance: Callable[[Any, int], None] | None = None


class Protocol(ABC):
    """A way to reach the equilibrium, with its public settings.

    Subclasses are frozen dataclasses, whose fields are declared with `setting`.
    """

    name: ClassVar[str]
    reveals: ClassVar[str]  # a short phrase: what the players learn besides the result
    residual_is: ClassVar[str] = (
        "how far a typical player is from its best reply, relative to a typical action"
    )
    caution: ClassVar[str] = ""  # what to tell everyone who runs it
    format: ClassVar[int] = 1  # the oldest format of market file that may name it
    strength: ClassVar[int] = 0  # `draft` offers the highest that suits, and never 0
    committee_library: ClassVar[str] = ""  # what a real member needs, and a light node lacks
    simulated_only: ClassVar[bool] = False
    needs_consent: ClassVar[bool] = False  # its messages give a real player's costs away
    plays_every_round: ClassVar[bool] = False  # `rounds` is the run's length, not a limit on it
    through_sums: ClassVar[bool] = False  # players only add to sums, so a node can play for many
    survives_loss: ClassVar[bool] = False  # sums with and without a player do not give it away
    hands_in: ClassVar[bool] = False  # the others only wait while the committee works
    repeatable: ClassVar[bool] = True  # a run that has begun and failed may be tried again
    takes_links: ClassVar[bool] = False  # it runs on links that are one-way, changing or faulty

    rounds: int
    tol: float

    @classmethod
    def settings(cls) -> dict[str, Setting]:
        """What can be set, by key."""
        return {each.name: each.metadata[Setting] for each in fields(cls)}  # type: ignore[arg-type]

    def require_game(self, game: Game) -> None:  # noqa: B027
        """Refuse a game that the protocol cannot solve, by its public part alone."""

    def require_players(self, game: Game) -> None:  # noqa: B027
        """On a node's own host: refuse a player who does not fit the settings, with a RowError."""

    def linked(self, network: Network) -> Network:
        """The same nodes, with the links that the protocol needs."""
        return network

    def fitted(self, game: Game) -> Self:
        """With the public settings that a market's author would state, having this game at hand."""
        return self

    def unsuited(self, game: Game, network: Network) -> str:
        """Why it should not be chosen unasked, though it would run; or nothing."""
        return ""

    def forecast(self, game: Game, network: Network) -> str:
        """What accuracy to expect, from public facts; nothing if the result is exact."""
        return ""

    def cancelling_noise(self, game: Game, network: Network) -> Any:
        """The schedule of noise that cancels, whose slowdown a study can predict; or None."""
        return None

    def after(self, spent: int) -> Self:
        """The protocol for a retry, once earlier attempts have opened `spent` sums."""
        return self

    def committee_of(self, network: Network) -> tuple[int, ...]:
        """The nodes with a special part, the root first. An error says what a network lacks."""
        return ()

    def prepare(self, game: Game, network: Network) -> Network:
        """Refuse what cannot be run, before anything is sent. Returns the network to run on."""
        self.require_game(game)
        network = self.linked(network)
        committee = self.committee_of(network)
        return network.rooted_at(committee[0]) if committee else network

    def exposed(self, network: Network) -> Indices:
        """The players whose costs one other node can work out, as far as the links show it."""
        if network.players == 2:
            return np.arange(network.players)
        return np.flatnonzero(network.degrees[: network.players] == 1)

    def cautions(self, game: Game, network: Network) -> list[str]:
        """One line for each weakness that follows from public facts."""
        found, exposed = [self.caution] if self.caution else [], self.exposed(network)
        if network.players == 2 and len(exposed):
            found.append(
                "With two players, each is exposed: the total gives away the other's action."
            )
        elif lone := [network.names[each] for each in exposed if network.degrees[each] == 1]:
            found.append(
                "Exposed to a single neighbour, who can work out their costs: "
                f"{listing(lone)}. Give each a second link."
            )
        return found

    def cautions_for_real(self, game: Game, network: Network) -> list[str]:
        """Those, and the weaknesses that matter only where a node could deviate."""
        return self.cautions(game, network)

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

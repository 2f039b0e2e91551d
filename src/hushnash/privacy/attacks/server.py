"""What one server of `vault` gets if it deviates. Each attack is a run of the real protocol.

The server changes only its own shares. It also waits for the other's share of an opened bit before
it sends its own, and so reads the bit and then chooses what everybody else takes it to be.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Flags, Indices
from hushnash.privacy.case import Case
from hushnash.protocols.protocol import Outcome
from hushnash.protocols.vault import deposits, fixed, receipts
from hushnash.protocols.vault.clearing import Observer, clear
from hushnash.protocols.vault.dealing import Committee, Ring, fresh_seed
from hushnash.protocols.vault.protocol import Vault
from hushnash.protocols.vault.splitting import Splitting, Step
from hushnash.protocols.vault.terms import Terms
from hushnash.simulator.channel import SimulatedChannel

_PUSH = 2.0**16  # beyond any state that converges, and within the range of a product


@dataclass(frozen=True)
class Question:
    """Whether the secret in this `place` of a `field` is above `threshold`, in the game's units."""

    field: str
    place: int
    threshold: float


class Server(Observer):
    """One that follows the protocol. `row` is its row of the shares: it may change no other."""

    def __init__(self, terms: Terms, row: int) -> None:
        self.terms, self.row = terms, row

    def received(self, shares: Ring) -> None:
        """Its shares of the deposits, in a column each."""

    def checked(self, lawful: Flags) -> Flags:
        """The outcome of the deposits' check that it shows the others."""
        return lawful

    def passed(self, holds: Flags) -> Flags:
        """The same after a pass."""
        return holds


class Asking(Server):
    """Moves one word of each deposit so that its check answers a question, and moves it back."""

    def __init__(self, terms: Terms, row: int, question: Question) -> None:
        super().__init__(terms, row)
        field, place = question.field, question.place
        index = terms.programme.structure.columns[field].index[place]
        self._word = terms.spans[field].start + index
        room = terms.most(field)[place] - question.threshold / terms.unit(field)[place]
        self._shift = fixed.encode(room)

    def received(self, shares: Ring) -> None:
        self._moved = shares[self._word]
        self._moved += self._shift

    def checked(self, lawful: Flags) -> Flags:
        self.answers = ~lawful
        self._moved -= self._shift
        return np.ones_like(lawful)


class LeavingOut(Server):
    """Spoils its share of every deposit but those `kept`."""

    def __init__(self, terms: Terms, row: int, kept: Indices) -> None:
        super().__init__(terms, row)
        self._kept = kept

    def received(self, shares: Ring) -> None:
        shares[0, np.setdiff1d(np.arange(shares.shape[1]), self._kept)] += np.uint64(1)


class Steering(Server):
    """In the last of so many `steps`, puts every player but those `spared` on its lower bounds."""

    def __init__(self, terms: Terms, row: int, spared: Indices, steps: int) -> None:
        super().__init__(terms, row)
        self._spared, self._steps, self._done = spared, steps, False

    def rung_done(self, steps: int, splitting: Splitting, point: Ring) -> None:
        if steps < self._steps:
            return
        self._done, honest, geometry = True, splitting.step, splitting.geometry

        def step(state: Ring) -> Step:
            error = np.zeros(splitting.parts(state)[0].shape[1:], np.uint64)
            error[geometry.pairs :].reshape(-1)[geometry.bounded_below] = fixed.encode(-_PUSH)
            error[:, self._spared] = 0
            state[self.row, : error.size] += error.ravel()
            return honest(state)

        splitting.step = step  # type: ignore[method-assign]

    def passed(self, holds: Flags) -> Flags:
        return np.full_like(holds, self._done)


class _Deviating(Committee):
    def __init__(self, channel: SimulatedChannel, members: tuple[int, ...], server: Server) -> None:
        super().__init__(channel, members)
        self._server = server
        self._shown: Callable[[Flags], Flags] = server.checked

    def announce(self, shares: Ring) -> Flags:
        true = shares.sum(axis=0)
        shares[self._server.row] += self._shown(true == 1).astype(np.uint64) - true
        self._shown = self._server.passed
        return super().announce(shares)


def play(case: Case, protocol: Vault, server: Server, nodes: Iterable[Indices]) -> list[Outcome]:
    """What each of these blocks of players concludes from its receipts, by its own checks."""
    game, terms, channel = case.game, server.terms, SimulatedChannel(case.network, case.seed)
    halves = [deposits.split(row, fresh_seed(channel)) for row in deposits.plain_words(terms, game)]
    shares = np.stack([deposits.shares_of(terms, k, [both[k] for both in halves]) for k in (0, 1)])
    server.received(shares[server.row])
    on = fixed.Fixed(_Deviating(channel, protocol.committee_of(case.network), server))
    clearing = clear(deposits.Players(terms, on, shares), observer=server).open(on.committee)

    def receipt(holder: int, player: int) -> bytes:
        return receipts.write(terms, clearing, holder, slice(player, player + 1))

    def outcome(players: Indices) -> Outcome:
        own, pairs = (
            game.select(players),
            [(receipt(0, p), receipt(1, p)) for p in players.tolist()],
        )
        return receipts.read(protocol.terms(own), own, pairs)

    return [outcome(players) for players in nodes]

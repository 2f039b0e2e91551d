"""Running `vault` with the coalition's taps on it.

A whole run sends far more than can be kept. So a view has the messages up to the end of the
deposits' check, which is where two members read them, and a count of the bytes of all the rest.
"""

from contextlib import suppress

import numpy as np

from hushnash.games.game import Game
from hushnash.privacy.view.view import SeenResult, Taps, Told, View
from hushnash.protocols.protocol import Outcome, Watcher
from hushnash.protocols.vault.dealing import Ring, Stream
from hushnash.protocols.vault.protocol import Vault
from hushnash.protocols.vault.run import run
from hushnash.simulator.channel import SimulatedChannel

_MOST_KEPT = 1 << 27  # bytes
_COUNTED = 1 << 12  # words of each message, which is enough to see a mask that is missing


class NoMasks(Stream):
    """The control: the same protocol with every mask zero."""

    def stretched(self, size: int) -> Ring:
        return np.zeros(size, np.uint8)


class _Checked(Exception):
    """The servers have checked the deposits."""


class _Tapped(SimulatedChannel):
    def __init__(self, taps: Taps, members: tuple[int, ...], seed: int, whole: bool) -> None:
        super().__init__(taps.network, seed)
        self.corrupt, self.members, self.whole = taps.corrupt.tolist(), members, whole
        self.told: list[Told] = []
        self.top_bytes = np.zeros(256, np.int64)
        self._room = _MOST_KEPT

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        if receiver == self.members[2]:  # the first that the dealer hears is the check's outcome
            if not self.whole:
                raise _Checked
            self._room = 0
        if (self.corrupt[sender] or self.corrupt[receiver]) and self._room > 0:
            self._room -= len(message)
            self.told.append(Told(sender, receiver, message))
        elif {sender, receiver} == {*self.members[:2]}:
            self._count(sender, receiver, message)
        super().tell(sender, receiver, message)

    def write(self, sender: int, receiver: int, data: bytes) -> None:
        self._count(sender, receiver, data)
        super().tell(sender, receiver, data)

    def _count(self, sender: int, receiver: int, message: bytes) -> None:
        if self.corrupt[receiver] and not self.corrupt[sender]:
            top = np.frombuffer(message, np.uint8)[7 : 8 * _COUNTED : 8]
            self.top_bytes += np.bincount(top, minlength=256)


def record_deposits(
    game: Game, protocol: Vault, taps: Taps, seed: int, stream: type[Stream] = Stream
) -> View:
    """The view of a run that is cut short once the deposits are checked."""
    channel = _Tapped(taps, protocol.committee_of(taps.network), seed, whole=False)
    with suppress(_Checked):
        run(protocol.terms(game), game, channel, channel.members, Watcher(), stream)
    own = game.select(taps.players)
    return View(protocol, taps, own, game.rows > game.size, told=channel.told)


def record_run(
    game: Game, protocol: Vault, taps: Taps, seed: int, stream: type[Stream] = Stream
) -> tuple[View, Outcome]:
    """The view of a whole run, and its outcome, which is for scoring only."""
    channel = _Tapped(taps, protocol.committee_of(taps.network), seed, whole=True)
    end = run(protocol.terms(game), game, channel, channel.members, Watcher(), stream)
    assert end.usage is not None
    actions = end.decisions[game.rows_of(taps.players)]
    seen = SeenResult(end.rounds, end.total, end.multipliers, end.usage, actions, channel.top_bytes)
    own, several = game.select(taps.players), game.rows > game.size
    return View(protocol, taps, own, several, told=channel.told, result=seen), end

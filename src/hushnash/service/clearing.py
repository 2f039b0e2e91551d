"""`vault` as the service runs it: on stored deposits, over two links, and opened afterwards."""

import hmac
import io
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from hushnash.arrays import Words
from hushnash.peer.identity import Key
from hushnash.protocols.channel import Channel
from hushnash.protocols.vault import deposits, fixed, receipts
from hushnash.protocols.vault.clearing import Clearing, Observer, clear
from hushnash.protocols.vault.dealing import SEED_BYTES, Committee, Ring
from hushnash.protocols.vault.terms import Terms
from hushnash.service.errands import Deposit
from hushnash.service.link import Link
from hushnash.service.meeting import Opened, Solution
from hushnash.service.office import DEALER, SERVERS
from hushnash.wording import counted

_BATCH = 1 << 17  # bytes that the dealer gathers before it sends
_AT_A_TIME = 500  # deposits that are read from the disk together
_STORED = ("converged", "steps", "lawful", "units", "actions")


def _label(salt: str, terms: Terms, words: Ring, key: Key) -> str:
    """With it a player can tell later whether its table is still the one that it handed in."""
    secret = key.private_numbers().private_value.to_bytes(32, "big")
    costs = words[: terms.spans["point"].start].tobytes()
    return (
        salt + hmac.digest(secret, b"hushnash deposit " + salt.encode() + costs, "sha256")[:8].hex()
    )


def deposit_of(terms: Terms, words: Ring, key: Key) -> Deposit:
    label = _label(os.urandom(8).hex(), terms, words, key)
    return Deposit(label, deposits.split(words, os.urandom(SEED_BYTES)))


def is_deposit_of(version: str, terms: Terms, words: Ring, key: Key) -> bool:
    return version[8:] == _label(version[8:24], terms, words, key)


class _Wires:
    """As much of a `Channel` as a committee uses. TCP holds back a dealer that runs ahead."""

    def __init__(self, role: int, links: Mapping[int, Link]) -> None:
        self._role, self._links, self._held = role, links, bytearray()

    def holds(self, node: int) -> bool:
        return node == self._role

    def random_words(self, count: int) -> Words:
        return np.frombuffer(os.urandom(8 * count), np.uint64)

    def flush(self) -> None:
        if self._held:
            held, self._held = self._held, bytearray()
            self._links[SERVERS[1]].write(held)

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        self.flush()
        self._links[receiver].write(message)

    def write(self, sender: int, receiver: int, data: bytes) -> None:
        if len(data) >= _BATCH:
            return self.tell(sender, receiver, data)
        self._held += data
        if len(self._held) >= _BATCH:
            self.flush()

    def hear(self, sender: int, receiver: int, size: int) -> bytes:
        self.flush()
        return self._links[sender].read(size)  # type: ignore[return-value]

    def read(self, sender: int, receiver: int, size: int) -> bytes:
        return self.hear(sender, receiver, size)


class _Progress(Observer):
    def __init__(self, tell: Callable[[int], None]) -> None:
        self._tell = tell

    def rung_done(self, steps: int, *_: Any, **__: Any) -> None:
        self._tell(steps)


def solve(
    terms: Terms,
    role: int,
    links: Mapping[int, Link],
    players: Sequence[str],
    share_of: Callable[[str], bytes],
    quorum: int,
    progress: Callable[[int], None],
) -> Solution | None:
    """This member's part in one clearing, with fresh randomness. The result is not opened."""
    wires = _Wires(role, links)
    committee = Committee(cast(Channel, wires), (*SERVERS, DEALER))
    shares = np.empty((len(committee.servers), terms.words, len(players)), np.uint64)
    for own in shares:
        for start in range(0, len(players), _AT_A_TIME):
            some = [share_of(player) for player in players[start : start + _AT_A_TIME]]
            own[:, start : start + len(some)] = deposits.shares_of(terms, role, some)
    held = deposits.Players(terms, fixed.Fixed(committee), shares)
    clearing = clear(held, quorum, _Progress(progress))
    wires.flush()
    if role == DEALER:
        return None
    parts: dict[str, Any] = {name: getattr(clearing, name) for name in _STORED}
    np.savez(rest := io.BytesIO(), **{name: v for name, v in parts.items() if v is not None})
    return Solution(b"" if clearing.shares is None else clearing.shares.tobytes(), rest.getvalue())


def opened(terms: Terms, own: Solution, other: bytes) -> Opened:
    with np.load(io.BytesIO(own.rest), allow_pickle=False) as parts:
        clearing = Clearing(**{name: parts[name] for name in parts})
    outcome = f"not converged after {counted(int(clearing.steps), 'step')}, so nothing was opened."
    if clearing.units is not None:
        words = np.frombuffer(own.share, np.uint64) + np.frombuffer(other, np.uint64)
        clearing = replace(clearing, opened=fixed.decode(words) * clearing.units)
        players = counted(int(clearing.lawful.sum()), "player")
        outcome = f"converged for {players} after {counted(int(clearing.steps), 'step')}."

    def receipt(places: slice) -> bytes:
        return receipts.write(terms, clearing, 0, places)

    each = (receipt(slice(k, k + 1)) for k in range(len(clearing.lawful)))
    return Opened(outcome, clearing.lawful.tolist(), each, receipt(slice(0)))

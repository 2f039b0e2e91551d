"""Reading the deposits of `vault`, as any two members of its committee can.

The servers' check opens each deposit under a mask that comes from two seeds. Each server has one
seed, and the dealer both. So the attack replays a corrupt server's part in the check, deals for
itself from the seeds in its view, and takes the masks off. It takes a stream whose seed it lacks
for zeros. A deposit begins with a public word, which shows whether it was read.
"""

from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hushnash.arrays import Words
from hushnash.games.form import Form
from hushnash.games.programme.data import FIELDS
from hushnash.network.graph import Network
from hushnash.privacy.attacks.findings import Deposit, Learned
from hushnash.privacy.view.vault import NoMasks
from hushnash.privacy.view.view import View
from hushnash.protocols.vault import deposits, fixed
from hushnash.protocols.vault.arithmetic import Masked
from hushnash.protocols.vault.dealing import SEED_BYTES, Committee, Ring, Stream
from hushnash.protocols.vault.terms import Terms
from hushnash.simulator.channel import SimulatedChannel

_UNKNOWN = bytes(SEED_BYTES)  # stands for a seed that is not in the view
_PLANTS = "Its deposit has the terms of each of its plants, and is read in full."


class _Ended(Exception):
    """The view holds no more."""


class _Replay(SimulatedChannel):
    """The block of one server and of a dealer with these `seeds`. The other server is heard."""

    def __init__(
        self, network: Network, other: int, seeds: list[bytes], heard: deque[bytes]
    ) -> None:
        super().__init__(network, 0)
        self.other, self.seeds, self.heard = other, iter(seeds), heard

    def holds(self, node: int) -> bool:
        return node != self.other

    def random_words(self, count: int) -> Words:
        return np.frombuffer(next(self.seeds, _UNKNOWN), np.uint64)

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        if receiver != self.other:
            super().tell(sender, receiver, message)

    def hear(self, sender: int, receiver: int, size: int) -> bytes:
        if sender != self.other:
            return super().hear(sender, receiver, size)
        if not self.heard:
            raise _Ended
        return self.heard.popleft()


class _Unmasking(fixed.Fixed):
    """Keeps the `margins` of the check, which begin with each word less a public one."""

    def __init__(self, committee: Committee) -> None:
        super().__init__(committee)
        self.margins: list[Ring] = []
        self._wanted = False

    def all_hold(self, margins: Ring) -> Ring:
        self._wanted = True
        return super().all_hold(margins)

    def hide(self, shares: Ring) -> Masked:
        hidden = super().hide(shares)
        if self._wanted:
            self.margins.append((hidden.opened - hidden.mask)[0])
        self._wanted = False
        return hidden


def _unmasked(terms: Terms, committee: Committee, shares: Ring) -> Ring:
    on = _Unmasking(committee)
    with suppress(_Ended):
        deposits.lawful(deposits.Players(terms, on, shares))
    heads = [batch[:, : terms.words] for batch in on.margins]
    return np.concatenate([np.empty((0, terms.words), np.uint64), *heads])


def _guessed_words(view: View, terms: Terms, stream: type[Stream]) -> Ring:
    """A row for each of the first players, as far as the view goes; none without a server."""
    network, members = view.network, view.protocol.committee_of(view.network)
    server = next((k for k in (0, 1) if view.taps.corrupt[members[k]]), None)
    if server is None:
        return np.empty((0, terms.words), np.uint64)
    links: dict[tuple[int, int], deque[bytes]] = defaultdict(deque)
    for told in view.told:
        links[told.sender, told.receiver].append(told.message)

    def first(sender: int, receiver: int) -> bytes:
        return links[sender, receiver].popleft() if links[sender, receiver] else b""

    handed = [[first(player, members[k]) for player in range(network.players)] for k in (0, 1)]
    seeds = [first(members[2], members[k])[:SEED_BYTES] or _UNKNOWN for k in (0, 1)]

    def known(seed: bytes) -> Stream:
        return NoMasks(seed) if seed == _UNKNOWN else stream(seed)

    other = members[1 - server]
    replay = _Replay(network, other, seeds, links[other, members[server]])
    shares = deposits.shares_of(terms, server, handed[server], stream)[None]
    found = _unmasked(terms, Committee(replay, members, known), shares)  # type: ignore[arg-type]
    zeros = np.zeros((2, terms.words, 1), np.uint64)
    return found - _unmasked(terms, Committee(SimulatedChannel(network, 0), members), zeros)


def read_words(view: View, terms: Terms) -> dict[int, Ring]:
    """The honest players' deposits that the coalition reads, with the masks on or off."""
    for stream in (Stream, NoMasks):
        words = _guessed_words(view, terms, stream)
        honest = view.taps.honest_players[view.taps.honest_players < len(words)].tolist()
        if read := {each: words[each] for each in honest if words[each, 0] == terms.digest}:
            return read
    return {}


def deposit_of(terms: Terms, words: Ring) -> Deposit:
    secrets = {
        name: fixed.decode(words[None, terms.spans[name]]) * terms.unit(name)[terms.places(name)]
        for name in FIELDS
    }
    return Deposit(words, replace(terms.programme, secrets=secrets))


def costs_in(view: View, deposit: Deposit) -> Learned | None:
    """A firm's coefficients, which its programme holds beside its own effect on the price."""
    form, programme = Form.of(view.own), deposit.programme
    if not form.quadratic_costs:
        return None
    if view.several_plants:
        return Learned(lacking=_PLANTS)
    actions = np.array([[0.0], [1.0]])
    revenue = form.marginal_revenue(actions, 0 * actions)
    assert revenue is not None
    costs = programme.quadratic[0, 0] * actions + programme.linear[0, 0] + programme.base + revenue
    at_0, at_1 = costs[:, 0].tolist()
    return Learned(coefficients={"quadratic": (at_1 - at_0) / 2, "linear": at_0})


def window_in(deposit: Deposit) -> tuple[int, int] | None:
    """The first and last slots in which a car may draw. A whole day starts in slot 0."""
    plugged = deposit.programme.upper[0, : len(deposit.programme.base)] > 0
    if plugged.all() or not plugged.any():
        return (0, len(plugged) - 1) if plugged.any() else None
    first, last = (int(np.argmax(plugged & ~np.roll(plugged, way))) for way in (1, -1))
    return first, last

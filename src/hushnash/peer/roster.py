"""Who takes part: the network, and each node's address and certificate. All of it is public."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from cryptography import x509

from hushnash.errors import InputError, PeerError, listing, suggestion
from hushnash.network.graph import Network
from hushnash.peer.address import Address
from hushnash.peer.identity import Key, fingerprint, lapse, remedy
from hushnash.protocols.protocol import Protocol

NAMES = "names"  # the term on which the numbering of the nodes rests
LEAST_EXACT_QUORUM = 3  # the total of one player is its action, and of two gives each the other's


@dataclass(frozen=True, eq=False)
class Roster:
    """`addresses` and `certificates` are in the order of the network's nodes.

    `format` is the market file's, and so the version of the wire protocol. `operators` are those
    of the network's players that play for many. Each counts as one towards the `quorum`.
    """

    network: Network
    addresses: Sequence[Address | None]
    certificates: Sequence[x509.Certificate]
    format: int = 1
    quorum: int | None = None
    operators: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        if self.quorum is None:
            return
        network, hubs = self.network, len(self.network.hubs)
        if not hubs:
            raise InputError("A quorum needs hubs, which agree on who has come. Add one or more.")
        if not 1 <= self.quorum <= network.players:
            raise InputError(
                f"quorum must be from 1 to {network.players:,}, the number of players and "
                f"operators, not {self.quorum:,}. An operator counts as one."
            )
        to_players, to_hubs = np.split(network.degrees, [network.players])
        if (to_players != hubs).any() or (to_hubs != network.size - 1).any():
            raise InputError(
                "With a quorum, every node links to every hub and players link to nobody else, so "
                "that nobody depends on a player who is away. Leave the links out."
            )

    def require_fit(self, protocol: Protocol) -> None:
        """Refuse a protocol that cannot have these operators, or this quorum."""
        network = self.network
        if self.operators and not protocol.through_sums:
            raise InputError(
                f"Under {protocol.name} each player sends its own messages, so an operator cannot "
                "play for many. Choose another protocol, or make each player a node."
            )
        committee = () if self.quorum is None else protocol.committee_of(network)
        if players := [network.names[node] for node in committee if node < network.players]:
            raise InputError(
                f"With a quorum any player may be away, so the committee of {protocol.name} must "
                f"be hubs alone, and it would include {listing(players)}. Give the market "
                f"{len(committee)} hubs, or leave out the quorum."
            )

    def require_crowd(self, protocol: Protocol) -> None:
        """Refuse to play with a quorum that is too small. A file that has one can still be read."""
        if not protocol.survives_loss and (self.quorum or LEAST_EXACT_QUORUM) < LEAST_EXACT_QUORUM:
            raise InputError(
                f"Under {protocol.name} the quorum must be at least {LEAST_EXACT_QUORUM}, not "
                f"{self.quorum}: the root can choose who plays, and the exact total of so few "
                "gives their actions away. Raise the quorum, or leave it out."
            )

    def optional(self, node: int) -> bool:
        """Whether a run can begin without this node."""
        return self.quorum is not None and node < self.network.players

    def node(self, name: str) -> int:
        names = self.network.names
        if name not in names:
            raise InputError(f"The market has no node named {name!r}. {suggestion(name, names)}")
        return names.index(name)

    def dials(self, node: int, neighbour: int) -> bool:
        """Whether `node` opens their link. If both listen, the earlier one does: never a hub."""
        if self.addresses[neighbour] is None:
            return False
        return self.addresses[node] is None or node < neighbour

    def holder(self, key: Key) -> int | None:
        """The node whose certificate belongs to this key."""
        public = key.public_key()
        holders = (n for n, item in enumerate(self.certificates) if item.public_key() == public)
        return next(holders, None)

    def require_valid(self, node: int) -> None:
        """Each checks every certificate that the run needs, so all name a lapsed one at once."""
        names, certificates = self.network.names, self.certificates
        if own := lapse(certificates[node]):
            raise InputError(
                f"The certificate of {names[node]!r} {own}. {remedy(certificates[node])}"
            )
        needed = range(0 if self.quorum is None else self.network.players, len(names))
        if lapsed := [other for other in needed if lapse(certificates[other])]:
            first, rest = certificates[lapsed[0]], [names[other] for other in lapsed[1:]]
            others = f", and those of {listing(rest)} do not hold" if rest else ""
            raise PeerError(
                f"The certificate of {names[lapsed[0]]!r} {lapse(first)}{others}. {remedy(first)}"
            )

    def on(self, network: Network) -> Roster:
        """The same nodes, with the tree of `network`. A root cannot be one who may be away."""
        if self.optional(network.tree.root):
            network = network.rooted_at(network.players)
        return self if network is self.network else replace(self, network=network)

    def terms(self, settings: Mapping[str, Any]) -> dict[str, str]:
        """A digest of each thing that all nodes must agree on: the roster, and `settings`."""
        return self._own_terms | {key: _digest(value) for key, value in settings.items()}

    @cached_property
    def _own_terms(self) -> dict[str, str]:
        network = self.network
        parts: dict[str, Any] = {
            NAMES: [network.names[: network.players], network.hubs],
            "links": network.links.tolist(),
            "addresses": [address and str(address) for address in self.addresses],
            "certificates": [fingerprint(certificate) for certificate in self.certificates],
        }
        if self.format > 1:
            parts |= {"quorum": self.quorum, "operators": sorted(self.operators)}
        return {key: _digest(value) for key, value in parts.items()}


def market_digest(terms: Mapping[str, str]) -> str:
    """One digest of all the terms, for people to compare and for results to carry."""
    return _digest(dict(terms))


def _digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]

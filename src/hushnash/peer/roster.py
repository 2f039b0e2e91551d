"""Who takes part: the network, and each node's address and certificate. All of it is public."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cryptography import x509

from hushnash.errors import InputError, PeerError, listing, suggestion
from hushnash.network.graph import Network
from hushnash.peer.address import Address
from hushnash.peer.identity import Key, fingerprint, lapse

NAMES = "names"  # the term on which the numbering of the nodes rests


@dataclass(frozen=True, eq=False)
class Roster:
    """`addresses` and `certificates` are in the order of the network's nodes."""

    network: Network
    addresses: Sequence[Address | None]
    certificates: Sequence[x509.Certificate]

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
        """Every node checks every certificate, so that all name a lapsed one at once."""
        names = self.network.names
        remedy = "a new one from `hushnash keygen`, in everyone's market file."
        if own := lapse(self.certificates[node]):
            raise InputError(f"The certificate of {names[node]!r} {own}. You need {remedy}")
        lapses = {name: lapse(item) for name, item in zip(names, self.certificates, strict=True)}
        if lapsed := [name for name in names if lapses[name]]:
            others = f", and those of {listing(lapsed[1:])} do not hold" if lapsed[1:] else ""
            raise PeerError(
                f"The certificate of {lapsed[0]!r} {lapses[lapsed[0]]}{others}. It needs {remedy}"
            )

    def terms(self, settings: Mapping[str, Any]) -> dict[str, str]:
        """A digest of each thing that all nodes must agree on: the roster, and `settings`."""
        network = self.network
        parts = {
            NAMES: [network.names[: network.players], network.hubs],
            "links": network.links.tolist(),
            "addresses": [address and str(address) for address in self.addresses],
            "certificates": [fingerprint(certificate) for certificate in self.certificates],
            **settings,
        }
        return {key: _digest(value) for key, value in parts.items()}


def _digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]

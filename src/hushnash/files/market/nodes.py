"""What must hold of a market's nodes, whether a file lists them or `draft` is given them."""

from collections.abc import Hashable, Sequence
from typing import Any

from cryptography import x509

from hushnash.errors import InputError
from hushnash.network.graph import Network
from hushnash.peer.address import Address

ROLES = {"players": "player", "operators": "operator", "hubs": "hub"}  # by table, in nodes' order


class Claims:
    """Refuses a name, an address or a certificate that another node has already."""

    def __init__(self) -> None:
        self._owners: dict[tuple[str, Hashable], str] = {}

    def _claim(self, what: str, thing: Hashable, name: str) -> None:
        if (owner := self._owners.get((what, thing))) is not None:
            raise InputError(f"{owner!r} has the same {what}. Give each its own.")
        self._owners[what, thing] = name

    def name(self, name: str) -> None:
        self._claim("name", name, name)

    def address(self, name: str, text: str | None) -> Address | None:
        if text is None:
            return None
        address = Address.parse(text)
        if address.wildcard:
            raise InputError(
                f"nobody can dial {address}. Give the address by which others reach this node; "
                "`play --listen` sets another one to listen on."
            )
        self._claim("address", address, name)
        return address

    def certificate(self, name: str, certificate: x509.Certificate) -> x509.Certificate:
        key: Any = certificate.public_key()
        self._claim("key", key.public_numbers(), name)
        self._claim("subject", certificate.subject.public_bytes(), name)
        return certificate


def undialable(network: Network, addresses: Sequence[Address | None]) -> tuple[int, str] | None:
    """The later end of a link that neither end could open, with the cause; if there is one."""
    for first, second in network.links.tolist():
        if addresses[first] is None and addresses[second] is None:
            return second, (
                f"{network.names[first]!r} and {network.names[second]!r} are linked, but neither "
                "has an address for the other to dial. Give one of them an address, or use hubs."
            )
    return None

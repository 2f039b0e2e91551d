"""The committee: the few mutually linked nodes of which a protocol trusts some to be honest."""

from collections.abc import Iterable, Sequence
from itertools import chain, combinations
from typing import Any

from hushnash.errors import InputError, listing, suggestion
from hushnash.network.graph import Network

TRIO = 3


def checked_names(names: Iterable[Any] | None) -> tuple[str, ...] | None:
    """The `committee` setting as a protocol keeps it."""
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"committee must be a list of names, not {names!r}.")
    members = tuple(map(str, names))
    if not members or len(set(members)) < len(members):
        raise InputError("committee must name one node or more, and each of them once.")
    return members


def known(network: Network, names: Sequence[str]) -> tuple[int, ...]:
    """The nodes of a committee that the settings name."""
    for name in names:
        if name not in network.names:
            raise InputError(
                f"The committee names {name!r}, which is neither a player nor a hub. "
                + suggestion(name, network.names)
            )
    return tuple(network.names.index(name) for name in names)


def named(network: Network, names: Sequence[str]) -> tuple[int, ...]:
    """The same, for a protocol that adds no links of its own."""
    members = known(network, names)
    for first, second in combinations(members, 2):
        if second not in network.neighbours(first):
            raise InputError(
                "The members of the committee must be linked to each other. Add a link between "
                f"{network.names[first]!r} and {network.names[second]!r}, or name others."
            )
    return members


def trio(network: Network) -> tuple[int, ...]:
    """Three mutually linked nodes: hubs as far as there are any, and then the earliest players."""
    for first in chain(range(network.players, network.size), range(network.players)):
        near = set(network.neighbours(first).tolist())
        for second in _ranked(network, near):
            for third in _ranked(network, near.intersection(network.neighbours(second).tolist())):
                return first, second, third
    raise InputError(f"This protocol needs a committee of three linked nodes. {_remedy(network)}")


def _ranked(network: Network, nodes: set[int]) -> list[int]:
    return sorted(nodes, key=lambda node: (node < network.players, node))


def _remedy(network: Network) -> str:
    if network.size < TRIO:
        lacking = "a hub" if network.size == TRIO - 1 else "two hubs"
        return f"Add {lacking}, linked to {listing(network.names)}."
    root = network.tree.root
    first, second = (network.names[node] for node in network.neighbours(root)[:2])
    return (
        f"Add a link between {first!r} and {second!r}, who are both linked to "
        f"{network.names[root]!r}, or add a hub that is linked to two neighbours."
    )

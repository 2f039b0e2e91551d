"""The links that an eavesdropper reads, as callers, commands and study files name them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hushnash.errors import InputError, suggestion
from hushnash.files.tables.names import respelt
from hushnash.network.graph import Network
from hushnash.network.links import keys

ALL = "all"


def tapped_arcs(given: Any, network: Network) -> tuple[int, ...]:
    """The places of both arcs of each link. A link is a pair of names, or a text such as "a-b"."""
    if given is None:
        return ()
    links = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(links) == 1 and isinstance(links[0], str) and links[0] == ALL:
        return tuple(range(len(network.arcs)))
    places = {name: node for node, name in enumerate(network.names)}
    if len(links) == 2 and all(str(end) in places for end in links):
        links = [links]
    pairs = np.array([_ends(link, places) for link in links], dtype=np.intp).reshape(-1, 2)
    if len(absent := pairs[~np.isin(keys(pairs), keys(network.arcs))]):
        one, other = (network.names[node] for node in absent[0])
        raise InputError(f"taps names {one!r} and {other!r}, which have no link between them.")
    both = np.concatenate([pairs, pairs[:, ::-1]])
    return tuple(np.flatnonzero(np.isin(keys(network.arcs), keys(both))).tolist())


def _ends(link: Any, places: dict[str, int]) -> list[int]:
    if isinstance(link, str):  # a name may hold a hyphen too
        readings = [[link[:k], link[k + 1 :]] for k, char in enumerate(link) if char == "-"]
    else:
        readings = [[*map(str, link)]] if isinstance(link, Iterable) else []
    readings = [respelt([end.strip() for end in ends], places) for ends in readings]
    found = [ends for ends in readings if len(ends) == 2 and {*ends} <= places.keys()]
    if len(found) == 1:
        return [places[end] for end in found[0]]
    unknown = [end for ends in readings[:1] for end in ends if end not in places]
    hint = f" {suggestion(unknown[0], places)}" if unknown and not found else ""
    raise InputError(
        f'taps must be "{ALL}", or links such as a-b, and {link!r} names no one link.{hint}'
    )

"""The network as a picture: whole if it is small, and else the part round the marked nodes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import listing
from hushnash.network.graph import Network
from hushnash.report.figures import BLUE, GREY, INK, NARROW, ORANGE, RED, label, legend
from hushnash.report.page import Page
from hushnash.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 200
_MOST_NAMED = 36  # also the size of the part drawn of a larger network
_FEW = 5  # nodes of each marked kind, and neighbours of each, that such a part is sure to hold


def _nodes(given: Iterable[int]) -> Indices:
    return np.unique(np.fromiter(given, dtype=np.intp))


def _part(network: Network, marked: Iterable[Indices]) -> Indices:
    """The nodes to draw, in rising order."""
    if network.size <= _MOST_DRAWN:
        return np.arange(network.size)
    seeds = [int(node) for nodes in marked for node in nodes[:_FEW]]
    found = list(dict.fromkeys(seeds or [network.tree.root]))
    for node in found:
        if len(found) >= _MOST_NAMED:
            break
        near = network.links[(network.links == node).any(axis=1)][: 3 * _MOST_NAMED].ravel()
        fresh = [other for other in dict.fromkeys(near.tolist()) if other not in found]
        found += fresh[: min(_FEW, _MOST_NAMED - len(found))]
    return np.sort(found)


def _layout(size: int, links: Indices) -> Floats:
    """Kamada and Kawai's, with pieces that are not linked set side by side."""
    if size < 3:
        return np.stack([np.arange(size), np.zeros(size)], axis=1)
    import networkx

    graph = networkx.empty_graph(size)
    graph.add_edges_from(links.tolist())
    hops = networkx.floyd_warshall_numpy(graph)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops.tolist())}
    places = networkx.kamada_kawai_layout(graph, dist=distances)
    return np.array([places[node] for node in range(size)])


def draw_network(
    axes: Axes, network: Network, corrupt: Iterable[int] = (), exposed: Iterable[int] = ()
) -> None:
    """Mark the `corrupt` and `exposed` nodes, given by number, by both shape and colour."""
    from matplotlib.collections import LineCollection

    marked = [_nodes(corrupt), _nodes(exposed), np.arange(network.players, network.size)]
    nodes = _part(network, marked)
    links = np.searchsorted(nodes, network.links[np.isin(network.links, nodes).all(axis=1)])
    places, roomy = _layout(len(nodes), links), len(nodes) <= _MOST_NAMED
    faint = min(0.7, max(0.05, 300 / max(len(links), 1)))
    lines = LineCollection(list(places[links]), colors=GREY, linewidths=0.9, alpha=faint, zorder=1)
    lines.set_rasterized(len(links) > 1_000)
    axes.add_collection(lines)

    x, y = places.T
    kinds = [("corrupt", RED, "X"), ("exposed", ORANGE, "D"), ("hub", INK, "s")]
    plain, entries = np.ones(len(nodes), dtype=bool), []
    for (name, colour, shape), members in zip(
        [*kinds, ("player", BLUE, "o")], [*marked, nodes], strict=True
    ):
        own = plain & np.isin(nodes, members)
        if own.any():
            area = (170 if roomy else 90 if name != "player" else 35) * (0.7 if shape == "D" else 1)
            dots = axes.scatter(x[own], y[own], area, colour, marker=shape, edgecolors="white")
            dots.set_zorder(2 if name == "player" else 3)
            entries.append((dots, name))
        if name != "player":
            plain &= ~own
    for place in range(len(nodes)) if roomy else np.flatnonzero(~plain)[: 3 * _FEW]:
        axes.annotate(
            label(network.names[nodes[place]], 18),
            tuple(places[place]),
            xytext=(0, 9),
            textcoords="offset points",
            ha="center",
            fontsize=10 if len(nodes) <= 12 else 8,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )
    axes.margins(0.1)
    axes.set_axis_off()
    if not plain.all():
        legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4)


def add_network(
    page: Page, network: Network, corrupt: Iterable[int] = (), exposed: Iterable[int] = ()
) -> None:
    """The network's counts and picture, under whatever heading the caller has given."""
    marked = {"corrupt": _nodes(corrupt), "exposed": _nodes(exposed)}
    fewest, most = int(network.degrees.min()), int(network.degrees.max())
    page.facts(
        {
            "players": network.players,
            "hubs": len(network.hubs) or None,
            "links": len(network.links),
            "neighbours a node": most if fewest == most else f"{fewest:,} to {most:,}",
            **{name: len(nodes) or None for name, nodes in marked.items()},
        }
    )
    whole = network.size <= _MOST_DRAWN
    caption = [
        "Who talks to whom."
        if whole
        else f"A small part of the {counted(network.size, 'node')}, with the links within it."
    ]
    for name, nodes in marked.items():
        if len(nodes):
            caption.append(f"{name.title()}: {listing(network.names[n][:60] for n in nodes)}.")
    page.figure(
        lambda axes: draw_network(axes, network, *marked.values()),
        " ".join(caption),
        (NARROW, 2.8) if network.size <= 6 else (NARROW, 3.8) if network.size <= 16 else (8.0, 5.2),
    )

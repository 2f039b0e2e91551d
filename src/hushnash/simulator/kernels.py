"""Hot loops, compiled by Numba. Each stands for a definition elsewhere, and a test holds it equal.

Importing this module takes about half a second, so `accelerate` does it only when that pays.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from hushnash.arrays import Floats, Indices, Words
from hushnash.simulator import stream

GAMMA = stream.GAMMA
_scramble = numba.njit(inline="always")(stream.scramble)


def _compiled(function: Callable[..., Any]) -> Any:
    """Cached beside the module, or else in the user's cache, or else not at all."""
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


@numba.njit(inline="always")
def _plus(a: Any, b: Any) -> Any:
    """The sum of two ring elements, each three words with the lowest first."""
    low = a[0] + b[0]
    partial = a[1] + b[1]
    middle = partial + np.uint64(low < b[0])
    return low, middle, a[2] + b[2] + np.uint64((partial < b[1]) | (middle < partial))


@numba.njit(inline="always")
def _negated(a: Any) -> Any:
    return _plus((~a[0], ~a[1], ~a[2]), (np.uint64(1), np.uint64(0), np.uint64(0)))


@numba.njit(inline="always")
def _encoded(value: Any) -> Any:
    high = np.floor(abs(value) * 2.0**-32)
    rest = (abs(value) - high * 2.0**32) * 2.0**32
    middle = np.floor(rest)
    size = np.uint64((rest - middle) * 2.0**64), np.uint64(middle), np.uint64(high)
    return _negated(size) if value < 0 else size


@numba.njit(inline="always")
def _add_into(shares: Any, node: Any, element: Any) -> None:
    held = shares[node, 0], shares[node, 1], shares[node, 2]
    shares[node, 0], shares[node, 1], shares[node, 2] = _plus(held, element)


@_compiled
def masked_shares(
    values: Floats, links: Indices, first: np.uint64, stride: np.uint64, shares: Words
) -> None:
    """Each node's share of one number. The mask of link k starts at state first + k * stride."""
    for node in range(len(values)):
        shares[node, 0], shares[node, 1], shares[node, 2] = _encoded(values[node])
    shares[len(values) :] = 0
    state = first
    for link in range(len(links)):
        mask = _scramble(state), _scramble(state + GAMMA), _scramble(state + GAMMA + GAMMA)
        _add_into(shares, np.uint32(links[link, 0]), mask)
        _add_into(shares, np.uint32(links[link, 1]), _negated(mask))
        state += stride


@_compiled
def up_the_tree(shares: Words, nodes: Indices, parents: Indices) -> None:
    """Add each of `nodes` into its parent. Children come before their parents."""
    for place in range(len(nodes)):
        node = np.uint32(nodes[place])
        element = shares[node, 0], shares[node, 1], shares[node, 2]
        _add_into(shares, np.uint32(parents[place]), element)


@_compiled
def cournot_rounds(
    state: tuple[Floats, Floats],
    firms: Floats,
    demand: tuple[float, float],
    graph: tuple[Indices, Indices],
    steps: Floats,
    mixing_weight: float,
    noise: tuple[float, np.uint64],
) -> None:
    """Rounds of gradient play in a linear market. `firms` holds quadratic, linear, lower, upper."""
    (actions, estimates), (intercept, slope), (degrees, receivers) = state, demand, graph
    bound, word = noise
    nodes = len(estimates)
    received, draws = np.zeros(nodes), np.zeros(len(receivers) if nodes < 2048 else 16384)
    if len(draws) < degrees.max():
        draws = np.zeros(degrees.max())
    for step in steps:
        arc, drawn_from, drawn_to = 0, 0, 0
        for node in range(nodes):
            degree = degrees[node]
            if arc + degree > drawn_to:
                drawn_from, drawn_to = arc, min(arc + len(draws), len(receivers))
                if bound:
                    base = word + np.uint64(arc) * GAMMA
                    for k in range(drawn_to - arc):
                        draw = _scramble(base + np.uint64(k) * GAMMA) >> np.uint64(11)
                        draws[k] = np.int64(draw) * 2.0**-53
            own = np.uint64(arc - drawn_from)
            mean = 0.0
            for k in range(degree):
                mean += draws[own + np.uint64(k)]
            mean /= max(degree, 1)
            stretch, estimate = step * bound * degree / max(degree - 1, 1), estimates[node]
            for k in range(degree):
                perturbation = (draws[own + np.uint64(k)] - mean) * stretch
                received[np.uint32(receivers[np.uint64(arc + k)])] += estimate + perturbation
            arc += degree
        word += np.uint64(arc) * GAMMA
        for node in range(nodes):
            kept = (1 - mixing_weight * degrees[node]) * estimates[node]
            estimates[node], received[node] = kept + mixing_weight * received[node], 0.0
        for firm in range(len(actions)):
            action = actions[firm]
            revenue = intercept - slope * (nodes * estimates[firm]) - slope * action
            moved = action - step * (2 * firms[0, firm] * action + firms[1, firm] - revenue)
            actions[firm] = min(max(moved, firms[2, firm]), firms[3, firm])
            estimates[firm] += actions[firm] - action

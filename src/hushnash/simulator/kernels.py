"""Hot loops, compiled by Numba. Each stands for a definition elsewhere, and a test holds it equal.

Importing this module takes about half a second, so `accelerate` does it only when that pays.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from hushnash.arrays import Floats, Indices, Words
from hushnash.games.compiled import compiled
from hushnash.protocols import ring
from hushnash.simulator import stream

GAMMA = stream.GAMMA
_BATCH = 128  # links whose masks are drawn together, which lets the draws share instructions
_scramble: Any = numba.njit(inline="always")(stream.scramble)


def _on_elements(operation: str) -> Any:
    """`target[i] = target[i] OPERATION source[j]`, for arrays with three words a ring element.

    LLVM has integers of any width, so the processor's own carries do the work.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def place(array: int) -> Any:
            words = context.make_array(signature.args[array])(context, builder, arguments[array])
            row = builder.mul(arguments[array + 1], ir.IntType(64)(ring.WORDS))
            element = ir.IntType(8 * ring.BYTES).as_pointer()
            return builder.bitcast(builder.gep(words.data, [row]), element)

        target, source = place(0), place(2)
        operands = builder.load(target, align=8), builder.load(source, align=8)
        builder.store(getattr(builder, operation)(*operands), target, align=8)

    def typed(context: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
        assert target.layout == source.layout == "C"
        return numba.void(target, numba.int64, source, numba.int64), generate

    return intrinsic(typed)


_add, _subtract = _on_elements("add"), _on_elements("sub")


@compiled
def masked_shares(
    values: Floats, links: Indices, first: np.uint64, stride: np.uint64, shares: Words
) -> None:
    """Each node's share of one number. The mask of link k starts at state first + k * stride."""
    words = shares.reshape(-1)
    for node in range(len(values)):
        size = abs(values[node])
        high = np.floor(size * 2.0**-32)
        rest = (size - high * 2.0**32) * 2.0**32
        middle = np.floor(rest)
        low_word, middle_word = np.uint64((rest - middle) * 2.0**64), np.uint64(middle)
        # Minus x is (not x) + 1, and the one carries through the words of x that are zero.
        sign = np.uint64(values[node] < 0)
        flip, carry = np.uint64(0) - sign, sign & np.uint64(low_word == 0)
        words[3 * node] = (low_word ^ flip) + sign
        words[3 * node + 1] = (middle_word ^ flip) + carry
        words[3 * node + 2] = (np.uint64(high) ^ flip) + (carry & np.uint64(middle_word == 0))
    words[3 * len(values) :] = 0

    offsets, masks = np.empty(3 * _BATCH, np.uint64), np.empty(3 * _BATCH, np.uint64)
    for word in range(len(offsets)):
        offsets[word] = np.uint64(word // 3) * stride + np.uint64(word % 3) * GAMMA
    for start in range(0, len(links), _BATCH):
        state, batch = first + np.uint64(start) * stride, links[start : start + _BATCH]
        for word in range(len(masks)):
            masks[word] = _scramble(state + offsets[word])
        for link in range(len(batch)):
            _add(shares, batch[link, 0], masks, link)
            _subtract(shares, batch[link, 1], masks, link)


@compiled
def add_up(shares: Words, total: Words) -> None:
    """Put the sum of the shares in `total`. Sums in the ring are exact, so any order will do."""
    total[:] = 0
    for node in range(len(shares)):
        _add(total, 0, shares, node)


@compiled
def masked_sums(
    columns: Floats, links: Indices, first: np.uint64, stride: np.uint64, shares: Words, sums: Words
) -> None:
    """The sum of the shares of each of these columns, which use the room in `shares` in turn."""
    for column in range(len(columns)):
        masked_shares(columns[column], links, first, stride, shares)
        add_up(shares, sums[column])
        first += np.uint64(ring.WORDS) * GAMMA


@compiled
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

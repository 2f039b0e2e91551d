"""Links as real networks have them: one-way, changing, lossy and slow."""

from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError, listing

PAIR = "pair"
METROPOLIS = "metropolis"
_LONGEST_DELAY = 10_000  # rounds; every message that is under way is held in memory
_SUMS_TO_ONE = 1e-9  # the rounding that a sum of weights may have


@dataclass(frozen=True, eq=False)
class Links:
    """A graph with its faults, to pass in place of a network. The run's seed draws them.

    `graph` is a Network, a NetworkX graph, directed or not, or a matrix whose entry [i, j] says
    that i sends to j. A list of them take turns, a round each, and need be connected only together.

    `weights[i, j]` is the weight that i gives to what comes from j, in the order of the graph's
    nodes. It may also be a list with a matrix for each graph, one number for all links, or
    "metropolis". By default each link has 1 / (the most senders that any node hears + 1).

    Each message is lost with chance `loss`, and else takes from 0 to `delay` further rounds, each
    as likely. In each round a node is awake with chance `awake`; asleep, it neither talks nor
    moves. With `awake="pair"`, one node and one of its neighbours wake and weigh each other by a
    half. `gradient_noise` is the standard deviation of normal noise on every gradient.
    """

    graph: Any
    weights: Any = None
    loss: float = 0
    delay: int = 0
    awake: float | str = 1
    _: KW_ONLY
    gradient_noise: float = 0

    def __post_init__(self) -> None:
        if not (_is_number(self.loss) and 0 <= self.loss <= 1):
            raise InputError(f"loss must be a chance from 0 to 1, not {self.loss!r}.")
        if not (_is_number(self.delay, Integral) and 0 <= self.delay <= _LONGEST_DELAY):
            raise InputError(
                f"delay must be a whole number of rounds from 0 to {_LONGEST_DELAY:,}, "
                f"not {self.delay!r}."
            )
        chance = self.awake if _is_number(self.awake) else 0
        if not (0 < chance <= 1 or (isinstance(self.awake, str) and self.awake == PAIR)):  # type: ignore[operator]
            raise InputError(
                f'awake must be a chance above 0 and at most 1, or "{PAIR}", not {self.awake!r}.'
            )
        if not (_is_number(self.gradient_noise) and 0 <= self.gradient_noise < np.inf):
            raise InputError(f"gradient_noise must be 0 or more, not {self.gradient_noise!r}.")
        if self.awake == PAIR and self.weights is not None:
            raise InputError("A pair that wakes weighs each other by a half. Leave out weights.")

    @property
    def faults(self) -> dict[str, float | str]:
        """Those that it has, by name."""
        names = ("loss", "delay", "awake", "gradient_noise")
        return {n: getattr(self, n) for n in names if getattr(self, n) != getattr(Links, n)}


def _is_number(value: object, kind: type = Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


@dataclass(frozen=True, eq=False)
class Turn:
    """One of the graphs. `up` and `weights` have an entry for each arc, and `own` for each node."""

    up: Flags
    weights: Floats
    own: Floats


@dataclass(frozen=True, eq=False)
class Conditions:
    """`given` links in a game's numbering. `arcs` has the sorted (sender, receiver) pairs."""

    given: Links
    arcs: Indices
    turns: tuple[Turn, ...]

    @property
    def unreliable(self) -> str:
        """What a protocol that needs fixed, lossless, two-way links would miss; or nothing."""
        one_way = not np.isin(keys(self.arcs[:, ::-1]), keys(self.arcs)).all()
        changing = not all(turn.up.all() for turn in self.turns)
        shape = ["one-way links"] * one_way + ["graphs that take turns"] * changing
        return ", ".join([*shape, *self.given.faults])

    def cautions(self) -> list[str]:
        """A warning if mixing does not keep the mean."""
        for turn in self.turns:
            for ends in self.arcs.T:
                sums = turn.own + np.bincount(ends, turn.weights, len(turn.own))
                if np.abs(sums - 1).max() > _SUMS_TO_ONE:
                    return [
                        "The weights are not doubly stochastic, so mixing does not keep the mean. "
                        "An algorithm that counts on it will miss the equilibrium."
                    ]
        return []


def keys(arcs: Indices) -> Indices:
    """A number for each arc, in the arcs' sorted order."""
    return arcs[:, 0].astype(np.int64) << 32 | arcs[:, 1]


def even_turn(size: int, arcs: Indices, up: Flags, weight: float | str | None = None) -> Turn:
    """A turn with one weight on all links, or with Metropolis's."""
    heard = np.bincount(arcs[up, 1], minlength=size)
    most = int(heard.max())
    if weight == METROPOLIS:
        weights = up / (1 + np.maximum(heard[arcs[:, 0]], heard[arcs[:, 1]]))
    elif weight is None:
        weights = up / (most + 1)
    elif isinstance(weight, str) or not (0 < weight < np.inf and weight * most <= 1):
        raise InputError(
            f'weights must be a matrix, "{METROPOLIS}", or a number above 0 and at most '
            f"1/{max(most, 1)}, since a node hears {most} others. It is {weight!r}."
        )
    else:
        weights = up * float(weight)
    return Turn(up, weights, np.ones(size) - np.bincount(arcs[:, 1], weights, size))


def _weighted_turn(
    names: tuple[str, ...], arcs: Indices, up: Flags, given: Any, moved: Indices
) -> Turn:
    from scipy import sparse

    size = len(names)
    try:
        matrix = sparse.coo_array(given if sparse.issparse(given) else np.asarray(given, float))
    except TypeError, ValueError:
        matrix = None
    if matrix is None or matrix.shape != (size, size):
        raise InputError(f"weights must be a matrix of {size} by {size} numbers, a row a node.")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (np.isfinite(matrix.data) & (matrix.data > -_SUMS_TO_ONE)).all():
        raise InputError("weights must be finite, and none may be below 0.")
    if min(np.abs(matrix.sum(axis=axis) - 1).max() for axis in (0, 1)) > _SUMS_TO_ONE:
        raise InputError("The weights in each row, or else in each column, must add up to 1.")
    pairs = np.stack([moved[matrix.col], moved[matrix.row]], axis=1)
    loops, own, weights = matrix.col == matrix.row, np.zeros(size), np.zeros(len(arcs))
    own[pairs[loops, 0]] = matrix.data[loops]
    if len(stray := pairs[~loops & ~np.isin(keys(pairs), keys(arcs[up]))]):
        sender, receiver = (names[node] for node in stray[0])
        raise InputError(
            f"{receiver!r} gives weight to {sender!r}, which does not send to it. weights[i, j] is "
            "for what i gets from j, so the graph needs a link from j to i."
        )
    weights[np.searchsorted(keys(arcs), keys(pairs[~loops]))] = matrix.data[~loops]
    return Turn(up, weights, own)


def several(given: Any) -> bool:
    """Whether it is a list of graphs or matrices, and not one matrix written as lists."""
    if not isinstance(given, list | tuple):
        return False
    first = given[0] if given else None
    row = isinstance(first, list | tuple | np.ndarray) and len(first) and np.ndim(first[0]) == 0
    return not row


def conditions_of(
    links: Links, names: tuple[str, ...], graphs: list[Indices], moved: Indices
) -> Conditions:
    """`graphs` has each turn's arcs, and `moved` the place in `names` of each of their nodes."""
    graphs = [moved[each[each[:, 0] != each[:, 1]]] for each in graphs]
    joined = np.unique(keys(np.concatenate(graphs)))
    arcs, size = np.stack([joined >> 32, joined & 0xFFFFFFFF], axis=1), len(names)
    _require_reachable(names, arcs)
    weights = links.weights if several(links.weights) else [links.weights] * len(graphs)
    if len(weights) != len(graphs):
        raise InputError(f"There are {len(graphs)} graphs, but weights for {len(weights)}.")
    turns = []
    for graph, given in zip(graphs, weights, strict=True):
        up = np.isin(joined, keys(graph))
        if given is None or isinstance(given, str) or _is_number(given):
            turns.append(even_turn(size, arcs, up, given))
        else:
            turns.append(_weighted_turn(names, arcs, up, given, moved))
    return Conditions(links, arcs, tuple(turns))


def _require_reachable(names: tuple[str, ...], arcs: Indices) -> None:
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    size = len(names)
    graph = sparse.csr_array((np.ones(len(arcs)), tuple(arcs.T.astype(np.int32))), (size, size))
    for matrix, way in ((graph, "from {} to {}"), (graph.T, "from {1} to {0}")):
        cut_off = np.setdiff1d(np.arange(size), breadth_first_order(matrix, 0)[0])
        if len(cut_off):
            path = way.format(repr(names[0]), listing(names[node] for node in cut_off))
            raise InputError(f"No path of links leads {path}. Every node must reach every other.")

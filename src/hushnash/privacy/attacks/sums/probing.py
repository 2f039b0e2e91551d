"""A root of `masked` that asks questions of its own between those of the search.

The other nodes answer these as they do the search's, and the run still ends with the right
equilibrium. Each question follows from public facts and from earlier sums.
"""

from collections.abc import Callable, Generator

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.privacy.attacks.sums.curve import Curve, Demand
from hushnash.protocols import ring
from hushnash.protocols.masked.search.queries import Query, Reply, Shape, Stop
from hushnash.protocols.masked_sum import MaskedSum

Probes = Generator[Query, Floats]

MOST_TRACED = 200  # players; each has two corners, and each corner takes about five rounds
_MOST_PROBES = 3_000
_REACH = (0.3, 1.1, 3.7, 41.0, 1.3e3, 1.1e6)  # of the first probes, in sizes of the total
_GOLDEN = 0.381966  # where a gap is cut: no symmetry of a market puts a corner there
_GRID = 85  # trial totals, where the curve has no corners to look for
_GRID_REACH = 30.0  # times the equilibrium's total
_RIGID = 1e6  # times the first proximal weight: every reply then stays off its bounds


def _reply(shape: Shape, total: float) -> Reply:
    point = np.append(total, np.zeros(len(shape.bounds)))
    return Reply(point, point)


def _corners(own: Game, shape: Shape, centre: float) -> Probes:
    """Ask until every stretch of the others' summed replies is known, and each corner between."""
    scale, seen = shape.facts.total_scale, dict[float, float]()
    wanted = [centre + way * scale * reach for reach in _REACH for way in (-1, 1)]
    while wanted:
        for total in wanted:
            seen[total] = (yield _reply(shape, total))[0] - own.reply(np.array([total])).sum()
        curve = Curve.of(np.array([*seen]), np.array([*seen.values()]), scale, shape.players)
        cuts = curve.totals[:-1] + _GOLDEN * np.diff(curve.totals)
        wanted = []
        for k, corner in curve.gaps().items():
            sides = corner + curve.margin(corner) * np.array([-1, 1])
            wanted += [
                float(at) for at in ([cuts[k]] if np.isnan(corner) else sides) if at not in seen
            ]


def _grid(shape: Shape, centre: float) -> Probes:
    """Totals that crowd round the equilibrium's, and reach far to both sides."""
    spread = np.sinh(np.linspace(-2, 2, _GRID)) / np.sinh(2)
    if shape.facts.positive_total:
        totals = (centre or shape.facts.total_scale) * _GRID_REACH**spread
    else:
        size = abs(centre) or shape.facts.total_scale
        totals = centre + size * np.sign(spread) * (_GRID_REACH ** np.abs(spread) - 1)
    for total in totals:
        yield _reply(shape, total)


def _windows(shape: Shape) -> Probes:
    """Held to its anchor, each car spreads its need evenly, and so answers in all of its slots."""
    point = np.zeros(shape.unknowns)
    weight = _RIGID * float(shape.potential_weights(shape.dimension).max()) * shape.players
    yield Reply(point, point, proximal_weight=weight).with_slopes(shape.dimension)


def can_probe(game: Game) -> bool:
    """Whether any questions are written for this game."""
    return game.dimension == 1 or Form.of(game).windows() is not None


def _plan(public: Game, shape: Shape, done: int, query: Query) -> Probes | None:
    """The questions to put before the search's next one."""
    if Form.of(public).windows() is not None:  # before the anchors have moved
        return _windows(shape) if done == 1 and not isinstance(query, Stop) else None
    if not (can_probe(public) and isinstance(query, Stop)):
        return None
    if Demand.of(public) is not None and shape.players <= MOST_TRACED:
        return _corners(public, shape, float(query.result[0]))
    return _grid(shape, float(query.result[0]))


def probing_root(
    adder: type[MaskedSum], public: Game, players: int, most_rounds: int
) -> type[MaskedSum]:
    """The adder, with a root that holds the search back while it asks. `public` is its own game."""
    shape = Shape.of(public, players)

    class Probing(adder):  # type: ignore[misc, valid-type]
        added = 0
        probes: Probes | None = None

        def add(self, values: Floats, announce: Callable[[Limbs], Floats], length: int) -> Floats:
            def instead(total: Limbs) -> Floats:
                sums, answer = ring.decode(total), None
                self.added += 1
                if self.probes is None:
                    self.held = announce(total)[len(sums) :]
                    self.probes = _plan(public, shape, self.added, Query.decode(self.held, shape))
                else:
                    answer = sums
                return np.concatenate([sums, self.next_query(answer)])

            return super().add(values, instead, length)

        def next_query(self, answer: Floats | None) -> Floats:
            if self.probes is not None and self.added < min(most_rounds - 1, _MOST_PROBES):
                try:
                    return (
                        next(self.probes) if answer is None else self.probes.send(answer)
                    ).encode()
                except StopIteration:
                    pass
            self.probes = None
            return self.held

    return Probing

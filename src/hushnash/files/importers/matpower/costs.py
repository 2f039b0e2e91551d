"""A row of gencost as plants that each cost quadratic * x^2 + linear * x on [lower, upper]."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hushnash.errors import InputError

# A cost is convex but for rounding if it lies above its convex hull by no more than this
# share of its whole rise.
ROUNDING = 1e-4

_PIECEWISE, _POLYNOMIAL = 1, 2

Point = tuple[float, float]


@dataclass(frozen=True)
class Cost:
    """The generator's cost is `constant` plus that of the cheapest use of its plants."""

    plants: list[tuple[float, float, float, float]]  # quadratic, linear, lower, upper
    constant: float
    repaired: bool = False


def convert_cost(row: Sequence[float], lower: float, upper: float) -> Cost:
    """`row` is MODEL, STARTUP, SHUTDOWN, NCOST, the parameters, and any padding."""
    model, count = row[0], row[3]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"its cost model is {model:g}, not 1 (piecewise linear) or 2 (polynomial)")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (float(count).is_integer() and 0 <= needed <= len(row) - 4):
        raise InputError(f"NCOST is {count:g}, but its row has {len(row) - 4} parameters")
    parameters = row[4 : 4 + int(needed)]
    if not all(map(math.isfinite, parameters)):
        raise InputError("its cost has a number that is not finite")
    if model == _POLYNOMIAL:
        return _polynomial(parameters, lower, upper)
    return _piecewise(list(zip(parameters[::2], parameters[1::2], strict=True)), lower, upper)


def _polynomial(coefficients: Sequence[float], lower: float, upper: float) -> Cost:
    *higher, quadratic, linear, constant = [0.0, 0.0, 0.0, *coefficients]
    if any(higher):
        raise InputError(
            "its cost is cubic or higher, and a Cournot game's are quadratic. "
            "Make it piecewise linear (MATPOWER's poly2pwl), or write a formula game"
        )
    if quadratic >= 0:
        return Cost([(quadratic, linear, lower, upper)], constant)
    chord = linear + quadratic * (lower + upper)
    if not -quadratic * (upper - lower) / 4 <= ROUNDING * abs(chord) < math.inf:
        raise InputError(f"its cost is not convex: the quadratic coefficient is {quadratic:g}")
    return Cost([(0.0, chord, lower, upper)], constant - quadratic * lower * upper, repaired=True)


def _piecewise(points: list[Point], lower: float, upper: float) -> Cost:
    """The first plant runs from `lower` to the first kink, and each later one from 0 to its width.

    As in MATPOWER, the end segments go on past the end points.
    """
    points = list(dict.fromkeys(points))
    if len(points) == 1 and lower == upper == points[0][0]:
        return Cost([(0.0, 0.0, lower, upper)], points[0][1])
    if len(points) < 2 or any(b[0] <= a[0] for a, b in pairwise(points)):
        raise InputError("a piecewise-linear cost needs two or more points, in rising order of MW")
    first = min(max(sum(x <= lower for x, _ in points) - 1, 0), len(points) - 2)
    last = min(max(sum(x < upper for x, _ in points), first + 1), len(points) - 1)
    hull, repaired = _convex_hull(points[first : last + 1])
    slopes = [_slope(a, b) for a, b in pairwise(hull)]
    edges = [lower, *(x for x, _ in hull[1:-1]), upper]
    plants = [(0.0, slopes[0], lower, edges[1])]
    for slope, (start, stop) in zip(slopes[1:], pairwise(edges[1:]), strict=True):
        plants.append((0.0, slope, 0.0, stop - start))
    return Cost(plants, hull[0][1] - slopes[0] * hull[0][0], repaired)


def _convex_hull(points: list[Point]) -> tuple[list[Point], bool]:
    """The lower hull, and whether it differs from the points by more than arithmetic's error."""
    kept: list[int] = []
    for index, point in enumerate(points):
        while len(kept) > 1 and (
            _slope(points[kept[-2]], points[kept[-1]]) >= _slope(points[kept[-1]], point)
        ):
            kept.pop()
        kept.append(index)
    rise = sum(abs(b[1] - a[1]) for a, b in pairwise(points))
    gap, worst = 0.0, 0
    for start, stop in pairwise(kept):
        (x0, y0), slope = points[start], _slope(points[start], points[stop])
        for index in range(start + 1, stop):
            x, y = points[index]
            gap, worst = max((gap, worst), (y - y0 - slope * (x - x0), index))
    if gap > ROUNDING * rise:
        before, at, after = points[worst - 1 : worst + 2]
        raise InputError(
            f"its cost is not convex: at {at[0]:g} MW the marginal cost falls "
            f"from {_slope(before, at):g} to {_slope(at, after):g}"
        )
    return [points[index] for index in kept], gap > 1e-12 * rise


def _slope(a: Point, b: Point) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])

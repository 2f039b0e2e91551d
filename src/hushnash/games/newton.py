"""Newton's method for one player's conditions: gradient(x).(y - x) >= 0 for all y in its set.

Each step minimises a quadratic model over the set. The model's curvature is measured, so the steps
do not depend on the units of a coordinate, and one step solves a quadratic cost. All players step
together, but nothing that one of them computes depends on another.
"""

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.games.region import Region

Field = Callable[[Floats], Floats]

_MOST_STEPS = 600  # a few suffice, unless the Jacobian is far from symmetric
_ROUNDING = 2e-15
_NUDGE = 1e-3  # of a coordinate: long enough to rise above rounding, and Newton mends the rest
_SAME = 1e-4  # two measures of a diagonal agree this well, unless coordinates are coupled
# Where the cost is flat, a step goes this many times a coordinate's size. The reach then grows.
_FIRST_REACH, _GROWTH, _LONGEST_REACH = 1e6, 1e3, 1e12
_MISFIT = 0.01  # the error of the model along a step at which it is measured again
_OVERSHOOT = 1.5  # a step is refused if the curvature along it is this many times the model's
_CLEAR = 1e-8  # a slope below this part of its terms may be the noise of a difference quotient
_UPHILL = 1e-12  # of a cost's terms: no true step rises, so one that does has lost its digits
# As parts of the step that would be taken without constraints: a smaller rise of the cost is
# rounding, and a shorter step is no step.
_LOST, _NO_STEP = 1e-13, 1e-25
_CANCELLED = 1e-11  # of a coordinate: what a step to 0 leaves of it, and would never be rid of
_NOISIEST = 1e-6  # the largest such part at which a player who makes no progress has settled


class _Model:
    """Each player's Jacobian of `gradient`, and a positive definite metric made from it."""

    def __init__(self, gradient: Field, shape: tuple[int, ...], upper: Floats | float) -> None:
        self.gradient, self.upper = gradient, upper
        self.coupled = np.zeros(shape[0], dtype=bool)
        self.diagonal, self.sizes = np.zeros(shape), np.ones(shape)
        self.matrix = np.zeros((shape[0], 0, 0))  # filled only if some player is coupled

    def measure(self, players: Flags, point: Floats, value: Floats) -> None:
        """Two calls of `gradient` if no coordinate affects another, and else one more for each."""
        width = point.shape[1]
        self.sizes = np.where(players[:, None] & (point != 0), np.abs(point), self.sizes)
        nudges = _NUDGE * self.sizes
        nudges = np.where(point + nudges > self.upper, -nudges, nudges)

        def change(move: Floats) -> Floats:
            ahead = self.gradient(point + move) - value
            undefined = players[:, None] & ~np.isfinite(ahead).all(axis=1, keepdims=True)
            if undefined.any():
                ahead = np.where(undefined, value - self.gradient(point - move), ahead)
            return np.where(np.isfinite(ahead), ahead, 0.0)

        uneven = nudges * (1 + 0.05 * np.cos(1 + np.arange(width) ** 2))
        diagonal = change(nudges) / nudges
        doubt = _SAME * np.abs(diagonal) + 10 * _ROUNDING * np.abs(value / nudges)
        coupled = players & (np.abs(change(uneven) / uneven - diagonal) > doubt).any(axis=1)
        if coupled.any():
            if not self.matrix.size:
                self.matrix = np.zeros((len(point), width, width))
            for index, axis in enumerate(np.eye(width)):
                column = change(nudges * axis) / nudges[:, index, None]
                self.matrix[coupled, :, index] = column[coupled]
                diagonal[coupled, index] = column[coupled, index]
        self.diagonal[players], self.coupled[players] = diagonal[players], coupled[players]

    def times(self, vectors: Floats, size: bool = False) -> Floats:
        """The Jacobian times a vector for each player, or with `size` the sum of the terms."""
        each = np.abs if size else np.asarray
        product = each(self.diagonal * vectors)
        if self.coupled.any():
            product[self.coupled] = np.matvec(
                each(self.matrix[self.coupled]), each(vectors[self.coupled])
            )
        return product

    def metric(self, players: Indices, point: Floats, value: Floats, reach: Floats) -> Floats:
        """For players who are all coupled, or none of them."""
        sizes = np.maximum(self.sizes[players], np.abs(point[players]))
        reach, own = reach[players, None], np.abs(self.diagonal[players])
        flat = np.abs(value[players]) / sizes
        stake = ((own + flat) * sizes**2).max(axis=1, keepdims=True)
        flat = np.where(own + flat > 0, flat, np.where(stake > 0, stake, 1.0) / sizes**2)
        diagonal = np.maximum(own, flat / reach)
        if not self.coupled[players[0]]:
            return diagonal
        units = np.sqrt(diagonal[:, :, None] * diagonal[:, None, :])
        scaled = self.matrix[players] / units
        places = np.arange(point.shape[1])
        scaled[:, places, places] = np.copysign(1.0, scaled[:, places, places])
        bends, axes = np.linalg.eigh((scaled + scaled.mT) / 2)
        bends = np.maximum(np.abs(bends), 1 / reach)[:, None, :]
        # With S and K the symmetric and skew parts, S + K'(1/S)K makes each step a contraction.
        turned = (scaled - scaled.mT) @ axes / 2
        metric = (axes * bends) @ axes.mT + (turned / bends) @ turned.mT
        return (metric + metric.mT) / 2 * units


def stationary(
    gradient: Field, region: Region, start: Floats, lower: Floats | float, upper: Floats | float
) -> tuple[Floats, Flags]:
    """Each player's last point, and whether it settled there. Steps stop at `lower` and `upper`."""
    point, value = start, gradient(start)
    busy = np.asarray(np.isfinite(value).all(axis=1))
    settled, stale = np.zeros_like(busy), busy.copy()
    model = _Model(gradient, start.shape, upper)
    reach, damping = np.full(len(start), _FIRST_REACH), np.ones(len(start))
    shortest, stalls = np.full(len(start), np.inf), np.zeros(len(start))
    for _ in range(_MOST_STEPS):
        if stale.any():
            model.measure(stale, point, value)
        trial, (modelled, unconfined) = point.copy(), np.zeros((2, len(start)))
        for players in map(np.flatnonzero, (busy & model.coupled, busy & ~model.coupled)):
            if len(players):
                metric = (model.metric(players, point, value, reach).T * damping[players]).T
                found = region.select(players).step(point[players], value[players], metric)
                trial[players] = found
                step = np.clip(trial, lower, upper)[players] - point[players]
                bent = metric * step if metric.ndim == 2 else np.matvec(metric, step)
                modelled[players] = np.vecdot(step, bent)
                own = metric if metric.ndim == 2 else np.diagonal(metric, axis1=1, axis2=2)
                unconfined[players] = np.vecdot(value[players], value[players] / own)
        trial = np.clip(
            np.where(np.abs(trial) < _CANCELLED * np.abs(point), 0.0, trial), lower, upper
        )
        busy &= np.isfinite(trial).all(axis=1)
        trial = np.where(busy[:, None], trial, point)
        move, terms = trial - point, np.abs(value) + model.times(point, size=True)

        # The slope along the step, as a part of the terms that it is the sum of.
        fall = -np.vecdot(value, move) - _ROUNDING * np.vecdot(np.abs(value), np.abs(point))
        slope = np.nan_to_num(np.maximum(fall, modelled) / np.vecdot(terms, np.abs(move)))
        stalls = np.where(modelled < shortest, 0, stalls + 1)
        shortest = np.minimum(shortest, np.where(damping > 1, np.inf, modelled))
        done = busy & (slope <= np.minimum(_ROUNDING * 10.0**stalls, _NOISIEST))

        trial_value = gradient(trial)
        defined = np.isfinite(trial_value).all(axis=1)
        curved, expected = np.vecdot(move, trial_value - value), np.vecdot(move, model.times(move))
        clear = slope > _CLEAR
        taken = busy & defined & ~(clear & (curved > _OVERSHOOT * np.maximum(modelled, fall)))
        uphill = -fall > _UPHILL * np.vecdot(np.abs(value), np.abs(point))
        lost = (uphill & (-fall <= _LOST * unconfined)) | (modelled < _NO_STEP**2 * unconfined)
        taken, done = taken & ~(uphill | lost), done | (busy & lost)
        point = np.where(taken[:, None], trial, point)
        value = np.where(taken[:, None], trial_value, value)
        settled, busy = settled | done, busy & ~done
        if not busy.any():
            break
        stale = busy & taken & clear & (np.abs(curved - expected) > _MISFIT * modelled)
        flat = taken & (expected < (1 - _MISFIT) * modelled / damping)
        reach = np.where(flat, np.minimum(reach * _GROWTH, _LONGEST_REACH), reach)
        too_long = np.where(defined, np.clip(curved / modelled, 2, _GROWTH), 4.0)
        needed = np.maximum(np.nan_to_num(fall / modelled), 1.0)  # more, if a bound cut the step
        eased = np.where(stale, np.sqrt(damping), damping) / 4
        damping = np.where(taken, np.maximum(eased, 1.0), damping * too_long * needed)
        busy &= np.isfinite(damping)
    return point, settled

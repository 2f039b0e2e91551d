"""Douglas-Rachford splitting on shares. It looks at no data to decide what to do.

With the penalty rho and the state v, one step is

    z = clip((rho v - linear) / (rho + quadratic), lower, upper)        secret
    v = v + 1.875 (G (2 z - v) - z)                                     public; see geometry.py

where a pair pulls on its source, and is its weight times the source's z. At a fixed point z is the
equilibrium, and rho (v - z) are the prices.

A *rung* is many steps at one penalty. Its first step is done to 40 bits. The others work on the
difference from that one, with factors of 20 bits, which takes a third of the trips. Near the end
the difference is small, so the factors' rounding leaves no trace in the result.
"""

from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.protocols.vault import fixed
from hushnash.protocols.vault.arithmetic import Masked, WholeRows
from hushnash.protocols.vault.dealing import Ring
from hushnash.protocols.vault.deposits import Players
from hushnash.protocols.vault.fixed import HALF, joined
from hushnash.protocols.vault.geometry import PAIR_WEIGHT, RELAXATION, Geometry
from hushnash.protocols.vault.usage import Usage

# A difference has 36 bits after the point, and 56 after a product. That leaves it a range of 64.
# One that goes beyond is wrong but bounded, and the method converges from any state.
_QUICK = 36
_WIDEN = np.uint64(_QUICK + HALF - fixed.BITS)
_ROUGH_SIGN, _FINE_SIGN = 32, 48  # bits of a comparison; they leave 25 and 41 after the point
_FAR_BOUND = 32.0  # a bound that is further away is put here for one rung
_RELAXATION = fixed.encode(RELAXATION, HALF)
_WEIGHT_BITS = 16  # the weights of a rung's mean add up to this power of two


@dataclass(frozen=True, eq=False)
class Step:
    """A step from `state`: its `point` z, its `move`, and by how much z passed each bound."""

    state: Ring
    point: Ring
    move: Ring
    beyond: Ring
    clipped: Ring


class Splitting:
    """Shares are flat, in the order of the state. Those of entries and limits lack the pairs."""

    def __init__(self, players: Players) -> None:
        self.on, self.terms = on, terms = players.on, players.terms
        self.geometry = geometry = Geometry(terms, players.count)
        self._quadratic, self._linear, self._lower, self._upper = (
            players.field(name)[:, geometry.entries]
            for name in ("quadratic", "linear", "lower", "upper")
        )
        self.usage = Usage(players, geometry)
        self._equations = WholeRows(geometry.equations)
        self._correction = on.map_of(RELAXATION * geometry.correction)
        self._take_weights()
        self.aim(0.0)

    def _take_weights(self) -> None:
        on, weights = self.on, self.usage.weights
        self._quick_weights = self._coarse(weights)
        self._pulls = on.scaled(weights, PAIR_WEIGHT)
        self._stiffness = self._folded(on.product(self._pulls, weights), 0 * self._linear)
        self._gains: dict[float, tuple[Ring, Masked, Ring]] = {}

    def aim(self, margin: float) -> None:
        """Aim inside each limit that is no equality, by this part of its bound."""
        geometry, self.margin, self._room = self.geometry, margin, self.usage.rooms(margin)
        lower, upper = joined(self._lower), joined(self._upper, self._room)
        self._ends = joined(lower[:, geometry.bounded_below], -upper[:, geometry.bounded_above])

    def adapted(self, state: Ring, point: Ring) -> tuple[Ring, Ring]:
        """Scale the limits by their usage at this point. The state keeps its point and prices."""
        if not self.terms.weighted:
            return state, point
        pairs, players = self.geometry.pairs, self.geometry.players
        changes = self.usage.adapt(self._at_sources(point[:, pairs * players :]))
        self._take_weights()
        parts = point.copy(), state - point
        for flat, change in zip(parts, changes, strict=True):
            rows, limits = self.parts(flat)
            rows[:, :pairs] = self.on.product(rows[:, :pairs], change[:, :pairs, None])
            limits[:] = self.on.product(limits, change[:, pairs:])
        return parts[0] + parts[1], parts[0]

    def parts(self, flat: Ring) -> tuple[Ring, Ring]:
        """The players' rows and the limits' numbers, as views."""
        players, end = self.geometry.players, flat.shape[1] - len(self.usage.bounds)
        return flat[:, :end].reshape(len(flat), end // players, players), flat[:, end:]

    def _folded(self, pairs: Ring, entries: Ring) -> Ring:
        """Add each pair to its source, in place."""
        for layer in self.geometry.layers:
            entries[:, self.geometry.sources[layer]] += pairs[:, layer]
        return entries

    def _unclipped(self, products: Ring) -> Ring:
        rows, geometry = self.parts(products)[0], self.geometry
        self._folded(rows[:, : geometry.pairs], rows[:, geometry.pairs :])
        return products[:, geometry.pairs * geometry.players :]

    def _outward(self, values: Ring) -> Ring:
        """For each bound, its number, with the sign that makes it grow beyond that bound."""
        below, above = self.geometry.bounded_below, self.geometry.bounded_above
        return np.concatenate([-values[:, below], values[:, above]], axis=1)

    def _pulled_back(self, values: Ring, clipped: Ring) -> Ring:
        below, above = self.geometry.bounded_below, self.geometry.bounded_above
        values[:, below] += clipped[:, : below.stop - below.start]
        values[:, above] -= clipped[:, below.stop - below.start :]
        return values

    def _at_sources(self, entries: Ring) -> Ring:
        return self.parts(entries)[0].take(self.geometry.sources, axis=1)

    def _coarse(self, shares: Ring) -> Masked:
        return self.on.hide(self.on.rescale(shares, fixed.BITS - HALF).shares)

    def set_penalty(self, penalty: float) -> None:
        on, geometry, self.penalty = self.on, self.geometry, penalty
        if penalty not in self._gains:
            per_cost, ones = geometry.size[:, None] ** 2 / penalty, np.ones(self._linear.shape[1:])
            gain = on.inverse(
                on.public(ones) + self._stiffness + on.scaled(self._quadratic, per_cost)
            )
            free = on.public(1.0 * ~self.terms.limits.equalities)
            gains = joined(on.product(self._pulls, gain[:, geometry.sources]), gain, free)
            start = -on.product(gain, on.scaled(self._linear, per_cost))
            self._gains[penalty] = gains, self._coarse(gains), start
        mean, constant = geometry.of_mean(penalty)
        self.farthest = geometry.farthest(mean)
        self._of_mean = [*map(on.map_of, [*mean[:-1], RELAXATION * mean[-1]])]
        self._constant = on.public(RELAXATION * constant)

    def first_state(self) -> Ring:
        geometry = self.geometry
        rows = np.repeat(geometry.start(self.penalty), geometry.players)
        return self.on.public(np.concatenate([rows, 0 * self.usage.bounds]))

    def _add_map(self, move: Ring, corrections: Ring, common: Ring) -> Ring:
        """Add what G does beyond keeping each player's rows as they are."""
        (rows, limits), count = self.parts(move), self.geometry.rows
        rows[:, self.geometry.corrected] -= corrections
        rows += common[:, :count]
        limits += common[:, count:, 0]
        return move

    def _kept(self, reflected: Ring, point: Ring) -> Ring:
        """The rest of G (2 z - v) - z."""
        kept = reflected - point
        self.parts(kept)[1][:] = -self.parts(point)[1]
        return kept

    def step(self, state: Ring) -> Step:
        """One step to 40 bits."""
        on, (gains, _, start) = self.on, self._gains[self.penalty]
        start = joined(start, self._room * self.terms.limits.equalities)
        unclipped = self._unclipped(on.product(state, gains)) + start
        beyond = self._outward(unclipped) + self._ends
        clipped = on.above(beyond)
        point = self._pulled_back(unclipped, clipped)
        point = joined(on.product(self.usage.weights, self._at_sources(point)), point)
        rows, limits = self.parts(reflected := 2 * point - state)
        common = joined(on.summed(rows, self.geometry.shift), limits)[:, :, None]
        for matrix in self._of_mean:
            common = on.mapped(matrix, common)
        move = self._add_map(
            on.scaled(self._kept(reflected, point), RELAXATION),
            on.mapped(self._correction, self._equations @ rows),
            common + self._constant[:, :, None],
        )
        self.last = Step(state, point, move, beyond, clipped)
        return self.last

    def rung(self, first: Step, steps: int, rough: bool = False) -> tuple[Ring, Ring]:
        """The mean state and point of the second half of the steps, which cancels their swings."""
        on, gains = self.on, self._gains[self.penalty][1]
        far = on.public(np.full(first.beyond.shape[1:], _FAR_BOUND))
        over, under = on.above(
            np.stack([first.beyond - far, -first.beyond - far], axis=1)
        ).swapaxes(0, 1)
        beyond = on.hide((first.beyond - over + under) << _WIDEN)
        clipped, drift = (first.clipped - over) << _WIDEN, first.move << _WIDEN
        wide, sums = drift.copy(), np.zeros((2, *drift.shape), np.uint64)
        for weight in _weights(steps):
            state = on.rescale(wide, HALF)
            unclipped = self._unclipped(on.times(state, gains))
            outward = on.hide(unclipped).each(self._outward) + beyond
            more = on.positive_part(outward, _ROUGH_SIGN if rough else _FINE_SIGN) - clipped
            point = self._with_pairs(on.rescale(self._pulled_back(unclipped, more), HALF))
            wide += drift
            self._add_quick_move(wide, 2 * point - state.shares, point)
            if weight:
                sums[0] += weight * state.shares
                sums[1] += weight * point
        means = on.rescale(sums.swapaxes(0, 1), _QUICK + _WEIGHT_BITS - fixed.BITS).shares
        return first.state + means[:, 0], first.point + means[:, 1]

    def _with_pairs(self, entries: Masked) -> Ring:
        if not self.geometry.pairs:
            return entries.shares
        pairs = self.on.times(entries.each(self._at_sources), self._quick_weights)
        return joined(self.on.rescale(pairs, HALF).shares, entries.shares)

    def _add_quick_move(self, wide: Ring, reflected: Ring, point: Ring) -> None:
        (rows, limits), shift = self.parts(reflected), self.geometry.shift
        sums = rows.sum(axis=2)
        sums = self.on.rescale(sums, shift).shares if shift else sums
        common = self._of_mean[0].high @ np.concatenate([sums, limits], axis=1)[:, :, None]
        for matrix in self._of_mean[1:]:
            common = matrix.high @ self.on.rescale(common, HALF).shares
        wide += _RELAXATION * self._kept(reflected, point)
        self._add_map(wide, self._correction.high @ (self._equations @ rows), common)

    def carried(self, state: Ring, point: Ring, penalty: float) -> Ring:
        """Go to another penalty, with the state that has the same point and the same prices."""
        if penalty != self.penalty:
            state = point + self.on.scaled(state - point, self.penalty / penalty)
        if penalty != self.penalty or not self._gains:
            self.set_penalty(penalty)
        return state

    def price_per_excess(self) -> Floats:
        """A limit's price is this times its factor, times its number's excess over its point."""
        return self.penalty * self.geometry.limit_weights


def _weights(steps: int) -> list[int]:
    """Whole numbers that rise and fall smoothly over the second half of a rung."""
    count = steps // 2
    shape = [(k * (count + 1 - k)) ** 2 for k in range(1, count + 1)]
    whole = sum(shape)
    weights = [(each << _WEIGHT_BITS) // whole for each in shape]
    weights[count // 2] += (1 << _WEIGHT_BITS) - sum(weights)
    return [0] * (steps - count) + weights

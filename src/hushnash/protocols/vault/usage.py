"""The limits on shares, each scaled by a secret power of two.

The steps are quickest where a limit's weights are near 1, and nobody knows their size. So a limit
is first scaled by its largest weight. But that one may be an idle plant's. After each pass it is
therefore scaled by the weights that make up its usage, as far as the range of the numbers allows.
"""

import numpy as np

from hushnash.protocols.vault.dealing import Ring
from hushnash.protocols.vault.deposits import Players
from hushnash.protocols.vault.fixed import NEARER, joined
from hushnash.protocols.vault.geometry import Geometry

_FIRST_BITS, _MORE_BITS = 13, 6  # the most doublings by the largest weight, and by those in use
FACTOR_BITS = _FIRST_BITS + _MORE_BITS
_SLACKEST = 2.0**12  # a limit with more room than this for each player cannot bind


class Usage:
    """`weights` are the pairs', and `factors` the multipliers'. `offsets` is a mean, not scaled."""

    def __init__(self, players: Players, geometry: Geometry) -> None:
        self.on, self.terms, self.geometry = on, terms, _ = players.on, players.terms, geometry
        units = terms.unit("offsets")[terms.dimension :]
        self.bounds = np.clip(terms.limits.bounds / units / players.count, -_SLACKEST, _SLACKEST)
        self.weights = players.field("weights")
        offsets = on.summed(players.field("offsets")[:, terms.dimension :], geometry.shift)
        self.offsets = on.scaled(offsets, geometry.to_mean)
        self.factors, self.inverse_factors = (on.public(np.ones(len(units))) for _ in range(2))
        index = terms.programme.structure.columns["weights"].index
        for span, pairs in terms.weighted:
            distinct = pairs[np.unique(index[pairs], return_index=True)[1]]
            room = on.public(self.bounds[span]) - self.offsets[:, span]
            sizes = joined(self.weights[:, distinct], on.scaled(room, 1 / _SLACKEST))
            factor, inverse = on.normaliser(on.largest(on.size(sizes)[:, None]), _FIRST_BITS)
            self.factors[:, span], self.inverse_factors[:, span] = factor, inverse
            self.weights[:, pairs] = on.product(self.weights[:, pairs], factor[:, None])
        self._first = self.weights.copy(), self.factors.copy(), self.inverse_factors.copy()
        self._last = on.public(np.ones((len(terms.weighted), 2)))  # further factors, and inverses

    def rooms(self, margin: float) -> Ring:
        """The most scaled mean usage, this part of the bound inside each limit but equalities."""
        inside = margin * np.abs(self.bounds) * ~self.terms.limits.equalities
        return self.on.product(self.on.public(self.bounds - inside) - self.offsets, self.factors)

    def adapt(self, sources: Ring) -> tuple[Ring, Ring]:
        """Scale anew, given each pair's source. Returns by how much, and the inverse of that.

        Each has a column for every pair, and then one for every multiplier.
        """
        on, geometry, (weights, factors, inverses) = self.on, self.geometry, self._first
        changes = on.public(np.ones((2, geometry.pairs + len(self.bounds))))
        powers = 2.0 ** np.arange(min(_MORE_BITS, geometry.spare_bits) + 1)
        for number, (span, pairs) in enumerate(self.terms.weighted):
            used = on.size(on.product(weights[:, pairs], sources[:, pairs]))
            both = np.stack([used, on.product(used, on.size(weights[:, pairs]))], axis=1)
            # The second over the first is the mean weight, by what each pair uses.
            sums = on.summed(both, geometry.shift).sum(axis=2)
            small = on.scaled(sums[:, 1:], powers[:-1]) - on.scaled(sums[:, :1], NEARER)
            now = np.stack(on.power(small, powers), axis=1)
            self.weights[:, pairs] = on.product(weights[:, pairs], now[:, :1, None])
            self.factors[:, span] = on.product(factors[:, span], now[:, :1])
            self.inverse_factors[:, span] = on.product(inverses[:, span], now[:, 1:])
            places = np.concatenate([pairs, geometry.pairs + np.arange(span.start, span.stop)])
            changes[:, :, places] = on.product(now, self._last[:, number, ::-1])[:, :, None]
            self._last[:, number] = now
        return changes[:, 0], changes[:, 1]

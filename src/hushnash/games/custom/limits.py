"""Shared limits where players add A_i x_i to the total."""

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.limits import AnyLimits, Limit, Limits, checked


class WeightedLimits(Limits):
    """A limit holds in each coordinate of the total, or weighs x itself if its usage is (N, n)."""

    def __init__(self, limits: AnyLimits, contribution: Floats) -> None:
        players, dimension, width = contribution.shape
        if isinstance(limits, list | tuple):
            limits = [
                checked(limit, players, width if np.ndim(limit.usage) == 2 else dimension)
                if isinstance(limit, Limit)
                else limit
                for limit in limits
            ]
        super().__init__(limits, players, width, dimension)
        rows = [
            part.weights[:, None, :] if part.summed else part.weights[:, :, None] * contribution
            for part in self.parts
        ]
        self._rows = np.concatenate([contribution[:, :0], *rows], axis=1)
        self._offsets = np.zeros(self._rows.shape[:2])
        for part, span in zip(self.parts, self.spans, strict=True):
            self._offsets[:, span] = part.offset

    def used(self, decisions: Floats, owner: Indices, *, offsets: bool = True) -> Floats:
        return np.matvec(self._rows, decisions) + offsets * self._offsets

    def column(self, multiplier: int) -> Floats:
        return self._rows[:, multiplier]

    def weights(self) -> Floats:
        return np.abs(self._rows).max(axis=2)

    def charge(self, multipliers: Floats) -> Floats | float:
        return multipliers @ self._rows if self.parts else 0.0

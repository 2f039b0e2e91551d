"""What a home has besides its devices: its own load, its solar panels and its fuse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Meters:
    """A row for each home, in kW. `load` and `solar` have a column a slot, and `fuse` has one."""

    load: Floats
    solar: Floats
    fuse: Floats

    @classmethod
    def bare(cls, homes: int, slots: int) -> Meters:
        """Of homes that have nothing but their devices."""
        nothing = np.broadcast_to(0.0, (homes, slots))
        return cls(nothing, nothing, np.full((homes, 1), np.inf))

    @classmethod
    def joined(cls, parts: Sequence[Meters]) -> Meters:
        return cls(
            *map(np.concatenate, zip(*((p.load, p.solar, p.fuse) for p in parts), strict=True))
        )

    @property
    def own(self) -> Floats:
        """The net draw while all devices are idle."""
        return self.load - self.solar

    def select(self, homes: Indices) -> Meters:
        return Meters(self.load[homes], self.solar[homes], self.fuse[homes])

"""The public terms of a market: the shape of a deposit, its units, and the range of each number.

On shares, a decision is a part of `largest` and a price a part of `price`. Each limit has a unit of
usage too. None of them depends on the tariff, the base load or who takes part.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError
from hushnash.games.limits import Limits
from hushnash.games.programme.data import FIELDS, Padding, Programme
from hushnash.protocols.vault.dealing import SEED_BYTES

# The largest number of each field, in these units. With the least penalty, they keep every number
# of a step within the range of fixed.py.
STEEPEST, DEAREST = 2.0**12, 2.0**10
HEAVIEST, LARGEST_OFFSET = 2.0**14, 2.0**12  # of a limit's usage
LARGEST_FACTOR = 2.0  # of a pair that is no limit's, such as an efficiency
# Times an entry's reach. A missing bound is put here, and a result must stay well inside it.
STAND_IN, WELL_INSIDE = 2.0, 1.5
MOST_NUMBERS = 6_000  # entries, pairs and multipliers; the public maps grow as their square
MOST_PLAYERS = 500_000  # whose sum still fits in a word during the steps
# Of `tol`: the residual that counts as converged. Where costs tie, `verify` takes a price to be
# right to 1e-3 of its own tolerance, and this leaves a factor of ten.
_RESIDUAL = 1e-4
_SMALL_DECISION = 2.0**-5  # of `largest`: the grid is as fine as the residual of such a decision
_FINEST_GRID = 36  # bits after the point; the steps keep no more


def power_of_two(value: float) -> float:
    """The next one up, found in a way that is the same on every host."""
    fraction, exponent = math.frexp(value)
    return math.ldexp(1.0, exponent - (fraction == 0.5))


@dataclass(frozen=True, eq=False)
class Terms:
    """`programme` has the block's players, but nothing here depends on its secrets."""

    programme: Programme
    limits: Limits
    padding: Padding
    largest: float
    price: float
    tol: float
    passes: int

    def __post_init__(self) -> None:
        structure = self.programme.structure
        count = structure.shared.shape[1] + len(self.limits)
        if count > MOST_NUMBERS:
            raise InputError(
                f"Under vault each player of this game would have {count:,} entries and limits, "
                f"and the most is {MOST_NUMBERS:,}. Lower units, name fewer features, drop limits "
                "that cannot bind, or use the masked protocol."
            )
        offsets = structure.columns["offsets"]
        assert (offsets.index[: self.dimension] < 0).all()
        assert not offsets.public[: self.dimension].any()

    @property
    def dimension(self) -> int:
        return len(self.programme.base)

    @property
    def residual(self) -> float:
        """The longest step that counts as converged, as a part of a typical decision."""
        return self.tol * _RESIDUAL

    @property
    def grid_bits(self) -> int:
        """What is opened is rounded to this many bits after the point."""
        return min(-math.frexp(self.residual * _SMALL_DECISION)[1] + 1, _FINEST_GRID)

    @cached_property
    def weighted(self) -> list[tuple[slice, Indices]]:
        """Each limit with secret weights: its multipliers, and its pairs."""
        structure, found = self.programme.structure, []
        rows, pairs = (
            structure.shared.row - self.dimension,
            structure.shared.column - structure.entries,
        )
        for span in self.limits.spans:
            own = np.unique(pairs[(rows >= span.start) & (rows < span.stop) & (pairs >= 0)])
            found += [(span, own)] if len(own) else []
        return found

    @cached_property
    def usage_units(self) -> Floats:
        """For each multiplier: a public weight, or else a guess at a secret one from the bound."""
        shared, units = self.programme.structure.shared, np.zeros(self.dimension + len(self.limits))
        np.maximum.at(units, shared.row, np.abs(shared.value))
        units = np.where(units > 0, units, 1.0)[self.dimension :]
        for span, _ in self.weighted:
            guess = np.abs(self.limits.bounds[span]).max() / self.programme.scale.typical
            units[span] = power_of_two(guess / self.largest) if guess else 1.0
        return units

    @cached_property
    def weight_units(self) -> Floats:
        units = np.ones(len(self.programme.structure.sources))
        for span, pairs in self.weighted:
            units[pairs] = self.usage_units[span.start]
        return units

    @cached_property
    def published(self) -> Flags:
        """The multipliers whose usage is opened."""
        flags = np.zeros(len(self.limits), bool)
        for part, span in zip(self.limits.parts, self.limits.spans, strict=True):
            flags[span] = part.publish
        return flags

    def unit(self, field: str) -> Floats:
        """What 1 stands for, in each place of a field."""
        if field == "weights":
            return self.weight_units
        if field == "offsets":
            return self.largest * np.concatenate([np.ones(self.dimension), self.usage_units])
        units = {"quadratic": self.price / self.largest, "linear": self.price}
        return np.full(self.programme.structure.entries, units.get(field, self.largest))

    def most(self, field: str) -> Floats:
        """The largest size of a number in each place of a field."""
        structure = self.programme.structure
        if field in ("lower", "upper"):
            return STAND_IN * structure.reach
        if field == "weights":
            most = np.full(len(structure.sources), LARGEST_FACTOR)
            for _, pairs in self.weighted:
                most[pairs] = HEAVIEST
            return most
        most_of = {"quadratic": STEEPEST, "linear": DEAREST, "offsets": LARGEST_OFFSET}
        return np.full(len(structure.columns[field].index), most_of[field])

    def places(self, field: str) -> Indices:
        """For each secret of a field, the first place that it fills."""
        secrets, first = np.unique(self.programme.structure.columns[field].index, return_index=True)
        return first[secrets >= 0]

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each field's secrets lie among a deposit's words. Word 0 is the digest."""
        sizes = {field: len(self.places(field)) for field in FIELDS}
        sizes["point"] = self.programme.structure.entries
        ends = np.cumsum([1, *sizes.values()]).tolist()
        return {field: slice(ends[k], ends[k + 1]) for k, field in enumerate(sizes)}

    @property
    def words(self) -> int:
        return self.spans["point"].stop

    @property
    def deposit_bytes(self) -> tuple[int, int]:
        """The length of what each server gets from a player. The first gets only a seed."""
        return SEED_BYTES, 8 * self.words

    @cached_property
    def digest(self) -> int:
        """A word that differs if a player has written its deposit on other terms."""
        structure = self.programme.structure
        parts: list[np.ndarray] = [structure.columns[field].index for field in FIELDS]
        parts += [structure.sources, self.programme.slope, self.usage_units]
        parts += [np.array([self.largest, self.price, *structure.equations.shape])]
        data = b"".join(part.astype("<f8").tobytes() for part in parts)
        return int.from_bytes(hashlib.sha256(data).digest()[:7], "little")

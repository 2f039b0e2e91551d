"""The one form of every game with a linear price.

Player i chooses its *entries* e: its decisions, and some linear rows of them, such as the energy
that a car takes or what a battery holds. At the total s and the limits' prices p, its reply is

    minimise    sum(quadratic * e^2 / 2 + linear * e) + (base + slope * s) @ added + p @ used
    subject to  lower <= e <= upper,  equations @ (e, y) = 0,  y = weights * e[sources]
    where       (added, used) = shared @ (e, y) + offsets

Its own effect on the price is part of `quadratic`, and a price taker has none. The *pairs* y carry
secret factors, such as emission rates, so that both matrices are public and the same for all.
The equilibrium minimises the sum of the first terms plus base @ s + slope @ s^2 / 2, within the
shared limits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices

FIELDS = ("quadratic", "linear", "lower", "upper", "weights", "offsets")


@dataclass(frozen=True)
class Padding:
    """The public shape to which every player is padded, so that its size says nothing of it.

    `units` counts plants or devices. `features` names the kind's optional parts, such as storage.
    """

    units: int = 1
    features: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Sparse:
    """A matrix as a list of its cells. A player's node has no SciPy. Repeated cells add up."""

    shape: tuple[int, int]
    row: Indices
    column: Indices
    value: Floats

    def dense(self) -> Floats:
        matrix = np.zeros(self.shape)
        np.add.at(matrix, (self.row, self.column), self.value)
        return matrix

    def transposed(self) -> Sparse:
        return Sparse(self.shape[::-1], self.column, self.row, self.value)

    def times(self, vectors: Floats) -> Floats:
        """The product with each row of `vectors`."""
        products = np.zeros((self.shape[0], len(vectors)))
        np.add.at(products, self.row, self.value[:, None] * vectors.T[self.column])
        return products.T


@dataclass(frozen=True, eq=False)
class Column:
    """Where each number of a field comes from: the secret at `index`, or if that is -1, `public`.

    Several numbers may share one secret, as a car's slots share its wear.
    """

    index: Indices
    public: Floats

    def filled(self, secrets: Floats) -> Floats:
        """The field, with a row for each row of `secrets`."""
        padded = np.concatenate([secrets, np.zeros((len(secrets), 1))], axis=1)
        return np.where(self.index < 0, self.public, padded[:, self.index])


@dataclass(frozen=True, eq=False)
class Structure:
    """What is public, and the same for all players. The matrices act on entries and then pairs.

    `shared` has a row for each coordinate of the total, and then one for each multiplier.
    `output` gives the game's decisions, unit by unit. `reach` bounds each entry as a multiple of
    the largest decision, and `size` is its usual size beside that of a decision.
    """

    padding: Padding
    equations: Sparse
    sources: Indices
    shared: Sparse
    output: Sparse
    columns: dict[str, Column]
    reach: Floats
    size: Floats

    @property
    def entries(self) -> int:
        return len(self.reach)


@dataclass(frozen=True)
class Scale:
    """Public sizes, in the game's units, for arithmetic with a fixed point.

    `largest` is the default bound on a decision. It is `natural` if no player would want more, as
    where the price has fallen to 0, so that a wider bound of a player's own may be cut to it.
    `typical` is a usual decision's size as a part of `largest`, and `price` that of a price.
    """

    largest: float
    natural: bool
    typical: float
    price: float


@dataclass(frozen=True, eq=False)
class Programme:
    """A block's players. `secrets` has an array for each of FIELDS, with a row a player.

    `places` gives each row of the game its unit, counted through all the padded players.
    `feasible` returns entries that each player is allowed, if the kind knows some.
    """

    structure: Structure
    secrets: dict[str, Floats]
    base: Floats
    slope: Floats
    scale: Scale
    places: Indices
    feasible: Callable[[], Floats] | None = None

    @property
    def players(self) -> int:
        return len(self.secrets["lower"])

    def _field(self, name: str) -> Floats:
        return self.structure.columns[name].filled(self.secrets[name])

    @cached_property
    def quadratic(self) -> Floats:
        return self._field("quadratic")

    @cached_property
    def linear(self) -> Floats:
        return self._field("linear")

    @cached_property
    def lower(self) -> Floats:
        return self._field("lower")

    @cached_property
    def upper(self) -> Floats:
        return self._field("upper")

    @cached_property
    def weights(self) -> Floats:
        return self._field("weights")

    @cached_property
    def offsets(self) -> Floats:
        return self._field("offsets")

    def with_pairs(self, entries: Floats) -> Floats:
        return np.concatenate([entries, self.weights * entries[:, self.structure.sources]], axis=1)

    def shared(self, entries: Floats) -> Floats:
        """What each player adds to the total, and then what it uses of each limit."""
        return self.structure.shared.times(self.with_pairs(entries)) + self.offsets

    def decisions(self, entries: Floats) -> Floats:
        """The game's decisions, of shape (rows, width)."""
        units = self.structure.padding.units
        width = self.structure.output.shape[0] // units
        outputs = self.structure.output.times(self.with_pairs(entries))
        return outputs.reshape(self.players * units, width)[self.places]

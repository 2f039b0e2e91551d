"""Turning what a caller passes into checked columns of the players' data."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError, RowError

Players = int | Iterable[Any] | None

_OPEN_ENDS = {"lower": -np.inf, "upper": np.inf}  # the infinity that a column may hold


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """One finite public number."""
    if value is None:
        raise InputError(f"{name} is missing.")
    try:
        result = float(value)
    except TypeError, ValueError, OverflowError:
        raise InputError(f"{name} must be one number, not {value!r}.") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {result}.")
    if positive and result <= 0:
        raise InputError(f"{name} must be above 0, not {result:g}.")
    return result


def floats(name: str, value: ArrayLike) -> Floats:
    """A copy of `value` as an array of numbers."""
    try:
        return np.array(value, dtype=np.float64)
    except TypeError, ValueError, OverflowError:
        raise InputError(f"{name} must be a number or an array of numbers.") from None


class Columns:
    """Columns of one length, each row with a name; a single number stands for a whole column."""

    def __init__(
        self, values: Mapping[str, ArrayLike], players: Players, unbounded: Iterable[str] = ()
    ) -> None:
        self.names, self._unbounded = tuple(values), set(unbounded)
        arrays = {name: floats(name, value) for name, value in values.items()}
        lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
        self.labels: tuple[str, ...] | None = None
        if isinstance(players, int | np.integer):
            if players < 0:
                raise InputError(f"players must be a count or a list of names, not {players}.")
            lengths["players"] = int(players)
        elif players is not None:
            self.labels = tuple(map(str, players))
            lengths["players"] = len(self.labels)
        if not lengths:
            raise InputError("The number of players is unknown. Pass an array, or players=.")
        if len(set(lengths.values())) > 1:
            sizes = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InputError(f"The columns must have one entry for each player, but {sizes}.")
        self.rows = next(iter(lengths.values()))
        self._arrays: dict[str, Floats] = {}
        for name, array in arrays.items():
            if array.ndim > 1:
                raise InputError(f"{name} must be a number or a flat array, not {array.shape}.")
            self._arrays[name] = np.broadcast_to(array, (self.rows,))[:, None]
            self._require_finite(name, array)
        if "lower" in arrays and "upper" in arrays:
            lower, upper = self["lower"], self["upper"]
            self.refuse(
                lower > upper,
                lambda row: (
                    f"lower ({lower[row, 0]:g}) is above upper ({upper[row, 0]:g}), "
                    "so no action is allowed. Correct one of them."
                ),
            )

    def __getitem__(self, name: str) -> Floats:
        """The column as an array of shape (rows, 1)."""
        return self._arrays[name]

    def _require_finite(self, name: str, array: Floats) -> None:
        open_end = np.inf if name in self._unbounded else _OPEN_ENDS.get(name, np.nan)
        self.refuse(
            ~np.isfinite(array) & (array != open_end),
            lambda row: f"{name} is {self[name][row, 0]}, and must be a finite number.",
        )

    def refuse(self, faulty: Flags, cause: Callable[[int], str]) -> None:
        """Raise an error that names the first faulty row, if there is one."""
        if self.rows and faulty.any():
            row = int(np.argmax(faulty))
            name = self.labels[row] if self.labels else str(row + 1)
            raise RowError(f"Player {name!r}: {cause(row)}", row)


def require_distinct(labels: Iterable[Any] | None, remedy: str) -> None:
    """Refuse the first label that repeats an earlier one."""
    seen = set()
    for row, label in enumerate(labels or ()):
        if label in seen:
            raise RowError(f"The name {label!r} is repeated. {remedy}", row)
        seen.add(label)

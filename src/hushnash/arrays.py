"""The array types that every layer shares, and a way to join them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]
Words = NDArray[np.uint64]
Limbs = NDArray[np.uint32]


def side_by_side(parts: list[Floats]) -> Floats:
    """The parts' columns in one array, stored column by column as the masked sums read them."""
    filled = [part for part in parts if part.shape[1]]
    if len(filled) == 1:
        return filled[0]
    whole = np.empty((len(parts[0]), sum(part.shape[1] for part in parts)), order="F")
    return np.concatenate(parts, axis=1, out=whole)

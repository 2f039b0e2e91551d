"""Names for the array types that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Words = NDArray[np.uint64]
Limbs = NDArray[np.uint32]

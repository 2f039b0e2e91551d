"""Gradient play where marginal costs are singular, as in a contest with a total of zero."""

import numpy as np

from hushnash.arrays import Floats


def careful_step(actions: Floats, move: Floats) -> Floats:
    """A move of at most max(|x|, 1), and none where the player's estimate is outside the domain.

    An estimate of the total can stray near the singularity, and one unbounded step from there
    would take longer to undo than any run lasts. Once the steps are small this changes nothing.
    """
    reach = np.maximum(np.abs(actions), 1.0)
    return np.where(np.isnan(move), 0.0, np.clip(move, -reach, reach))

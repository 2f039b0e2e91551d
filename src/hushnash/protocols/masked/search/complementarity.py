"""The linear complementarity problem that each Newton step solves for the multipliers."""

from __future__ import annotations

import numpy as np

from hushnash.arrays import Floats


def complementary_step(
    matrix: Floats, slack: Floats, multipliers: Floats, free: np.ndarray
) -> Floats:
    """The step d with multipliers + d >= 0, slack + matrix @ d >= 0, and one of each pair zero.

    Block principal pivoting, which falls back on single pivots when it stops gaining (Judice and
    Pires). For a positive definite matrix that ends; otherwise the last guess still steers.
    """
    binding = free | (multipliers > 0) | (slack < 0)
    fewest, patience = len(slack) + 1, 3
    for _ in range(50 + 10 * len(slack)):
        step = np.where(binding, 0.0, -multipliers)
        wanted = -(slack + matrix @ step)[binding]
        step[binding] = np.linalg.solve(matrix[np.ix_(binding, binding)], wanted)
        negative = np.where(binding, multipliers + step, slack + matrix @ step) < 0
        wrong = np.flatnonzero(negative & ~free)
        if not len(wrong):
            break
        fewest, patience = (len(wrong), 3) if len(wrong) < fewest else (fewest, patience - 1)
        binding[wrong if patience > 0 else wrong[-1]] ^= True
    return np.where(free, step, np.maximum(step, -multipliers))

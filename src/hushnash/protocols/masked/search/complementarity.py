"""The linear complementarity problem that each Newton step solves for the multipliers."""

import numpy as np

from hushnash.arrays import Floats

# Block pivots that may fail to gain before single ones take over, as Judice and Pires advise.
_PATIENCE = 3
# A few pivots for each limit are the rule. Many more mean a matrix on which they cycle.
_PIVOTS_A_LIMIT, _SPARE_PIVOTS = 10, 50


def complementary_step(
    matrix: Floats, slack: Floats, multipliers: Floats, equalities: np.ndarray
) -> Floats:
    """The step d with multipliers + d >= 0, slack + matrix @ d >= 0, and one of each pair zero.

    For an equality the slack must be zero instead, and the multiplier has any sign.

    Block principal pivoting, which falls back on single pivots when it stops gaining (Judice and
    Pires, 1994). For a positive definite matrix that ends; otherwise the last guess still steers.
    """
    binding = equalities | (multipliers > 0) | (slack < 0)
    fewest, patience = len(slack) + 1, _PATIENCE
    for _ in range(_SPARE_PIVOTS + _PIVOTS_A_LIMIT * len(slack)):
        step = np.where(binding, 0.0, -multipliers)
        wanted = -(slack + matrix @ step)[binding]
        step[binding] = np.linalg.solve(matrix[np.ix_(binding, binding)], wanted)
        negative = np.where(binding, multipliers + step, slack + matrix @ step) < 0
        wrong = np.flatnonzero(negative & ~equalities)
        if not len(wrong):
            break
        fewest, patience = (
            (len(wrong), _PATIENCE) if len(wrong) < fewest else (fewest, patience - 1)
        )
        binding[wrong if patience > 0 else wrong[-1]] ^= True
    return np.where(equalities, step, np.maximum(step, -multipliers))

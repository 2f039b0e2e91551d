"""What the shipped algorithms share: some words, and the check of their settings."""

from collections.abc import Sequence

from hushnash.errors import InputError
from hushnash.games.columns import number
from hushnash.protocols.algorithms.algorithm import Algorithm

HIDES_NOTHING = "The {} algorithm is a baseline for comparison, and hides nothing."
STEP = "the step (default: from the public demand)"


def require(algorithm: Algorithm, positive: Sequence[str], shares: Sequence[str] = ()) -> None:
    """Settings must be above 0, and `shares` also at most 1. None stands for a default."""
    algorithm._require_rounds_and_tol()
    for name in (*positive, *shares):
        value = getattr(algorithm, name)
        if value is None and getattr(type(algorithm), name) is None:
            continue
        if number(name, value, positive=True) > 1 and name in shares:
            raise InputError(f"{name} must be above 0 and at most 1, not {value:g}.")

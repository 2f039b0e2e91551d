"""Numbers for people: six significant digits, and in a column the same decimals for all."""

import math
from collections.abc import Iterable

DASH = "\u2013"  # where there is no number

_DIGITS = 6
_PLAIN = (1e-4, 1e12)  # outside these sizes a number is written with an exponent


def figure(value: float) -> str:
    """One number alone."""
    number = float(value) + 0.0
    if 10 ** (_DIGITS - 1) <= abs(number) < _PLAIN[1]:
        return f"{number:,.0f}"
    return DASH if math.isnan(number) else f"{number:,.{_DIGITS}g}"


def aligned(values: Iterable[float], digits: int = _DIGITS) -> list[str]:
    """A column, rounded as its largest number is, and without decimals that are 0 throughout."""
    numbers = [float(value) for value in values]
    largest = max((abs(number) for number in numbers if math.isfinite(number)), default=0.0)
    if largest and not _PLAIN[0] <= largest < _PLAIN[1]:
        return [f"{n + 0.0:.3e}" if math.isfinite(n) else figure(n) for n in numbers]
    decimals = max(digits - 1 - math.floor(math.log10(largest or 1.0)), 0)
    finite = [round(number, decimals) for number in numbers if math.isfinite(number)]
    while decimals and all(round(number, decimals - 1) == number for number in finite):
        decimals -= 1
    return [
        f"{round(n, decimals) + 0.0:,.{decimals}f}" if math.isfinite(n) else figure(n)
        for n in numbers
    ]

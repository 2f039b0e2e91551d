"""When a market closes. A *closing* is named by its time, in whole seconds since 1970."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from hushnash.errors import InputError

DAY = 86_400
_SECONDS = {"d": DAY, "h": 3_600, "m": 60, "s": 1}
_LONGEST = 366 * DAY


def seconds_of(key: str, text: str) -> int:
    """A span such as 1d, 12h, 15m or 30s."""
    match = re.fullmatch(r"([0-9]{1,9}) ?(d|h|m|s|min)", text.strip())
    if not match or not 0 < (seconds := int(match[1]) * _SECONDS[match[2][0]]) <= _LONGEST:
        raise InputError(
            f"{key} must be a whole number of days, hours, minutes or seconds up to a year, such "
            f"as 1d, 1h, 15m or 30s, not {text[:40]!r}."
        )
    return seconds


def span_text(seconds: int) -> str:
    return next(f"{seconds // size}{unit}" for unit, size in _SECONDS.items() if not seconds % size)


def utc_text(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True)
class Schedule:
    """Closings come `every` so many seconds from `first`, and a result is kept for `keep`.

    Whole days follow the clock of `first`, so in a named zone they keep their hour in summer time.
    """

    first: datetime
    every: int
    keep: int

    def _closing(self, number: int) -> int:
        if self.every % DAY:
            return int(self.first.timestamp()) + number * self.every
        return int((self.first + timedelta(seconds=number * self.every)).timestamp())

    def _passed(self, now: float) -> int:
        """How many closings there have been."""
        count = max(math.floor((now - self._closing(0)) / self.every) - 1, 0)
        while self._closing(count) <= now:
            count += 1
        return count

    def after(self, now: float) -> int:
        return self._closing(self._passed(now))

    def latest(self, now: float) -> int:
        """The last closing up to now, or 0 before the first."""
        count = self._passed(now)
        return self._closing(count - 1) if count else 0

    def has(self, closing: int) -> bool:
        return 0 < closing == self.latest(closing)

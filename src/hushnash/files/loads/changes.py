"""Changes of the clocks, in times that state no offset."""

from __future__ import annotations

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.files.loads.options import DAY, HOUR

# Nearly everywhere, clocks change before four on a Sunday morning in one of these months.
_MONTHS = (3, 4, 9, 10, 11)
_LATEST = 4 * HOUR
_SUNDAY = 3  # days after 1 January 1970


def may_change(written: Floats) -> Flags:
    """Whether the clocks might change about then."""
    seconds = np.nan_to_num(written).astype(np.int64)
    months = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    return (seconds // DAY % 7 == _SUNDAY) & (seconds % DAY <= _LATEST) & np.isin(months, _MONTHS)


def second_passes(written: Floats) -> Flags:
    """The rows that repeat a time because the clocks went back. Of two, the later in the file."""
    backward = np.median(np.diff(written)) < 0 if len(written) > 1 else False
    order = np.argsort(written[::-1] if backward else written, kind="stable")
    order = len(written) - 1 - order if backward else order
    again = np.zeros(len(written), dtype=bool)
    again[order[1:]] = np.diff(written[order]) == 0
    days = written // DAY
    found = np.zeros_like(again)
    for day in np.unique(days[again & may_change(written)]):
        rows = again & (days == day)
        if np.ptp(written[rows]) < HOUR and len(set(written[rows])) == rows.sum():
            found |= rows
    return found


def inferred_offsets(written: Floats, step: float) -> Floats:
    """How far each row's clock has been put forward since the first row."""
    offsets = np.zeros(len(written))
    again = second_passes(written)
    for day in np.unique(written[again] // DAY):
        rows = again & (written // DAY == day)
        offsets[rows | (written > written[rows].max())] -= HOUR
    distinct = np.unique(written)
    skips = (np.diff(distinct) == step + HOUR) & may_change(distinct[1:]) & (step <= HOUR)
    for after in distinct[1:][skips]:
        offsets[written >= after] += HOUR
    return offsets

"""Catching a misspelt optional column, which would otherwise silently take its default."""

from __future__ import annotations

import re
from collections.abc import Collection
from difflib import SequenceMatcher

from hushnash.errors import listing
from hushnash.files.tables.cells import folded
from hushnash.files.tables.table import Table
from hushnash.files.text import note

_OTHER_WORDS = {
    "upper": "max maximum pmax xmax qmax cap capacity ub hi high up limit ceiling",
    "lower": "min minimum pmin xmin qmin lb lo low floor",
    "wear": "degradation ageing aging",
}
_UNRELATED = {"power", "owner", "tower", "supplier", "year", "near", "gear", "area"}


def refuse_near_misses(table: Table, optional: Collection[str], read: Collection[str]) -> None:
    """Refuse an unread column that seems meant for an optional one which the table lacks."""
    taken = {folded(name) for name in read}
    unread = [header for header in table.header if header and folded(header) not in taken]
    absent = [name for name in optional if name not in table]
    for name in absent:
        for header in unread:
            if _resembles(header, name):
                raise table.error(
                    f"there is no column {name!r}, and {header!r} would be ignored. Did you mean "
                    f"{name!r}? Rename it, or add a column {name!r} of its own."
                )
    # The first column is where pandas and R write their row numbers, without a header.
    unread += [f"column {k}, which has no header" for k in table.unnamed_columns() if k > 1]
    if unread and "upper" in absent:
        note(table.path, f"without a column 'upper' there is no bound; ignored: {listing(unread)}.")


def _resembles(header: str, name: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])
    words = {*re.findall(r"[^\W\d_]+", folded(spaced)), folded(header[:200])} - _UNRELATED
    return any(
        word.startswith(name)
        or word in _OTHER_WORDS[name].split()
        or SequenceMatcher(None, word, name).ratio() >= 0.75
        for word in words
    )

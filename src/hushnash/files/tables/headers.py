"""Catching a misspelt optional column, which would otherwise silently take its default."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher

from hushnash.errors import listing
from hushnash.files.tables.cells import folded, words_of
from hushnash.files.tables.table import Table
from hushnash.files.text import note

# A bound's word may be joined to the letter of its quantity, as in Pmax, maxP or Pnom.
_UPPER = r"[pqsx]?(max|cap)[pq]?|[pqs]_?nom(_.+)?|maximum|capacity|nameplate|rated"
_LOWER = r"[pqx]?min[pq]?|minimum"
_OTHER_WORDS = {
    "upper": f"{_UPPER}|ub|hi|high|up|limit|ceiling",
    "lower": f"{_LOWER}|lb|lo|low|floor",
    "wear": "degradation|ageing|aging",
    "discharge_power": "discharg(e|ing)|v2g.*",
    "efficiency": "eta|eff",
}
_UNRELATED = {"power", "owner", "tower", "supplier", "year", "near", "gear", "area", "charge"}
_OUR_OWN = ("log_line", "bus", "phases", "connector")  # which importers write, or exporters read
_UNREAD = "this game does not read every column"
_SIMILAR = 0.75  # the share of letters that two spellings of one word have in common


def refuse_near_misses(table: Table, optional: Collection[str], read: Collection[str]) -> None:
    """Refuse an unread column that seems meant for an optional one which the table lacks.

    Any other gets a note.
    """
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
    for header in unread if "discharge_power" in absent else ():
        cells = table.text(header, allow_empty=True) if _resembles(header, "lower") else []
        if any(re.match(r"[-\u2212][0.,]*[1-9]", cell) for cell in cells):
            remedy = "To let a car discharge, give the positive kW in 'discharge_power'"
            raise table.error(f"{header!r} is negative, and would be ignored. {remedy}.")
    # The first column is where pandas and R write their row numbers, without a header.
    unread += [f"column {k}, which has no header" for k in table.unnamed_columns() if k > 1]
    if unread := [header for header in unread if folded(header) not in _OUR_OWN]:
        cause = "without a column 'upper' there is no bound" if "upper" in absent else _UNREAD
        note(table.path, f"{cause}; ignored: {listing(unread, 20)}.")


def _resembles(header: str, name: str) -> bool:
    words = {*words_of(header), folded(header[:200])} - _UNRELATED
    return any(
        word.startswith(name)
        or re.fullmatch(_OTHER_WORDS.get(name, name), word)
        or SequenceMatcher(None, word, name).ratio() >= _SIMILAR
        for word in words
    )

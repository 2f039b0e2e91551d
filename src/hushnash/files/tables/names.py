"""Names that look the same and differ: an accent composed in two ways, or another kind of space."""

from collections import Counter
from collections.abc import Collection, Sequence
from unicodedata import normalize

from hushnash.files.tables.cells import INVISIBLE
from hushnash.files.tables.table import Table
from hushnash.files.text import note


def respelt(found: Sequence[str], known: Collection[str]) -> list[str]:
    """`found`, with each unknown name replaced by the one known name that looks like it, if any."""
    strangers = set(found).difference(known)
    if not strangers:
        return list(found)
    looks = {name: _look(name) for name in known}
    uses = Counter(looks.values())
    spellings = {look: name for name, look in looks.items() if uses[look] == 1}
    same = {name: spellings.get(_look(name), name) for name in strangers}
    return [same.get(name, name) for name in found]


def firm_names(table: Table, column: str) -> list[str]:
    """A column in which a repeated name means one firm, so that a stray space must not split it."""
    names = table.text(column)
    first: dict[str, str] = {}
    same = {name: first.setdefault(_look(name), name) for name in dict.fromkeys(names)}
    cases: dict[str, str] = {}
    for look, name in first.items():
        if (other := cases.setdefault(look.casefold(), name)) != name:
            note(table.path, f"{other!r} and {name!r} differ in letter case, and so are two firms.")
            break
    return names if len(first) == len(same) else [same[name] for name in names]


def _look(name: str) -> str:
    plain = name if name.isascii() else normalize("NFC", name).translate(INVISIBLE)
    return " ".join(plain.split())

"""The file names that stand for users' names."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST = 100  # bytes of a file name, before any number or suffix
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # of Windows


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """For each name, a harmless one for a file or folder: the name itself where that will do.

    No two are the same, and none is in `taken`, even where case and accents' forms do not count.
    """
    wanted = [(name, _harmless(name)) for name in names]
    used, chosen = set(map(_folded, taken)), {}
    for name, stem in sorted(wanted, key=lambda pair: pair[0] != pair[1]):
        candidate, number = stem, 1
        while _folded(candidate) in used:
            number += 1
            candidate = f"{stem}-{number}"
        used.add(_folded(candidate))
        chosen[name] = candidate
    return [chosen[name] for name, _ in wanted]


def _harmless(name: str) -> str:
    kept = "".join(c if c.isprintable() and c not in '/\\:*?"<>|' else "_" for c in name)
    short = kept.encode()[:_LONGEST].decode(errors="ignore")
    short = re.sub(r"^[-.~ ]|[. ]$", "_", short) or "_"
    return f"_{short}" if _DEVICES.match(short) else short


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()

"""A node's key and certificate as files, and the file names that stand for users' names."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from cryptography import x509

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, refuse_existing, write_bytes
from hushnash.files.text import MIB, note, read_text
from hushnash.peer import identity
from hushnash.peer.identity import Key

PRIVATE = 0o600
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


def write_key(path: PathLike, key: Key) -> None:
    """For its owner's eyes only, and never over another file."""
    write_bytes(path, identity.key_pem(key), mode=PRIVATE, overwrite=False)


def write_identity(name: str, folder: PathLike, days: int) -> tuple[Path, Path, x509.Certificate]:
    """Make NAME.key and NAME.crt in `folder`. Returns their paths and the certificate."""
    if not name or name != name.strip() or not name.isprintable():
        raise InputError(f"{name!r} will not do as a name. Use visible text with no outer spaces.")
    (stem,) = file_names([name])
    key_path, certificate_path = Path(folder, f"{stem}.key"), Path(folder, f"{stem}.crt")
    refuse_existing([key_path, certificate_path])
    key, certificate = identity.new_identity(name, days)
    write_key(key_path, key)
    write_bytes(certificate_path, identity.certificate_pem(certificate), overwrite=False)
    return key_path, certificate_path, certificate


def read_key(path: PathLike) -> Key:
    """The private key in a PEM file."""
    text = read_text(path, MIB)
    try:
        key = identity.parse_key(text)
    except InputError as error:
        raise InputError(error.cause, path) from None
    if os.name == "posix" and os.stat(path).st_mode & 0o077:
        note(path, "other users of this host may read this key. Use chmod 600.")
    return key

"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from hushnash.errors import InputError

PathLike = str | os.PathLike[str]


def write_text(path: PathLike, text: str, *, mode: int = 0o666, overwrite: bool = True) -> None:
    """Write `text` as UTF-8, in the manner of `write_bytes`."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"), mode=mode, overwrite=overwrite)


def write_bytes(path: PathLike, data: bytes, *, mode: int = 0o666, overwrite: bool = True) -> None:
    """Write beside `path`, then move into place, making any missing folders.

    The file has `mode`, less the umask, from its first byte on.
    """
    target = Path(path)
    draft = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            os.replace(draft, target)
        else:
            _move_if_absent(draft, target)
    except FileExistsError, NotADirectoryError:
        raise InputError("cannot be written: a file stands where its folder should", path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def refuse_existing(
    paths: Iterable[PathLike], remedy: str = "Choose another folder, or move the file away."
) -> None:
    """Check, before the first of several files is written, that none would be replaced."""
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"already exists, and is left as it is. {remedy}", path)


def _move_if_absent(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)
    except OSError:  # the target exists, or the file system has no hard links
        refuse_existing([target])
        os.replace(draft, target)

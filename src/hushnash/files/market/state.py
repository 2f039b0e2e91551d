"""A member's --state folder."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from hushnash.errors import InputError
from hushnash.files.market.key_file import PRIVATE
from hushnash.service.store import Store, StoreError

STATE, _LOCK = "state.sqlite", "lock"
_OWNER_ONLY = 0o700


@contextmanager
def opened_state(folder: Path, name: str, role: int, market: str, now: float) -> Iterator[Store]:
    """For one process at a time. The lock is a file of its own, so that backups can read on."""
    path = folder / STATE
    with ExitStack() as stack:
        try:
            folder.mkdir(_OWNER_ONLY, parents=True, exist_ok=True)
            os.close(os.open(path, os.O_CREAT | os.O_RDWR, PRIVATE))
            lock = sqlite3.connect(folder / _LOCK, timeout=1, isolation_level=None)
            stack.enter_context(closing(lock))
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            store = Store(stack.enter_context(closing(db)), name, role, market, now)
        except InputError as error:
            raise InputError(error.cause, path) from None
        except (OSError, sqlite3.Error, StoreError) as error:
            if "locked" in str(error):
                raise InputError("is in use by another `hushnash serve`.", folder) from None
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot be used as --state: {cause}.", folder) from None
        try:
            yield store
        finally:
            with store.lock:
                db.close()

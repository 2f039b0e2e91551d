"""Compiling a hot loop with Numba, and sharing its work among the cores."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def compiled(function: Callable[..., Any]) -> Any:
    """Cached beside the module, or else in the user's cache, or else not at all."""
    import numba

    try:
        kernel = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError, OSError:
        return numba.njit(nogil=True, error_model="numpy")(function)
    if hasattr(kernel, "_cache"):  # Numba offers no public way in
        kernel._cache = _ForgivingCache(kernel._cache)
    return kernel


class _ForgivingCache:
    """Numba's cache, for which a damaged file or a full disk costs a compilation and no more."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *key: Any) -> Any:
        try:
            return self._cache.load_overload(*key)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*entry)


def cores() -> int:
    """How many this process may use."""
    return os.process_cpu_count() or 1


def on_all_cores(work: Callable[[range], None], count: int, threads: bool) -> None:
    """Share out range(count). The kernels release the interpreter's lock."""
    parts = min(cores(), count, 8) if threads else 1
    if parts <= 1:
        return work(range(count))
    from concurrent.futures import ThreadPoolExecutor

    shares = (range(k * count // parts, (k + 1) * count // parts) for k in range(parts))
    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(work, shares))

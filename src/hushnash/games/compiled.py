"""Compiling a hot loop with Numba, and sharing its work among the cores."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any


def compiled(function: Callable[..., Any]) -> Any:
    """Cached beside the module, or else in the user's cache, or else not at all."""
    import numba

    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


def cores() -> int:
    """How many this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_all_cores(work: Callable[[range], None], count: int, threads: bool) -> None:
    """Share out range(count). The kernels release the interpreter's lock."""
    parts = min(cores(), count, 8) if threads else 1
    if parts <= 1:
        return work(range(count))
    from concurrent.futures import ThreadPoolExecutor

    shares = (range(k * count // parts, (k + 1) * count // parts) for k in range(parts))
    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(work, shares))

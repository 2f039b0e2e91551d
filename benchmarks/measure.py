"""Timing one solver in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

PATIENCE = 150  # seconds
_ENOUGH = 15  # seconds of repeats

Problem = Callable[[int], dict[str, Any]]
Solver = Callable[[dict[str, Any]], tuple[np.ndarray, int]]  # the actions, and a count of its own


@dataclass(frozen=True)
class Measure:
    """`seconds` is the median of up to seven runs, from the data to the actions."""

    seconds: float
    gigabytes: float
    actions: np.ndarray
    count: int


def _child(solver: Solver, problem: Problem, size: int, warm_size: int, pipe: Connection) -> None:
    solver(problem(warm_size))  # imports and compilation are not timed
    data, times = problem(size), []
    while sum(times) < _ENOUGH and len(times) < 7:
        began = time.perf_counter()
        actions, count = solver(data)
        times.append(time.perf_counter() - began)
    pipe.send(Measure(statistics.median(times), _peak_bytes() / 1e9, actions, count))


def _peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the parent's peak.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def measure(solver: Solver, problem: Problem, size: int, warm_size: int) -> Measure | None:
    """None if the solver fails or takes too long."""
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(solver, problem, size, warm_size, far))
    process.start()
    far.close()
    try:
        return near.recv() if near.poll(PATIENCE) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()

"""The event loop of a process's links, and which thread turns it.

All nodes of a process share one loop: gRPC's asyncio layer wakes every loop for every event, and a
caller's own, as in a notebook, must be left alone. A keeper thread turns it. Handing each message
from thread to thread costs as much as TLS does, so the protocol of a process's only node borrows
the loop to send and to wait. The keeper takes it back whenever that protocol computes for long.
"""

from __future__ import annotations

import asyncio
import os
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

_NEGLECT = 0.05  # seconds between the keeper's looks at a loop that it has lent


class Engine:
    """Only the holder of `_baton` turns the loop or touches what lives on it."""

    def __init__(self) -> None:
        self.loop = asyncio.new_event_loop()
        self._baton = threading.Lock()
        self._riders: set[int] = set()
        self._turns = 0
        self._arrived: Callable[[], object] | None = None
        self._given_back = threading.Event()
        threading.Thread(target=self._keep, name="hushnash-links", daemon=True).start()

    def _keep(self) -> None:
        while True:
            with self._baton:
                self.loop.run_forever()
            turns = -1
            while turns != self._turns or self._baton.locked():
                turns = self._turns
                if self._given_back.wait(_NEGLECT):
                    self._given_back.clear()
                    break

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine on the loop, and wait for it without turning the loop."""
        return asyncio.run_coroutine_threadsafe(work, self.loop).result()

    @contextmanager
    def ridden(self) -> Iterator[None]:
        """Around a protocol's run, on a thread that gets no signals and has no loop of its own."""
        self._riders.add(threading.get_ident())
        try:
            yield
        finally:
            self._riders.remove(threading.get_ident())
            self._given_back.set()

    def _borrow(self) -> bool:
        if len(self._riders) != 1:
            return False
        self._turns += 1
        if self._baton.acquire(blocking=False):
            return True
        self.loop.call_soon_threadsafe(self.loop.stop)
        return self._baton.acquire(timeout=_NEGLECT)

    def call(self, action: Callable[..., None], *arguments: Any, flush: bool = True) -> None:
        """For a rider: do this on the loop. Without `flush`, the caller is about to `wait`."""
        if self._borrow():
            try:
                action(*arguments)
                if flush:
                    self.loop.stop()  # after one pass, for the writers that the action has woken
                    self.loop.run_forever()
            finally:
                self._baton.release()
        else:
            self.loop.call_soon_threadsafe(action, *arguments)

    def wait(self, arrived: Callable[[], object], patience: float) -> float:
        """For a rider: turn the loop, if it may, until `arrived`. Returns the patience left."""
        if arrived() or not self._borrow():
            return patience
        deadline = time.monotonic() + patience
        try:
            self._arrived = over = lambda: arrived() or time.monotonic() > deadline
            while not over():
                self.loop.run_forever()
        finally:
            self._arrived = None
            self._baton.release()
        return max(deadline - time.monotonic(), 0.0)

    def nudge(self) -> None:
        """On the loop: what a rider waits for may have arrived, or its time may be up."""
        if self._arrived is not None and self._arrived():
            self.loop.stop()


_engines: dict[int, Engine] = {}
_starting = threading.Lock()


def engine() -> Engine:
    """This process's engine. No thread survives a fork, so a child makes its own."""
    with _starting:
        if os.getpid() not in _engines:
            _engines[os.getpid()] = Engine()
        return _engines[os.getpid()]

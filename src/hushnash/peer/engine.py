"""The event loop of a process's links, and which thread turns it.

All nodes of a process share one loop, and a caller's own, as in a notebook, is left alone. A keeper
thread turns it. Handing a message from thread to thread costs as much as TLS does, so the
protocol of a process's only node borrows the loop to send and to wait. The keeper takes it back
whenever that protocol computes for long.
"""

import asyncio
import os
import threading
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

_NEGLECT = 0.05  # seconds between the keeper's looks at a loop that it has lent


class Engine:
    """Only the holder of `_turning` turns the loop or touches what lives on it."""

    def __init__(self) -> None:
        self.loop = asyncio.new_event_loop()
        self._turning = threading.Lock()
        self._borrowers: set[int] = set()
        self._turns = 0
        self._arrived: Callable[[], object] | None = None
        self._given_back = threading.Event()
        threading.Thread(target=self._keep, name="hushnash-links", daemon=True).start()

    def _keep(self) -> None:
        while True:
            with self._turning:
                self.loop.run_forever()
            turns = -1
            while turns != self._turns or self._turning.locked():
                turns = self._turns
                if self._given_back.wait(_NEGLECT):
                    self._given_back.clear()
                    break

    def start[T](self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self.loop)

    def run[T](self, work: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine on the loop, and wait for it without turning the loop."""
        return self.start(work).result()

    @contextmanager
    def borrowing(self) -> Iterator[None]:
        """Around a protocol's run, on a thread that gets no signals and has no loop of its own."""
        self._borrowers.add(threading.get_ident())
        try:
            yield
        finally:
            self._borrowers.remove(threading.get_ident())
            self._given_back.set()

    def _borrow(self) -> bool:
        if len(self._borrowers) != 1:
            return False
        self._turns += 1
        if self._turning.acquire(blocking=False):
            return True
        self.loop.call_soon_threadsafe(self.loop.stop)
        return self._turning.acquire(timeout=_NEGLECT)

    def call(self, action: Callable[..., None], *arguments: Any) -> None:
        """For a borrower: do this on the loop. What that sets going needs a `wait`."""
        if self._borrow():
            try:
                action(*arguments)
            finally:
                self._turning.release()
        else:
            self.loop.call_soon_threadsafe(action, *arguments)

    def wait(self, arrived: Callable[[], object], patience: float | None = None) -> None:
        """For a borrower: turn the loop, if it may, until `arrived` or the patience has run out."""
        if arrived() or not self._borrow():
            return

        def give_up() -> None:
            self._arrived = None
            self.loop.stop()

        self._arrived = arrived
        timer = patience and self.loop.call_later(patience, give_up)
        try:
            while self._arrived is not None and not arrived():
                self.loop.run_forever()
        finally:
            if timer:
                timer.cancel()
            self._arrived = None
            self._turning.release()

    def nudge(self) -> None:
        """On the loop: what a borrower waits for may have arrived."""
        if self._arrived is not None and self._arrived():
            self.loop.stop()


_engines: dict[int, Engine] = {}
_starting = threading.Lock()


def engine() -> Engine:
    """This process's engine. A forked child needs its own, since threads do not survive a fork.

    The parent's is kept, untouched: to close its loop would disturb the parent's sockets.
    """
    with _starting:
        if os.getpid() not in _engines:
            _engines[os.getpid()] = Engine()
        return _engines[os.getpid()]

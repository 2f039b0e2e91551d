"""Running jobs on this machine's cores.

The standard pools give up on all jobs when one worker dies, and cannot stop a job that has begun.
Here a worker holds one job at a time, so its death fails that job alone.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from types import ModuleType

from hushnash.studies.plan import Job
from hushnash.studies.work import Bench, Record, perform_packed

_DIED = "The worker process died. It may have run out of memory; try fewer workers."


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers an interrupt
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        bench = pipe.recv()
        while True:
            pipe.send(perform_packed(bench, pipe.recv()))


@contextlib.contextmanager
def _without_main() -> Iterator[None]:
    """A new worker would run the caller's script again, and it needs nothing from there."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class _Worker:
    job: Job

    def __init__(self, bench: Bench) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _without_main():
            self.process.start()
        theirs.close()
        self._send(bench)

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # a death shows when the answer is read
            self.pipe.send(message)

    def give(self, job: Job) -> None:
        self.job = job
        self._send(job.packed())

    def answer(self) -> Record | None:
        try:
            return self.pipe.recv()
        except EOFError, OSError:
            return None

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_locally(bench: Bench, jobs: Sequence[Job], workers: int) -> Generator[tuple[Job, Record]]:
    """Each job with its record, as they finish. Closing the generator ends the workers."""
    waiting, busy = deque(jobs), list[_Worker]()
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.append(_Worker(bench))
                busy[-1].give(waiting.popleft())
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                record = worker.answer()
                yield worker.job, record or Record(failure=_DIED)
                if record and waiting:
                    worker.give(waiting.popleft())
                else:
                    worker.stop()
                    busy.remove(worker)
    finally:
        for worker in busy:
            worker.stop()

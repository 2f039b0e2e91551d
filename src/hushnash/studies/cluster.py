"""Running jobs on a Dask cluster. Its workers need hushnash, but none of the caller's files."""

import logging
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from hushnash.errors import InputError, PeerError
from hushnash.studies.plan import Job
from hushnash.studies.work import Bench, Record, describe, perform_packed

PATIENCE = 10  # seconds to reach the scheduler


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=PATIENCE, set_as_default=False)
    except (ValueError, TypeError, AssertionError) as error:
        raise InputError(
            f"{address!r} is not a scheduler's address, such as tcp://127.0.0.1:8786: {error}"
        ) from None
    except (OSError, RuntimeError) as error:
        raise PeerError(f"No Dask scheduler answered at {address}: {error}") from None


def _hand_out(bench: Bench) -> Bench:
    return bench


def run_on_cluster(
    bench: Bench, jobs: Sequence[Job], address: str, say: Callable[[str], None]
) -> Generator[tuple[Job, Record]]:
    """Each job with its record, as they finish. Dask redoes the jobs of a worker that dies."""
    with _connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            say("The scheduler has no workers yet. Waiting for one.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Unlike scattered data, a task's result can be made again when its worker is lost.
            shared = client.submit(partial(_hand_out, bench), pure=False)
        futures = {
            client.submit(partial(perform_packed, job=job.packed()), shared, pure=False): job
            for job in jobs
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                record = future.result()
            except Exception as error:
                if isinstance(error, CancelledError | OSError) or client.status != "running":
                    raise PeerError(
                        f"The scheduler at {address} was lost, or cancelled the study. "
                        "Finished runs are saved; run the command again to go on."
                    ) from None
                record = Record(failure=describe(error))
            yield futures.pop(future), record

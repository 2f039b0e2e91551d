"""failure.json: it stands beside a node's results for as long as they are not the latest run's."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hushnash.errors import HushnashError, InputError, exit_status
from hushnash.files.atomic import write_text
from hushnash.peer.seat import utc_now

FAILURE, RESULT = "failure.json", "result.json"
_UNFINISHED = "The run has not finished. It is still going, or its process was killed."
_INTERRUPTED = 130  # the shell's status for Ctrl-C


@contextmanager
def recording_failure(folder: Path) -> Iterator[None]:
    """Around a run and the writing of its results. No earlier result is touched."""
    started = utc_now()

    def record(error: str, status: int | None) -> None:
        content = {"format": 1, "error": error, "status": status, "started": started}
        content["ended"] = None if status is None else utc_now()
        try:
            write_text(folder / FAILURE, json.dumps(content, indent=1) + "\n")
        except InputError:  # a full disk still takes an empty file, which marks the old result
            with suppress(OSError):
                (folder / FAILURE).touch()

    if (folder / RESULT).exists():
        record(_UNFINISHED, None)  # a process that is killed gets no chance to say so
    try:
        yield
    except BaseException as error:
        record(*_account(error))
        raise
    (folder / FAILURE).unlink(missing_ok=True)


def _account(error: BaseException) -> tuple[str, int]:
    if isinstance(error, HushnashError):
        return str(error), exit_status(error)
    if isinstance(error, Exception):
        return f"The run stopped with an unexpected {type(error).__name__}.", exit_status(error)
    code = getattr(error, "code", None)
    return "The run was interrupted.", code if isinstance(code, int) else _INTERRUPTED

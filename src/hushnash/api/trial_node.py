"""One process of `solve --networked`. It reads its job from a pipe, and dies when that closes."""

import json
import os
import shutil
import sys
import threading
from typing import Any

from hushnash.api.play import Entry
from hushnash.errors import HushnashError, exit_status
from hushnash.files.market.market_file import read_market


def _die_with_launcher(pipe: int, folder: str) -> None:
    os.read(pipe, 1)
    shutil.rmtree(folder, ignore_errors=True)  # the keys and costs that the launcher left behind
    os._exit(3)


def _report(job: dict[str, Any]) -> dict[str, Any]:
    """The node's `Outcome`, field by field."""
    outcome, _ = Entry.of(read_market(job.pop("market")), **job).run()
    return vars(outcome)


def main() -> None:
    job = json.loads(sys.stdin.readline())
    # On Windows, loading a library such as NumPy hangs while a thread waits on standard input. So
    # the imports come first, and for the sake of later ones the pipe is no longer standard input.
    pipe = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    threading.Thread(target=_die_with_launcher, args=[pipe, job.pop("folder")], daemon=True).start()
    try:
        print(json.dumps(_report(job), default=lambda array: array.tolist()))
    except HushnashError as error:
        print(json.dumps(str(error)))
        sys.exit(exit_status(error))


if __name__ == "__main__":
    main()

"""One process of `solve --networked`. It reads its job from a pipe, and dies when that closes."""

from __future__ import annotations

import json
import os
import shutil
import sys
import threading
from typing import Any

from hushnash.errors import HushnashError, PeerError


def _die_with_launcher(folder: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)  # the keys and costs that the launcher left behind
    os._exit(3)


def _report(job: dict[str, Any]) -> dict[str, Any]:
    """The node's `Outcome`, field by field."""
    from hushnash.api.play import Entry
    from hushnash.files.market.market_file import read_market

    outcome, _ = Entry.of(read_market(job.pop("market")), **job).run()
    return vars(outcome)


def main() -> None:
    job = json.loads(sys.stdin.readline())
    threading.Thread(target=_die_with_launcher, args=[job.pop("folder")], daemon=True).start()
    try:
        print(json.dumps(_report(job), default=lambda array: array.tolist()))
    except HushnashError as error:
        print(json.dumps(str(error)))
        sys.exit(3 if isinstance(error, PeerError) else 2)


if __name__ == "__main__":
    main()

"""One hushnash node of the sealed benchmark: FOLDER NAME LISTEN CLEARINGS."""

import json
import sys
import time
from pathlib import Path

import hushnash as hn

clear = hn.Sealed.run


def repeated(*arguments):
    seconds = []
    for _ in range(int(sys.argv[4])):
        began = time.perf_counter()
        outcome = clear(*arguments)
        seconds.append(time.perf_counter() - began)
    assert outcome.converged
    print(json.dumps({"seconds": seconds, "total": outcome.total[0], "rounds": outcome.rounds}))
    return outcome


if __name__ == "__main__":
    hn.Sealed.run = repeated
    home = Path(*sys.argv[1:3])
    files = home.with_name("market.toml"), sys.argv[2], home / "player.key", home / "private.csv"
    hn.play(*files, timeout=300, listen=sys.argv[3])

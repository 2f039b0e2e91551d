"""Many households of the night benchmark in one process: MARKET FATAL_ROUND NAME...

Each has its own key, links and thread. They share only the market file, which is read once. The
process kills itself in the fatal round, unless that is 0.
"""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hushnash.api.play import Entry
from hushnash.files.market.market_file import read_market
from hushnash.peer.channel import PeerChannel


def die_in_round(fatal: int) -> None:
    gather = PeerChannel.gather

    def fatally(channel, shares):
        if channel.seat.past.spent == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        return gather(channel, shares)

    PeerChannel.gather = fatally


def main(path: str, fatal: str, *names: str) -> None:
    market = read_market(path)
    if int(fatal):
        die_in_round(int(fatal))

    def enter(name: str) -> Entry:
        home = Path(path).with_name(name)
        return Entry.of(
            market, name, home / "player.key", home / "private.csv", timeout=60.0, join=600.0
        )

    def action(entry: Entry) -> list[float]:
        outcome, attempt = entry.run()
        assert attempt.confirmed
        return outcome.decisions[0].tolist()

    with ThreadPoolExecutor(len(names)) as threads:
        actions = threads.map(action, list(map(enter, names)))
        print(json.dumps(dict(zip(names, actions, strict=True))))


if __name__ == "__main__":
    main(*sys.argv[1:])

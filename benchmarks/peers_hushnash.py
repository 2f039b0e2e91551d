"""One hushnash player of the peers benchmark: MARKET NAME KEY SUMS.

It starts as any player does, and then makes masked sums in place of the protocol's search.
"""

import json
import sys
import time

import numpy as np

import hushnash as hn
from hushnash.protocols.protocol import Outcome


def sums(protocol, game, channel, hooks) -> Outcome:
    add, own, count = hooks.adder(channel), int(sys.argv[2]), int(sys.argv[4])
    add(np.zeros((1, 1)))
    ready, began = time.time(), time.perf_counter()
    totals = [float(add(np.array([[own + k / 4]]))[0]) for k in range(count)]
    print(json.dumps({"ready": ready, "seconds": time.perf_counter() - began, "totals": totals}))
    return Outcome(False, count, 1.0, np.zeros(1), np.zeros(0), np.zeros((1, 1)))


if __name__ == "__main__":
    hn.Masked.run = sums
    own_game = hn.Cournot(intercept=6, slope=0.1, quadratic=[0.2], linear=1)
    hn.play(*sys.argv[1:4], own_game, timeout=300, notify=lambda line: None)

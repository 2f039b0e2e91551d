"""One MPyC party of the sealed benchmark: FIRMS CLEARINGS, and then MPyC's own options.

The party adds up its own firms' replies in the clear, and only the sign of the excess is opened.
"""

import json
import sys
import time

from mpyc.runtime import mpc  # takes its own options out of sys.argv

STEPS = 45  # narrow the public bracket to 2^-44 of the total, as sealed does
SCALE = 2**46
NUMBER = mpc.SecInt(54)  # the narrowest that holds an excess of 60 at that scale
FIRMS = json.loads(sys.argv[1])


async def clear() -> float:
    low, high = 0.0, 60.0
    for _ in range(STEPS):
        total = (low + high) / 2
        own = sum(min(max((6 - 0.1 * total - c) / (2 * q + 0.1), 0), 5) for q, c in FIRMS)
        excess = mpc.sum(mpc.input(NUMBER(round(own * SCALE)))) - round(total * SCALE)
        low, high = (low, total) if await mpc.output(excess < 0) else (total, high)
    return (low + high) / 2


async def main() -> None:
    await mpc.start()
    seconds = []
    for _ in range(int(sys.argv[2])):
        began = time.perf_counter()
        total = await clear()
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"seconds": seconds, "total": total, "rounds": STEPS}))
    await mpc.shutdown()


if __name__ == "__main__":
    mpc.run(main())

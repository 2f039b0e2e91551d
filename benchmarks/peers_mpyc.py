"""One MPyC party of the peers benchmark: SUMS, and then MPyC's own options."""

import json
import sys
import time

from mpyc.runtime import mpc  # takes its own options out of sys.argv

NUMBER = mpc.SecFxp(64, 32)


async def add(value: float) -> float:
    return await mpc.output(mpc.sum(mpc.input(NUMBER(value, integral=False))))


async def main() -> None:
    await mpc.start()
    await add(0.0)
    ready, began = time.time(), time.perf_counter()
    totals = [await add(mpc.pid + 1 + k / 4) for k in range(int(sys.argv[1]))]
    print(json.dumps({"ready": ready, "seconds": time.perf_counter() - began, "totals": totals}))
    await mpc.shutdown()


if __name__ == "__main__":
    mpc.run(main())

"""`sealed` on real nodes beside bisection on MPyC: the paper's ten firms, to the same precision.

MPyC has three computing parties, which hold the ten firms' costs between them. hushnash runs once
in the same way, as three operators, and once with a node for each firm. A time is that of one
clearing among nodes that are already connected. A relay on every link lengthens round trips.
"""

from __future__ import annotations

import asyncio
import json
import statistics
import subprocess
import sys
import tempfile
import threading
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.isolated import ENV, isolated, reports_of, require_isolation
from hushnash.games.cournot.paper import ten_firms, ten_firms_equilibrium

CLEARINGS = 7
ROUND_TRIPS = (0.0, 0.020)  # seconds
PARTIES = 3
_FIRST_PORT = 21_000
_BEHIND = 1_000  # a node listens this far above the port at which its relay is dialled
_HERE = Path(__file__).parent


def run() -> list[dict[str, str]]:
    return isolated("benchmarks.sealed")


async def _carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, delay: float) -> None:
    loop, late = asyncio.get_running_loop(), asyncio.Queue[tuple[float, bytes]]()

    async def deliver() -> None:
        while (parcel := await late.get())[1]:
            await asyncio.sleep(parcel[0] - loop.time())
            writer.write(parcel[1])
        writer.close()

    delivering = asyncio.create_task(deliver())
    with suppress(ConnectionError):
        while data := await reader.read(1 << 20):
            late.put_nowait((loop.time() + delay, data))
    late.put_nowait((0.0, b""))
    await delivering


async def _relay(port: int, delay: float) -> None:
    async def join(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        for _ in range(600):  # the node may not listen yet, and MPyC does not dial twice
            with suppress(ConnectionError):
                back, forth = await asyncio.open_connection("127.0.0.1", port + _BEHIND)
                await asyncio.gather(_carry(reader, forth, delay), _carry(back, writer, delay))
                return
            await asyncio.sleep(0.1)

    await (await asyncio.start_server(join, "127.0.0.1", port)).serve_forever()


def _start_relays(ports: range, delay: float) -> None:
    async def relays() -> None:
        await asyncio.gather(*(_relay(port, delay) for port in ports))

    threading.Thread(target=asyncio.run, args=[relays()], daemon=True).start()


def _hushnash(folder: Path, first: int, behind: int, *options: str) -> Iterator[list[str]]:
    firms = zip(ten_firms().quadratic[:, 0], ten_firms().linear[:, 0], strict=True)
    rows = "".join(f"{n},{q},{c},5,site{n % PARTIES}\n" for n, (q, c) in enumerate(firms))
    (folder / "players.csv").write_text(f"player,quadratic,linear,upper,site\n{rows}")
    game = 'players = "players.csv"\n[game]\nkind = "cournot"\nintercept = 6\nslope = 0.1\n'
    (folder / "game.toml").write_text(game)
    split = ["split", "game.toml", "--out", ".", "--protocol", "sealed", "--base-port", str(first)]
    command = [sys.executable, "-m", "hushnash", *split, *options]
    subprocess.run(command, cwd=folder, env=ENV, capture_output=True, check=True)
    market = tomllib.loads((folder / "market.toml").read_text())
    for node in [*market.get("players", []), *market.get("operators", [])]:
        port = int(node["address"].split(":")[1]) + behind
        words = [folder, node["name"], f"127.0.0.1:{port}", CLEARINGS]
        yield [sys.executable, str(_HERE / "sealed_hushnash.py"), *map(str, words)]


def _mpyc(first: int, behind: int) -> Iterator[list[str]]:
    game = ten_firms()
    for party in range(PARTIES):
        firms = [[game.quadratic[n, 0], game.linear[n, 0]] for n in range(party, 10, PARTIES)]
        places = [f"-P127.0.0.1:{first + k + behind * (k == party)}" for k in range(PARTIES)]
        words = [json.dumps(firms), str(CLEARINGS), "--no-log", f"-I{party}", *places]
        yield [sys.executable, str(_HERE / "sealed_mpyc.py"), *words]


def _timed(commands: Iterator[list[str]]) -> tuple[float, float, int]:
    """The slowest node's median seconds, the total's relative error, and the rounds."""
    reports = reports_of(list(commands))
    error = abs(reports[0]["total"] / ten_firms_equilibrium().sum() - 1)
    return max(statistics.median(r["seconds"]) for r in reports), error, reports[0]["rounds"]


def _compare(round_trip: float, first: int) -> Iterator[dict[str, str]]:
    behind = _BEHIND if round_trip else 0
    if round_trip:
        _start_relays(range(first, first + 60), round_trip / 2)
    with tempfile.TemporaryDirectory() as three, tempfile.TemporaryDirectory() as ten:
        found = {
            "MPyC, 3 parties": _timed(_mpyc(first, behind)),
            "sealed, 3 nodes": _timed(
                _hushnash(Path(three), first + 20, behind, "--operators", "site")
            ),
            "sealed, 10 nodes": _timed(_hushnash(Path(ten), first + 40, behind)),
        }
    for name, (seconds, error, rounds) in found.items():
        yield {
            "round trip": f"{1e3 * round_trip:g} ms",
            "solver": name,
            "seconds": f"{seconds:.3g}",
            "times faster than MPyC": f"{found['MPyC, 3 parties'][0] / seconds:.1f}",
            "error of the total": f"{error:.0e}",
            "rounds or comparisons": str(rounds),
        }


if __name__ == "__main__":
    require_isolation()
    tables = (_compare(trip, _FIRST_PORT + 100 * k) for k, trip in enumerate(ROUND_TRIPS))
    print(json.dumps([row for table in tables for row in table]))

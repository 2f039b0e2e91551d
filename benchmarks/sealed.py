"""`sealed` on real nodes beside bisection on MPyC: the paper's ten firms, to the same precision.

MPyC has three computing parties, which hold the ten firms' costs between them. hushnash runs once
in the same way, as three operators, and once with a node for each firm. A time is that of one
clearing among nodes that are already connected. A relay on every link lengthens round trips.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

from benchmarks.isolated import ENV, isolated, reports_of, require_isolation
from benchmarks.relay import BEHIND, start_relays
from hushnash.games.cournot.paper import ten_firms, ten_firms_equilibrium

CLEARINGS = 7
ROUND_TRIPS = (0.0, 0.020)  # seconds
PARTIES = 3
_FIRST_PORT = 21_000
_HERE = Path(__file__).parent


def run() -> list[dict[str, str]]:
    return isolated("benchmarks.sealed")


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
    behind = BEHIND if round_trip else 0
    if round_trip:
        start_relays(range(first, first + 60), round_trip / 2)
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

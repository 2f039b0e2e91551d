"""Real players beside MPyC: one process a party, and one secret number each, summed and opened.

hushnash uses its default network and mutual TLS. MPyC uses no TLS, and `--no-prss`, which is the
faster at these sizes. It listens on all interfaces, so both run in a namespace with only loopback.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.isolated import ENV, isolated, reports_of, require_isolation

SIZES = (10, 30)
SUMS = 200
REPEATS = 3

_HERE = Path(__file__).parent
_LIBRARIES = """
import asyncio, time, numpy, cryptography.x509, pydantic
pydantic.create_model("Section", name=(str, ""))
print(time.time())
"""


def run() -> list[dict[str, str]]:
    """Each figure is the median of REPEATS runs. A ratio above 1 means that hushnash is faster."""
    return isolated("benchmarks.peers")


def _row(job: str, ours: str = "", theirs: str = "", ratio: str = "", *, note: str) -> dict:
    return {"job": job, "hushnash": ours, "peer": theirs, "ratio": ratio, "note": note}


def _hushnash(size: int, folder: Path) -> list[list[str]]:
    rows = "".join(f"{player},0.2,1\n" for player in range(1, size + 1))
    (folder / "players.csv").write_text(f"player,quadratic,linear\n{rows}")
    game = 'players = "players.csv"\n[game]\nkind = "cournot"\nintercept = 6\nslope = 0.1\n'
    (folder / "game.toml").write_text(game)
    split = [sys.executable, "-m", "hushnash", "split", "game.toml", "--out", "."]
    subprocess.run(split, cwd=folder, env=ENV, capture_output=True, check=True)
    worker = [sys.executable, str(_HERE / "peers_hushnash.py"), str(folder / "market.toml")]
    return [
        [*worker, str(player), str(folder / str(player) / "player.key"), str(SUMS)]
        for player in range(1, size + 1)
    ]


def _mpyc(size: int, *options: str) -> list[list[str]]:
    worker = [sys.executable, str(_HERE / "peers_mpyc.py"), str(SUMS), "--no-log", "--no-prss"]
    return [[*worker, f"-M{size}", f"-I{party}", *options] for party in range(size)]


def _timed(commands: list[list[str]]) -> tuple[float, float]:
    """Seconds from the launch to everyone's first sum, and then for each further one."""
    size, launched = len(commands), time.time()
    reports = reports_of(commands)
    expected = [size * (size + 1) / 2 + size * k / 4 for k in range(SUMS)]
    if any(report["totals"] != expected for report in reports):
        sys.exit(f"A wrong sum from {commands[0][1]}.")
    ready, seconds = (max(report[key] for report in reports) for key in ("ready", "seconds"))
    return ready - launched, seconds / SUMS


def _importing(size: int) -> float:
    """Seconds for so many processes to import a node's libraries, and nothing of hushnash."""
    launched = time.time()
    return max(reports_of([[sys.executable, "-c", _LIBRARIES]] * size)) - launched


def _compare(size: int) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory(prefix="hushnash-") as folder:
        entrants = _hushnash(size, Path(folder)), _mpyc(size), _mpyc(size, "-T2")
        runs = [[_timed(commands) for commands in entrants] for _ in range(REPEATS)]
    ours, theirs, lighter = (
        [statistics.median(figures) for figures in zip(*entrant, strict=True)]
        for entrant in zip(*runs, strict=True)
    )
    least = statistics.median(_importing(size) for _ in range(REPEATS))
    usual = f"MPyC without TLS, against its default of {(size - 1) // 2} corrupt parties"
    rounds = [(theirs[1], usual), (lighter[1], "MPyC against 2, like the default network")]
    return [
        *(
            _row(
                f"a round, {size} players",
                f"{1e3 * ours[1]:.1f} ms",
                f"{1e3 * seconds:.1f} ms",
                f"{seconds / ours[1]:.2f}",
                note=note,
            )
            for seconds, note in rounds
        ),
        _row(
            f"start-up, {size} players",
            f"{ours[0]:.1f} s",
            f"{theirs[0]:.1f} s",
            f"{theirs[0] / ours[0]:.2f}",
            note="from launching all processes to the first sum",
        ),
        _row("of that, libraries", f"{least:.1f} s", note="NumPy, pydantic, cryptography, asyncio"),
    ]


def _main() -> None:
    require_isolation()
    print(json.dumps([row for size in SIZES for row in _compare(size)]))


if __name__ == "__main__":
    _main()

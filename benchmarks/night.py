"""A night's run at full size, over mutual TLS on loopback.

`households`: each car has its own key and its own links to two hubs, under gaussian. Some never
come, and some are killed in mid-run. `operators`: three processes play for all cars, under masked.
Seconds run from launching the processes until the last has ended.

    python -m benchmarks.night [HOUSEHOLDS [CARS_AN_OPERATOR [ROUNDS [JOIN]]]]
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

import hushnash as hn
from benchmarks.isolated import ENV
from hushnash.api.networked import reserved_ports
from hushnash.files.game.game_file import load_parts
from hushnash.files.market.trial import Part, listeners, nodes_of, write_trial
from hushnash.files.tables.table import write_table
from tests import oracles

ABSENT, KILLED, QUORUM = 0.05, 0.02, 0.9  # shares of the households
CROWDS, CRASHES = 2, 4  # processes of households that finish, and that are killed at four times
HUBS = ["left", "right"]
_COLUMNS = ("energy", "max_power", "first_slot", "last_slot", "wear")


class Ended(NamedTuple):
    status: int
    report: Any  # the JSON that it printed
    cpu: float
    megabytes: float


def run(
    households: int = 1_000, cars: int = 30_000, rounds: int = 50, join: int = 30
) -> Iterator[dict[str, str]]:
    if households:
        yield _households(households, rounds, join)
    if cars:
        yield _operators(cars)


def _households(count: int, rounds: int, join: int) -> dict[str, str]:
    protocol = hn.Gaussian(epsilon=3, clip=12, rounds=rounds)
    with _market(count, protocol, HUBS, quorum=int(QUORUM * count)) as (game, parts):
        absent, killed = round(ABSENT * count), round(KILLED * count)
        victims, rest = parts[absent : absent + killed], parts[absent + killed : count]
        commands = [
            *(play_words(hub, "--join", str(join)) for hub in parts[count:]),
            *(_crowd(rest[k::CROWDS], 0) for k in range(CROWDS)),
            *(
                _crowd(victims[k::CRASHES], rounds * (k + 1) // (CRASHES + 1))
                for k in range(min(CRASHES, killed))
            ),
        ]
        seconds, ends = side_by_side(commands)
    hubs, crowds, crashes = ends[:2], ends[2 : 2 + CROWDS], ends[2 + CROWDS :]
    actions = {name: action for crowd in crowds for name, action in crowd.report.items()}
    assert all(crash.status == -signal.SIGKILL for crash in crashes)
    assert sorted(actions) == sorted(part.name for part in rest)
    assert all(hub.report["present"] == len(rest) for hub in hubs)
    stayed = game.select(np.arange(absent + killed, count))
    job = f"{count:,} households, {absent} absent, {killed} killed"
    return _row(job, hubs[0].report, seconds, ends, hubs, _error(stayed, actions))


def _operators(cars: int) -> dict[str, str]:
    with _market(3 * cars, hn.Masked(), [], operators=3) as (game, parts):
        seconds, ends = side_by_side([play_words(part) for part in parts])
    assert all(end.report["converged"] for end in ends)
    actions = {name: action for end in ends for name, action in end.report["actions"].items()}
    job = f"3 operators of {cars:,} cars"
    return _row(job, ends[0].report, seconds, ends, ends, _error(game, actions))


def _error(game: hn.Game, actions: dict[str, list[float]]) -> float:
    """The distance of the cars' true load from that of their simulated equilibrium."""
    exact, load = hn.solve(game).total, np.sum([actions[name] for name in game.names], axis=0)
    return float(np.linalg.norm(load - exact) / np.linalg.norm(exact))


def _row(
    job: str, result: Any, seconds: float, ends: list[Ended], main: list[Ended], error: float
) -> dict[str, str]:
    return {
        "job": job,
        "rounds": f"{result['rounds']} of {result['protocol']}",
        "converged": "yes" if result["converged"] else "no",
        "seconds": f"{seconds:.1f}",
        "CPU seconds": f"{sum(end.cpu for end in ends):.0f}",
        "of which the busiest hub or operator": f"{max(end.cpu for end in main):.0f}",
        "its peak MB": f"{max(end.megabytes for end in main):.0f}",
        "load's error": f"{error:.1e}",
    }


@contextmanager
def _market(
    cars: int, protocol: hn.Protocol, hubs: list[str], quorum: int | None = None, operators: int = 0
) -> Iterator[tuple[hn.Game, list[Part]]]:
    fleet, column = oracles.fleet(cars), "operator" if operators else None
    columns = [np.broadcast_to(fleet.pop(name), cars).tolist() for name in _COLUMNS]
    rows = (
        [f"car{car}", f"operator{car % (operators or 1)}", *values]
        for car, values in enumerate(zip(*columns, strict=True))
    )
    public = {key: np.asarray(value).tolist() for key, value in fleet.items()}
    file = {"players": "cars.csv", "game": {"kind": "charging", "slot_hours": 1, **public}}
    with tempfile.TemporaryDirectory(prefix="hushnash-") as name:
        path = Path(name, "game.toml")
        write_table(path.with_name("cars.csv"), ["player", "operator", *_COLUMNS], rows)
        path.write_text(tomli_w.dumps(file | ({"network": {"hubs": hubs}} if hubs else {})))
        loaded = load_parts(path)
        with reserved_ports(len(listeners(nodes_of(loaded, column)[0]))) as ports:
            parts = write_trial(loaded, protocol, name, ports, quorum=quorum, operators=column)
            yield loaded.game, parts


def play_words(part: Part, *options: str) -> list[Any]:
    private = [] if part.private is None else ["--private", part.private]
    words = [part.market, "--as", part.name, "--key", part.key, *private, *options, "--json"]
    return [sys.executable, "-m", "hushnash", "play", *words]


def _crowd(parts: list[Part], fatal_round: int) -> list[Any]:
    script = Path(__file__).with_name("night_crowd.py")
    return [sys.executable, script, parts[0].market, str(fatal_round), *(p.name for p in parts)]


def side_by_side(commands: list[list[Any]]) -> tuple[float, list[Ended]]:
    began, ends = time.perf_counter(), []
    with ExitStack() as stack:
        started = []
        for words in commands:
            out, log = (stack.enter_context(tempfile.TemporaryFile("w+")) for _ in range(2))
            started.append((subprocess.Popen(words, stdout=out, stderr=log, env=ENV), out, log))
            stack.callback(started[-1][0].kill)
        peaks = _peaks([process.pid for process, _, _ in started])
        seconds = time.perf_counter() - began
        for (process, out, log), peak in zip(started, peaks, strict=True):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status = os.waitstatus_to_exitcode(status)
            out.seek(0), log.seek(0)
            if status > 1:
                sys.exit(f"A node failed:\n{log.read()[-2000:]}")
            report = json.loads(out.read() or "null")
            ends.append(Ended(status, report, usage.ru_utime + usage.ru_stime, peak))
    return seconds, ends


def _peaks(processes: list[int]) -> list[float]:
    """Wait for all to end, and give each one's peak in MB. Linux's rusage counts the parent's."""
    peaks, running = dict.fromkeys(processes, 0.0), True
    while running:
        time.sleep(0.1)
        running = False
        for pid in processes:
            if after := Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2]:
                peaks[pid], running = int(after.split()[0]) * 1024 / 1e6, True
    return list(peaks.values())


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:])):
        print(json.dumps(row, indent=1))

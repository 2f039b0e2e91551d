"""The service at full size, over mutual TLS on loopback, with three real `hushnash serve`.

`crowd`: each household has its own key, submits, goes away and fetches. All run on the same cores
as the committee. What a household does before it dials is not in the rates; a whole `submit` is
timed by itself. `closings`: the servers' memory over many closings. `storms`: seeded schedules.

    python -m benchmarks.service [HOUSEHOLDS [CLOSINGS [SCHEDULES]]]
"""

import csv
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import hushnash as hn
from benchmarks.isolated import ENV
from hushnash.api.networked import reserved_ports
from hushnash.files.market.key_file import read_certificate, read_key, write_identity
from hushnash.files.market.served import read_served
from hushnash.files.tables.table import write_table
from hushnash.protocols.vault import deposits, receipts
from hushnash.service import errands
from hushnash.service.clearing import deposit_of
from hushnash.service.link import Dialler, Party
from hushnash.service.schedule import utc_text
from hushnash.service.visit import visit
from tests import oracles

Rows = Iterator[dict[str, str]]
COMMITTEE = "north", "south", "dealer"
CROWDS, AT_ONCE = 2, 4  # processes of households, and connections that each has open
_COLUMNS = ("energy", "max_power", "first_slot", "last_slot", "wear")
_COMMAND = [sys.executable, "-m", "hushnash"]


class Street:
    """A market in a folder, whose households are all admitted by --members."""

    def __init__(self, folder: Path, count: int, slots: int = 24) -> None:
        self.folder, self.market = folder, folder / "market.toml"
        self.names = [f"car{number}" for number in range(count)]
        fleet, parts = oracles.fleet(count), slots // 24
        cars = {name: np.broadcast_to(fleet.pop(name), count) for name in _COLUMNS}
        cars["first_slot"] = cars["first_slot"] * parts
        cars["last_slot"] = cars["last_slot"] * parts + parts - 1
        self.rows = list(zip(self.names, *(each.tolist() for each in cars.values()), strict=True))
        fleet["base_load"] = np.repeat(fleet["base_load"], parts)
        game = {key: np.asarray(value).tolist() for key, value in fleet.items()}
        game |= {"kind": "charging", "slot_hours": 1 / parts}
        write_table(folder / "cars.csv", ["player", *_COLUMNS], self.rows)
        (folder / "game.toml").write_text(tomli_w.dumps({"players": "cars.csv", "game": game}))
        for name in (*COMMITTEE, *self.names):
            write_identity(name, folder / ("keys" if name in COMMITTEE else "members"), 30)

    def own(self, number: int) -> list[Any]:
        """The arguments of `submit` and `fetch`."""
        name, table = self.names[number], self.folder / f"{number}.csv"
        write_table(table, ["player", *_COLUMNS], [self.rows[number]])
        return [self.market, name, self.folder / "members" / f"{name}.key", table]

    @contextmanager
    def serving(self, first: float, every: int) -> Iterator[list[int]]:
        """Gives the members' process ids once they are connected."""
        keys = self.folder / "keys"
        with ExitStack() as stack:
            ports = stack.enter_context(reserved_ports(3))
            hubs = (
                f"--hub={keys / n}.crt@127.0.0.1:{p}" for n, p in zip(COMMITTEE, ports, strict=True)
            )
            words = [
                "--first",
                utc_text(first),
                "--every",
                f"{every}s",
                "--out",
                self.market,
                *hubs,
            ]
            draft = [*_COMMAND, "draft", self.folder / "game.toml", *words]
            subprocess.run(draft, env=ENV, check=True, capture_output=True)
            members = []
            for name in COMMITTEE:
                words = ["--as", name, "--key", keys / f"{name}.key", "--state", self.folder / name]
                words += ["--members", self.folder / "members"] * (name != "dealer")
                log = stack.enter_context(open(self.folder / f"{name}.log", "w"))
                members.append(
                    subprocess.Popen([*_COMMAND, "serve", self.market, *words], env=ENV, stderr=log)
                )
                stack.callback(members[-1].wait)
                stack.callback(members[-1].terminate)
            while not self.status()["well"]:
                assert all(each.poll() is None for each in members), "a member has ended"
                time.sleep(0.5)
            yield [each.pid for each in members]

    def status(self) -> dict[str, Any]:
        return hn.status(self.market, "dealer", self.folder / "keys" / "dealer.key")


def _megabytes(pid: int, key: str) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split(f"{key}:")[1].split()[0]) * 1024 / 1e6


def _cpu_seconds(pids: list[int]) -> float:
    fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def _households(folder: Path, numbers: range, pipe: Connection) -> None:
    """Prepare, and then submit and fetch, each when told to."""
    market, game = read_served(folder / "market.toml"), hn.load(folder / "game.toml")[0]
    own, servers = game.select(np.array(numbers)), market.committee[:2]
    terms, boxes = market.terms_of(own), []
    for name, words in zip(own.names, deposits.plain_words(terms, own), strict=True):
        key = read_key(folder / "members" / f"{name}.key")
        party = Party(name, read_certificate(folder / "members" / f"{name}.crt"))
        boxes.append(
            (name, Dialler(party, key, list(servers), None), deposit_of(terms, words, key))
        )

    def submit(box: Any) -> int:
        errand = errands.hand_in(box[0], market.names[:2], market.digest, lambda _: box[2])
        return visit(box[1], servers, errand, 60).closing

    def fetch(box: Any) -> tuple[bytes, bytes]:
        return visit(box[1], servers, errands.collect(box[0], market.names[:2], None), 60).receipts

    pipe.send(None)
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for errand in (submit, fetch):
            pipe.recv()
            pipe.send(found := list(pool.map(errand, boxes)))
    pipe.recv()
    pipe.send(receipts.read(terms, own, found))  # type: ignore[arg-type]


def _together(pipes: list[Connection]) -> tuple[float, list[Any]]:
    began = time.perf_counter()
    for pipe in pipes:
        pipe.send(None)
    answers = [pipe.recv() for pipe in pipes]
    return time.perf_counter() - began, answers


def crowd(count: int = 10_000) -> Rows:
    with tempfile.TemporaryDirectory(prefix="hushnash-") as name, ExitStack() as stack:
        street, context, pipes = Street(Path(name), count), multiprocessing.get_context("spawn"), []
        closing = int(time.time() + 45 + count / 60)
        pids = stack.enter_context(street.serving(closing, 86_400))
        for part in range(CROWDS):
            near, far = context.Pipe()
            process = context.Process(
                target=_households, args=(street.folder, range(part, count, CROWDS), far)
            )
            process.start()
            far.close()
            stack.callback(process.kill)
            pipes.append(near)
        for pipe in pipes:
            pipe.recv()
        before = _cpu_seconds(pids)
        handing_in, closings = _together(pipes)
        busy = _cpu_seconds(pids) - before
        assert {each for part in closings for each in part} == {closing}, "some came too late"
        hn.fetch(*street.own(0), wait=3_600)
        while not all(each["last"] for each in street.status()["servers"].values()):
            time.sleep(0.1)
        ended = (street.folder / "north.log").stat().st_mtime  # its last line is the outcome
        fetching, _ = _together(pipes)
        outcomes = _together(pipes)[1]
        peak = max(_megabytes(pid, "VmHWM") for pid in pids)
        exact = hn.solve(hn.load(street.folder / "game.toml")[0]).total
    assert all(outcome.converged for outcome in outcomes)
    load = sum(outcome.decisions.sum(axis=0) for outcome in outcomes)
    yield {
        "households": f"{count:,}",
        "submissions a second": f"{count / handing_in:.0f}",
        "both servers' CPU ms for one": f"{1e3 * busy / count:.1f}",
        "seconds to clear": f"{ended - closing:.0f}",
        "fetches a second": f"{count / fetching:.0f}",
        "a member's peak MB": f"{peak:.0f}",
        "load's error": f"{np.linalg.norm(load - exact) / np.linalg.norm(exact):.0e}",
    }


def household() -> Rows:
    """Whole processes, for a car over 96 slots: the median of five."""
    peak = "import atexit, os; atexit.register(lambda: os.write(2, open(%r, 'rb').read()))"
    peak %= "/proc/self/status"
    with tempfile.TemporaryDirectory(prefix="hushnash-") as name:
        street, times = Street(Path(name), 3, slots=96), []
        market, player, key, table = street.own(0)
        words = ["submit", market, "--as", player, "--key", key, "--private", table, "--json"]
        command = [
            sys.executable,
            "-c",
            f"{peak}; from hushnash.cli.main import main; main()",
            *words,
        ]
        with street.serving(time.time() + 3_600, 86_400):
            for _ in range(5):
                began = time.perf_counter()
                done = subprocess.run(command, env=ENV, check=True, capture_output=True, text=True)
                times.append(time.perf_counter() - began)
    yield {
        "deposit, bytes": f"{json.loads(done.stdout)['bytes']:,}",
        "submit, seconds": f"{np.median(times):.2f}",
        "peak MB": f"{int(done.stderr.split('VmHWM:')[1].split()[0]) * 1024 / 1e6:.0f}",
    }


def closings(count: int = 50, every: int = 3) -> Rows:
    """Five households hand in for each closing, and fetch."""
    with tempfile.TemporaryDirectory(prefix="hushnash-") as name:
        street = Street(Path(name), 5)
        homes = [street.own(number) for number in range(5)]
        with street.serving(time.time(), every) as pids:
            schedule = read_served(street.market).schedule
            for number in range(1, count + 1):
                if (left := schedule.after(time.time()) - time.time()) < every / 2:
                    time.sleep(left)
                assert len({hn.submit(*home)["closing"] for home in homes}) == 1
                assert all(hn.fetch(*home, wait=120).converged for home in homes)
                if number in (1, count // 5, count // 2, count):
                    sizes = (f"{_megabytes(pid, 'VmRSS'):.1f}" for pid in pids)
                    labels = (f"{member}, MB" for member in COMMITTEE)
                    yield {"closings": str(number), **dict(zip(labels, sizes, strict=True))}


def example() -> Rows:
    """examples/two-nights, as its reader would run it. A car must follow the tariff."""
    script = Path(__file__).parents[1] / "examples" / "two-nights" / "two-nights.sh"
    env = {**ENV, "PATH": f"{Path(sys.executable).parent}:{ENV['PATH']}"}
    with tempfile.TemporaryDirectory(prefix="hushnash-") as name, reserved_ports(2) as ports:
        words = ["sh", script, out := Path(name, "street"), *map(str, ports)]
        subprocess.run(words, env=env, check=True, stdout=subprocess.DEVNULL)  # type: ignore[arg-type]
        for night, cheap in (("first", range(5)), ("second", range(11, 16))):
            rows = list(csv.DictReader((out / "ash" / night / "schedule.csv").read_text().split()))
            energy = sum(float(row["kw"]) for row in rows)
            cheaply = sum(float(row["kw"]) for row in rows if int(row["start"][11:13]) in cheap)
            assert abs(energy - 24) < 1e-3 and cheaply > 20
            yield {"night": night, "ash's kWh": f"{energy:.3f}", "in cheap hours": f"{cheaply:.1f}"}


def storms(count: int = 1_000) -> Rows:
    """Each schedule has three closings. A broken promise stops the job."""
    from tests.service.storms import tally

    yield {"schedules": f"{count:,}", **{key: f"{value:,}" for key, value in tally(count).items()}}


if __name__ == "__main__":
    sizes = [*map(int, sys.argv[1:]), None, None, None]
    for job, size in zip((crowd, closings, storms, household), (*sizes[:3], None), strict=True):
        for row in job() if size is None else job(size) if size else ():
            print(json.dumps(row))

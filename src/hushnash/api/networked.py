"""`solve --networked`: split a game, start a process for each node on loopback, and collect."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hushnash.api.result import Result, result_of
from hushnash.errors import InputError, PeerError
from hushnash.files.game.game_file import load_parts
from hushnash.files.market.trial import LOOPBACK, Part, listeners, write_trial
from hushnash.games.game import Game
from hushnash.protocols.protocol import Outcome, Protocol

MOST_PROCESSES = 256
_AFTERMATH = 5.0  # seconds for the others to end once one has failed


@contextmanager
def reserved_ports(count: int) -> Iterator[list[int]]:
    """Free ports on loopback. On Linux they are held, so that only a listener can take them."""
    with ExitStack() as held:
        ports = []
        for _ in range(count):
            holder = held.enter_context(socket.socket())
            holder.bind((LOOPBACK, 0))
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            ports.append(holder.getsockname()[1])
        if sys.platform != "linux":
            held.close()
        yield ports


def solve_networked(game_file: Path, protocol: Protocol) -> Result:
    """As `solve` on a game file, by real players. None of their processes or files outlives it."""
    loaded = load_parts(game_file)
    game, network = loaded.game, loaded.network
    if network.size > MOST_PROCESSES:
        raise InputError(
            f"--networked starts a process for each node, up to {MOST_PROCESSES}, and this game "
            f"has {network.size:,}. Leave it out, to run the same protocol in one process."
        )
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="hushnash-"))
        ports = stack.enter_context(reserved_ports(len(listeners(network, protocol))))
        parts = write_trial(loaded, protocol, folder, ports)
        # All start at once, and share this machine's cores.
        timeout = 60.0 + 2 * network.size
        nodes = [stack.enter_context(_started(part, folder, timeout)) for part in parts]
        reports = _collect(parts, nodes)
    outcome = _outcome(game, reports)
    return result_of(protocol, outcome, game, network, protocol.cautions(game, network))


@contextmanager
def _started(part: Part, folder: str, timeout: float) -> Iterator[subprocess.Popen[bytes]]:
    job = {"market": part.market, "name": part.name, "key": part.key, "given": part.private}
    line = json.dumps({**job, "timeout": timeout, "folder": folder}, default=os.fspath) + "\n"
    try:
        with open(_report_path(part), "wb") as report:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "hushnash.api.trial_node"],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=report,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C is for the launcher, which then ends them all
            )
    except OSError as error:
        raise PeerError(f"The process of {part.name!r} cannot start: {error.strerror}.") from None
    with process:
        try:
            assert process.stdin is not None
            with suppress(BrokenPipeError):
                process.stdin.write(line.encode())
            yield process
        finally:
            process.kill()
            process.wait()


def _report_path(part: Part) -> Path:
    return part.key.with_name("report.json")


def _collect(parts: list[Part], nodes: list[subprocess.Popen[bytes]]) -> list[Any]:
    """Each node's report; or else the error of the node that caused the others'."""
    deadline = None
    while True:
        statuses = [node.poll() for node in nodes]
        if deadline is None and any(status is not None for status in statuses):
            deadline = time.monotonic() + (_AFTERMATH if any(statuses) else 60.0 + len(nodes))
        for part, status in zip(parts, statuses, strict=True):
            if status == 2:
                raise InputError(f"At {part.name!r}: {json.loads(_report_path(part).read_text())}")
            if status not in (None, 0, 3):
                how = f"by signal {-status}" if status < 0 else f"with status {status}"
                raise PeerError(f"The process of {part.name!r} ended {how}. There is no result.")
        if None not in statuses or (deadline is not None and time.monotonic() > deadline):
            break
        time.sleep(0.02)
    if 3 in statuses:
        raise PeerError(json.loads(_report_path(parts[statuses.index(3)]).read_text()))
    if None in statuses:
        raise PeerError(f"The process of {parts[statuses.index(None)].name!r} did not end.")
    return [json.loads(_report_path(part).read_text()) for part in parts]


def _outcome(game: Game, reports: list[Any]) -> Outcome:
    common, own = reports[0], reports[: game.size]
    decisions = np.empty((game.rows, game.width))
    for player, report in enumerate(own):
        decisions[game.owner == player] = report["decisions"]
    savings = [report["savings"] for report in own]
    # A player may know of a fault that the others cannot see, as when it was clipped.
    verdict = next((report for report in own if not report["converged"]), common)
    gathered = {
        **{key: verdict[key] for key in ("converged", "reason")},
        **{key: np.array(common[key], dtype=float) for key in ("total", "multipliers")},
        "usage": None if common["usage"] is None else np.array(common["usage"], dtype=float),
        "decisions": decisions,
        "notes": tuple(dict.fromkeys(note for report in own for note in report["notes"])),
        "savings": None if None in savings else np.concatenate(savings),
    }
    return Outcome(**common | gathered)

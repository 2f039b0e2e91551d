"""Markets in which some nodes are a release's, taken from git history, and the rest today's."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import hushnash as hn
from hushnash.api.networked import reserved_ports
from hushnash.files.market.market_file import read_market

ROOTS = pytest.mark.parametrize("root", ["released", "today"])


@contextmanager
def release_process(commit, script, folder):
    """A function that plays a list of nodes in a process of the release, and gives its answer."""
    try:
        git = ["git", "archive", commit, "src"]
        archive = subprocess.run(
            git, cwd=Path(__file__).parents[2], capture_output=True, check=True
        ).stdout
    except OSError, subprocess.CalledProcessError:
        pytest.skip(f"this copy has no git history that holds the release, commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as source:
        source.extractall(folder)
    env = {**os.environ, "PYTHONPATH": str(folder / "src"), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], env=env, **pipes) as process:

        def play(jobs):
            print(json.dumps(jobs, default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        try:
            assert process.stdout.readline() == "ready\n"
            yield play
        finally:
            process.kill()


def play_mixed(released, path, root, **options):
    """Each node's result, and the whole answer of the released ones.

    The root and one other node are of one version, and the rest are of the other.
    """
    market = read_market(path)
    network = market.roster.network
    first = [*market.protocol.committee_of(network), network.tree.root][0]
    others = [node for node in range(network.size) if node != first]
    with_root = {first, others[-1]}
    old, new = [], []
    for node, name in enumerate(network.names):
        home = path.with_name(name)
        job = {"market": path, "name": name, "key": home / "player.key", "timeout": 60}
        job["game"] = home / "private.csv" if node < network.players else None
        (old if (node in with_root) == (root == "released") else new).append(job | options)
    with ThreadPoolExecutor(len(new)) as threads:
        futures = [threads.submit(hn.play, **job, notify=print) for job in new]
        reply = released(old)
        results = [future.result().to_dict() for future in futures] + reply["results"]
    assert not [result for result in results if "error" in result], results
    return results, reply


def together(results):
    """One result with everyone's actions, once all agree on the rest."""
    for key in ("converged", "rounds", "total", "multipliers"):
        assert all(result[key] == results[0][key] for result in results), key
    gathered = {
        key: {name: value for result in results for name, value in result.get(key, {}).items()}
        for key in ("actions", "units")
    }
    return results[0] | gathered


@contextmanager
def stored_market(source, folder):
    """A copy of a market that the release wrote, on ports that are free."""
    path = shutil.copytree(source, folder / source.name) / "market.toml"
    for key in folder.glob("*/*/player.key"):
        key.chmod(0o600)
    with reserved_ports(len(re.findall(r":2100\d", path.read_text()))) as ports:
        path.write_text(re.sub(r":2100(\d)", lambda at: f":{ports[int(at[1])]}", path.read_text()))
        yield path

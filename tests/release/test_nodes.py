"""Nodes of release 15b21cf and today's finish one format 1 market, whichever is the root."""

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
from release.pins import STORED, answer, assert_keeps, stored

import hushnash as hn
from hushnash.api.networked import reserved_ports
from hushnash.files.game.game_file import load_parts
from hushnash.files.market.market_file import read_market
from hushnash.files.market.trial import listeners, write_trial

RELEASE = "15b21cf"
ROOTS = pytest.mark.parametrize("root", ["released", "today"])
# What a released root asks in each game, beyond replies and the check.
QUERIES = {
    "plants": set(),
    "formula": set(),
    "limits": {"weights", "slopes"},
    "impossible": {"least"},
    "charging": {"weights", "slopes", "drag", "rebase"},
    "merit": {"weights", "slopes"},
    "jumping": {"weight"},
}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Plays a list of nodes in a process of the release, and gives its answer."""
    folder, here = tmp_path_factory.mktemp("release"), Path(__file__).parent
    try:
        git = ["git", "archive", RELEASE, "src"]
        archive = subprocess.run(git, cwd=here.parents[1], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history that holds the release, commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as source:
        source.extraction_filter = getattr(tarfile, "data_filter", None)
        source.extractall(folder)
    env = {**os.environ, "PYTHONPATH": str(folder / "src"), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, here / "node.py"], env=env, **pipes) as process:

        def play(jobs):
            print(json.dumps(jobs, default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        try:
            assert process.stdout.readline() == "ready\n"
            yield play
        finally:
            process.kill()


def play_mixed(released, path, root):
    """Each node's result, and the queries that the released ones saw.

    The root and one other node are of one version, and the rest are of the other.
    """
    network = read_market(path).roster.network
    others = [node for node in range(network.size) if node != network.tree.root]
    with_root = {network.tree.root, others[-1]}
    old, new = [], []
    for node, name in enumerate(network.names):
        home = path.with_name(name)
        job = {"market": path, "name": name, "key": home / "player.key", "timeout": 60}
        job["game"] = home / "private.csv" if node < network.players else None
        (old if (node in with_root) == (root == "released") else new).append(job)
    with ThreadPoolExecutor(len(new)) as threads:
        futures = [threads.submit(hn.play, **job, notify=print) for job in new]
        reply = released(old)
        results = [future.result().to_dict() for future in futures] + reply["results"]
    assert not [result for result in results if "error" in result]
    return results, set(reply["asked"])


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
def stored_market(name, folder):
    """A copy of a market that the release wrote, on ports that are free."""
    path = shutil.copytree(STORED / "markets" / name, folder / name) / "market.toml"
    for key in folder.glob("*/*/player.key"):
        key.chmod(0o600)
    with reserved_ports(3) as ports:
        path.write_text(re.sub(r":2100(\d)", lambda at: f":{ports[int(at[1])]}", path.read_text()))
        yield path


@ROOTS
@pytest.mark.parametrize("name", QUERIES)
def test_both_versions_finish_a_market_that_is_written_today(released, tmp_path, name, root):
    loaded = load_parts(STORED / "games" / name / "game.toml")
    with reserved_ports(len(listeners(loaded.network))) as ports:
        parts = write_trial(loaded, hn.Masked(), tmp_path, ports)
        results, asked = play_mixed(released, parts[0].market, root)
    assert_keeps(together(results), answer(stored("games", name, "result.json")))
    if root == "released":
        assert asked >= {"reply", "check", *QUERIES[name]}, asked


@ROOTS
def test_both_versions_finish_a_market_that_the_release_wrote(released, tmp_path, root):
    with stored_market("charging", tmp_path) as path:
        results, _ = play_mixed(released, path, root)
    assert_keeps(together(results), answer(stored("games", "charging", "result.json")))


@ROOTS
@pytest.mark.parametrize("market, game", [("balanced", "firms"), ("formula", "formula")])
def test_both_versions_take_the_same_steps_of_gradient_play(released, tmp_path, market, game, root):
    with stored_market(market, tmp_path) as path:
        results, _ = play_mixed(released, path, root)
        simulated = hn.solve(
            *hn.load(STORED / "games" / game / "game.toml"), read_market(path).protocol
        )
    noise = 0.02 if market == "balanced" else 1e-9  # real nodes draw their own
    assert_keeps(together(results), {"actions": simulated.to_dict()["actions"]}, close=noise)
    assert results[0]["rounds"] == simulated.rounds

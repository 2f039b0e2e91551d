import signal
import socket
import subprocess
import sys

import pytest
from protocols.algorithms.own import Tracking

from hushnash import InputError, PeerError
from hushnash.api.study import run_study
from hushnash.files.study.study_file import Additions, read_study
from hushnash.studies import cluster

STUDY = """
seeds = 3
protocols = [
    { name = "masked" },
    { name = "plain", rounds = 40, step_scale = [1, 1e30] },
    { name = "balanced", rounds = 40, noise = [1, 10] },
    { name = "laplace", rounds = 40 },
]
swap_test = { corrupt = ["a"], swap = ["b", "e"], trials = 4, running_total = [true, false] }
"""
# The first worker to begin a third task is killed with that task, and its results, in hand.
DOOM = """
import contextlib, os, signal
from distributed import WorkerPlugin

class Doom(WorkerPlugin):
    begun = 0

    def transition(self, key, start, finish, **details):
        self.begun += finish == "executing"
        if self.begun == 3:
            with contextlib.suppress(FileExistsError):
                os.mkdir("one-has-died")
                os.kill(os.getpid(), signal.SIGKILL)

async def dask_setup(worker):
    await worker.plugin_add(Doom())
"""


@pytest.fixture
def dask(tmp_path):
    """The address of a scheduler on loopback, and the processes of its two workers."""
    distributed = pytest.importorskip("distributed")
    (tmp_path / "doom.py").write_text(DOOM)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **local
    ) as home:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", home.scheduler_address]
        command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads=1", "--death-timeout=60", "--preload=doom.py"]
        command += [f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
        try:
            with distributed.Client(home, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield home.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_tables_of_a_local_run(
    dask, plan_of, rows_of, tmp_path
):
    plan_of(STUDY)
    own = Additions({"own": Tracking(rounds=10)})  # from a module that the workers cannot import
    (address, workers), plan = dask, read_study(tmp_path / "study.toml", own)
    run_study(plan, tmp_path / "local", 1, print)
    for name in ("game.toml", "players.csv", "study.toml"):  # workers need none of the files
        (tmp_path / name).unlink()
    run_study(plan, tmp_path / "cluster", address, print)
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    for table in ("runs.csv", "curves.csv", "summary.csv"):
        assert rows_of(tmp_path / "cluster" / table) == rows_of(tmp_path / "local" / table)
    failures = [run["failure"] for run in rows_of(tmp_path / "cluster" / "runs.csv")]
    assert failures.count("") == 18 and sum("diverged" in cause for cause in failures) == 3


def test_a_scheduler_that_does_not_answer_is_a_peers_failure(plan_of, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(PeerError, match="No Dask scheduler answered"):
            run_study(plan_of(STUDY), tmp_path / "out", address, print)


def test_without_dask_the_remedy_is_given(plan_of, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'dask\[distributed\]'"):
        run_study(plan_of(STUDY), tmp_path / "out", "unused", print)

import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

import hushnash as hn
from hushnash.api.study import run_study
from hushnash.studies.local import run_locally
from hushnash.studies.work import Bench, perform

STUDY = 'seeds = 4\nprotocols = [{ name = "balanced", rounds = 30 }]\n'


def test_an_interrupted_study_resumes_and_its_table_is_that_of_single_runs(
    plan_of, rows_of, tmp_path
):
    def interrupt(done):
        if done == 2:
            raise KeyboardInterrupt

    plan, out, said = plan_of(STUDY), tmp_path / "out", []
    with pytest.raises(KeyboardInterrupt):
        run_study(plan, out, 2, said.append, interrupt)
    assert not multiprocessing.active_children()
    saved = {file: file.stat().st_mtime_ns for file in (out / "runs").iterdir()}
    run_study(plan, out, 1, said.append)
    assert said[-1] == "4 runs: 2 already done, 2 to do."
    assert saved == {file: file.stat().st_mtime_ns for file in saved}

    game = plan.game_of(plan.cases[0])
    exact = np.linalg.solve(np.diag(2 * game.quadratic[:, 0] + 0.1) + 0.1, 6 - game.linear[:, 0])
    singles = [hn.solve(game, protocol=hn.Balanced(rounds=30), seed=seed) for seed in range(4)]
    errors = [np.abs(single.actions - exact).mean() for single in singles]
    runs = rows_of(out / "runs.csv")
    assert [float(run["error"]) for run in runs] == pytest.approx(errors, rel=1e-9)
    assert [int(run["bytes"]) for run in runs] == [single.bytes for single in singles]
    last = [row["error"] for row in rows_of(out / "curves.csv") if row["round"] == "30"]
    assert last == [run["error"] for run in runs]
    (case,) = rows_of(out / "summary.csv")
    spread = [float(case[name]) for name in ("error_min", "error", "error_max")]
    assert spread == pytest.approx([min(errors), np.mean(errors), max(errors)], rel=1e-9)


def test_a_worker_that_dies_fails_one_run_and_is_replaced(plan_of):
    plan = plan_of(STUDY)
    finishing = run_locally(Bench.of(plan), plan.jobs, 1)
    next(finishing)
    (worker,) = multiprocessing.active_children()
    worker.kill()
    worker.join()
    lost, *rest = (record for _, record in finishing)
    assert "died" in lost.failure
    assert [(record.failure, record.rounds) for record in rest] == [("", 30)] * 2


def test_a_worker_with_another_version_gives_no_numbers(plan_of):
    plan = plan_of(STUDY)
    record = perform(replace(Bench.of(plan), version="0.0.1"), plan.jobs[0])
    assert "Install 0.0.1" in record.failure and not record.curve

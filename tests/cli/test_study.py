import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

GAME = Path(__file__).parents[2] / "studies" / "ten-firms" / "game.toml"
STUDY = ["study", "study.toml", "--out", "out"]


def write_study(folder, text):
    (folder / "study.toml").write_text(f'game = "{GAME.as_posix()}"\n{text}')


def test_a_run_that_fails_is_recorded_while_the_rest_give_tables_plots_and_a_page(
    command, tmp_path
):
    write_study(
        tmp_path,
        """predict = true
        protocols = [
            { name = "plain", rounds = 30, delta = [0.9, 0.1] },
            { name = "balanced", rounds = 30 },
        ]
        networks = [{ kind = "ring", name = "=1+1 <i>$x^$" }]
        swap_test = { corrupt = [1], swap = [2, 10], trials = 8, running_total = [true, false] }""",
    )
    done, out = command(*STUDY, "--workers", "1", cwd=tmp_path), tmp_path / "out"
    assert done.returncode == 1 and "1 of 3 runs failed" in done.stderr
    assert "plain, delta 0.1" in done.stdout and "Traceback" not in done.stderr
    with open(out / "runs.csv", encoding="utf-8-sig") as file:
        failed, plain, _ = csv.DictReader(file)
    assert "must be below 1/2" in failed["failure"] and failed["error"] == ""
    assert plain["swap_correct_without_total"] == "8" and float(plain["seconds"]) > 0
    assert plain["network"] == "'=1+1 <i>$x^$"
    plots = {f"{p}.{kind}" for p in ("error", "comparison", "slowdown") for kind in ("png", "pdf")}
    assert plots <= {file.name for file in out.iterdir()}
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.index("1 of 3 runs failed") < page.index("<table") and "<i>" not in page


@pytest.mark.skipif(os.name != "posix", reason="interrupts a process group")
def test_an_interrupt_keeps_finished_runs_and_a_changed_file_reuses_them(command, tmp_path):
    write_study(tmp_path, 'protocols = [{ name = "plain", rounds = [5, 2_000_000_000] }]')
    process = subprocess.Popen(
        [sys.executable, "-m", "hushnash", *STUDY, "--workers", "1"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 120
        while not list(tmp_path.glob("out/runs/*.json")):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        _, said = process.communicate(timeout=120)  # the pipe closes once the worker is gone too
    finally:
        process.kill()
    assert process.returncode == 130 and "Interrupted" in said and "Traceback" not in said

    write_study(tmp_path, 'protocols = [{ name = "plain", rounds = 5 }]')
    done = command(*STUDY, cwd=tmp_path)
    assert done.returncode == 0
    assert "has changed" in done.stderr and "1 already done, 0 to do" in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "'protocols' is missing"), (["--workers=2", "--scheduler="], "not both")],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, words, cause):
    write_study(tmp_path, "")
    done = command(*STUDY, *words, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr
    assert not (tmp_path / "out").exists()

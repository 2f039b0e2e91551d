import json
import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cli.in_process import hushnash

import hushnash as hn

IEEE30 = Path(__file__).parents[2] / "examples" / "ieee30" / "game.toml"
# Problem A.15 of Facchinei and Kanzow, solved to more digits than they print.
PLANTS = {
    "firm1": {"plant1": 46.66162197},
    "firm2": {"plant2": 32.15403038, "plant3": 15.00312851},
    "firm3": {"plant4": 22.10719034, "plant5": 12.33958719, "plant6": 12.33958719},
}


@pytest.fixture
def market(tmp_path):
    shutil.copytree(IEEE30.parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "game.toml"


@pytest.mark.parametrize(
    ("protocol", "allowed"), [("masked", 1e-7), ("plain", 1e-7), ("balanced", 0.05)]
)
def test_the_ieee_30_bus_market_on_default_settings(command, protocol, allowed):
    done = command("solve", IEEE30, "--protocol", protocol, "--seed", 0, "--json")
    result = json.loads(done.stdout)
    assert (result["format"], result["protocol"]) == (1, protocol)
    assert done.returncode == (0 if result["converged"] else 1)
    assert ("hushnash audit" in done.stderr) == (protocol == "balanced")
    for firm, plants in PLANTS.items():
        assert result["units"][firm] == pytest.approx(plants, abs=allowed, rel=0)
        assert result["actions"][firm] == pytest.approx(sum(plants.values()), abs=allowed, rel=0)


def test_people_get_a_table_of_output_price_profit_and_share(command):
    done = command("solve", IEEE30)
    total = sum(output for plants in PLANTS.values() for output in plants.values())
    price, output = 378.4 - 2 * total, PLANTS["firm1"]["plant1"]
    row = next(line for line in done.stdout.splitlines() if line.startswith("firm1")).split()
    assert row[2:] == [
        f"{100 * output / total:.1f}",
        f"{(price - 2 - 0.02 * output) * output:,.2f}",
    ]
    assert done.stdout.startswith(f"Price {price:.4f}; total output {total:.3f}; ")
    assert done.stdout.splitlines()[-1].startswith("Converged after")
    (warning,) = done.stderr.splitlines()
    assert done.returncode == 0 and "sums over only 3 players" in warning


def test_a_run_that_does_not_converge_still_gives_its_result(command, tmp_path):
    done = command("solve", IEEE30, "--protocol", "plain", "--rounds", 2, "--json")
    assert done.returncode == 1 and "Not converged" in done.stderr
    assert json.loads(done.stdout)["rounds"] == 2


def test_a_player_with_a_single_neighbour_is_warned_about(command, market):
    market.with_name("links.csv").write_text("from,to\nfirm1,firm2\nfirm2,firm3\n")
    market.write_text(market.read_text() + '[network]\nfile = "links.csv"\n')
    done = command("solve", market)
    assert done.returncode == 0 and "single neighbour" in done.stderr
    assert "'firm1', 'firm3'" in done.stderr


def test_a_name_cannot_steer_the_terminal(command, market):
    table = market.with_name("players.csv")
    table.write_text(table.read_text().replace("firm1", "[bold]\x1b[2J"))
    done = command("solve", market)
    assert "\x1b" not in done.stdout + done.stderr and "[bold]" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--protocol", "maskd"], "Did you mean 'masked'?"),
        (["--noise", 3], "It belongs to balanced"),
        (["--protocol", "plain", "--delta", 2], "can diverge"),
        (["--tol", "nan"], "tol must be"),
        (["--seed", -1], "seed must be"),
    ],
)
def test_a_bad_setting_exits_with_2_and_no_traceback(command, words, message):
    done = command("solve", IEEE30, *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_a_long_run_shows_progress_at_a_terminal():
    screen, terminal = pty.openpty()
    words = ["solve", IEEE30, "--protocol", "plain", "--rounds", str(10**9)]
    environment = os.environ | {"TERM": "xterm"}
    run = subprocess.Popen(
        [sys.executable, "-m", "hushnash", *words], stderr=terminal, env=environment
    )
    os.close(terminal)
    try:
        assert b"Rounds" in b"".join(os.read(screen, 1) for _ in range(100))
    finally:
        run.kill()
        run.wait()
        os.close(screen)


@pytest.mark.parametrize(
    ("words", "needed"), [(["--help"], set()), (["solve", IEEE30], {"numpy", "pydantic"})]
)
def test_small_jobs_load_no_heavy_library(words, needed):
    line = [sys.executable, "-X", "importtime", "-m", "hushnash", *words]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    loaded = {row.split("|")[-1].strip() for row in log.splitlines()}
    heavy = [
        "numpy",
        "pydantic",
        "numba",
        "scipy",
        "sympy",
        "matplotlib",
        "networkx",
        "ssl",
        "pandas",
        "openpyxl",
    ]
    assert "typer" in loaded and loaded & set(heavy) <= needed


def test_the_version(command):
    assert command("--version").stdout == f"hushnash {hn.__version__}\n"


@pytest.mark.parametrize(
    ("kind", "name"), [("cournot", "sealed"), ("markets", "vault"), ("charging", "vault")]
)
def test_the_default_says_once_which_private_protocol_would_take_the_game(tmp_path, kind, name):
    hushnash("init", kind, tmp_path)
    lines = hushnash("solve", tmp_path / "game.toml").err.splitlines()
    assert sum(f"The {name} protocol reveals only the total" in line for line in lines) == 1
    private = hushnash("solve", tmp_path / "game.toml", "--protocol", name)
    assert private.status == 0 and "reveals only" not in private.err

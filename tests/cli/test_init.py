import json
import re
import subprocess
import sys

import pytest


def hushnash(*words):
    command = [sys.executable, "-c", "from hushnash.cli.main import main; main()", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("kind", ["cournot", "formula", "charging"])
def test_each_example_solves_as_written_and_with_its_limit(tmp_path, kind):
    assert hushnash("init", kind, tmp_path).returncode == 0
    game = tmp_path / "game.toml"
    assert json.loads(hushnash("solve", game, "--json").stdout)["converged"]
    game.write_text(re.sub(r"# (?=\[\[game|name =|usage =|at_most =)", "", game.read_text()))
    result = json.loads(hushnash("solve", game, "--json").stdout)
    assert result["converged"] and len(result["multipliers"]) == 1


def test_no_file_is_written_if_one_would_be_replaced(tmp_path):
    (tmp_path / "players.csv").write_text("mine")
    done = hushnash("init", "cournot", tmp_path)
    assert done.returncode == 2 and "already exists" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_kind_gets_the_nearest(tmp_path):
    done = hushnash("init", "curnot", tmp_path)
    assert done.returncode == 2 and "Did you mean 'cournot'?" in done.stderr

import json
import re

import pytest


@pytest.mark.parametrize("kind", ["cournot", "formula", "charging"])
def test_each_example_solves_and_verifies_as_written_and_with_its_limit(command, tmp_path, kind):
    assert command("init", kind, tmp_path).returncode == 0
    game, out = tmp_path / "game.toml", tmp_path / "out"
    for limits in (0, 1):
        result = json.loads(command("solve", game, "--json", "--out", out).stdout)
        assert result["converged"] and len(result["multipliers"]) == limits
        assert command("verify", game, out / "actions.csv").returncode == 0
        game.write_text(re.sub(r"# (?=\[\[game|name =|usage =|at_most =)", "", game.read_text()))


def test_no_file_is_written_if_one_would_be_replaced(command, tmp_path):
    (tmp_path / "players.csv").write_text("mine")
    done = command("init", "cournot", tmp_path)
    assert done.returncode == 2 and "already exists" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_kind_gets_the_nearest(command, tmp_path):
    done = command("init", "curnot", tmp_path)
    assert done.returncode == 2 and "Did you mean 'cournot'?" in done.stderr

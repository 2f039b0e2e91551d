import json

import pytest


@pytest.mark.parametrize(
    "words, cause",
    [(["play", "market.toml"], "--as"), (["solve", "missing.toml"], "missing.toml")],
    ids=["a missing option", "a missing file"],
)
def test_with_json_a_failure_is_json_too(command, tmp_path, words, cause):
    done = command(*words, "--json", cwd=tmp_path)
    failure = json.loads(done.stdout)
    assert done.returncode == failure["status"] == 2 and cause in failure["error"]
    assert cause in done.stderr

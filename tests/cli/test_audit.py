import json
import subprocess
import sys
from pathlib import Path

import pytest

FIVE = Path(__file__).parents[2] / "examples" / "five-players" / "game.toml"


def audit(*words):
    command = [sys.executable, "-m", "hushnash", "audit", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_example_shows_the_papers_breach():
    content = json.loads(audit(FIVE, "--protocol", "plain", "--corrupt", "5", "--json").stdout)
    expected = {"format": 1, "protocol": "plain", "corrupt": ["5"], "guarantee": False}
    assert (
        content.items() >= {**expected, "groups": [["1", "2", "3", "4"]], "witness": None}.items()
    )
    for line in FIVE.with_name("players.csv").read_text().splitlines()[1:5]:
        name, quadratic, linear, *_ = line.split(",")
        true = {"quadratic": float(quadratic), "linear": float(linear)}
        assert content["recovered"][name] == pytest.approx(true, abs=1e-6)


def test_the_verdict_comes_first_and_the_page_has_its_pictures(tmp_path):
    options = ["--protocol", "balanced", "--rounds", 1000, "--trials", 20, "--seed", 0]
    done = audit(FIVE, "--corrupt", "5", "--swap", "1,3", *options, "--out", tmp_path)
    assert done.returncode == 0 and done.stdout.startswith("Not private")
    content = json.loads((tmp_path / "audit.json").read_text())
    assert content["witness"]["swap"] == ["1", "3"] and content["swap_test"]["trials"] == 20
    page = (tmp_path / "report.html").read_text()
    assert page.index("Not private") < page.index("<img") and page.count("<img") == 4


def test_without_a_coalition_the_network_is_judged():
    assert audit(FIVE).stdout.startswith("Under masked, this network tolerates 1 corrupt player.")


def test_names_stay_text_and_may_hold_commas(tmp_path):
    names = ['"Acme, Inc"', "<script>$x^$", "b\x1b[31m", "d"]
    rows = [f"{name},0.{k + 2},0.5" for k, name in enumerate(names)]
    (tmp_path / "players.csv").write_text("\n".join(["player,quadratic,linear", *rows]))
    game = tmp_path / "game.toml"
    game.write_text(
        'players = "players.csv"\ngame = {kind = "cournot", intercept = 6, slope = 0.1}'
    )
    options = ["--protocol", "plain", "--rounds", 50, "--out", tmp_path]
    done = audit(game, "--corrupt", "Acme, Inc", "--corrupt", " d,", *options)
    assert done.returncode == 0 and "\x1b" not in done.stdout and "<script>" in done.stdout
    assert json.loads((tmp_path / "audit.json").read_text())["corrupt"] == ["Acme, Inc", "d"]
    assert "<script" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("names", "message"), [("5,9", "names '9'"), ("", "is empty")])
def test_a_bad_coalition_is_an_input_error(names, message):
    done = audit(FIVE, "--corrupt", names)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr

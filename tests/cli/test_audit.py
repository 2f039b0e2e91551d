import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from hushnash.cli.main import main

FIVE = Path(__file__).parents[2] / "examples" / "five-players" / "game.toml"


@pytest.fixture
def audit(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["hushnash", "audit", *map(str, words)])
        try:
            status = main()
        except SystemExit as end:
            status = end.code
        out, err = capsys.readouterr()
        return SimpleNamespace(returncode=status or 0, stdout=out, stderr=err)

    return run


def test_the_example_shows_the_papers_breach(audit):
    content = json.loads(
        audit(FIVE, "--protocol", "plain", "--rounds", 300, "--corrupt", "5", "--json").stdout
    )
    expected = {"format": 1, "protocol": "plain", "corrupt": ["5"], "guarantee": False}
    assert (
        content.items() >= {**expected, "groups": [["1", "2", "3", "4"]], "witness": None}.items()
    )
    for line in FIVE.with_name("players.csv").read_text().splitlines()[1:5]:
        name, quadratic, linear, *_ = line.split(",")
        true = {"quadratic": float(quadratic), "linear": float(linear)}
        assert content["recovered"][name] == pytest.approx(true, abs=1e-6)


def test_the_verdict_comes_first_and_the_page_has_its_pictures(audit, tmp_path):
    options = ["--protocol", "balanced", "--rounds", 1000, "--trials", 20, "--seed", 0]
    done = audit(FIVE, "--corrupt", "5", "--swap", "1,3", *options, "--out", tmp_path)
    assert done.returncode == 0 and done.stdout.startswith("Not private")
    content = json.loads((tmp_path / "audit.json").read_text())
    assert content["witness"]["swap"] == ["1", "3"] and content["swap_test"]["trials"] == 20
    page = (tmp_path / "report.html").read_text()
    assert page.index("Not private") < page.index("<img") and page.count("<img") == 4


def test_without_a_coalition_the_network_is_judged(audit):
    assert audit(FIVE).stdout.startswith("Under masked, this network tolerates 1 corrupt player.")


def test_names_stay_text_and_may_hold_commas(audit, tmp_path):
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
def test_a_bad_coalition_is_an_input_error(audit, names, message):
    done = audit(FIVE, "--corrupt", names)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_a_second_game_file_with_the_same_total_is_hidden_by_sealed_alone(audit, tmp_path):
    for name, rows in {"a": "2,.25,11 3,.25,8 4,1,11", "b": "2,1,11 3,.5,8 4,.25,9.5"}.items():
        table = "\n".join(["player,quadratic,linear", "1,.5,8", *rows.split()])
        (tmp_path / f"{name}.csv").write_text(table)
        rules = 'game = {kind = "cournot", intercept = 24, slope = 1}'
        (tmp_path / f"{name}.toml").write_text(f'players = "{name}.csv"\n{rules}')
    words = tmp_path / "a.toml", "--against", tmp_path / "b.toml", "--corrupt", 1
    assert audit(*words).stdout.startswith("Not private")
    sealed = audit(*words, "--protocol", "sealed").stdout
    assert sealed.startswith("Private") and "the same in every bit" in " ".join(sealed.split())

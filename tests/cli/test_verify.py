import json
from types import SimpleNamespace

import pytest

import hushnash as hn
from hushnash.cli.main import main
from hushnash.files.game.actions_file import write_actions, write_units

DUOPOLY = 'players = "p.csv"\n[game]\nkind = "cournot"\nintercept = 12\nslope = 1\n'
CAP = '[[game.limits]]\nname = "cap"\nusage = "x"\nat_most = 6\n'


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command in this process."""

    def run(*words):
        monkeypatch.setattr("sys.argv", ["hushnash", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            main()
        stdout, stderr = capsys.readouterr()
        return SimpleNamespace(returncode=end.value.code or 0, stdout=stdout, stderr=stderr)

    return run


@pytest.fixture
def verify(command, tmp_path):
    """Checks two outputs in a market with no costs, whose equilibrium is 4 each."""

    def run(first, second, *flags, more=""):
        (tmp_path / "game.toml").write_text(DUOPOLY + more)
        (tmp_path / "p.csv").write_text("player,quadratic,linear,upper\na,0,0,9\nb,0,0,9\n")
        (tmp_path / "actions.csv").write_text(f"player,action\nb,{second}\na,{first}\n")
        return command("verify", tmp_path / "game.toml", tmp_path / "actions.csv", *flags)

    return run


def test_the_gain_is_that_of_the_best_deviation(verify):
    done = verify(2, 4, "--json")  # the best replies are 4 and 5, and a miss of m costs m^2
    assert done.returncode == 1
    assert json.loads(done.stdout)["gains"] == pytest.approx({"a": 4, "b": 1})


def test_the_equilibrium_passes_and_a_near_miss_does_not(verify):
    assert verify(4, 4).returncode == 0
    assert "Able to gain by deviating: 'a', 'b'" in verify(4.01, 4).stdout


def test_an_action_outside_its_range_is_named(verify):
    assert json.loads(verify(10, 1, "--json").stdout)["infeasible"] == ["a"]


def test_any_generalized_equilibrium_passes_but_no_excess_does(verify):
    done = verify(2, 4, more=CAP)
    assert done.returncode == 0 and "only the weaker" in done.stdout
    assert "Limits exceeded: 'cap'" in verify(4, 4, more=CAP).stdout


@pytest.mark.parametrize("text", ['{"cap": 3}', '{"multipliers": {"cap": 3}}'])
def test_multipliers_select_the_variational_equilibrium(verify, tmp_path, text):
    (tmp_path / "prices.json").write_text(text)
    flags = "--multipliers", tmp_path / "prices.json"
    assert verify(3, 3, *flags, more=CAP).returncode == 0
    assert verify(2, 4, *flags, more=CAP).returncode == 1


@pytest.mark.parametrize(("first", "checked"), [(3, "variational"), (2, "generalized")])
def test_a_result_beside_the_actions_counts_only_if_it_holds_them(verify, tmp_path, first, checked):
    result = {"converged": True, "actions": {"a": 3, "b": 3}, "multipliers": {"cap": 3}}
    (tmp_path / "result.json").write_text(json.dumps(result))
    found = json.loads(verify(first, 6 - first, "--json", more=CAP).stdout)
    assert found["equilibrium"] and found["checked"] == checked


@pytest.mark.parametrize(
    "text",
    ["", "cap,3", "[3]", "{}", '{"cap": "x"}', '{"cap": NaN}', '{"cap": [1, 2]}', "[" * 10**5],
    ids=lambda text: text[:16],
)
def test_bad_multipliers_are_refused_with_their_file(verify, tmp_path, text):
    (tmp_path / "prices.json").write_text(text)
    done = verify(3, 3, "--multipliers", tmp_path / "prices.json", more=CAP)
    assert done.returncode == 2 and "prices.json" in done.stderr


@pytest.mark.parametrize("starter", ["cournot", "formula", "charging", "markets", "batteries"])
def test_a_finished_run_passes_and_an_unfinished_one_does_not(command, tmp_path, starter):
    command("init", starter, tmp_path)
    path = tmp_path / "game.toml"
    game, network = hn.load(path)
    for protocol, status in ((hn.Masked(), 0), (hn.Masked(rounds=1), 1)):
        result = hn.solve(game, network, protocol, seed=0)
        write_actions(tmp_path / "actions.csv", game, result.actions)
        if result.unit_outputs is not None:
            write_units(tmp_path / "units.csv", game, result.unit_outputs)
        assert command("verify", path, tmp_path / "actions.csv").returncode == status

import json

import pytest

DUOPOLY = 'players = "p.csv"\n[game]\nkind = "cournot"\nintercept = 12\nslope = 1\n'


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
    cap = '[[game.limits]]\nname = "cap"\nusage = "x"\nat_most = 6\n'
    assert verify(2, 4, more=cap).returncode == 0
    assert "Limits exceeded: 'cap'" in verify(4, 4, more=cap).stdout


@pytest.mark.parametrize("kind", ["cournot", "formula", "charging"])
def test_an_unfinished_run_does_not_pass(command, tmp_path, kind):
    command("init", kind, tmp_path)
    game, actions = tmp_path / "game.toml", tmp_path / "actions.csv"
    command("solve", game, "--protocol", "plain", "--rounds", 2, "--out", tmp_path)
    done = command("verify", game, actions)
    assert done.returncode == 1 and "Able to gain by deviating" in done.stdout

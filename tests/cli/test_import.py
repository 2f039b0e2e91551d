import csv
import json
import re
from pathlib import Path

import networkx as nx
import pytest

from hushnash.files.game.game_file import load

CASE = """mpc.gen = [1 0 0 0 0 1 100 1 80 0; 1 0 0 0 0 1 100 1 80 0];
mpc.gencost = [2 0 0 2 10 0 0 0 0 0; 1 0 0 3 0 0 20 200 80 5000];
"""


def solved(command, folder, *words):
    done = command("solve", folder / "game.toml", "--json", *words)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def verified(command, folder):
    """The result, once `verify` has accepted the actions that `solve --out` wrote."""
    result = solved(command, folder, "--out", folder)
    done = command("verify", folder / "game.toml", folder / "actions.csv")
    assert done.returncode == 0, done.stdout + done.stderr
    return result


def market(folder, names, more=""):
    """Equal firms, each of which makes 60 / (N + 1)."""
    with open(folder / "p.csv", "w", newline="", encoding="utf-8") as file:
        rows = ([name, 0, 40] for name in names)
        csv.writer(file).writerows([["player", "quadratic", "linear"], *rows])
    game = 'players = "p.csv"\n[game]\nkind = "cournot"\nintercept = 100\nslope = 1\n'
    (folder / "game.toml").write_text(game + more, encoding="utf-8")
    return pytest.approx(dict.fromkeys(names, 60 / (len(names) + 1)))


def test_odd_names_survive_solve_and_verify(command, tmp_path):
    names = ["=1+1", "NA", "007", "7", "A#2", "a b", "a  b", "a\xa0b", 'q"; x,', "-1", "l\nm", "é"]
    expected = market(tmp_path, names)
    assert verified(command, tmp_path)["actions"] == expected


def test_a_case_imports_solves_and_is_not_replaced_unasked(command, tmp_path):
    (tmp_path / "c.m").write_text(CASE)
    words = ["import", "matpower", tmp_path / "c.m", "--out", tmp_path, "--slope", 1, "--intercept"]
    assert command(*words, 100).returncode == 0
    again = command(*words, 40)
    assert again.returncode == 2 and "--overwrite" in again.stderr
    # gen2 stops at its kink, and gen1 replies with (100 - 10 - 20) / 2.
    assert solved(command, tmp_path)["actions"] == pytest.approx({"gen1": 35, "gen2": 20})
    assert command(*words, 40, "--overwrite").returncode == 0
    assert solved(command, tmp_path)["actions"] == pytest.approx({"gen1": 10, "gen2": 10})


def test_the_manual_walks_from_a_case_to_an_audit_in_three_commands(command, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/importing.md").read_text(encoding="utf-8")
    lines = re.search(r"```sh\n(.*?)```", manual, re.DOTALL)[1].splitlines()
    gen, cost = "1 0 0 0 0 1 100 1 80 0;" * 6, "".join(f"2 0 0 3 0.02 {c} 0;" for c in range(6))
    case = f"mpc.bus = [1 3 200];\nmpc.gen = [{gen}];\nmpc.gencost = [{cost}];\n"
    (tmp_path / "case30.m").write_text(case)
    assert [command(*line.split()[1:], cwd=tmp_path).returncode for line in lines] == [0, 0, 0]
    audit = json.loads((tmp_path / "market/audit/audit.json").read_text())
    assert audit["guarantee"] and audit["groups"] == [["gen3", "gen4", "gen5", "gen6"]]


def test_the_flags_of_a_base_load_reach_its_reader(command, tmp_path):
    rows = (f"{m},2024-03-05 {h}:00,{h}000,1\n" for h in (6, 12, 18, 24) for m in "xy")
    (tmp_path / "meter.csv").write_text("meter,t,a,b\n" + "".join(rows))
    flags = {"column": "a", "time": "t", "rows": "x", "unit": "Wh", "readings": "interval"}
    flags |= {"stamps": "end", "minutes": 360, "day": "mean", "timezone": "UTC"}
    words = "import sessions log.csv --out . --base-load meter.csv --slot-minutes 360 --timezone"
    words += " Asia/Dhaka --power P --power-unit W"
    words += "".join(f" --base-load-{flag} {value}" for flag, value in flags.items())
    (tmp_path / "log.csv").write_text("start,end,kWh,P\n2024-03-05 8:00,2024-03-05 9:00,1,3000\n")
    assert command(*words.split(), cwd=tmp_path).returncode == 0
    game, _ = load(tmp_path / "game.toml")
    assert game.base_load.tolist() == [4, 1, 2, 3] and game.upper.max() == 3


def test_the_log_itself_is_never_replaced(command, tmp_path):
    log = tmp_path / "players.csv"
    log.write_text(text := "arrival,departure,energy\n8:00,9:00,1\n")
    assert command("import", "sessions", log, "--out", tmp_path, "--overwrite").returncode == 2
    assert log.read_text() == text


@pytest.mark.parametrize("index", range(4))
def test_real_cases_solve_to_their_independent_solutions(command, data, tmp_path, index):
    known = json.loads((data / "grids/expected.json").read_text())[index]
    demand = ["--intercept", known["intercept"], "--slope", known["slope"]]
    command("import", "matpower", data / "grids" / known["case"], "--out", tmp_path, *demand)
    result = verified(command, tmp_path)
    assert len(result["actions"]) == known["in_service"]
    assert result["total"] == pytest.approx(known["total"], abs=1e-3)
    assert max(result["actions"].values()) == pytest.approx(known["largest"], abs=1e-3)


def test_the_caltech_log_imports_solves_and_verifies(command, data, tmp_path):
    log = data / "charging/acn_caltech_2019-05_08.csv"
    base = data / "charging/base_load_january_workday.csv"
    said = command("import", "sessions", log, "--out", tmp_path, "--base-load", base).stderr
    for count in ("3,527 cars", "173 stays", "29 stays", "206 stays", "531 requests"):
        assert count in said
    assert len(verified(command, tmp_path)["actions"]) == 3527


def network(path):
    return f"[network]\nfile = {json.dumps(str(path))}\n"


def test_real_topologies_carry_a_market_by_label_or_by_id(command, data, tmp_path):
    abilene, cogentco = data / "graphs/Abilene.gml", data / "graphs/Cogentco.gml"
    for path, names in ((abilene, list(nx.read_gml(abilene))), (cogentco, [*map(str, range(197))])):
        expected = market(tmp_path, names, network(path))
        assert solved(command, tmp_path)["actions"] == expected


def test_a_real_topology_in_pieces_is_refused_with_its_parts(command, data, tmp_path):
    path = data / "graphs/DeutscheTelekom.graphml"
    market(tmp_path, [label for _, label in nx.read_graphml(path).nodes("label")], network(path))
    done = command("solve", tmp_path / "game.toml")
    assert done.returncode == 2 and "4 parts: ['" in done.stderr

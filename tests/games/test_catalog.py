import ast
from pathlib import Path

import pytest

import hushnash as hn
from hushnash.games import catalog

SOURCE = Path(hn.__file__).parent
FOLDERS = ("cournot", "markets", "charging", "formula", "custom")


def test_a_kind_added_from_one_file_is_solved_verified_and_reported(tmp_path, monkeypatch):
    """By hand: the total is (3 * 12 - 6) / 4, and each herd is 12 - upkeep - total."""
    monkeypatch.setitem(catalog.KINDS, "pasture", "games.toy")
    (tmp_path / "p.csv").write_text("player,upkeep\nash,1\nbeck,2\ncrag,3\n")
    path = tmp_path / "game.toml"
    path.write_text('players = "p.csv"\ngame = { kind = "pasture", grass = 12 }')
    game, network = hn.load(path)
    result = hn.solve(game, network)
    assert result.converged and result.actions == pytest.approx([3.5, 2.5, 1.5])
    assert hn.verify(game, result.actions).equilibrium
    assert str(result).startswith("Total herd 7.5; total profit 20.75.")
    assert "a pasture game of 3 players" in result.to_html()
    path.write_text(path.read_text().replace("grass", "gras"))
    with pytest.raises(hn.InputError, match="Did you mean 'grass'"):
        hn.load(path)


def test_nothing_outside_the_kinds_tests_which_one_a_game_is():
    names, found = {*FOLDERS, *map(str.title, FOLDERS)}, []
    for path in SOURCE.rglob("*.py"):
        if path.parent.parent.name == "games" and path.parent.name in FOLDERS:
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            test = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance"
            if test or (isinstance(node, ast.Compare) and "kind" in ast.unparse(node)):
                words = {getattr(n, "id", getattr(n, "value", "")) for n in ast.walk(node)}
                found += [f"{path.name}:{node.lineno}"] * bool(names & words)
    assert not found

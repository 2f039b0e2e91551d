import json
import sys
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pytest
from protocols.toy import Damped

import hushnash as hn
from hushnash.cli.main import main
from hushnash.protocols import catalog


@pytest.fixture
def market(tmp_path, monkeypatch):
    """Three like firms, who each make 18, with the toy's one line in the catalogue."""
    monkeypatch.setitem(catalog.PROTOCOLS, Damped.name, "protocols.toy.Damped")
    rows = "".join(f"{name},0.5,10\n" for name in "abc")
    (tmp_path / "players.csv").write_text(f"player,quadratic,linear\n{rows}")
    game = 'players = "players.csv"\n[game]\nkind = "cournot"\nintercept = 100\nslope = 1\n'
    (tmp_path / "game.toml").write_text(game)
    return tmp_path / "game.toml"


def status_of(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["hushnash", *map(str, words)])
    with pytest.raises(SystemExit) as ending:
        main()
    return ending.value.code or 0


def test_a_protocol_from_one_file_gets_its_options_and_its_report(market, monkeypatch, capsys):
    out = market.with_name("result")
    words = ("solve", market, "--protocol", "damped", "--out", out)
    assert status_of(monkeypatch, *words, "--weight", 0.001) == 1
    assert status_of(monkeypatch, *words, "--weight", 0.3) == 0
    actions = json.loads((out / "result.json").read_text())["actions"]
    np.testing.assert_allclose([*actions.values()], 18)
    assert Damped.caution in (out / "report.html").read_text()
    assert status_of(monkeypatch, "solve", "--help") == 0
    assert "damped: how far the total moves" in " ".join(capsys.readouterr().out.split())


def test_a_setting_of_another_protocol_names_its_owner_also_in_json(market, monkeypatch, capsys):
    assert status_of(monkeypatch, "solve", market, "--weight", 0.3, "--json") == 2
    failure = json.loads(capsys.readouterr().out)
    assert failure["status"] == 2 and "It belongs to damped." in failure["error"]


@dataclass(frozen=True, kw_only=True)
class Loud(hn.Masked):
    def run(self, game, channel, hooks):
        channel.exchange(game.linear.repeat(channel.degrees, axis=0))
        return super().run(game, channel, hooks)


@pytest.mark.parametrize("protocol", [Damped(), Loud()], ids=["new", "a child of masked"])
def test_the_audit_refuses_a_protocol_that_has_no_auditor(market, protocol):
    assert hn.solve(*hn.load(market), protocol).converged
    for corrupt in (None, ["a"]):
        with pytest.raises(hn.InputError, match="auditor"):
            hn.audit(*hn.load(market), protocol, corrupt=corrupt)


def test_each_protocol_says_what_it_reveals_and_none_inherits_from_another():
    assert [kind.name for kind in catalog.kinds()] == list(catalog.PROTOCOLS)
    assert all(kind.reveals for kind in catalog.kinds())
    assert not any(issubclass(*pair) for pair in permutations(catalog.kinds(), 2))

"""What `play` and `split` refuse before they touch the network."""

import re
import unicodedata

import pytest
from peer.markets import COURNOT, FORMULA, HUBS, Trial

import hushnash as hn
from hushnash.files.market.key_file import write_identity
from hushnash.files.market.market_file import read_market
from hushnash.protocols.catalog import build

MARKET = """\
[game]
kind = "cournot"
intercept = 100
slope = 0.5

[[players]]
name = "north"
address = "north.example.org:7100"
certificate = "north.crt"

[[players]]
name = "south"
certificate = "south.crt"
"""


@pytest.fixture
def market(tmp_path):
    for name in ("north", "south"):
        write_identity(name, tmp_path, days=1)

    def read(old="", new=""):
        (tmp_path / "market.toml").write_text(MARKET.replace(old, new, 1))
        return read_market(tmp_path / "market.toml")

    return read


def terms(market):
    return market.roster.terms(market.settings())


def test_markets_are_compared_by_what_they_say(market, tmp_path):
    pem = (tmp_path / "north.crt").read_text().replace("\n", "\n    ")
    original = terms(market())
    assert terms(market('"north.crt"', f'"""\n{pem}"""')) == original
    assert terms(market("100", '1e2  # a comment\ndemand = "linear"')) == original
    assert terms(market("[game]", '[protocol]\nname = "masked"\ntol = 1e-9\n[game]')) == original
    changed = terms(market("[game]", "[protocol]\ntol = 1e-8\n[game]"))
    assert [key for key in original if changed[key] != original[key]] == ["protocol.tol"]


@pytest.mark.parametrize(
    "old, new, line, words",
    [
        (":7100", "", 8, "is not an address"),
        ("north.example.org:7100", "unix:/tmp/x:1", 8, "is not an address"),
        ("north.example.org", "0.0.0.0", 8, "nobody can dial"),
        ("address", "adress", 8, "Did you mean 'address'?"),
        ("address", "# address", 11, "neither has an address"),
        ('"south"', '"north"', 12, "the same name"),
        ("south.crt", "north.crt", 13, "the same key"),
        ("south.crt", "south.key", 13, "a private key, which must never be shared"),
        ("south.crt", "market.toml", 13, "not one whole, self-signed certificate"),
        ("[game]", 'links = [["north", "suoth"]]\n[game]', 1, "Did you mean 'south'?"),
        ("[game]", "links = []\n[game]", 1, "not connected"),
        ("[game]", '[protocol]\nname = "laplace"\n[game]', 1, "for the simulator only"),
        ("[game]", "[protocol]\nnoise = 3\n[game]", 2, "It belongs to balanced"),
    ],
)
def test_a_fault_in_a_market_file_is_given_with_its_line(market, old, new, line, words):
    with pytest.raises(hn.InputError, match=re.escape(words)) as caught:
        market(old, new)
    assert caught.value.line == line


def test_play_says_what_is_wrong_with_its_arguments(tmp_path):
    with Trial(tmp_path, network=HUBS) as trial:
        north, left, table = trial.parts["north"], trial.parts["left"], tmp_path / "players.csv"
        usual = {"market": trial.market, "name": "north", "key": north.key, "game": north.private}
        for change, words in [
            ({"market": tmp_path / "game.toml"}, "is a game file, not a market file"),
            ({"name": "nroth"}, "Did you mean 'north'?"),
            ({"key": table}, "not a private key"),
            ({"game": None}, "needs its private table"),
            ({"game": table}, "line 4: this row is for 'south'"),
            ({"game": 5}, "must be a game or a path"),
            ({"name": "left", "key": left.key}, "is a hub"),
            ({"timeout": float("nan")}, "timeout must be above 0"),
            ({"listen": "127.0.0.1:7100"}, "only dials out"),
        ]:
            with pytest.raises(hn.InputError, match=re.escape(words)):
                hn.play(**usual | change)


def test_a_name_may_have_its_accent_composed_either_way(tmp_path):
    with Trial(tmp_path, (COURNOT[0], "player,quadratic,linear\nZoë,0.5,20\n")) as trial:
        part, apart = trial.parts["Zoë"], unicodedata.normalize("NFD", "Zoë")
        part.private.write_text(f"player,quadratic,linear\n{apart},0.5,20\n", "utf-8")
        result = hn.play(trial.market, apart, part.key, part.private)
    assert result.to_dict()["actions"] == {"Zoë": pytest.approx(40)}


@pytest.mark.parametrize(
    "protocol, words", [("laplace", "simulator only"), ("plain", "cannot keep to shared limits")]
)
def test_a_trial_that_could_not_run_is_not_written(tmp_path, protocol, words):
    with pytest.raises(hn.InputError, match=words):
        Trial(tmp_path, FORMULA, protocol=build(protocol))
    assert not (tmp_path / "trial").exists()

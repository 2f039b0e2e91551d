import csv
import json
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import hushnash as hn
from hushnash.api.output import write_result
from hushnash.cli.main import main

NAMES = ["<b>north</b>", "=1+1", "$x^2$", "@home", "北京"]


@pytest.fixture(scope="module")
def result():
    """By hand: each of five equal firms makes (7 - 1) / 6 = 1, and earns 1 at a price of 2."""
    return hn.solve(hn.Cournot(intercept=7, slope=1, linear=1, players=NAMES))


@pytest.fixture(scope="module")
def charged():
    """By hand: on arrival the cars draw 4, 2, 0 and 3, 0, 3 kW, so the load is 17, 3, 5."""
    cars = {"energy": 6, "max_power": [4, 3], "first_slot": [0, 2], "last_slot": [2, 1]}
    return hn.solve(hn.Charging(base_load=[10, 1, 2], intercept=0, slope=1, wear=0.1, **cars))


def test_the_page_leads_with_the_answer_and_ends_with_the_residual(result, read):
    found = read(result.to_html())
    assert found.texts[2] == "Converged to an equilibrium"
    order = ("price", "output", "competitive", "demand", "protocol", "version", "residual", "bytes")
    places = [found.texts.index(word) for word in order]
    assert places == sorted(places)
    assert [found.after(fact) for fact in ("total output", "price", "total profit")] == list("525")


def test_the_page_needs_no_other_file_and_keeps_names_as_text(result, read):
    found = read(result.to_html())
    assert all(source.startswith("data:image/svg+xml") for source in found.sources)
    assert not found.tags & {"script", "link", "iframe", "b"}
    _, outputs, network, _ = found.pictures
    for texts in (found.texts, outputs, network):
        assert set(NAMES) <= set(texts)


@pytest.mark.parametrize(
    ("game", "protocol"),
    [
        (hn.Cournot(intercept=7, slope=1, linear=[1, 2, 3]), hn.Plain(rounds=1)),
        (hn.Formula(cost="-c * x", columns={"c": [1, 2, 3]}), hn.Masked()),
    ],
)
def test_a_run_that_did_not_converge_says_so_first(game, protocol, read, tmp_path):
    failed = hn.solve(game, protocol=protocol)
    write_result(failed, tmp_path)
    found = read((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert found.texts[2] == "Not converged" and failed.reason in found.texts[3]
    assert json.loads((tmp_path / "result.json").read_text())["converged"] is False


def test_the_page_explains_exposed_only_where_it_marks_a_player_so(result):
    assert "exposed" not in result.to_html()
    assert "marked as exposed" in hn.solve(result.game, protocol=hn.Plain(rounds=10)).to_html()


def test_the_page_of_100_000_players_stays_small(read):
    costs = np.linspace(2, 0, 100_000)
    page = hn.solve(hn.Cournot(intercept=6, slope=1e-5, quadratic=0.5, linear=costs)).to_html()
    found = read(page)
    assert len(page) < 400_000 and len(found.texts) < 200
    assert found.after("profit") == "100000"  # the cheapest firm heads the table
    assert "And 99,980 more players, none of them larger." in found.texts


def test_charging_shows_the_load_before_and_after(charged, read):
    base, before, after = (p.get_data().values for p in charged.plot(Figure().gca()).patches)
    assert base.tolist() == [10, 1, 2] and before.tolist() == [17, 3, 5]
    assert after == pytest.approx(base + charged.actions.sum(axis=0))
    texts = read(charged.to_html()).texts
    compared = texts[texts.index("on arrival") :]
    assert (compared[1], float(compared[3])) == ("peak load (kW)", 17)
    assert (compared[7], float(compared[9])) == ("total cost", pytest.approx(140 + 0.1 * 38))


def test_no_spreadsheet_runs_a_name_and_verify_reads_it_back(result, tmp_path, monkeypatch):
    write_result(result, tmp_path)
    with open(tmp_path / "actions.csv", encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)][2::2] == ["'=1+1", "'@home"]
    rows = "".join(f"{name},0,1\n" for name in NAMES)
    (tmp_path / "p.csv").write_text("player,quadratic,linear\n" + rows, encoding="utf-8")
    game = 'players = "p.csv"\ngame = { kind = "cournot", intercept = 7, slope = 1 }'
    (tmp_path / "game.toml").write_text(game)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["hushnash", "verify", "game.toml", "actions.csv"])
    with pytest.raises(SystemExit) as ending:
        main()
    assert ending.value.code == 0


def test_a_result_plots_on_the_callers_axes(result):
    left, right = Figure().subplots(1, 2)
    assert result.plot(left) is left and result.plot(right, kind="convergence") is right
    assert [bar.get_width() for bar in left.patches] == pytest.approx([1] * 5)
    assert right.lines[0].get_xdata()[-1] == result.rounds and right.get_yscale() == "log"


def test_a_wrong_plot_is_explained(result):
    with pytest.raises(hn.InputError, match="Did you mean 'network'"):
        result.plot(kind="netwrk")
    with pytest.raises(hn.InputError, match="kind="):
        result.plot("network")


def test_a_result_converts_to_a_data_frame(result, charged):
    frame = result.to_frame()
    assert frame.index.tolist() == NAMES and frame.columns.tolist() == ["action", "profit"]
    assert frame.to_numpy() == pytest.approx(np.ones((5, 2)))
    assert charged.to_frame().filter(like="slot_").sum(axis=1).tolist() == pytest.approx([6, 6])


def test_without_pandas_the_remedy_is_given(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_frame()


def test_a_notebook_gets_a_fragment_with_the_verdict_and_the_table(result, read):
    found = read(result._repr_html_())
    assert "table" in found.tags and not found.tags & {"html", "body", "img", "b"}
    assert found.texts[1] == "Converged to an equilibrium"


def test_the_history_of_a_million_rounds_is_a_few_hundred_points():
    game = hn.Cournot(intercept=7, slope=1, linear=[1, 2, 3])
    history = hn.solve(game, protocol=hn.Balanced(rounds=1_000_000), seed=0).history
    assert 100 < len(history.rounds) < 400
    assert history.rounds[:3].tolist() == [0, 1, 2] and history.rounds[-1] == 1_000_000


def test_a_result_gives_its_price_and_each_players_cost(result, charged):
    content = result.to_dict()
    assert result.price == content["price"] == pytest.approx(2)
    assert content["costs"] == pytest.approx(dict.fromkeys(NAMES, -1))
    assert charged.to_dict()["price"] == pytest.approx(charged.total + np.array([10, 1, 2]))
    assert result.privacy is result.run is result.present is result.absent is None
    assert hn.solve(hn.Formula(cost="x^2 - x", players=3)).to_dict()["price"] is None


def test_printing_a_result_leads_with_the_answer(result):
    lines = str(result).splitlines()
    assert lines[0] == "Price 2; total output 5; total profit 5."
    assert lines[5].split() == ["=1+1", "1", "20", "1"] and "residual" in lines[-1]


@pytest.mark.parametrize(
    ("game", "rows"),
    [
        (  # at a cost of 1 the market would take 6, so a triangle of 1 by 1 is lost
            hn.Cournot(intercept=7, slope=1, linear=1, players=5),
            {"price": (2, 1), "markup (%)": (100, 0), "lost surplus": (0.5, 0)},
        ),
        (  # the price is 2 and then 1, and the area under 8 / total from 4 to 8 is 8 log 2
            hn.Cournot(demand="isoelastic", scale=8, elasticity=1, linear=1, players=2),
            {"price": (2, 1), "lost surplus": (8 * np.log(2) - 4, 0)},
        ),
        (  # a monopoly in each market loses an eighth of (intercept - 1)^2
            hn.Markets(
                markets=["e", "w"], intercept=[5, 9], slope=1, players="ab", market="ew", linear=1
            ),
            {"price in w": (5, 1), "markup in e (%)": (200, 0), "lost surplus": (10, 0)},
        ),
    ],
)
def test_the_page_sets_a_market_beside_the_competitive_one(game, rows, read):
    texts = read(hn.solve(game).to_html()).texts
    texts = texts[texts.index("competitive") :]
    for name, pair in rows.items():
        found = texts[texts.index(name) + 1 :][:2]
        assert list(map(float, found)) == pytest.approx(pair, rel=1e-5)


def test_one_nodes_page_shows_no_comparison_and_says_who_came(result, read):
    own = {"game": result.game.select(np.array([0])), "actions": result.actions[:1]}
    played = replace(result, **own, run={"id": "7f", "confirmed": True}, present=5, absent=2)
    texts = read(played.to_html()).texts
    assert "competitive" not in texts and "5 players took part; absent: 2." in texts
    assert {"run id", "7f", "run confirmed"} <= set(texts) and played.to_dict()["absent"] == 2


def test_a_result_can_be_built_from_its_public_fields_alone(result):
    first = [getattr(result, field.name) for field in fields(result)[:12]]
    rebuilt = hn.Result(*first, None, 7, 8)
    assert (rebuilt.messages, rebuilt.bytes) == (7, 8) and "masked, which" in rebuilt.to_html()


def test_a_residual_that_is_only_a_bound_is_shown_as_one(result):
    assert str(hn.solve(result.game, protocol="sealed")).endswith("residual within 1e-09.")


def test_a_result_of_vault_shows_the_links_and_the_residual_that_its_run_had():
    game = hn.Cournot(intercept=100, slope=1, quadratic=0.5, linear=range(10, 15))
    result = hn.solve(game, hn.Network.ring(5), "vault", seed=0)
    servers = {(server, node) for server in (0, 1) for node in range(server + 1, 5)}
    assert set(map(tuple, result.network.links.tolist())) == servers
    page = result.to_html()
    assert "still moves the solver" in page and "trial total" not in page

import json

import pytest
from matplotlib.figure import Figure
from privacy.cases import FIVE, KINDS, market, plants

import hushnash as hn
from hushnash.privacy.attacks.sums import replies
from hushnash.privacy.auditors import gradient_play
from hushnash.privacy.proofs.swap import swap_test


def test_a_protocol_without_an_auditor_is_refused_even_if_its_parent_has_one():
    class Leaky(hn.Masked):
        def run(self, game, channel, hooks):
            channel.exchange(game.linear.repeat(channel.degrees, axis=0))
            return super().run(game, channel, hooks)

    assert hn.solve(market(5), FIVE, Leaky()).converged
    for options in ({}, {"corrupt": 5}):
        with pytest.raises(hn.InputError, match="Leaky has no auditor"):
            hn.audit(market(5), FIVE, Leaky(), **options)
    with pytest.raises(hn.InputError, match="Leaky has no auditor"):
        swap_test(market(5), FIVE, Leaky(), [4], (0, 1), 2)


@pytest.mark.parametrize("protocol", [hn.Masked, hn.Balanced, hn.Plain, hn.Laplace])
@pytest.mark.parametrize("kind", KINDS)
def test_every_protocol_and_kind_gives_json_and_a_verdict_first(kind, protocol):
    settings = protocol() if protocol is hn.Masked else protocol(rounds=25)
    audit = hn.audit(KINDS[kind](5), FIVE, settings, corrupt=[3, 5], trials=2, seed=1)
    content = json.loads(json.dumps(audit.to_dict(), allow_nan=False))
    assert content["groups"] == [["1", "2"], ["4"]] and "4" in content["exposed"]
    page = audit._repr_html_()
    assert page.index("Not private") < page.index("<h2>")


def test_the_seed_that_an_audit_reports_repeats_it():
    first = hn.audit(market(5), FIVE, hn.Balanced(rounds=120), corrupt=5, trials=5).to_dict()
    again = hn.audit(
        market(5), FIVE, hn.Balanced(rounds=120), corrupt=5, trials=5, seed=first["seed"]
    )
    assert again.to_dict() == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"corrupt": ["6"]}, "neither a player nor a hub"),
        ({"corrupt": 0}, "neither a player nor a hub"),
        ({"corrupt": range(1, 6)}, "Every player is corrupt"),
        ({"trials": 5}, "needs a coalition"),
        ({"corrupt": 5, "trials": -1}, "whole number"),
        ({"corrupt": 5, "seed": -1}, "seed"),
        ({"corrupt": 5, "swap": [1, 5]}, "Only honest players"),
        ({"corrupt": 5, "swap": [1, 1]}, "different honest players"),
        ({"corrupt": 5, "swap": {1: 2, 2: 3}}, "same players"),
        ({"corrupt": [1, 2, 3, 4], "trials": 3}, "two honest players"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(hn.InputError, match=message):
        hn.audit(market(5), FIVE, **options)


def test_a_view_too_large_for_memory_is_cut_short_with_a_note(monkeypatch):
    monkeypatch.setattr(gradient_play, "_LARGEST_VIEW", 700)
    content = hn.audit(market(5), FIVE, "plain", corrupt=5).to_dict()
    assert content["rounds"] == 100 and "cut to 100 rounds" in content["notes"][0]


def test_players_past_the_limit_of_the_attack_still_count_as_exposed(monkeypatch):
    monkeypatch.setattr(replies, "MOST_TARGETS", 3)
    audit = hn.audit(market(8), hn.Network.with_hubs(8, ["hub"]), corrupt="hub")
    assert len(audit.recovered) == 3 and len(audit.exposed) == 8 and "8 of 8" in audit.verdict


def test_results_plot_and_convert_to_a_frame():
    game = plants(5)
    audit = hn.audit(game, FIVE, hn.Plain(rounds=100), corrupt=5, trials=4)
    for kind in ("network", "costs", "samples", "swap_test"):
        assert audit.plot(Figure().add_subplot(), kind=kind).has_data()
    with pytest.raises(hn.InputError, match="no differences"):
        audit.plot(kind="differences")
    frame = audit.to_frame()
    assert list(frame["true"][::2]) == list(game.quadratic[2:5, 0])
    assert list(frame["recovered"]) == pytest.approx(list(frame["true"]))


def test_solving_with_balanced_points_to_the_leak():
    (warning,) = hn.solve(market(5), FIVE, hn.Balanced(rounds=5)).warnings
    assert "leaks" in warning and "hushnash audit" in warning

import numpy as np
import pytest
from privacy.cases import FIVE, KINDS, market

import hushnash as hn
from hushnash.privacy.view.recording import record, record_play, record_plays
from hushnash.privacy.view.view import Taps

TAPS = Taps(FIVE, np.array([4]))


@pytest.mark.parametrize("protocol", [hn.Masked, hn.Balanced, hn.Plain, hn.Laplace])
def test_the_audited_run_is_the_run_that_solve_makes(protocol):
    _, outcome = record(market(5), protocol(rounds=50), TAPS, seed=7)
    solved = hn.solve(market(5), FIVE, protocol(rounds=50), seed=7)
    assert outcome.decisions[:, 0] == pytest.approx(solved.actions, abs=1e-11)


def test_a_view_holds_only_what_reaches_the_coalition():
    view, _ = record_play(market(5), hn.Balanced(rounds=10), TAPS, seed=0)
    seen = {(a + 1, b + 1) for a, b in FIVE.arcs[TAPS.arcs].tolist()}
    assert seen == {(5, 1), (5, 3), (5, 4), (1, 5), (3, 5), (4, 5)}
    assert view.play.messages.shape == (10, 6, 1) and view.play.actions.shape == (11, 1, 1)
    assert view.own.names == ("5",) and view.play.totals.shape == (11, 1)
    assert all(len(one.masks) == 3 and len(one.values) == 1 for one in view.sums)


def test_the_running_total_can_be_withheld():
    view, _ = record_play(market(5), hn.Plain(rounds=5), TAPS, seed=0, running_total=False)
    assert view.play.totals is None


@pytest.mark.parametrize("kind", [kind for kind in KINDS if KINDS[kind](5).can_join])
def test_runs_played_together_are_the_runs_played_alone(kind):
    games = [KINDS[kind](5), KINDS[kind](5).select(np.array([2, 1, 0, 3, 4]))]
    taps = Taps(hn.Network.with_hubs(5, "ab"), np.array([4, 5]))
    together = record_plays(games, hn.Plain(rounds=20), taps, 0, True)
    for game, view in zip(games, together, strict=True):
        alone = record_play(game, hn.Plain(rounds=20), taps, 0)[0].play
        assert view.play.messages == pytest.approx(alone.messages, abs=1e-12)
        assert view.play.totals == pytest.approx(alone.totals, abs=1e-12)

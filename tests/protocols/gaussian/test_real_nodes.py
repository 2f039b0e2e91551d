"""`gaussian` over TLS on loopback."""

import math
import threading
from collections import Counter

import numpy as np
import pytest
from peer.markets import CHARGING, HUBS, Trial

import hushnash as hn
from hushnash.protocols.gaussian import mechanism
from hushnash.protocols.gaussian.board import Board
from hushnash.protocols.gaussian.players import Players

DAY = CHARGING[0].replace("[22, 17, 33, 36, 52, 32]", str([22, 17, 33] * 16)), CHARGING[1]


@pytest.fixture
def draws(monkeypatch):
    """How often each thread asked OpenDP for noise."""
    counts, sampler = Counter(), mechanism._sampler

    def counted(scale):
        counts[threading.get_ident()] += 1
        return sampler(scale)

    monkeypatch.setattr(mechanism, "_sampler", counted)
    return counts


def test_each_hub_and_no_player_adds_noise_of_the_stated_sigma(tmp_path, monkeypatch, draws):
    sent, published, play, post = {}, {}, Players.play, Board.post

    def playing(self, step, players):
        rows = play(self, step, players)
        sent.setdefault(self, []).append(rows.sum(axis=0))
        return rows

    def posting(self, sums, step):
        published.setdefault(self, []).append(sums)
        post(self, sums, step)

    monkeypatch.setattr(Players, "play", playing)
    monkeypatch.setattr(Board, "post", posting)
    with Trial(tmp_path, DAY, HUBS, hn.Gaussian(epsilon=2, clip=12, rounds=30)) as trial:
        results = trial.play_all()
    noise = np.array(next(iter(published.values()))) - np.sum(list(sent.values()), axis=0)
    sigma = results[0].privacy["sigma"]
    assert noise.std() == pytest.approx(math.sqrt(2) * sigma, rel=6 / math.sqrt(2 * noise.size))
    assert list(draws.values()) == [30, 30]
    assert all(np.array_equal(result.total, results[0].total) for result in results)
    assert [4 * result.actions.sum() for result in results[:3]] == pytest.approx([24, 40, 30])


def test_a_root_that_goes_on_gets_no_release_beyond_the_budget(tmp_path, monkeypatch, draws):
    run = hn.Gaussian.run

    def running(self, game, channel, hooks):
        """The root keeps to the rounds and widths of the budget, and then asks for more."""
        outcome = run(self, game, channel, hooks)
        if channel.holds(channel.network.tree.root):
            channel.broadcast(np.zeros(2), 2)
            opened.append(hooks.adder(channel).gather(np.zeros((0, 2))))
        return outcome

    opened = []
    monkeypatch.setattr(hn.Gaussian, "run", running)
    with Trial(tmp_path, CHARGING, HUBS, hn.Gaussian(rounds=6)) as trial:
        futures = {name: trial.play(name) for name in trial.names}
        assert isinstance(futures["left"].exception(), hn.PeerError)
    assert list(draws.values()) == [6, 6] and not opened

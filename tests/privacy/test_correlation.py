import numpy as np
import pytest
from privacy.cases import TEN, ten_firms

import hushnash as hn
from hushnash.privacy.auditors.catalog import auditor_of
from hushnash.privacy.view.recording import record_play
from hushnash.privacy.view.view import Taps


def findings(game, noise, rounds, corrupt=(0,), seed=0, network=TEN, **options):
    protocol, taps = hn.Balanced(noise=noise, rounds=rounds), Taps(network, np.array(corrupt))
    return auditor_of(protocol).attack(record_play(game, protocol, taps, seed, **options)[0])


def scores(game, differences):
    """Each error, in standard errors."""
    quadratic = game.quadratic[:, 0]
    return [
        (one.estimate - quadratic[one.player] + quadratic[one.other]) / one.standard_error
        for one in differences
    ]


@pytest.mark.parametrize("noise", [1, 50, 1000])
def test_more_noise_does_not_hide_the_differences(noise):
    game = ten_firms(lower=-np.inf)
    differences = findings(game, noise, 3000).differences
    assert [(one.player, one.other) for one in differences] == [(2, 1), (8, 1), (9, 1)]
    assert differences[0].clear and differences[0].standard_error < 0.03
    assert np.abs(scores(game, differences)).max() < 3.5


def test_the_standard_errors_are_the_size_of_the_errors():
    game = ten_firms()
    runs = [findings(game, 10, 600, (0, 5), seed).differences for seed in range(12)]
    errors = np.concatenate([scores(game, differences) for differences in runs])
    assert len(errors) == 72 and 0.7 < np.sqrt(np.mean(errors**2)) < 1.3


def test_a_corrupt_hub_measures_its_players():
    game = ten_firms()
    network = hn.Network(10, [*TEN.links.tolist(), (10, 1), (10, 2), (10, 6)], ["hub"])
    differences = findings(game, 10, 3000, (10,), network=network).differences
    assert differences[0].clear and np.abs(scores(game, differences)).max() < 3.5


@pytest.mark.parametrize(("capped", "seen"), [([2], [2]), ([1, 9], [1, 9]), ([4], [])])
def test_neighbours_at_capacity_are_seen_and_no_difference_is_then_claimed(capped, seen):
    upper = np.full(10, np.inf)
    upper[capped] = 1.0
    found = findings(ten_firms(upper=upper), 10, 1000)
    assert found.at_bound == seen and found.differences == []


def test_the_attack_needs_the_running_total():
    found = findings(ten_firms(), 50, 200, running_total=False)
    assert found.differences == [] and "running total" in found.notes[0]

import numpy as np
import pytest
from privacy.cases import FIVE, KINDS, market, random_graph, safe

import hushnash as hn
from hushnash.privacy.proofs.witness import masked_difference
from hushnash.privacy.view.recording import record, record_play
from hushnash.privacy.view.view import Taps


def random_case(seed, odd_cycle):
    """A graph and coalition that the theorem covers, and a permutation of the honest players."""
    generator = np.random.default_rng(seed)
    while True:
        players = int(generator.integers(5, 11))
        graph = random_graph(players, int(generator.integers(10**6)), 0.3)
        corrupt, honest = np.split(generator.permutation(players), [generator.integers(1, 4)])
        sources = generator.permutation(honest)
        if safe(graph, corrupt, odd_cycle) and (sources != honest).any():
            swap = dict(zip(honest + 1, sources + 1, strict=True))
            return graph, {"corrupt": corrupt + 1, "swap": swap, "seed": seed}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_other_noise_gives_a_permuted_game_the_same_view(kind, seed):
    graph, options = random_case(seed + 10 * len(kind), odd_cycle=True)
    audit = hn.audit(KINDS[kind](len(graph)), graph, hn.Balanced(rounds=60), **options)
    assert audit.witness["view_difference"] <= 1e-9 and audit.witness["imbalance"] <= 1e-9
    needed = 2 * len(options["swap"]) - 1
    assert audit.to_dict()["rank"] == {"found": needed, "needed": needed}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_shifted_masks_give_a_permuted_game_the_very_same_view(kind, seed):
    graph, options = random_case(seed + 10 * len(kind), odd_cycle=False)
    assert hn.audit(KINDS[kind](len(graph)), graph, **options).witness["view_difference"] == 0


def test_without_the_witness_the_views_differ():
    games, taps = (
        (market(5), market(5).select(np.array([1, 0, 2, 3, 4]))),
        Taps(FIVE, np.array([2])),
    )
    assert masked_difference(*(record(game, hn.Masked(), taps, 0)[0] for game in games)) > 0.01
    first, second = (record_play(game, hn.Balanced(rounds=9), taps, 0)[0].play for game in games)
    assert np.abs(first.messages - second.messages).max() > 0.01


def test_the_other_noise_can_exceed_a_small_bound_by_far():
    witness = hn.audit(market(5), FIVE, hn.Balanced(noise=0.01, rounds=50), corrupt=5).witness
    assert witness["noise_bound"] == 0.01 and witness["largest_noise"] > 1


def test_a_bipartite_honest_graph_stops_balanced_and_not_masked():
    options = {"corrupt": 1, "swap": [2, 3], "seed": 0}
    balanced = hn.audit(market(5), hn.Network.ring(5), hn.Balanced(rounds=50), **options).to_dict()
    assert balanced["witness"] is None and "no solution" in balanced["no_witness"]
    assert balanced["rank"] == {"found": 6, "needed": 7}
    assert hn.audit(market(5), hn.Network.ring(5), **options).witness["view_difference"] == 0


def test_a_cut_leaves_a_witness_within_a_group_and_none_across():
    assert hn.audit(market(5), FIVE, corrupt=[3, 5], swap=[1, 2]).witness["view_difference"] == 0
    assert hn.audit(market(5), FIVE, corrupt=[3, 5], swap=[1, 4]).witness is None


@pytest.mark.parametrize("protocol", [hn.Masked(), hn.Balanced(rounds=30)], ids=lambda p: p.name)
@pytest.mark.parametrize("network", [hn.Network.with_hubs(6, "abc"), hn.Network.default(500)])
def test_witnesses_exist_with_hubs_and_on_a_large_network(network, protocol):
    corrupt = [1, *network.hubs[:1]]
    audit = hn.audit(market(network.players), network, protocol, corrupt=corrupt, seed=0)
    assert audit.witness["view_difference"] <= (1e-9 if protocol.name == "balanced" else 0)

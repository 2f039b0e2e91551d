from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from privacy.cases import FIVE, market, random_graph, safe

import hushnash as hn
from hushnash.privacy.graph.coalition import Split
from hushnash.privacy.graph.tolerance import tolerance
from hushnash.privacy.proofs.other_noise import System
from hushnash.privacy.view.view import Taps


def network_of(graph):
    return hn.Network(len(graph), np.array(graph.edges))


def smallest_breaking(graph, odd_cycle):
    every = (c for size in range(len(graph)) for c in combinations(graph, size))
    return next(len(coalition) for coalition in every if not safe(graph, coalition, odd_cycle))


@pytest.mark.parametrize("odd_cycle", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_the_tolerance_is_what_trying_every_coalition_gives(seed, odd_cycle):
    graph = random_graph(4 + seed % 6, seed, density=0.15 * (seed % 7))
    found, size = tolerance(network_of(graph), odd_cycle), smallest_breaking(graph, odd_cycle)
    assert found.exact and len(found.breaking) == size
    assert not safe(graph, found.breaking, odd_cycle)
    if found.mending:
        graph.add_edges_from(found.mending)
        assert safe(graph, found.breaking, odd_cycle)
        assert not found.raised or smallest_breaking(graph, odd_cycle) > size


@pytest.mark.parametrize("seed", range(25))
def test_groups_guarantee_and_rank_agree_with_networkx(seed):
    graph = random_graph(9, seed, density=0.2)
    corrupt, network = list(range(seed % 4)), network_of(graph)
    split, honest = Split.of(network, corrupt), graph.subgraph(range(seed % 4, 9))
    parts = list(nx.connected_components(honest))
    assert sorted(group.tolist() for group in split.groups) == sorted(map(sorted, parts))
    for odd_cycle in (False, True):
        assert split.holds(odd_cycle) == safe(graph, corrupt, odd_cycle)
    lost = sum(1 + nx.is_bipartite(honest.subgraph(part)) for part in parts)
    assert System(Taps(network, np.array(corrupt, dtype=int))).rank() == 2 * len(honest) - lost


def test_a_narrow_cut_is_found_among_thousands_of_players():
    halves = [nx.random_regular_graph(4, 1000, seed=seed) for seed in (1, 2)]
    graph = nx.disjoint_union(*halves)
    graph.add_edges_from([(3, 1500), (700, 1900)])
    found = hn.audit(market(2000), graph).tolerance
    assert found["tolerates"] == 1 and found["exact"]
    assert not safe(graph, [int(name) - 1 for name in found["breaking"]], False)


def test_a_search_that_runs_out_of_work_gives_bounds_and_says_so():
    graph = nx.random_regular_graph(5, 200, seed=0)
    found = tolerance(network_of(graph), False, work=300)
    assert not found.exact
    assert found.tolerates < nx.node_connectivity(graph) <= len(found.breaking)


def test_households_are_safe_while_one_hub_is_honest():
    found = hn.audit(market(3000), hn.Network.with_hubs(3000, ["east", "west"])).tolerance
    assert (found["tolerates"], found["exact"], found["breaking"]) == (1, True, ["east", "west"])


@pytest.mark.parametrize(
    ("protocol", "corrupt", "holds"),
    [
        ("masked", "3", True),
        ("balanced", "3", False),  # the others form a path
        ("balanced", "5", True),
        ("plain", "5", False),
        ("masked", "35", False),
    ],
)
def test_each_protocol_has_its_own_condition(protocol, corrupt, holds):
    settings = getattr(hn, protocol.title())(rounds=20)
    assert hn.audit(market(5), FIVE, settings, corrupt=list(corrupt)).guarantee is holds


@pytest.mark.parametrize("protocol", [hn.Masked, hn.Balanced, hn.Plain, hn.Laplace])
def test_an_only_honest_player_is_exposed_even_behind_an_honest_hub(protocol):
    network = hn.Network.with_hubs(3, ["hub"])
    audit = hn.audit(market(3), network, protocol(rounds=30), corrupt=[1, 2], running_total=False)
    assert audit.exposed == ["3"] and not audit.guarantee and audit.witness is None
    assert audit.verdict.startswith("Not private")

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import hushnash as hn
from hushnash.network.matching import match


def as_graph(network):
    graph = nx.empty_graph(network.size)
    graph.add_edges_from(network.links.tolist())
    return graph


def named_links(network):
    return {frozenset(network.names[end] for end in link) for link in network.links}


@pytest.mark.parametrize("size", [*range(5, 20), 32, 33])
def test_the_default_stays_connected_and_not_bipartite_without_any_two_players(size):
    graph = as_graph(hn.Network.default(size))
    for pair in itertools.combinations(graph, 2):
        rest = graph.subgraph(set(graph) - set(pair))
        assert nx.is_connected(rest) and not nx.is_bipartite(rest)


@pytest.mark.parametrize("size", [100, 1023, 4096, 100_000])
def test_the_default_is_sparse_and_has_a_logarithmic_diameter(size):
    network = hn.Network.default(size)
    assert len(network.links) <= 3 * size
    assert network.tree.depth <= 1.5 * math.log2(size)  # the diameter is at most twice the depth
    assert np.array_equal(network.links, hn.Network.default(size).links)


@pytest.mark.parametrize("size", [1, 2, 50, 9000])
def test_the_tree_gives_each_node_a_shortest_path_to_the_root(size):
    network = hn.Network.default(size)
    graph, tree = as_graph(network), network.tree
    distance = nx.single_source_shortest_path_length(graph, tree.root)
    assert sorted(tree.order) == list(range(size))
    for node in tree.order[1:]:
        assert graph.has_edge(node, tree.parent[node])
        assert distance[node] == distance[tree.parent[node]] + 1


def test_the_generators_give_the_standard_graphs():
    assert nx.is_isomorphic(as_graph(hn.Network.ring(9)), nx.cycle_graph(9))
    assert nx.is_isomorphic(as_graph(hn.Network.ring(10, 2)), nx.circulant_graph(10, [1, 2]))
    assert nx.is_isomorphic(as_graph(hn.Network.complete(6)), nx.complete_graph(6))
    assert set(hn.Network.random_regular(20, degree=5).degrees) == {5}
    assert len(hn.Network.small_world(30, degree=4, rewire=0.3).links) == 60
    assert hn.Network.with_hubs(4, ["a", "b"]).degrees.tolist() == [2, 2, 2, 2, 5, 5]


def test_repeated_links_and_self_loops_are_dropped():
    network = hn.Network.from_links(["ab", "ba", "aa", "bc", "ab"])
    assert named_links(network) == {frozenset("ab"), frozenset("bc")}


def test_each_arc_knows_the_one_that_runs_the_other_way():
    network = hn.Network.small_world(30, rewire=0.5)
    assert np.array_equal(network.arcs[network.opposite], network.arcs[:, ::-1])
    assert network.neighbours(7).tolist() == sorted(as_graph(network)[7])


@pytest.mark.parametrize("form", [lambda g: g, nx.to_scipy_sparse_array, nx.to_numpy_array])
def test_a_networkx_graph_or_a_matrix_is_matched_by_position(form):
    network = match(form(nx.path_graph(3)), 3, ("a", "b", "c"))
    assert named_links(network) == {frozenset("ab"), frozenset("bc")}


def test_a_graph_with_names_is_matched_by_name():
    network = match(nx.path_graph("cab"), 3, ("a", "b", "c"))
    assert network.names == ("a", "b", "c")
    assert named_links(network) == {frozenset("ca"), frozenset("ab")}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: hn.Network.from_links(["ab", "bc", "de"]), r"2 parts: \['a', 'b', 'c'\]; \['d'"),
        (lambda: hn.Network.from_links([("north", "soth")], ["north", "south"]), "mean 'south'"),
        (lambda: hn.Network(3, [(0, 3)]), "from 0 to 2"),
        (lambda: hn.Network.with_hubs(["a", "b"], ["a"]), "'a' is repeated"),
        (lambda: hn.Network.complete(10**6), "the limit is"),
        (lambda: hn.Network.random_regular(5, degree=3), "even degree"),
        (lambda: match(nx.path_graph("abx"), 3, ("a", "b", "c")), "without a node: 'c'"),
        (lambda: match(sparse.eye(3, 4), 3, None), "square matrix"),
        (lambda: match(hn.Network.ring(4), 3, None), "3 players, but the network has 4"),
    ],
)
def test_a_bad_network_is_refused_with_its_cause(build, message):
    with pytest.raises(hn.InputError, match=message):
        build()

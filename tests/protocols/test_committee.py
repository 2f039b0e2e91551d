import networkx as nx
import numpy as np
import pytest

import hushnash as hn
from hushnash.network.tree import cut_nodes
from hushnash.protocols.committee import trio


@pytest.mark.parametrize("seed", range(20))
def test_a_committee_is_found_just_where_there_is_a_triangle_and_cut_nodes_are_networkxs(seed):
    graph = nx.random_labeled_tree(9, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(9, seed % 5, seed=seed).edges)
    network = hn.Network(9, np.array(graph.edges))
    assert cut_nodes(9, network.links) == sorted(nx.articulation_points(graph))
    if any(nx.triangles(graph).values()):
        assert graph.subgraph(trio(network)).number_of_edges() == 3
    else:
        with pytest.raises(hn.InputError, match="Add a link between"):
            trio(network)


def test_hubs_come_first():
    assert trio(hn.Network.with_hubs(5, ["a", "b"])) == (5, 6, 0)
    assert trio(hn.Network.with_hubs(5, ["a", "b", "c", "d"])) == (5, 6, 7)

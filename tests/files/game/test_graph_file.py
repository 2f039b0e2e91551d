import contextlib

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.game.graph_file import read_network
from hushnash.files.game.graph_formats import parse_gml, parse_graphml

PLAYERS = ["New York", "007", "A#2"]
GML = """# a comment
graph [ directed 1 label "a ] title"
  node [ id 5 label "New York" graphics [ id 9 ] ] node [ id 6 label "007" ]
  node [ id 7 label "A&#35;2" ]
  edge [ source 5 target 6 ] edge [ source 6 target 5 ] edge [ source 6 target 7 id "e1" ]
  edge [ source 7 target 7 ] ]"""
GRAPHML = """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="label"/><graph edgedefault="directed">
<edge source="a" target="b"/><edge source="b" target="a"/><edge source="b" target="c"/>
<node id="a"><data key="d0">New York</data></node><node id="b"><data key="d0">007</data></node>
<node id="c"><data key="d0">A#2</data></node></graph></graphml>"""
FORMS = {
    "links.csv": "from,to\nNew York,007\n007,New York\n007,A#2\nA#2,A#2\n",
    "gephi.csv": "Links\n\nWeight;Source;Target\n0,5;New York;007\n1;007;A#2\n",
    "buses.csv": "From Bus,To Bus,kind\nNew\xa0York,007,ac\n007,A#2,dc\n",
    "bare.csv": "New York,007\n007,A#2\n",
    "edges.txt": '# from to\n% more\n"New York" 007 1.5 # why, then\n\n007   A#2 2\n',
    "networkx.txt": "\"New York\" 007 {'a': 1, 'b': 2}\n007 A#2 {}\n",
    "tabs.txt": "New York\t007\r\n007\tA#2\r\n",
    "graph.gml": GML,
    "unnamed": GML,
    "graph.graphml": GRAPHML,
    "wide.xml": GRAPHML.encode("utf-16"),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_format_gives_the_same_links(save, name):
    assert read_network(save(name, FORMS[name]), PLAYERS).links.tolist() == [[0, 1], [1, 2]]


def test_nodes_go_by_id_where_the_players_do(save):
    assert read_network(save("g.gml", GML), ["6", "5", "7"]).links.tolist() == [[0, 1], [0, 2]]


@pytest.mark.parametrize("players", [["New York", "6", "7"], ["New York", "007#6", "007#7"]])
def test_a_repeated_label_is_told_apart_by_id(save, players):
    path = save("g.gml", GML.replace("A&#35;2", "007"))
    assert read_network(path, players).links.tolist() == [[0, 1], [1, 2]]
    with pytest.raises(InputError, match="'007#6', '007#7'"):
        read_network(path, ["New York", "007"])


def test_an_accent_matches_however_it_is_composed(save):
    assert len(read_network(save("l.txt", "e\u0301 b"), ["é", "b"]).links) == 1


def test_a_hub_is_a_node_that_is_no_player(save):
    assert read_network(save("g.gml", GML), ["A#2", "New York"], ["007"]).degrees.tolist() == [
        1,
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("l.csv", "from,to\n007,A#2\nNew Yrok,007\n", "line 3: .*'New Yrok'.*mean 'New York'"),
        ("l.csv", "from,to\n007,A#2\n", "Not in the graph.*'New York'"),
        ("l.csv", "from,to\n007,A#2\nNew York,New York\n", "2 parts"),
        ("l.txt", "007 A#2\n007 New York\n", "line 2: .*not a link"),
        ("l.txt", "1 2\n2 3 4\n", "line 2: .*one link a line"),
        ("g.gml", GML[:-1], "ends before"),
        ("g.gml", GML.replace("target 7 ]", "target 8 ]"), "'8', which is no node"),
        ("g.gml", GML.replace("id 6", "id 5"), "two nodes have the id"),
        ("g.gml", "a [ " * 1000, "nested"),
        ("g.graphml", "<a>" * 1000, "nested"),
        ("g.graphml", GRAPHML[:-5], "not valid GraphML"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_a_graph_that_does_not_fit_is_refused(save, name, text, message):
    with pytest.raises(InputError, match=message):
        read_network(save(name, text), PLAYERS)


labels = st.text('ab é&"<[]#;', min_size=1).filter(
    lambda name: name == name.strip() and name != "[]"
)


@given(st.lists(st.tuples(labels, labels), min_size=1))
def test_what_networkx_writes_reads_back(pairs):
    graph = nx.MultiDiGraph(pairs)
    gml = parse_gml("\n".join(nx.generate_gml(graph)), "g")
    assert sorted((gml.labels[a], gml.labels[b]) for a, b in gml.links) == sorted(pairs)
    assert sorted(parse_graphml("\n".join(nx.generate_graphml(graph)), "g").links) == sorted(pairs)


@given(
    st.lists(st.sampled_from(["graph [", "node [", "edge [", "]", "id 1", "source 1", '"', "#"]))
)
def test_any_gml_gives_a_graph_or_a_message(tokens):
    with contextlib.suppress(InputError):
        drawing = parse_gml(" ".join(tokens), "g")
        assert all(end in drawing.labels for link in drawing.links for end in link)


def test_a_rare_header_is_a_link_if_players_have_its_names(save):
    assert len(read_network(save("l.txt", "u,v\nv,w\n"), ["u", "v", "w"]).links) == 2


def test_weights_that_could_be_neighbours_get_a_note(save, caplog):
    read_network(save("l.txt", "1 2 3\n2 3 1\n"), ["1", "2", "3"])
    assert "taken for a weight" in caplog.text


def test_real_topologies_serve_as_networks(data):
    abilene = nx.read_gml(data / "graphs/Abilene.gml")
    network = read_network(data / "graphs/Abilene.gml", list(abilene))
    assert network.degrees.tolist() == [degree for _, degree in abilene.degree]
    text = (data / "graphs/Cogentco.gml").read_text().replace("graph [", "graph [ multigraph 1", 1)
    cogent = nx.Graph(nx.parse_gml(text, label="id"))
    network = read_network(data / "graphs/Cogentco.gml", [str(node) for node in cogent])
    assert network.degrees.tolist() == [degree for _, degree in cogent.degree]

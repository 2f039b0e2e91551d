import pytest
from matplotlib.figure import Figure

import hushnash as hn
from hushnash.protocols.catalog import build
from hushnash.report.network import add_network, draw_network
from hushnash.report.page import Page


def marked(axes):
    """The names at the marks of each kind in the legend."""
    names = {tuple(text.xy): text.get_text() for text in axes.texts}
    kinds = [text.get_text() for text in axes.get_legend().get_texts()]
    marks = zip(kinds, axes.collections[1:], strict=True)
    return {kind: {names[tuple(xy)] for xy in dots.get_offsets()} for kind, dots in marks}


@pytest.mark.parametrize("players", [8, 20_000])
def test_corrupt_and_exposed_players_are_marked_at_any_size(players):
    axes = Figure().add_subplot()
    draw_network(axes, hn.Network.ring(players), corrupt=[4, 6], exposed=[5])
    found = marked(axes)
    assert (found["corrupt"], found["exposed"]) == ({"5", "7"}, {"6"})
    assert len(axes.texts) <= 36


def test_hubs_have_a_mark_of_their_own():
    axes = Figure().add_subplot()
    draw_network(axes, hn.Network.with_hubs(1000, ["north", "south"]))
    assert marked(axes)["hub"] == {"north", "south"}


def test_the_caption_names_the_marked_players_and_admits_to_a_part(read):
    page = Page("title")
    add_network(page, hn.Network.ring(500), corrupt=[0], exposed=range(1, 101))
    found = read(page.html())
    assert found.after("links") == "500" and found.after("exposed") == "100"
    assert found.texts[-1].startswith("A small part of the 500 nodes")
    assert "Corrupt: '1'." in found.texts[-1] and "and 94 more" in found.texts[-1]


@pytest.mark.parametrize(
    ("protocol", "exposed"),
    [("masked", [3]), ("balanced", [3]), ("plain", [0, 1, 2, 3]), ("laplace", [])],
)
def test_who_is_exposed_depends_on_the_protocol(protocol, exposed):
    network = hn.Network(4, [[0, 1], [1, 2], [2, 0], [2, 3]])
    assert build(protocol).exposed(network).tolist() == exposed

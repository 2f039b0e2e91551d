import matplotlib
import pytest
from matplotlib.figure import Figure

from hushnash.report.figures import label, legend, logarithmic, render
from hushnash.report.page import Page

NAMES = ["_hidden", r"$\frac{$", "$x^2$", "北京", "a\nb"]


def draw(axes):
    legend(axes, [(axes.plot([1, 2])[0], name) for name in NAMES])
    axes.set_xticks([0, 1], [label(name) for name in NAMES[1:3]])


def test_names_stay_text_in_a_plot(read):
    page = Page("title")
    page.figure(draw, "caption")
    assert read(page.html()).pictures[0][-5:] == [*NAMES[:4], "a\\nb"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_a_file_has_no_missing_glyph_and_ignores_the_users_settings(kind, start):
    picture = render(draw, kind)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert render(draw, kind) == picture
    assert picture.startswith(start)


@pytest.mark.parametrize(
    ("value", "text"),
    [(1e-8, "10⁻⁸"), (0.01, "0.01"), (2e4, "20,000"), (1e6, "10⁶"), (5e7, "5\u00d710⁷")],
)
def test_ticks_of_a_logarithmic_axis_are_short(value, text):
    axes = Figure().add_subplot()
    axes.plot([1e-9, 1e9])
    logarithmic(axes, "y")
    assert axes.yaxis.get_major_formatter()(value) == text

"""What all plots share: a style, users' text as plain labels, and rendering without a display.

A plot is a function that draws on the axes that it is given. It passes every name through `label`
and makes its legend with `legend`.
"""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from hushnash.errors import InputError
from hushnash.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw = Callable[["Axes"], object]
Size = tuple[float, float]  # inches

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, RED, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
GREY, INK = "#8a9199", "#1f2328"
COLOURS = (BLUE, RED, GREEN, ORANGE, "#cc79a7", INK, "#56b4e9", GREY)
WIDE: Size = (8.0, 3.8)
NARROW = 5.4  # inches of width, at which a plot's text can still be read on a phone

_FALLBACKS = ("Noto Sans CJK", "Arial Unicode", "PingFang", "Microsoft YaHei", "Malgun Gothic")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "hushnash",
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def clipped(text: str, most: int) -> str:
    """At most that many characters. Names often differ at their ends, so the middle goes."""
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


@cache
def _glyphs(families: tuple[str, ...]) -> frozenset[int]:
    from matplotlib import font_manager as fonts

    files = (fonts.findfont(fonts.FontProperties(family=[family])) for family in families)
    return frozenset().union(*(fonts.get_font(file).get_charmap() for file in files))


def label(text: str, most: int = 24) -> str:
    """A user's text as Matplotlib must be given it: never mathematics, and never empty boxes.

    In a page the browser draws it. Elsewhere, a character that no font has is shown by its code.
    """
    from matplotlib import rcParams

    text = clipped(printable(text), most)
    if not text.isascii() and rcParams["svg.fonttype"] != "none":
        known = _glyphs(tuple(rcParams["font.family"]))
        text = "".join(char if ord(char) in known else ascii(char)[1:-1] for char in text)
    return text.replace("$", r"\$")


def legend(axes: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """A legend of (artist, text) pairs. Matplotlib by itself would drop a text such as "_a"."""
    box = axes.legend([artist for artist, _ in entries], ["?"] * len(entries), **options)
    for shown, (_, text) in zip(box.get_texts(), entries, strict=True):
        shown.set_text(label(text, 60))


def _tick(value: float, _: object = None) -> str:
    power = math.log10(value) if value > 0 else 0.0
    if -2.5 < power < 5.99:
        return f"{value:,.6g}"
    exponent = math.floor(power + 1e-9)
    factor = f"{value / 10.0**exponent:.6g}\u00d7".removeprefix("1\u00d7")
    return f"{factor}10{str(exponent).translate(_RAISED)}"


def logarithmic(axes: Axes, which: str, ticks: int = 9) -> None:
    """Once all is drawn, make the "x", "y" or "xy" axes logarithmic, with short ticks."""
    from matplotlib import ticker

    for name in which:
        axis = getattr(axes, f"{name}axis")
        if not math.isfinite(axis.get_minpos()):  # nothing above 0 was drawn
            continue
        getattr(axes, f"set_{name}scale")("log")
        low, high = axis.get_view_interval()
        if high < 3 * low:
            axis.set_major_locator(ticker.MaxNLocator(ticks // 2))
        elif high < 3 * ticks * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        else:
            axis.set_major_locator(ticker.LogLocator(numticks=ticks + 1))
        axis.set_major_formatter(ticker.FuncFormatter(_tick))
        axis.set_minor_formatter(ticker.NullFormatter())


def axes_or_new(axes: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=WIDE, layout="constrained")[1]
    if not hasattr(axes, "plot"):
        raise InputError(f"ax must be Matplotlib axes, not {axes!r}. Choose a plot with kind=.")
    return axes


def render(draw: Draw, kind: str = "svg", size: Size = WIDE) -> bytes:
    """A plot as an "svg", "png" or "pdf" file. The user's own Matplotlib settings play no part."""
    from matplotlib import font_manager, style
    from matplotlib.figure import Figure

    spare = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *sorted(name for name in spare if name.startswith(_FALLBACKS))[:3]]
    own = {"svg.fonttype": "none"} if kind == "svg" else {"font.family": fonts}
    with style.context(["default", {**_STYLE, **own}]), warnings.catch_warnings():
        if kind == "svg":  # the browser finds its own fonts
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=130, metadata=_UNDATED[kind])
    return file.getvalue()

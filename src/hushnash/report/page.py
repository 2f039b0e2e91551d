"""One self-contained HTML page: no scripts, and nothing fetched.

Every method takes plain text and escapes it, so no caller handles markup.
"""

import base64
import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from numbers import Integral, Real

from hushnash.libraries import installed, lacking
from hushnash.report.digits import DASH, figure
from hushnash.report.figures import WIDE, Draw, Size, clipped, render
from hushnash.wording import counted, printable

MOST_ROWS = 40

_PLAIN = re.compile(r"-?[\d,]+(\.\d+)?")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
.hushnash{font:15px/1.5 system-ui,sans-serif;color:#1f2328;background:#fff;max-width:52rem;
margin:0 auto;padding:.5rem 1rem 1.5rem;overflow-wrap:anywhere}
.hushnash h1{font-size:1rem;font-weight:400;color:#59636e;margin:1rem 0 .5rem}
.hushnash h2{font-size:1.2rem;margin:2rem 0 .6rem;border-bottom:1px solid #d8dde3}
.hushnash .verdict,.hushnash .warning{border-left:5px solid #8a9199;background:#f3f4f6;
padding:.6rem 1rem;margin:.6rem 0}
.hushnash .verdict strong{display:block;font-size:1.35rem;line-height:1.3}
.hushnash .good{border-color:#009e73;background:#e9f7f1}
.hushnash .bad{border-color:#d55e00;background:#fdf0e6}
.hushnash .warning{border-color:#e69f00;background:#fff8e5}
.hushnash dl{display:flex;flex-wrap:wrap;gap:.5rem 2rem;margin:1rem 0}
.hushnash dt,.hushnash figcaption,.hushnash .note{font-size:.87rem;color:#59636e}
.hushnash dd{margin:0;font-size:1.1rem;font-weight:600}
.hushnash .terms{display:grid;grid-template-columns:fit-content(35%) 1fr;gap:.3rem 1.2rem}
.hushnash .terms dt,.hushnash .terms dd{font-size:inherit;font-weight:400}
.hushnash h3{font-size:1rem;margin:1.4rem 0 0}
.hushnash details{margin:.6rem 0}
.hushnash summary{cursor:pointer;color:#0072b2;padding:.25rem 0}
.hushnash figure{margin:1rem 0}
.hushnash img{max-width:100%;height:auto}
.hushnash .scroll{overflow-x:auto;margin:1rem 0}
.hushnash table{--gap:.7rem;border-collapse:collapse;font-variant-numeric:tabular-nums;
overflow-wrap:normal}
.hushnash td,.hushnash th{padding:.2rem var(--gap);text-align:right;
border-bottom:1px solid #e6e8eb}
.hushnash td{white-space:nowrap}
.hushnash .name{text-align:left;white-space:normal;unicode-bidi:isolate;max-width:24rem;
overflow-wrap:break-word}
@media (max-width:30rem){.hushnash{padding:.5rem .4rem}.hushnash table{--gap:.3rem;font-size:.8rem}}
"""


def _text(text: str) -> str:
    return html.escape(printable(text))


def shown(value: object) -> str:
    """A cell's text: numbers to six significant digits, and a dash where there is none."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return figure(float(value))
    return DASH if value is None else clipped(str(value), 200)


def _decimals(text: str) -> float:
    """The width of a plain number's point and decimals, in digits."""
    plain = _PLAIN.fullmatch(text)
    return len(plain[1]) - 0.5 if plain and plain[1] else 0.0


class Page:
    """A page that grows from the top down."""

    def __init__(self, title: str) -> None:
        self._title = _text(title)
        self._parts = [f"<h1>{self._title}</h1>"]
        self._told_of_plots = False

    def verdict(self, headline: str, detail: str = "", *, good: bool | None = None) -> None:
        """The finding, in a box that is green, red or, if `good` is None, grey."""
        tone = {True: " good", False: " bad", None: ""}[good]
        self._parts.append(
            f'<p class="verdict{tone}"><strong>{_text(headline)}</strong> {_text(detail)}</p>'
        )

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="warning">{_text(text)}</p>')

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{_text(text)}</h2>")

    def subheading(self, text: str) -> None:
        self._parts.append(f"<h3>{_text(text)}</h3>")

    @contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """What is added meanwhile shows only once the reader opens it."""
        self._parts.append(f"<details><summary>{_text(title)}</summary>")
        yield
        self._parts.append("</details>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{_text(text)}</p>")

    def note(self, text: str) -> None:
        """A paragraph in small print."""
        self._parts.append(f'<p class="note">{_text(text)}</p>')

    def facts(self, facts: Mapping[str, object]) -> None:
        """A row of headline figures. Those that are None are left out."""
        items = "".join(
            f"<div><dt>{_text(name)}</dt><dd>{_text(shown(value))}</dd></div>"
            for name, value in facts.items()
            if value is not None
        )
        self._parts.append(f"<dl>{items}</dl>")

    def terms(self, terms: Mapping[str, str]) -> None:
        """Names, each with a phrase beside it."""
        pairs = ((_text(name), _text(clipped(text, 600))) for name, text in terms.items())
        items = "".join(f"<dt>{name}</dt><dd>{text}</dd>" for name, text in pairs)
        self._parts.append(f'<dl class="terms">{items}</dl>')

    def table(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[object]],
        names: int = 1,
        most: int = MOST_ROWS,
        mixed: bool = False,
    ) -> None:
        """The first `names` columns are set to the left, and the others by their decimal points.

        Rows past `most` are only counted. Rows of `mixed` units are set to the right.
        """

        cells = [[shown(cell) for cell in row[: len(header)]] for row in rows[:most]]
        widest = [max(map(_decimals, column)) for column in zip_longest(*cells, fillvalue="")]

        def cell(tag: str, place: int, text: str) -> str:
            start = ' class="name"' if place < names else ""
            number = tag == "td" and not (start or mixed) and _PLAIN.fullmatch(text)
            if number and (lacking := widest[place] - _decimals(text)):
                start = f' style="padding-right:calc(var(--gap) + {lacking:g}ch)"'
            return f"<{tag}{start}>{_text(text)}</{tag}>"

        def line(tag: str, texts: Iterable[str]) -> str:
            return f"<tr>{''.join(cell(tag, *each) for each in enumerate(texts))}</tr>"

        body = "\n".join(line("td", row) for row in cells)
        self._parts.append(
            f'<div class="scroll"><table><thead>{line("th", map(shown, header))}</thead>\n'
            f"<tbody>{body}</tbody></table></div>"
        )
        if len(rows) > most:
            self.note(f"And {counted(len(rows) - most, 'more row')}.")

    def figure(self, draw: Draw, caption: str, size: Size = WIDE) -> None:
        """What `draw(axes)` draws. Give it `rasterized=True` for thousands of points."""
        if not installed("matplotlib"):
            if not self._told_of_plots:
                self.note(f"The plots are left out. {lacking('matplotlib', 'Drawing them')}")
            self._told_of_plots = True
            return
        picture = base64.b64encode(render(draw, "svg", size)).decode()
        self._parts.append(
            f'<figure><img alt="{_text(caption)}" src="data:image/svg+xml;base64,{picture}">'
            f"<figcaption>{_text(caption)}</figcaption></figure>"
        )

    def fragment(self) -> str:
        """The content with its style, for a notebook."""
        body = "\n".join(self._parts)
        return f'<div class="hushnash"><style>{_CSS}</style>\n{body}\n</div>'

    def html(self) -> str:
        """The whole document."""
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{self._title}</title></head>\n<body>{self.fragment()}</body></html>\n"
        )

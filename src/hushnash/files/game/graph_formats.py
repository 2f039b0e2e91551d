"""GML and GraphML, read for their nodes and links alone.

NetworkX's readers refuse the repeated labels and links that real files have, and bound
neither nesting nor entity expansion.
"""

import html
import io
import re
from dataclasses import dataclass, field

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.tables.cells import MAX_ROWS
from hushnash.files.text import quoted
from hushnash.files.toml_file import MAX_NESTING

_GML_TOKEN = re.compile(r'#[^\r\n]*+|"[^"]*+"|[\[\]"]|[^\s\[\]"]++')
_GML_KEY = re.compile(r"[A-Za-z_][\w.-]*")


@dataclass
class Drawing:
    """Each node's label by its id, empty if it has none, and links between ids."""

    path: PathLike
    labels: dict[str, str] = field(default_factory=dict)
    links: list[tuple[str, str]] = field(default_factory=list)

    def add_node(self, key: str | None, label: str) -> None:
        if key is None:
            raise InputError("a node has no id", self.path)
        if key in self.labels:
            raise InputError(f"two nodes have the id {quoted(key)}", self.path)
        self.labels[key] = label.strip()
        self._check_size()

    def add_link(self, source: str | None, target: str | None) -> None:
        if source is None or target is None:
            raise InputError("an edge lacks its source or its target", self.path)
        self.links.append((source, target))
        self._check_size()

    def finished(self, graphs: int) -> Drawing:
        if graphs != 1:
            raise InputError(f"holds {graphs} graphs, and should hold one", self.path)
        for link in self.links:
            for end in link:
                if end not in self.labels:
                    raise InputError(f"an edge ends at {quoted(end)}, which is no node", self.path)
        return self

    def _check_size(self) -> None:
        if max(len(self.labels), len(self.links)) > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} nodes or links", self.path)


def parse_gml(text: str, path: PathLike) -> Drawing:
    """GML is a list of `key value`, where a value is a word, a string or another [list]."""
    drawing, graphs = Drawing(path), 0
    inside: list[str] = []
    item: dict[str, str] = {}
    key = None
    for match in _GML_TOKEN.finditer(text):
        token, fault = match[0], None
        if token[0] == "#":
            continue
        if key is None and token == "]" and inside:
            if inside == ["graph", "node"]:
                drawing.add_node(item.get("id"), item.get("label") or item.get("name", ""))
            elif inside == ["graph", "edge"]:
                drawing.add_link(item.get("source"), item.get("target"))
            graphs += inside == ["graph"]
            inside.pop()
        elif key is None:
            key = token.lower()
            fault = None if _GML_KEY.fullmatch(token) else f"{quoted(token)} is not a GML key"
        elif token == "[":
            inside.append(key)
            key, item = None, {} if len(inside) == 2 else item
            fault = f"is nested more than {MAX_NESTING} deep" if len(inside) > MAX_NESTING else None
        elif token in ("]", '"'):
            fault = f"{quoted(key)} has no value, or its quote is not closed"
        else:
            if len(inside) == 2 and key in ("id", "label", "name", "source", "target"):
                item[key] = _unescape(token.strip('"'))
            key = None
        if fault:
            raise InputError(fault, path, text.count("\n", 0, match.start()) + 1)
    if inside or key:
        raise InputError("ends before its brackets are closed", path)
    return drawing.finished(graphs)


def _unescape(text: str) -> str:
    """Only whole entities: "R&D" and "a&copy" are as typed."""
    return re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text)


def parse_graphml(source: bytes | str, path: PathLike) -> Drawing:
    """A node's label is its `label` or else `name` attribute, or the label that yEd shows."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        return _walk_graphml(source, path)
    except DefusedXmlException:
        raise InputError("declares XML entities, which are not read", path) from None
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not valid GraphML: {error}", path) from None


def _walk_graphml(source: bytes | str, path: PathLike) -> Drawing:
    from defusedxml.ElementTree import iterparse

    drawing, graphs = Drawing(path), 0
    meanings: dict[str | None, str] = {}
    nodes: list[dict[str, str]] = []
    inside = []
    stream = io.BytesIO(source) if isinstance(source, bytes) else io.StringIO(source)
    for event, element in iterparse(stream, events=("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            inside.append(element)
            if len(inside) > MAX_NESTING:
                raise InputError(f"is nested more than {MAX_NESTING} deep", path)
            if tag == "node":
                nodes.append({})
            continue
        inside.pop()
        parent = inside[-1].tag.rpartition("}")[2] if inside else ""
        if tag == "key" and element.get("attr.name", "").lower() in ("label", "name"):
            meanings[element.get("id")] = element.get("attr.name", "").lower()
        elif tag == "data" and parent == "node" and element.get("key") in meanings:
            nodes[-1][meanings[element.get("key")]] = element.text or ""
        elif tag == "NodeLabel" and nodes:
            nodes[-1].setdefault("shown", element.text or "")
        elif tag == "node":
            names = nodes.pop()
            label = names.get("label") or names.get("name") or names.get("shown", "")
            drawing.add_node(element.get("id"), label)
        elif tag == "edge":
            drawing.add_link(element.get("source"), element.get("target"))
        elif tag == "hyperedge":
            raise InputError("has hyperedges, but a link joins two nodes", path)
        graphs += tag == "graph" and parent == "graphml"
        if inside:
            del inside[-1][:]  # so that the tree never grows
    return drawing.finished(graphs)

"""Networks from link tables, edge lists, GML and GraphML, with nodes matched to players."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from unicodedata import normalize

from hushnash.errors import InputError, listing, suggestion
from hushnash.files.atomic import PathLike
from hushnash.files.cells import HEADER_WITHIN, MAX_ROWS, folded
from hushnash.files.graph_formats import Drawing, parse_gml, parse_graphml
from hushnash.files.numbers import parse_number
from hushnash.files.tables import Table, is_workbook, parse_table, table_of_text
from hushnash.files.text import decode, quoted, read_bytes
from hushnash.network.graph import Network

Links = list[tuple[str, str]]

_HEADERS = (("from", "to"), ("source", "target"))
_ENDS = [end for pair in _HEADERS for end in pair]
_GML_START = re.compile(r"^[ \t]*+graph\s*+\[", re.MULTILINE)
_WORD = re.compile(r'"([^"]*+)"|([#%{].*+|\S++)')


def read_network(
    path: PathLike, players: Sequence[str], hubs: Sequence[str] = (), encoding: str | None = None
) -> Network:
    """The network in a graph file, whose nodes must be exactly the players and the hubs."""
    names = dict.fromkeys([*players, *hubs])
    found = _parse(read_bytes(path), path, encoding)
    if isinstance(found, Drawing):
        name_of = _name_nodes(found, names)
        links = [(name_of[source], name_of[target]) for source, target in found.links]
        nodes = dict.fromkeys(name_of.values())
        rule = (
            "Nodes are matched by label, or else all by id. "
            "A node whose label is repeated goes by its id, or by label#id."
        )
        line = None
    else:
        links, lines = found
        nodes = dict.fromkeys(itertools.chain.from_iterable(links))
        rule = "Names must match exactly; a table's header is from,to; list hubs in the game file."
        strays = (i for i, (a, b) in enumerate(links) if a not in names or b not in names)
        line = next((lines[i] for i in strays), None)
    if any(node not in names for node in nodes):  # an accent may be typed in two ways
        spellings = {normalize("NFC", name): name for name in names}
        same = {n: n if n in names else spellings.get(normalize("NFC", n), n) for n in nodes}
        links, nodes = [(same[a], same[b]) for a, b in links], dict.fromkeys(same.values())
    if faults := _mismatches(nodes, names):
        raise InputError(f"{faults} {rule}", path, line)
    try:
        return Network.from_links(links, players=players, hubs=hubs)
    except InputError as error:
        raise InputError(error.cause, path) from None


def _parse(
    data: bytes, path: PathLike, encoding: str | None
) -> Drawing | tuple[Links, Sequence[int]]:
    if is_workbook(data):
        return _link_table(parse_table(data, path, _ENDS))
    if re.match(rb"<\?xml[^>]*encoding=.(?:iso-8859|windows-12|latin)", data, re.IGNORECASE):
        return parse_graphml(data, path)
    text, suffix = decode(data, path, encoding), Path(path).suffix.lower()
    start = text[: 1 << 16]
    if suffix == ".graphml" or "<graphml" in start:
        return parse_graphml(text.lstrip(), path)
    if suffix == ".gml" or _GML_START.search(start):
        return parse_gml(text, path)
    for line in start.splitlines()[:HEADER_WITHIN]:
        cells = {folded(cell.replace('"', "")) for cell in re.split("[,;\t|]", line)}
        if not line.lstrip().startswith(("#", "%")) and any({*ends} <= cells for ends in _HEADERS):
            return _link_table(table_of_text(text, path, _ENDS))
    return _edge_list(text, path)


def _link_table(table: Table) -> tuple[Links, Sequence[int]]:
    source, target = next((ends for ends in _HEADERS if ends[0] in table), _HEADERS[0])
    return list(zip(table.text(source), table.text(target), strict=True)), table.lines


def _edge_list(text: str, path: PathLike) -> tuple[Links, Sequence[int]]:
    """Two names a line. Further fields may be numbers, which are ignored, or a {dictionary}."""
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + HEADER_WITHIN:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} links", path)
    links: Links = []
    lines: list[int] = []
    width = None
    for number, raw in enumerate(io.StringIO(text, newline=None), 1):
        line = raw.strip()
        if not line or line[0] in "#%":
            continue
        fields = _fields(line) if len(line) < 1 << 16 else []
        if not links and tuple(map(folded, fields[:2])) in _HEADERS:
            continue
        width = width or len(fields)
        if len(fields) < 2 or any(parse_number(extra) is None for extra in fields[2:]):
            raise InputError(
                f"{quoted(line)} is not a link. Write two names a line, in quotes if they "
                "contain spaces, or use a table with the header from,to.",
                path,
                number,
            )
        if len(fields) != width:
            cause = f"has {len(fields)} fields, but line {lines[0]} has {width}."
            raise InputError(f"{cause} An edge list has one link a line.", path, number)
        links.append((fields[0], fields[1]))
        lines.append(number)
    return links, lines


def _fields(line: str) -> list[str]:
    words = []
    for in_quotes, bare in _WORD.findall(line):
        if bare[:1] in ("#", "%", "{"):
            line = line.removesuffix(bare)
            break
        words.append(in_quotes or bare)
    outside = re.sub('"[^"]*+"', "", line)
    for delimiter in "\t;,":
        if delimiter in outside.strip(" "):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells if cell.strip()]
    return words


def _name_nodes(drawing: Drawing, names: Collection[str]) -> dict[str, str]:
    """Each node's name by its id: its label, unless the ids fit the players better."""
    uses = Counter(drawing.labels.values())
    by_label = {}
    for key, label in drawing.labels.items():
        if uses[label] > 1 and label:
            label = f"{label}#{key}" if f"{label}#{key}" in names or key not in names else key
        by_label[key] = label or key
    by_id = {key: key for key in drawing.labels}
    choices = [by_label, by_id] if len({*by_label.values()}) == len(by_label) else [by_id]
    return max(choices, key=lambda naming: sum(name in names for name in naming.values()))


def _mismatches(nodes: Collection[str], names: Collection[str]) -> str:
    strangers = [node for node in nodes if node not in names]
    absent = [name for name in names if name not in nodes] if len(names) > 1 else []
    faults = []
    if strangers:
        faults.append(f"Unknown nodes, neither players nor hubs: {listing(strangers)}.")
        hint = suggestion(strangers[0][:200], (absent or list(names))[:10_000])
        faults += [hint] if hint.startswith("Did") else []
    if absent:
        faults.append(f"Not in the graph, and so not connected: {listing(absent)}.")
    return " ".join(faults)

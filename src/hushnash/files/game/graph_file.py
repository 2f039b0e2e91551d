"""Networks from link tables, edge lists, GML and GraphML, with nodes matched to players."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from hushnash.errors import InputError, listing, suggestion
from hushnash.files.atomic import PathLike
from hushnash.files.game.graph_formats import Drawing, parse_gml, parse_graphml
from hushnash.files.tables.cells import HEADER_WITHIN, MAX_ROWS, folded
from hushnash.files.tables.formats import text_format
from hushnash.files.tables.names import respelt
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import Table, is_workbook, parse_table
from hushnash.files.text import decode, note, quoted, read_bytes
from hushnash.network.graph import Network

Links = list[tuple[str, str]]
Headers = Sequence[tuple[str, str]]

_HEADERS = (("from", "to"), ("source", "target"))
# These are headers too, unless players have such names.
_RARER_HEADERS = (
    *(("src", "dst"), ("source", "destination"), ("u", "v")),
    *(("from_bus", "to_bus"), ("fbus", "tbus"), ("from_node", "to_node")),
    *(("node1", "node2"), ("player1", "player2")),
)
_GML_START = re.compile(r"^[ \t]*+graph\s*+\[", re.MULTILINE)
_SPECIAL = re.compile(r'["#%{\t;,]')
_WORD = re.compile(r'"([^"]*+)"|([#%{].*+|\S++)')


def read_network(
    path: PathLike, players: Sequence[str], hubs: Sequence[str] = (), encoding: str | None = None
) -> Network:
    """The network in a graph file, whose nodes must be exactly the players and the hubs."""
    names = dict.fromkeys([*players, *hubs])
    found = _parse(read_bytes(path), path, encoding, names)
    if isinstance(found, Drawing):
        name_of = _name_nodes(found, names)
        links = [(name_of[source], name_of[target]) for source, target in found.links]
        nodes = dict.fromkeys(name_of.values())
        rule = (
            "Nodes are matched by label, or else all by id. "
            "A node whose label is repeated goes by its id, or by label#id."
        )
        lines: Sequence[int] = ()
    else:
        links, lines = found
        nodes = dict.fromkeys(itertools.chain.from_iterable(links))
        rule = "Names must match exactly; a table's header is from,to; list hubs in the game file."
    if nodes.keys() != names.keys():
        same = dict(zip(nodes, respelt(list(nodes), names), strict=True))
        links, nodes = [(same[a], same[b]) for a, b in links], dict.fromkeys(same.values())
        if faults := _mismatches(nodes, names):
            strays = (
                n for n, link in zip(lines, links, strict=False) if not {*link} <= names.keys()
            )
            raise InputError(f"{faults} {rule}", path, next(strays, None))
    try:
        return Network.from_links(links, players=players, hubs=hubs)
    except InputError as error:
        raise InputError(error.cause, path) from None


def _parse(
    data: bytes, path: PathLike, encoding: str | None, names: Collection[str]
) -> Drawing | tuple[Links, Sequence[int]]:
    taken = {name.lower() for name in names}
    headers = [*_HEADERS, *(ends for ends in _RARER_HEADERS if taken.isdisjoint(ends))]
    expected = [end for ends in headers for end in ends]
    if is_workbook(data):
        return _link_table(parse_table(data, path, expected), headers)
    if re.match(rb"<\?xml[^>]*encoding=.(?:iso-8859|windows-12|latin)", data, re.IGNORECASE):
        return parse_graphml(data, path)
    text, suffix = decode(data, path, encoding), Path(path).suffix.lower()
    start = text[: 1 << 16]
    if suffix == ".graphml" or "<graphml" in start:
        return parse_graphml(text.lstrip(), path)
    if suffix == ".gml" or _GML_START.search(start):
        return parse_gml(text, path)
    if other := text_format(start):
        raise InputError(f"is {other}. Give a list or table of links, GML or GraphML.", path)
    for line in start.splitlines()[:HEADER_WITHIN]:
        cells = {folded(cell.replace('"', "")) for cell in re.split("[,;\t|]", line)}
        if not line.lstrip().startswith(("#", "%")) and any({*ends} <= cells for ends in headers):
            return _link_table(parse_table(text.encode(), path, expected), headers)
    return _edge_list(text, path, headers, names)


def _link_table(table: Table, headers: Headers) -> tuple[Links, Sequence[int]]:
    source, target = next(((a, b) for a, b in headers if a in table and b in table), headers[0])
    return list(zip(table.text(source), table.text(target), strict=True)), table.lines


def _edge_list(
    text: str, path: PathLike, headers: Headers, names: Collection[str]
) -> tuple[Links, Sequence[int]]:
    """Two names a line. Further fields may be numbers, which are ignored, or a {dictionary}."""
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + HEADER_WITHIN:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} links", path)
    links: Links = []
    lines: list[int] = []
    width, neighbours = None, True
    for number, raw in enumerate(io.StringIO(text, newline=None), 1):
        line = raw.strip()
        if not line or line[0] in "#%":
            continue
        fields = _fields(line) if len(line) < 1 << 16 else []
        if not links and tuple(map(folded, fields[:2])) in headers:
            continue
        width = width or len(fields)
        if len(fields) < 2 or None in map(parse_number, fields[2:]):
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
        neighbours = neighbours and width > 2 and fields[2] in names
    if links and neighbours:
        note(path, "a line is one link: its third field was taken for a weight, not for a player.")
    return links, lines


def _fields(line: str) -> list[str]:
    if not _SPECIAL.search(line):
        return line.split()
    if '"' not in line and not re.search("[#%{]", line):
        delimiter = next(delimiter for delimiter in "\t;," if delimiter in line)
        return [cell for cell in map(str.strip, line.split(delimiter)) if cell]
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

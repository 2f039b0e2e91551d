"""The market file: all that the nodes of a real run share, and nothing that is anyone's secret."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import tomli_w
from cryptography import x509
from pydantic import ConfigDict, Field

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, write_text
from hushnash.files.game.game_section import Format, GameSection
from hushnash.files.market.key_file import read_certificate
from hushnash.files.market.nodes import ROLES, Claims, undialable
from hushnash.files.text import MIB, beside, read_text
from hushnash.files.toml_file import MARKET_FILE, MAX_TOML_BYTES, Section, error_at, read_toml
from hushnash.network import generators
from hushnash.network.graph import Network
from hushnash.peer.address import Address
from hushnash.peer.identity import certificate_pem, parse_certificate
from hushnash.peer.roster import Roster, market_digest
from hushnash.protocols import catalog
from hushnash.protocols.protocol import Protocol

if TYPE_CHECKING:
    from hushnash.games.game import Game

_HEAD = "# Everything in this file is public, and every node must hold the same.\n"
_MAKERS = "`hushnash draft` makes one from a game file, and `hushnash split` one for a trial."
_NEEDS_FORMAT = (
    "{what} needs `format = {format}` at the top of the file. Every node must then run a "
    "hushnash that reads that format."
)


class ProtocolSection(Section):
    """A protocol's name, and those of its settings that are not to take their defaults."""

    model_config = ConfigDict(extra="allow")
    name: str = catalog.DEFAULT


class NodeSection(Section):
    """`certificate` is PEM text, or the path of a file that holds it."""

    name: Annotated[str, Field(min_length=1)]
    address: str | None = None
    certificate: str


class MarketFile(Section):
    """Without `game`, each node brings a game object. Without `links`, a game file's default."""

    sort = MARKET_FILE

    format: Format = 1
    quorum: int | None = None
    links: list[Annotated[list[str], Field(min_length=2, max_length=2)]] | None = None
    game: GameSection | None = None
    protocol: ProtocolSection = ProtocolSection.model_construct()
    schedule: Any = None  # for served.py
    players: list[NodeSection] = Field(default=[])
    operators: list[NodeSection] = Field(default=[])
    hubs: list[NodeSection] = Field(default=[])


@dataclass(frozen=True, eq=False)
class Market:
    """What a market file says. Its `section` is self-contained."""

    section: GameSection | None
    protocol: Protocol
    roster: Roster

    @property
    def format(self) -> int:
        return self.roster.format

    @property
    def needs_consent(self) -> bool:
        """Whether each player must say, when it plays, that it accepts the protocol."""
        return self.format > 1 and self.protocol.needs_consent

    @property
    def digest(self) -> str:
        """The same for two files exactly when they say the same."""
        return market_digest(self.roster.terms(self.settings()))

    def role_of(self, node: int) -> str:
        return ROLES[self.table_of(node)]

    def table_of(self, node: int) -> str:
        """The table that lists a node: a key of `ROLES`."""
        if node >= self.roster.network.players:
            return "hubs"
        return "operators" if node in self.roster.operators else "players"

    def settings(self) -> dict[str, Any]:
        """The game's and the protocol's settings by key, however the file spelt them."""
        game = {} if self.section is None else self.section.model_dump(exclude_defaults=True)
        parts = {"game": game, "protocol": protocol_table(self.protocol)}
        return {f"{part}.{key}": table[key] for part, table in parts.items() for key in table}


def protocol_table(protocol: Protocol) -> dict[str, Any]:
    values = {key: (each, getattr(protocol, key)) for key, each in protocol.settings().items()}
    given = {key: each.stored(value) for key, (each, value) in values.items() if value is not None}
    return {"name": protocol.name, **given}


def require_playable(protocol: Protocol, game: Game, network: Network) -> Network:
    """Raise now what every node would raise in its first round. Returns the network to run on."""
    catalog.require_real(protocol.name)
    return protocol.prepare(game, network)


def unsuited(protocol: Protocol, game: Game, roster: Roster) -> str:
    """The protocol's own reason, which knows nothing of how many players the operators have."""
    cause = protocol.unsuited(game, roster.network)
    if cause and roster.operators:
        cause += " But that counts each operator as one player, so it may be no concern."
    return cause


def least_format(protocol: Protocol, game_format: int, quorum: int | None, operators: bool) -> int:
    """The oldest format that can say all this, and so lets the oldest nodes take part."""
    return max(protocol.format, game_format, 2 if quorum is not None or operators else 1)


def protocol_in(section: ProtocolSection, format: int, path: PathLike) -> Protocol:
    with at_key(path, "protocol"):
        catalog.require_real(section.name)
        declared = catalog.settings_of(section.name)
    if (needed := catalog.named(section.name).format) > format:
        cause = _NEEDS_FORMAT.format(what=f"the {section.name} protocol", format=needed)
        raise error_at(path, ("protocol", "name"), cause)
    settings = {}
    for key, value in (section.model_extra or {}).items():
        with at_key(path, "protocol", key):
            settings[key] = declared[key].read(key, value) if key in declared else value
            catalog.build(section.name, **{key: settings[key]})
    with at_key(path, "protocol"):
        return catalog.build(section.name, **settings)


@contextmanager
def at_key(path: PathLike, *keys: str | int, about: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error_at(path, keys, f"{about}{error}") from None


def read_market(path: PathLike, start: datetime | None = None) -> Market:
    """Read a market file, with the files that it names. `start` replaces that of its game."""
    file = read_toml(path, MarketFile)
    if file.schedule is not None:
        cause = "a market with a [schedule] is for `hushnash serve`, `submit` and `fetch`."
        raise error_at(path, ("schedule",), cause)
    for key in ("quorum", "operators"):
        if file.format < 2 and key in file.model_fields_set:
            raise error_at(path, (key,), _NEEDS_FORMAT.format(what=repr(key), format=2))
    if not file.players and not file.operators:
        cause = f"there are no [[players]], and a market file has an entry for each. {_MAKERS}"
        raise error_at(path, ("players",), cause)
    protocol = protocol_in(file.protocol, file.format, path)
    section = (
        None
        if file.game is None
        else file.game.under(file.format, path).self_contained(path, start=start)
    )
    roster = _roster(file, path, protocol)
    with at_key(path, "protocol", "name"):
        protocol.committee_of(roster.network)
        roster.require_fit(protocol)
    return Market(section, protocol, roster)


def _roster(file: MarketFile, path: PathLike, protocol: Protocol) -> Roster:
    addresses: list[Address | None] = []
    certificates: list[x509.Certificate] = []
    claims = Claims()
    entries = [
        (group, index, node) for group in ROLES for index, node in enumerate(getattr(file, group))
    ]
    for group, index, node in entries:
        with at_key(path, group, index, "name"):
            claims.name(node.name)
        with at_key(path, group, index, "address", about=f"the address of {node.name!r}: "):
            addresses.append(claims.address(node.name, node.address))
        with at_key(path, group, index, "certificate", about=f"the certificate of {node.name!r}: "):
            certificates.append(
                claims.certificate(node.name, certificate_in(node.certificate, path))
            )
    with at_key(path, "links"):
        network = _network(file)
    with at_key(path, "protocol", "name"):
        network = protocol.linked(network)
    if fault := undialable(network, addresses):
        raise error_at(path, entries[fault[0]][:2], fault[1])
    operators = frozenset(range(len(file.players), network.players))
    with at_key(path, "quorum"):
        return Roster(network, addresses, certificates, file.format, file.quorum, operators)


def certificate_in(text: str, path: PathLike) -> x509.Certificate:
    inline = "-----" in text or "\n" in text
    return parse_certificate(text) if inline else read_certificate(beside(path, text))


def _network(file: MarketFile) -> Network:
    players = [node.name for node in (*file.players, *file.operators)]
    hubs = [node.name for node in file.hubs]
    if file.links:
        return Network.from_links(file.links, players, hubs)
    if file.links is not None:
        return Network(players, [], hubs)
    return Network.with_hubs(players, hubs) if hubs else Network.default(players)


def _literal(text: str) -> str:
    return tomli_w.dumps({"x": text}).removeprefix("x = ").removesuffix("\n")


def node_entry(
    name: str, certificate: x509.Certificate, address: Address | None = None, table: str = "players"
) -> str:
    """One node's lines of a market file."""
    place = "" if address is None else f'address = "{address}"\n'
    # TOML's literal strings are read several times faster than its basic ones.
    pem = f"'''\n{certificate_pem(certificate).decode()}'''"
    return f"[[{table}]]\nname = {_literal(name)}\n{place}certificate = {pem}\n"


def _links(network: Network) -> str:
    """Every link, unless they are just those to the hubs, which go without saying."""
    hubs = len(network.hubs)
    if hubs and np.array_equal(network.links, generators.hubs(network.players, hubs)):
        return ""
    names = [_literal(name) for name in network.names]
    lines = (f"    [{names[a]}, {names[b]}],\n" for a, b in network.links.tolist())
    return f"links = [\n{''.join(lines)}]\n"


def write_market(path: PathLike, market: Market, overwrite: bool = False) -> None:
    """A market file that stands alone. Its operators must be the last of the network's players."""
    roster = market.roster
    quorum = "" if roster.quorum is None else f"quorum = {roster.quorum}\n"
    tables = {"protocol": protocol_table(market.protocol)}
    if market.section is not None:
        tables = {"game": market.section.model_dump(exclude_defaults=True), **tables}
    entries = (
        node_entry(name, roster.certificates[node], roster.addresses[node], market.table_of(node))
        for node, name in enumerate(roster.network.names)
    )
    top = f"format = {roster.format}\n{quorum}{_links(roster.network)}"
    write_tables(path, top, tables, list(entries), overwrite)


def write_tables(
    path: PathLike, top: str, tables: dict[str, Any], entries: list[str], overwrite: bool
) -> None:
    text = "\n".join([_HEAD, top, tomli_w.dumps(tables), *entries])
    if len(text.encode()) > MAX_TOML_BYTES:
        raise InputError(
            f"With {len(entries):,} nodes, the market file would pass "
            f"{MAX_TOML_BYTES // MIB} MiB, the most that a node reads. Let operators play for "
            "many, or use hubs in place of many links."
        )
    write_text(path, text, overwrite=overwrite)


def is_drafted(path: PathLike) -> bool:
    """Whether `write_market` wrote this file."""
    try:
        return read_text(path).startswith(_HEAD.strip())
    except InputError:
        return False

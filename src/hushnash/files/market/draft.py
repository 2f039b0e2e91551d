"""A market from the public part of a game file, and from its nodes' certificates and addresses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cryptography import x509

from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_file import GameFile, load_parts, network_of, section_in
from hushnash.files.game.game_section import NEWEST_FORMAT, GameSection
from hushnash.files.game.players_table import build_game
from hushnash.files.market.entrants import Entrant
from hushnash.files.market.key_file import read_certificate, require_name
from hushnash.files.market.market_file import (
    Market,
    least_format,
    require_playable,
    unsuited,
)
from hushnash.files.market.nodes import ROLES, Claims, undialable
from hushnash.files.market.trial import fitted_to
from hushnash.files.text import note
from hushnash.files.toml_file import error_at, read_toml
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.peer.address import Address
from hushnash.peer.identity import is_early, lapse, remedy
from hushnash.peer.roster import Roster
from hushnash.protocols import catalog
from hushnash.protocols.protocol import Protocol


class _PublicFile(GameFile):
    """The drafter has nobody's costs, so the players' table is not needed."""

    players: str = ""


@dataclass(frozen=True)
class Draft:
    """`game` has no players. `passed_over` says why each stronger protocol was not chosen."""

    market: Market
    game: Game
    passed_over: dict[str, str]


def public_part(
    path: PathLike, entrants: Sequence[Entrant]
) -> tuple[_PublicFile, GameSection, Game, list[Entrant]]:
    """The game file, its whole section, its game with no players, and the nodes in order."""
    file = read_public(path)
    section = file.game.under(file.format, path).self_contained(path, file.encoding)
    with section_in(path):
        game = build_game(section, None)
    for key, day in section.price_days.items():
        remark = f"{key} is that of {day} alone, so a stay that wraps is priced by the morning "
        note(
            path, f"{remark}before it arrives. To plan one night, give `start`, with `format = 3`."
        )
    # The game file may have said already which nodes are hubs.
    cast = [
        replace(each, table="hubs") if each.name in file.network.hubs else each for each in entrants
    ]
    cast.sort(key=lambda each: list(ROLES).index(each.table))
    return file, section, game, cast


def draft_market(
    path: PathLike, entrants: Sequence[Entrant], protocol: Protocol | None, quorum: int | None
) -> Draft:
    """Without a protocol, it takes the strongest that the game and the network allow."""
    file, section, game, cast = public_part(path, entrants)
    addresses, certificates = credentials(cast)
    network = _network(file, path, cast)
    operators = frozenset(node for node, each in enumerate(cast) if each.table == "operators")
    roster = Roster(network, addresses, certificates, NEWEST_FORMAT, quorum, operators)
    passed_over: dict[str, str] = {}
    protocol = protocol or _strongest(game, roster, passed_over)
    _require_fit(protocol, game, roster)
    roster = replace(roster, network=protocol.linked(network))
    protocol = fitted(protocol, game, path, [each.name for each in cast if each.table == "players"])
    # Nobody's table is at hand, and any of them may have columns that need the file's format.
    format = least_format(protocol, file.format, quorum, bool(operators))
    return Draft(Market(section, protocol, replace(roster, format=format)), game, passed_over)


def fitted(protocol: Protocol, game: Game, path: PathLike, players: list[str]) -> Protocol:
    """Settings that depend on the players take defaults, unless the drafter has all their rows."""
    usual = protocol.fitted(game)
    try:
        whole = None if usual == protocol else load_parts(path)
    except InputError:
        return usual
    if whole is None or not set(players) <= set(whole.game.names):
        return usual
    fitted = fitted_to(protocol, whole.game, whole.table)
    if keys := [key for key in usual.settings() if getattr(usual, key) != getattr(fitted, key)]:
        note(path, f"{listing(keys)} of {protocol.name} follow from the table, and are public.")
    return fitted


def read_public(path: PathLike) -> _PublicFile:
    try:
        return read_toml(path, _PublicFile)
    except InputError:
        if ".crt" not in Path(path).name:
            raise
        cause = "this is a node. Give the game file first, and the nodes after it."
        raise InputError(cause, path) from None


def credentials(cast: list[Entrant]) -> tuple[list[Address | None], list[x509.Certificate]]:
    claims, addresses, certificates = Claims(), [], []
    for each in cast:
        try:
            certificate = read_certificate(each.certificate)
            require_name(each.name)
            claims.name(each.name)
            addresses.append(claims.address(each.name, each.address))
            certificates.append(claims.certificate(each.name, certificate))
            if lapse(certificate) and not is_early(certificate):
                raise InputError(f"its certificate {lapse(certificate)}. {remedy(certificate)}")
        except InputError as error:
            raise InputError(f"node {each.name!r}: {error}", each.file, each.line) from None
    return addresses, certificates


def _network(file: GameFile, path: PathLike, cast: list[Entrant]) -> Network:
    players = [each.name for each in cast if each.table != "hubs"]
    hubs = [each.name for each in cast if each.table == "hubs"]
    if not players:
        raise InputError(
            "There are no players. Give each one's certificate and address, as in "
            "north.crt@north.example.org:7100, or a table of them with --nodes."
        )
    if missing := [hub for hub in file.network.hubs if hub not in hubs]:
        cause = f"there is no certificate for {listing(missing)}. Give --hub FILE@HOST:PORT."
        raise error_at(path, ("network", "hubs"), cause)
    if hubs and file.network.kind not in (None, "default", "hubs"):
        cause = f"a {file.network.kind} network has no hubs. Remove this line, or leave them out."
        raise error_at(path, ("network", "kind"), cause)
    with_hubs = file.model_copy(update={"network": file.network.model_copy(update={"hubs": hubs})})
    return network_of(with_hubs, path, players)


def _require_fit(protocol: Protocol, game: Game, roster: Roster) -> None:
    if fault := undialable(protocol.linked(roster.network), roster.addresses):
        raise InputError(f"{fault[1]} An address follows the file, as in north.crt@HOST:PORT.")
    require_playable(protocol, game, roster.network)
    roster.require_fit(protocol)
    roster.require_crowd(protocol)


def _strongest(game: Game, roster: Roster, passed_over: dict[str, str]) -> Protocol:
    offered = (kind for kind in catalog.kinds() if kind.strength)
    *stronger, weakest = sorted(offered, key=lambda kind: -kind.strength)
    for kind in stronger:
        try:
            _require_fit(protocol := kind(), game, roster)
            cause = unsuited(protocol, game, roster)
        except InputError as error:
            cause = str(error)
        if not cause:
            return protocol
        passed_over[kind.name] = cause
    return weakest()

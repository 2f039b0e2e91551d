"""A market file with a [schedule], for `serve`, `submit` and `fetch`.

Its *inputs* are the keys of [game] that may change from one closing to the next: the tariff, the
export price and the base load. Only the servers read them. Nor does a player read the other
players' certificates, so neither a new tariff nor a new member changes its file.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationError

from hushnash.errors import InputError, PeerError
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_file import section_in
from hushnash.files.game.game_section import GameSection
from hushnash.files.game.players_table import build_game
from hushnash.files.game.timed_columns import start_of, start_text
from hushnash.files.market.market_file import (
    MarketFile,
    NodeSection,
    at_key,
    certificate_in,
    protocol_in,
    protocol_table,
)
from hushnash.files.market.nodes import Claims
from hushnash.files.toml_file import Section, error_at, read_toml
from hushnash.games.charging.street import time_of, time_text
from hushnash.games.game import Game
from hushnash.peer.roster import LEAST_EXACT_QUORUM, market_digest
from hushnash.protocols.committee import TRIO
from hushnash.protocols.vault.protocol import Vault
from hushnash.protocols.vault.terms import Terms
from hushnash.service.link import Party
from hushnash.service.schedule import Schedule, seconds_of

FORMAT = 3
_FIXED = ("largest", "price_scale", "units", "features")  # so that no deposit depends on the inputs
_STAND_INS = {"intercept": 1.0}  # any others are 0
_SAME_FOR_ALL = "`hushnash draft` and `hushnash split` write it when given --first."


def moment(key: str, given: object, zone: tzinfo | None = UTC) -> datetime:
    """A time as `start` is written. `zone` is for one that has no offset."""
    try:
        time = time_of(start_text(given)).replace(microsecond=0)
    except InputError as error:
        raise InputError(error.cause.replace("start", key, 1)) from None
    return time if time.tzinfo else time.replace(tzinfo=zone or UTC)


def _span(key: str) -> Any:
    return AfterValidator(lambda text: seconds_of(key, text) and text)


class ScheduleSection(Section):
    first: Annotated[str, BeforeValidator(lambda given: time_text(moment("first", given)))]
    every: Annotated[str, _span("every")] = "1d"
    keep: Annotated[str, _span("keep")] = "7d"

    @property
    def schedule(self) -> Schedule:
        spans = seconds_of("every", self.every), seconds_of("keep", self.keep)
        return Schedule(time_of(self.first), *spans)


class _ServedFile(MarketFile):
    schedule: ScheduleSection | None = None


def input_keys(section: GameSection) -> list[str]:
    return [name for name in section.values if isinstance(section.declared.keys[name].file, str)]


def _with_values(section: GameSection, values: Mapping[str, Any]) -> GameSection:
    return section.model_copy(update=values)


@dataclass(frozen=True, eq=False)
class Served:
    """`section` is self-contained, with stand-ins for the inputs. `listed` are the players."""

    path: Path
    section: GameSection
    protocol: Vault
    schedule: Schedule
    quorum: int
    committee: tuple[Party, ...]
    listed: Sequence[NodeSection]

    def settings(self) -> dict[str, Any]:
        """All that players and members must agree on. Certificates are pinned by TLS itself."""
        game, schedule = self.section.model_dump(exclude_defaults=True), self.schedule
        tables = {
            "game": game | dict.fromkeys(input_keys(self.section), "read at each closing"),
            "protocol": protocol_table(self.protocol) | {"committee": self.names},
            "schedule": {
                **vars(schedule),
                "first": time_text(schedule.first),
                "quorum": self.quorum,
            },
        }
        return {f"{part}.{key}": table[key] for part, table in tables.items() for key in table}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.committee)

    @cached_property
    def digest(self) -> str:
        return market_digest(self.settings())

    def _start(self, closing: int) -> datetime | None:
        """On the clock of the game's own `start`, which is the one that the tables' times mean."""
        if (start := start_of(self.section.values)) is None:
            return None
        return datetime.fromtimestamp(closing, start.tzinfo or self.schedule.first.tzinfo)

    def section_at(self, closing: int, inputs: str | None = None) -> GameSection:
        """The game of one closing, with the inputs that the servers give or else the stand-ins."""
        start = self._start(closing)
        values = {} if start is None else {"start": time_text(start)}
        if inputs is None:
            return _with_values(self.section, values)
        try:
            given = json.loads(inputs)
            numbers = all(isinstance(given[key], float | list) for key in given)
            if not numbers or sorted(given) != sorted(input_keys(self.section)):
                raise ValueError
            GameSection.model_validate(self.section.model_dump(exclude_defaults=True) | given)
            build_game(section := _with_values(self.section, values | given), None)
        except ValueError, TypeError, LookupError, RecursionError, ValidationError:
            raise PeerError("The servers' tariff or base load does not fit this market.") from None
        return section

    def read_inputs(self, closing: int) -> str:
        """From the market file as it is now, and the files that it names."""
        file = read_toml(self.path, _ServedFile)
        if (now := _served(file, self.path)).digest != self.digest:
            raise InputError("has other terms than when this server started.", self.path)
        assert file.game is not None
        keys = input_keys(self.section)
        written = _with_values(now.section, {key: file.game.values[key] for key in keys})
        section = written.self_contained(self.path, start=self._start(closing))
        if self.terms_of(self.game_of(section)).digest != self.terms.digest:
            raise InputError("has inputs that change the shape of a deposit.", self.path)
        return json.dumps({key: section.values[key] for key in sorted(keys)})

    def game_of(self, section: GameSection) -> Game:
        """With no players."""
        with section_in(self.path):
            return build_game(section, None)

    def terms_of(self, game: Game) -> Terms:
        return self.protocol.terms(game)

    @cached_property
    def terms(self) -> Terms:
        """Its shapes and units are those of every closing."""
        return self.terms_of(self.game_of(self.section))

    def player(self, index: int) -> Party:
        return _party(self.listed[index], ("players", index), self.path, Claims())

    def players(self) -> Iterator[Party]:
        claims = Claims()
        for member in self.committee:
            claims.name(member.name)
            claims.certificate(member.name, member.certificate)
        for index, node in enumerate(self.listed):
            if node.name in self.names:
                yield self.committee[self.names.index(node.name)]
            else:
                yield _party(node, ("players", index), self.path, claims)


def _party(node: NodeSection, keys: tuple[str, int], path: PathLike, claims: Claims) -> Party:
    with at_key(path, *keys, "name"):
        claims.name(node.name)
    with at_key(path, *keys, "address", about=f"the address of {node.name!r}: "):
        address = claims.address(node.name, node.address)
    with at_key(path, *keys, "certificate", about=f"the certificate of {node.name!r}: "):
        certificate = claims.certificate(node.name, certificate_in(node.certificate, path))
    return Party(node.name, certificate, address)


def has_schedule(path: PathLike) -> bool:
    return read_toml(path, _ServedFile).schedule is not None


def read_served(path: PathLike) -> Served:
    served = _served(read_toml(path, _ServedFile), path)
    with at_key(path, "protocol"):
        served.protocol.require_game(game := served.game_of(served.section))
        served.terms_of(game)
    return served


def _served(file: _ServedFile, path: PathLike) -> Served:
    if file.schedule is None:
        raise InputError(f"has no [schedule], so it is for `hushnash play`. {_SAME_FOR_ALL}", path)
    if file.format < FORMAT:
        raise error_at(path, ("schedule",), f"[schedule] needs `format = {FORMAT}` at the top.")
    if file.game is None:
        raise error_at(path, ("schedule",), "a market with a [schedule] needs a [game].")
    protocol = protocol_in(file.protocol, file.format, path)
    with at_key(path, "protocol"):
        protocol = require_vault(protocol)
        for key in _FIXED:
            if getattr(protocol, key) is None:
                raise InputError(f"with a [schedule], [protocol] must fix {key}. {_SAME_FOR_ALL}")
    with at_key(path, "operators"):
        require_no_operators(bool(file.operators))
    with at_key(path, "quorum"):
        quorum = checked_quorum(file.quorum)
    nodes = {
        node.name: (node, (table, index))
        for table in ("hubs", "players")
        for index, node in enumerate(getattr(file, table))
    }
    with at_key(path, "protocol", "committee"):
        names = committee_among(protocol, {name: node.address for name, (node, _) in nodes.items()})
    claims = Claims()
    committee = tuple(_party(*nodes[name], path, claims) for name in names)
    section = _standing(file.game.under(file.format, path), path)
    schedule = file.schedule.schedule
    return Served(Path(path), section, protocol, schedule, quorum, committee, file.players)


def _standing(section: GameSection, path: PathLike) -> GameSection:
    keys = input_keys(section)
    values: dict[str, Any] = {key: _STAND_INS.get(key, 0.0) for key in keys}
    if keys:
        lists = (len(section.values[key]) for key in keys if isinstance(section.values[key], list))
        values["slots"] = section.values.get("slots", next(lists, None))
        if values["slots"] is None:
            raise error_at(
                path, ("game",), f"with a [schedule], [game] needs slots. {_SAME_FOR_ALL}"
            )
    return _with_values(section, values).self_contained(path)


def require_vault(protocol: object) -> Vault:
    if not isinstance(protocol, Vault):
        raise InputError(
            "A schedule needs the vault protocol, the only one whose players may go offline. "
            "Give --protocol vault."
        )
    return protocol


def require_no_operators(operators: bool) -> None:
    if operators:
        raise InputError(
            "With a schedule there are no operators: each player has a key of its own."
        )


def checked_quorum(quorum: int | None) -> int:
    if quorum is not None and quorum < LEAST_EXACT_QUORUM:
        raise InputError(
            f"The quorum must be at least {LEAST_EXACT_QUORUM}, not {quorum}: a server can leave "
            "deposits out, and the exact total of so few gives their actions away."
        )
    return quorum or LEAST_EXACT_QUORUM


def committee_among(protocol: Vault, addresses: Mapping[str, object]) -> Sequence[str]:
    """`addresses` has the hubs and then the players."""
    names = protocol.committee or list(addresses)[:TRIO]
    if len(names) < TRIO:
        raise InputError("The committee has two servers and a dealer. Give the market three hubs.")
    for name in names:
        if name not in addresses:
            raise InputError(f"The committee names {name!r}, which is neither a player nor a hub.")
    for name in names[:2]:
        if addresses[name] is None:
            raise InputError(
                f"{name!r} would be a server, and has no address for players to dial. Give it "
                "one, or give the market three hubs."
            )
    return names

"""Writing a market file with a [schedule], for `draft` and `split`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hushnash.errors import InputError
from hushnash.files.atomic import write_bytes
from hushnash.files.game.game_file import Loaded
from hushnash.files.game.game_section import GameSection
from hushnash.files.game.linked_files import names_a_file
from hushnash.files.game.players_table import build_game
from hushnash.files.game.timed_columns import start_of
from hushnash.files.market import draft
from hushnash.files.market.entrants import Entrant
from hushnash.files.market.market_file import Market, node_entry, protocol_table, write_tables
from hushnash.files.market.served import (
    FORMAT,
    checked_quorum,
    committee_among,
    input_keys,
    moment,
    require_no_operators,
    require_vault,
)
from hushnash.files.market.trial import Part, listeners, write_trial
from hushnash.files.text import beside, note, read_bytes
from hushnash.games.charging.street import time_text
from hushnash.protocols.protocol import Protocol
from hushnash.protocols.vault.protocol import Vault
from hushnash.service.link import Party
from hushnash.service.schedule import seconds_of


@dataclass(frozen=True)
class Plan:
    """The options that give a market a schedule, and the game file that it is made from."""

    game_file: Path
    first: str
    every: str
    keep: str
    quorum: int

    @classmethod
    def of(
        cls,
        game_file: Path,
        first: str | None,
        every: str | None,
        keep: str | None,
        quorum: int | None,
    ) -> Plan | None:
        if first is None:
            if every is not None or keep is not None:
                raise InputError("--every and --keep need --first, the time of the first closing.")
            return None
        every, keep = "1d" if every is None else every, "7d" if keep is None else keep
        moment("--first", first), seconds_of("--every", every), seconds_of("--keep", keep)
        return cls(game_file, first, every, keep, checked_quorum(quorum))

    def split(
        self,
        loaded: Loaded,
        protocol: Protocol,
        folder: Path,
        ports: Sequence[int],
        operators: str | None,
    ) -> list[Part]:
        """As `write_trial`."""
        require_no_operators(operators is not None)
        vault, network = require_vault(protocol), loaded.network
        listening = set(listeners(network, vault))
        nodes = [*range(network.players, network.size), *range(network.players)]
        committee_among(vault, {network.names[node]: node in listening or None for node in nodes})
        return write_trial(loaded, vault, folder, ports, write=self._write_trial)

    def _write_trial(self, path: Path, market: Market) -> None:
        assert market.section is not None
        roster, tables = market.roster, dict[str, list[Party]](players=[], hubs=[])
        for node, name in enumerate(roster.network.names):
            party = Party(name, roster.certificates[node], roster.addresses[node])
            tables[market.table_of(node)].append(party)
        self._write(path, market.section, require_vault(market.protocol), tables, False)

    def draft(
        self, path: Path, entrants: Sequence[Entrant], protocol: Protocol | None, overwrite: bool
    ) -> None:
        """It may list no players at all, if the servers are to admit them by --members."""
        _, section, game, cast = draft.public_part(self.game_file, entrants)
        require_no_operators(any(each.table == "operators" for each in cast))
        tables = dict[str, list[Party]](players=[], hubs=[])
        for each, address, certificate in zip(cast, *draft.credentials(cast), strict=True):
            tables[each.table].append(Party(each.name, certificate, address))
        vault = require_vault(protocol or Vault())
        committee_among(vault, {p.name: p.address for p in tables["hubs"] + tables["players"]})
        listed = [each.name for each in tables["players"]]
        vault = require_vault(draft.fitted(vault, game, self.game_file, listed))
        self._write(path, section, vault, tables, overwrite)

    def _write(
        self,
        path: Path,
        section: GameSection,
        protocol: Vault,
        nodes: Mapping[str, Sequence[Party]],
        overwrite: bool,
    ) -> None:
        """`section` is self-contained. Its inputs that came from files go back to naming those."""
        game = section.model_dump(exclude_defaults=True)
        written = draft.read_public(self.game_file).game.values
        for key in input_keys(section):
            game["slots"] = build_game(section, None).dimension
            if names_a_file(section.declared.keys[key], written[key]):
                game[key] = self._placed(key, written[key], path)
        start = start_of(section.values)
        first = time_text(moment("--first", self.first, start.tzinfo if start else None))
        tables = {
            "game": game,
            "protocol": protocol_table(protocol),
            "schedule": {"first": first, "every": self.every, "keep": self.keep},
        }
        entries = (
            node_entry(each.name, each.certificate, each.address, table)
            for table, parties in nodes.items()
            for each in parties
        )
        top = f"format = {FORMAT}\nquorum = {self.quorum}\n"
        write_tables(path, top, tables, list(entries), overwrite)

    def _placed(self, key: str, value: Any, market: Path) -> Any:
        """The key's value for a file beside the market file, which is copied there if need be."""
        source = beside(self.game_file, value["file"] if isinstance(value, dict) else value)
        data, target = read_bytes(source), market.parent / source.name
        if target.exists() and read_bytes(target) != data:
            target = target.with_name(f"{key}-{target.name}")
        if not target.exists():
            write_bytes(target, data, overwrite=False)
        note(
            target,
            f"each server reads {key} at each closing, from this file beside its market file.",
        )
        return value | {"file": target.name} if isinstance(value, dict) else target.name

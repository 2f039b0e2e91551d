"""`hushnash check`: all that `play` would find wrong, without joining a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hushnash.api.market_summary import cautions_of, expiry_warnings, forecast_of, summary_of
from hushnash.api.play_setup import own_game, own_key, require_libraries
from hushnash.api.served_check import check_served
from hushnash.errors import HushnashError, InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_file import section_in
from hushnash.files.game.players_table import build_game
from hushnash.files.market.market_file import Market, read_market, require_playable
from hushnash.files.market.served import has_schedule
from hushnash.files.tables.names import respelt
from hushnash.games.game import Game
from hushnash.peer import identity, stream
from hushnash.peer.address import Address
from hushnash.peer.descriptors import require_room
from hushnash.peer.probe import probe


class _Check:
    """One node's checks. A problem would stop it from playing, and a warning would not."""

    def __init__(self, market: Market, node: int) -> None:
        self.market, self.roster, self.node = market, market.roster, node
        self.names = market.roster.network.names
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.own_players: int | None = None  # in its private table, if that is sound
        self.key_fits = False

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Go on after a fault, so that all are found at once."""
        try:
            yield
        except HushnashError as error:
            self.problems.append(str(error))

    def game(self, path: PathLike, private: PathLike | None, encoding: str | None) -> Game | None:
        """Check the private table and the protocol. Returns the public game, if there is one."""
        market, network = self.market, self.roster.network
        player = self.node < network.players
        if private is None:
            with self.noting():
                require_libraries(market, self.node)
        if private is not None:
            with self.noting(), section_in(path):
                self.own_players = own_game(market, self.node, private, encoding).size
        elif player and market.section is not None:
            self.warnings.append("Your private table was not checked. Give it as --private FILE.")
        if player and market.needs_consent:
            self.warnings.append(f"To play you must give --consent {market.protocol.name}.")
        if market.section is None:
            self.warnings.append("The file has no [game], so you must bring one to hushnash.play.")
            self.warnings += filter(None, [market.protocol.caution])
            return None
        with self.noting(), section_in(path):
            game = build_game(market.section, None)
            require_playable(market.protocol, game, network)
            self.warnings += cautions_of(market, game)
            return game
        return None

    def certificates(self) -> None:
        with self.noting():
            self.roster.require_valid(self.node)
        self.warnings += expiry_warnings(self.market)
        if lapsed := [
            self.names[other]
            for other, certificate in enumerate(self.roster.certificates)
            if other != self.node and self.roster.optional(other) and identity.lapse(certificate)
        ]:
            self.warnings.append(f"Without a valid certificate, and so absent: {listing(lapsed)}.")

    def port(self, listen: str | None) -> None:
        """Bind the address and let it go, if anyone dials this node."""
        roster, node = self.roster, self.node
        neighbours = roster.network.neighbours(node).tolist()
        with self.noting():
            require_room(len(neighbours))
        with self.noting():
            address = roster.addresses[node] if listen is None else Address.parse(listen)
            if listen is not None and roster.addresses[node] is None:
                raise InputError("You have no address in the market file. Leave out --listen.")
            if address is not None and any(roster.dials(other, node) for other in neighbours):
                address.bindable()

    def dial(self, key_file: PathLike, timeout: float, proxy: str | None) -> dict[str, str | None]:
        """Check the key. Returns the trouble with each neighbour that this node dials, or None."""
        key, self.key_fits = own_key(self.roster, self.node, key_file), True
        troubles, silent = probe(self.roster, self.node, key, timeout, proxy), []
        for other, trouble in troubles.items():
            if trouble in stream.MISMATCHES:
                place = f"{self.names[other]!r} at {self.roster.addresses[other]}"
                self.problems.append(f"Dialling {place}: {trouble}. Compare your files' digests.")
            elif trouble:
                silent.append(self.names[other])
        if silent:
            self.warnings.append(
                f"Could not reach {listing(silent)}. A node answers only while it plays, so check "
                "again once it has started."
            )
        return {self.names[other]: trouble or None for other, trouble in troubles.items()}


def check_market(
    path: PathLike,
    name: str,
    key: PathLike,
    private: PathLike | None = None,
    *,
    encoding: str | None = None,
    listen: str | None = None,
    proxy: str | None = None,
    timeout: float = 5.0,
) -> dict[str, Any]:
    """What `check --json` prints. It raises only if the file cannot be read, or lacks the name."""
    if has_schedule(path):
        return check_served(path, name, key, private, encoding, proxy, timeout)
    market = read_market(path)
    roster, network = market.roster, market.roster.network
    node = roster.node(*respelt([name], network.names))
    check, dialled = _Check(market, node), {}
    game = check.game(path, private, encoding)
    with check.noting():
        roster.require_crowd(market.protocol)
    check.certificates()
    check.port(listen)
    with check.noting():
        dialled = check.dial(key, timeout, proxy)
    failure = {"error": " ".join(check.problems), "status": 2} if check.problems else {}
    return summary_of(market) | {
        "forecast": None if game is None else forecast_of(market, game) or None,
        "name": network.names[node],
        "neighbours": [network.names[other] for other in network.neighbours(node)],
        "key_fits": check.key_fits,
        "own_players": check.own_players,
        "dialled": dialled,
        "can_play": not check.problems,
        "problems": check.problems,
        "warnings": check.warnings,
        **failure,
    }

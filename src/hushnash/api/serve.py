"""`hushnash.serve`."""

import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hushnash.api.served import Caller, result_at
from hushnash.errors import HushnashError, InputError, listing
from hushnash.files.atomic import PathLike, write_text
from hushnash.files.market.members import Members
from hushnash.files.market.state import opened_state
from hushnash.games.game import Game
from hushnash.peer.address import Address
from hushnash.peer.descriptors import require_room
from hushnash.protocols.vault import receipts
from hushnash.protocols.vault.terms import Terms
from hushnash.service import clearing
from hushnash.service.listener import MOST_CONNECTIONS
from hushnash.service.meeting import Opened, Rules, Solution
from hushnash.service.member import Member
from hushnash.service.office import DEALER, Office
from hushnash.service.schedule import utc_text
from hushnash.service.store import Record

_ROLES = "the first server", "the second server", "the dealer"
_log = logging.getLogger("hushnash")


def serve(
    market: PathLike,
    name: str,
    key: PathLike,
    state: PathLike,
    *,
    members: PathLike | None = None,
    out: PathLike | None = None,
    listen: str | None = None,
    proxy: str | None = None,
    passphrase: str | None = None,
    notify: Callable[[str], None] | None = None,
) -> None:
    """Be the committee's member `name` in a market with a [schedule], until interrupted.

    `state` is the folder of its database, and `members` one of players' certificates, NAME.crt,
    that it admits besides those of the market file. A server writes each closing's public result
    in a folder under `out`. `listen`, `proxy` and `passphrase` are as for `play`. `notify` is given
    each line of its log, which otherwise goes to the logger "hushnash".
    """
    caller = Caller.of(market, name, key, proxy, passphrase)
    address = caller.own.address if listen is None else Address.parse(listen)
    with member_of(caller, state, members, out, notify or _log.info) as member:
        member.run(address)


@contextmanager
def member_of(
    caller: Caller,
    state: PathLike,
    members: PathLike | None,
    out: PathLike | None,
    notify: Callable[[str], None],
    now: Callable[[], float] = time.time,
) -> Iterator[Member]:
    market, name = caller.market, caller.own.name
    if name not in market.names:
        raise InputError(f"{name!r} is not on the committee, which is {listing(market.names)}.")
    role = market.names.index(name)
    require_room(MOST_CONNECTIONS)
    players = Members(market, None if members is None else Path(members), notify)
    rules = _Rules(caller, None if out is None else Path(out), notify)
    with opened_state(Path(state), name, role, market.digest, now()) as store:
        closing = market.schedule.after(now())
        notify(f"{name} is {_ROLES[role]} of the market {market.digest}.")
        notify(f"The next closing is at {utc_text(closing)}, with a quorum of {market.quorum:,}.")
        for caution in caller.cautions():
            notify(f"Warning: {caution}")
        if role != DEALER:
            try:
                rules.read_inputs(closing)
            except InputError as error:
                notify(f"Warning: its tariff or base load cannot be read yet. {error}")
        office = Office(
            role, market.names, market.schedule, market.quorum, store, players.names, now, notify
        )
        yield Member(
            office,
            rules,
            market.committee,
            caller.key,
            players=players.parties,
            terms_of=rules.terms_at,
            share_bytes=(*market.terms.deposit_bytes, 0)[role],
            proxy=caller.proxy,
        )


class _Rules(Rules):
    def __init__(self, caller: Caller, out: Path | None, notify: Callable[[str], None]) -> None:
        self._caller, self._market, self._out, self._notify = caller, caller.market, out, notify
        self._noted: tuple[int, set[str]] = 0, set()

    def read_inputs(self, closing: int) -> str:
        """The readers' notes are logged once for a closing, however often its files are read."""
        if self._noted[0] != closing:
            self._noted = closing, set()

        def divert(record: logging.LogRecord) -> bool:
            if (line := record.getMessage()) not in self._noted[1] and line.startswith("Note: "):
                self._noted[1].add(line)
                return True
            return not line.startswith("Note: ")

        _log.addFilter(divert)
        try:
            return self._market.read_inputs(closing)
        finally:
            _log.removeFilter(divert)

    def _game_at(self, closing: int, inputs: str) -> Game:
        return self._market.game_of(self._market.section_at(closing, inputs))

    def terms_at(self, closing: int, inputs: str) -> Terms:
        return self._market.terms_of(self._game_at(closing, inputs))

    def opened(self, closing: int, inputs: str, own: Solution, other: bytes) -> Opened:
        return clearing.opened(self.terms_at(closing, inputs), own, other)

    def publish(self, record: Record, public: bytes) -> None:
        if self._out is None:
            return
        game = self._game_at(record.closing, record.inputs)
        folder = self._out / utc_text(record.closing).replace(":", "")
        try:
            outcome = receipts.read(self._market.terms_of(game), game, [(public, public)])
            result = result_at(self._caller, record.closing, record, game, outcome, [])
            text = json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n"
            for place in (folder, self._out):
                write_text(place / "result.json", text)
        except (HushnashError, ValueError) as error:  # the players do not depend on this copy
            self._notify(f"Warning: {error}")

"""One member of the committee, running: its desk on a port, and its meetings over two links."""

import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hushnash.errors import HushnashError, PeerError
from hushnash.peer.address import Address, Proxy
from hushnash.peer.identity import Key
from hushnash.protocols.vault.terms import Terms
from hushnash.service import clearing, messages
from hushnash.service.desk import Desk
from hushnash.service.link import Dialler, Link, Party
from hushnash.service.listener import HANDSHAKE, Listener
from hushnash.service.meeting import Chair, Exchange, Rules, Solution, Solve
from hushnash.service.messages import Join, Refusal, Stored
from hushnash.service.office import ANSWERS, DEALER, Office
from hushnash.service.schedule import utc_text
from hushnash.service.store import StoreError

_PAUSE = 1.0  # seconds between meetings that have nothing to do, and between tries
_SILENCE = 10.0  # seconds after which a member that is waited for counts as not answering
# For how long a server waits for another member. The dealer may be a whole pass ahead of the
# servers, so it leaves the timing to them.
_PATIENCE, _DEALERS_PATIENCE = 120.0, 86_400.0
_LOG_EVERY = 10.0  # seconds between lines about a clearing
_LONGEST_REQUEST = 1_024  # bytes, without its share
_LONGEST_POSITION = 64 << 20  # bytes: the most players, each with the most versions
_MOST_REQUESTS = 4  # on one connection


class Member:
    """Each member dials those before it in the committee. `players` are by digest.

    `terms_of` gives the terms for a closing and its inputs, and `share_bytes` is what this member
    takes from a player.
    """

    def __init__(
        self,
        office: Office,
        rules: Rules,
        committee: Sequence[Party],
        key: Key,
        *,
        players: Callable[[], Mapping[str, Party]],
        terms_of: Callable[[int, str], Terms],
        share_bytes: int,
        proxy: Proxy | None = None,
    ) -> None:
        self.office, self.role, self.committee = office, office.role, committee
        self._players, self._terms_of, own = players, terms_of, committee[office.role]
        self._others = [role for role in range(len(committee)) if role != self.role]
        self._chair = Chair(office, rules, lambda: os.urandom(16).hex())
        self._desk = Desk(office, share_bytes, self._answering)
        self._dialler = Dialler(own, key, list(committee[:DEALER]), proxy)
        self._links: dict[int, Link] = {}
        self._offered: dict[int, Link] = {}  # by later members, and not yet taken up
        self._faults = dict.fromkeys(self._others, "It has not dialled in.")
        self._changed, self._stopping = threading.Condition(), False
        self._callers: tuple[Mapping[str, Party] | None, dict[str, Party]] = None, {}
        self._listener = Listener(own, key, self._all_callers, self._attend)

    def _all_callers(self) -> Mapping[str, Party]:
        if (players := self._players()) is not self._callers[0]:
            self._callers = players, {**players, **{each.digest: each for each in self.committee}}
        return self._callers[1]

    def _attend(self, caller: Party, link: Link) -> bool:
        for _ in range(_MOST_REQUESTS):
            try:
                request, body = link.receive(messages.Request, _LONGEST_REQUEST, self._desk.size)
            except PeerError as error:
                link.send(Refusal(refused=str(error)))
                break
            if isinstance(request, Join) and caller in self.committee[self.role + 1 :]:
                return self._take_up(self.committee.index(caller), request, link)
            link.send(*self._desk.answer(caller.digest, request, body))
        return False

    def _take_up(self, role: int, request: Join, link: Link) -> bool:
        if request.market != self.office.store.market:
            self._faults[role] = "Its market file has other terms."
            cause = "your market files differ in the game, protocol, quorum or schedule."
            link.send(Refusal(refused=cause))
            return False
        link.send(Stored())
        with self._changed:
            if role in self._offered:
                self._offered[role].close()
            if role in self._links:  # it would not dial if its end of that were sound
                self._links[role].cut()
            self._offered[role] = link
            self._changed.notify_all()
        return True

    def _answering(self) -> dict[str, str]:
        found = {}
        for role in self._others:
            link = self._links.get(role) or self._offered.get(role)
            since = link and link.waiting_since
            silent = time.monotonic() - since if since and not self.office.progress else 0.0
            state = ANSWERS if silent < _SILENCE else f"It has been silent for {silent:.0f} s."
            found[self.committee[role].name] = state if link else self._faults[role]
        return found

    def run(self, address: Address | None) -> None:
        """Until `stop` is called, or an exception such as a signal's is raised in this thread."""
        try:
            if address is not None:
                self._listener.listen(address)
                self.office.notify(f"Listening on {address}.")
            while not self._stopping:
                self._turn()
        finally:
            self._listener.stop()
            self._drop(self._links)
            self._drop(self._offered)

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            for link in self._links.values():
                link.cut()
            self._changed.notify_all()

    def _drop(self, links: dict[int, Link], *roles: int) -> None:
        with self._changed:
            for role in roles or list(links):
                links.pop(role).close()
                self._faults[role] = "It is not connected."

    def _pause(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or self._offered, seconds)

    def _turn(self) -> None:
        office = self.office
        try:
            self._chair.tidy()
            if self._gather() and not self._meet():
                self._pause(min(_PAUSE, office.schedule.after(now := office.now()) - now))
        except (HushnashError, MemoryError) as error:
            self._drop(self._links)  # a meeting that was cut short leaves the links out of step
            cause = str(error) or "The clearing needs more memory than there is."
            if isinstance(error, StoreError):
                cause = f"{office.committee[self.role]!r} cannot go on: {error}. Is the disk full?"
            if not self._stopping:
                office.report(cause)
                self._pause(_PAUSE / 4 if isinstance(error, PeerError) else _PAUSE)

    def _gather(self) -> bool:
        """Whether both other members are connected. If not, it has paused."""
        whole = len(self._links) == len(self._others) and not self._offered
        if whole:
            return True
        with self._changed:
            if self._offered.keys() & self._links.keys():
                self._drop(self._links)
            self._links.update(self._offered)
            self._offered.clear()
        for role in self._others:
            try:
                if role in self._links:
                    self._links[role].require_alive()
                elif role < self.role:
                    self._links[role] = self._join(self.committee[role])
            except PeerError as error:
                if role in self._links:
                    self._drop(self._links, role)
                self._faults[role] = str(error)
        if missing := [role for role in self._others if role not in self._links]:
            lines = (f"{self.committee[n].name!r}: {self._faults[n]}" for n in missing)
            self.office.report(f"Waiting for {' And for '.join(lines)}")
            self._pause(_PAUSE / 2)
            return False
        for link in self._links.values():
            link.deadline = None
            link.patience = _DEALERS_PATIENCE if self.role == DEALER else _PATIENCE
        if self.office.trouble.startswith("Waiting"):
            self.office.notify("All three members are connected.")
        return True

    def _join(self, member: Party) -> Link:
        link = self._dialler.dial(member, HANDSHAKE)
        try:
            link.send(Join(market=self.office.store.market))
            link.receive(Stored, _LONGEST_REQUEST)
        except PeerError:
            link.close()
            raise
        return link

    def _meet(self) -> bool:
        steps = self._chair.meet()
        answer: Any = None
        while True:
            try:
                step = steps.send(answer)
            except StopIteration as ended:
                return ended.value
            answer = self._exchange(step) if isinstance(step, Exchange) else self._solve(step)

    def _exchange(self, step: Exchange) -> list[Any]:
        """Pair by pair, in one order at all members, so that no long message blocks another."""
        said = []
        for role in step.members:
            if role == self.role:
                said.append(step.message)
                continue
            link = self._links[role]
            if role > self.role:
                link.send(step.message)
            said.append(link.receive(type(step.message), _LONGEST_POSITION)[0])
            if role < self.role:
                link.send(step.message)
        return said

    def _solve(self, step: Solve) -> Solution | None:
        office, closing = self.office, step.closing
        began = logged = time.monotonic()

        def progress(steps: int) -> None:
            nonlocal logged
            now = time.monotonic()
            office.progress[closing] = f"It is at step {steps:,}, after {now - began:.0f} s."
            if now - logged >= _LOG_EVERY:
                office.notify(f"Closing {utc_text(closing)}: {office.progress[closing]}")
                logged = now

        office.progress[closing] = "Its deposits are being checked."
        try:
            return clearing.solve(
                self._terms_of(closing, step.inputs),
                self.role,
                self._links,
                step.players,
                lambda player: office.store.share(closing, player),
                office.quorum,
                progress,
            )
        finally:
            office.progress.clear()

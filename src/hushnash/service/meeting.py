"""How the committee finishes a closing. A meeting is a generator, which asks for what it needs.

All three members take each step together, and branch only on what they have told each other. Any
meeting may be cut short, since the next one goes on from what is on disk.

A closing is opened once, because a clearing opens nothing of the result. Each server stores its
share, and sends it only after hearing that the other has stored its own from the same clearing.
Before it sends, it deletes the deposits. From then on it can only send that same share again.

One member cannot cause a closing, because each server checks the time against its own clock and
schedule. Nor can it bring in an old deposit: each server uses only what the player itself gave it
for this closing.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hushnash.errors import InputError, PeerError, listing
from hushnash.service.messages import Agenda, Message, Phase, Position, Ready, Share
from hushnash.service.office import DEALER, SERVERS, Office
from hushnash.service.schedule import utc_text
from hushnash.service.store import Record
from hushnash.wording import counted

# Each clearing opens a bit for each deposit and each pass. A member that deviates can aim those
# bits at secrets, and must not get more of them for ever by breaking off.
MOST_ATTEMPTS = 16
_HAS_SOLVED = frozenset({Phase.SOLVED, Phase.OPENING, Phase.DONE})
_ENDED = (Phase.DONE, Phase.FAILED)


@dataclass(frozen=True)
class Exchange:
    """Send this to the other `members`. The answer is what each of them said, own message too."""

    message: Message
    members: tuple[int, ...] = (*SERVERS, DEALER)


@dataclass(frozen=True)
class Solve:
    """Clear these players' deposits with the other members. A server is answered a `Solution`."""

    closing: int
    inputs: str
    players: Sequence[str]


@dataclass(frozen=True)
class Solution:
    """A server's `share` of what is to be opened, and the `rest`, which it never sends."""

    share: bytes
    rest: bytes


@dataclass(frozen=True)
class Opened:
    """A receipt for each deposit, and whether it was `lawful`. `public` is one for no deposit."""

    outcome: str
    lawful: Sequence[bool]
    receipts: Iterable[bytes]
    public: bytes = b""


class Rules(ABC):
    """What a meeting needs to know of the game and the protocol."""

    @abstractmethod
    def read_inputs(self, closing: int) -> str:
        """The day's public inputs from this server's files, as text. Raises an InputError."""

    @abstractmethod
    def opened(self, closing: int, inputs: str, own: Solution, other: bytes) -> Opened:
        """The result, given the other server's share."""

    @abstractmethod
    def publish(self, record: Record, public: bytes) -> None:
        """Give a result to this server's operator."""


Steps = Generator[Exchange | Solve, Any, bool]


def common_roll(first: Position, second: Position) -> dict[str, str]:
    """For each player, the newest version that both servers hold."""
    both = (
        (p, set(own).intersection(second.holdings.get(p, ()))) for p, own in first.holdings.items()
    )
    return {player: max(versions) for player, versions in sorted(both) if versions}


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class Chair:
    """One member's part in the meetings. `nonce` gives fresh hexadecimal digits."""

    def __init__(self, office: Office, rules: Rules, nonce: Callable[[], str]) -> None:
        self.office, self.store, self.rules, self._nonce = office, office.store, rules, nonce
        self.serves = office.role != DEALER
        self._unsaved: tuple[int, str, Solution] | None = None

    def tidy(self) -> None:
        """Before each meeting. A solution that the disk refused is tried again, and not solved."""
        self.store.forget(self.office.now() - self.office.schedule.keep)
        if self._unsaved is not None:
            closing, attempt, solution = self._unsaved
            self.store.solved(closing, attempt, solution.share, solution.rest)
            self._unsaved = None

    def meet(self) -> Steps:
        """Returns whether it got anything done, in which case there may be more to do."""
        office, store = self.office, self.store
        due = office.schedule.latest(office.now())
        waiting = [store.unfinished(), due * (due > store.closed)] if self.serves else []
        agendas = yield Exchange(Agenda(due=due, unfinished=min(filter(None, waiting), default=0)))
        closing = min(filter(None, (agendas[server].unfinished for server in SERVERS)), default=0)
        due = min(agenda.due for agenda in agendas)
        if not 0 < closing <= due:
            office.report("")
            return False
        if not office.schedule.has(closing):
            raise PeerError(
                f"A server asks for a closing at {utc_text(closing)}, and there is none."
            )
        first, second, _ = yield Exchange(self._position(closing) if self.serves else Position())
        if {first.phase, second.phase} <= _HAS_SOLVED and first.attempt == second.attempt:
            return (yield from self._open(closing))
        roll = common_roll(first, second)
        if reason := self._obstacle((first, second), roll):
            return self._fail(closing, reason)
        inputs = first.agreed if first.agreed == second.agreed else ""
        if not inputs and (reason := self._dispute(first, second)):
            if closing < due:  # the operators have had until the next closing to mend it
                return self._fail(closing, reason)
            office.report(reason)
            return False
        return (yield from self._solve(closing, roll, inputs or first.inputs))

    def _position(self, closing: int) -> Position:
        self.store.close(closing)
        record = self.store.record(closing)
        holdings, inputs, reason = self.store.holdings(closing), "", record.outcome
        if record.phase is Phase.OPEN:
            admitted = self.office.players()
            holdings = {player: held for player, held in holdings.items() if player in admitted}
        if len(holdings) >= self.office.quorum:
            try:
                inputs = self.rules.read_inputs(closing)
            except InputError as error:
                reason = str(error)[:1_500]
        return Position(
            phase=record.phase,
            attempt=record.attempt,
            attempts=record.attempts,
            holdings=holdings,
            agreed=record.inputs,
            inputs=inputs,
            reason=reason,
        )

    def _obstacle(self, positions: Sequence[Position], roll: Mapping[str, str]) -> str:
        """Why the closing can never be solved, if that is so."""
        for name, each in zip(self.office.committee, positions, strict=False):
            if each.phase is Phase.FAILED:
                return each.reason or f"{name!r} has given it up."
        for name, each in zip(self.office.committee, positions, strict=False):
            if each.phase in (Phase.OPENING, Phase.DONE):
                return f"{name!r} has begun to open it, and the other server has lost its share."
            if each.attempts and each.holdings != {player: [roll[player]] for player in roll}:
                return f"{name!r} has begun to solve it with deposits that the other server lacks."
            if each.attempts >= MOST_ATTEMPTS:
                return f"Its clearing broke off {MOST_ATTEMPTS} times, so it was given up."
        if len(roll) < self.office.quorum:
            return (
                f"Both servers held {counted(len(roll), 'deposit')}, below the quorum of "
                f"{self.office.quorum:,}, so nothing was solved."
            )
        return ""

    def _dispute(self, first: Position, second: Position) -> str:
        for name, each in zip(self.office.committee, (first, second), strict=False):
            if not each.inputs:
                return f"{name!r} cannot read the day's tariff or base load: {each.reason}"
        if first.inputs == second.inputs:
            return ""
        digests = " and ".join(digest_of(each.inputs)[:12] for each in (first, second))
        return f"The servers' tariffs or base loads differ: their digests are {digests}."

    def _fail(self, closing: int, reason: str) -> bool:
        if self.store.record(closing).phase not in _ENDED:
            self.store.end(
                closing, self.office.now(), phase=Phase.FAILED, outcome=reason, share=b""
            )
            self.office.notify(f"Closing {utc_text(closing)} has no result. {reason}")
        self.office.report("")
        return True

    def _solve(self, closing: int, roll: Mapping[str, str], inputs: str) -> Steps:
        if self.serves:
            self.store.agree(closing, roll, inputs)
        readies = yield Exchange(Ready(nonce=self._nonce()))
        attempt = digest_of(" ".join(ready.nonce for ready in readies))
        if self.serves:
            self.store.count_attempt(closing)
        self.office.report("")
        self.office.notify(
            f"Closing {utc_text(closing)}: clearing {counted(len(roll), 'deposit')}, with the "
            f"inputs of digest {digest_of(inputs)[:12]}."
        )
        solution = yield Solve(closing, inputs, list(roll))
        if self.serves:
            self._unsaved = closing, attempt, solution
            self.tidy()
        return True

    def _open(self, closing: int) -> Steps:
        if not self.serves:
            return True
        office, record = self.office, self.store.record(closing)
        if record.phase is Phase.SOLVED:
            self.store.begin_opening(closing)
        shares = yield Exchange(Share(words=record.share.hex()), SERVERS)
        if record.phase is Phase.DONE:
            return True
        other = bytes.fromhex(shares[1 - office.role].words)
        if len(other) != len(record.share):
            raise PeerError("The other server's share of the result has the wrong length.")
        own = Solution(record.share, self.store.solution(closing))
        self._finish(closing, self.rules.opened(closing, record.inputs, own, other))
        return True

    def _finish(self, closing: int, opened: Opened) -> None:
        office, store, names = self.office, self.store, self.office.players()
        pairs = zip(store.roll(closing), opened.lawful, strict=True)
        if left_out := [names.get(player, player) for player, lawful in pairs if not lawful]:
            office.notify(f"Warning: the deposits of {listing(left_out, 20)} failed the check.")
        if (present := sum(opened.lawful)) < office.quorum:
            outcome = (
                f"Only {counted(present, 'deposit')} passed the servers' check, below the quorum "
                f"of {office.quorum:,}, so nothing was solved."
            )
            store.end(closing, office.now(), phase=Phase.FAILED, outcome=outcome)
            office.notify(f"Closing {utc_text(closing)} has no result. {outcome}")
        else:
            # Before the end is on disk, so that a crash cannot lose the operator's copy.
            self.rules.publish(replace(store.record(closing), present=present), opened.public)
            facts = {"phase": Phase.DONE, "outcome": opened.outcome, "present": present}
            store.end(closing, office.now(), opened.receipts, **facts)
            office.notify(f"Closing {utc_text(closing)}: {opened.outcome}")
        office.report("")

"""A member's answers to players. TLS has shown who asks, and no request can name anyone else."""

from collections.abc import Callable

from hushnash.service import messages as m
from hushnash.service.messages import Message, Phase, Refusal
from hushnash.service.office import DEALER, Office
from hushnash.service.schedule import span_text, utc_text
from hushnash.service.store import StoreError

BURST, PER_SECOND = 120, 2.0  # requests of one certificate. A submission takes two or three


class Desk:
    """`size` is that of this server's share, and `members` says how the other members answer."""

    def __init__(self, office: Office, size: int, members: Callable[[], dict[str, str]]) -> None:
        self.office, self.store, self.size, self._members = office, office.store, size, members
        self._rested: dict[str, float] = {}  # when each caller will have its whole burst again
        self._fault = ""

    def answer(self, caller: str, request: Message, body: bytes = b"") -> tuple[Message, bytes]:
        name = self.office.players().get(caller)
        try:
            with self.store.lock:
                if self._too_often(caller):
                    cause = f"more than {BURST} requests came at once, or {PER_SECOND:g} a second"
                    return Refusal(refused=f"{cause}. Wait a minute."), b""
                if isinstance(request, m.Inquire):
                    return self._status(), b""
                if name is None or self.office.role == DEALER:
                    return Refusal(refused="it does not serve this certificate as a player."), b""
                if isinstance(request, m.Get):
                    return self._get(caller, request.closing)
                return self._about_deposit(caller, name, request, body), b""
        except StoreError as error:
            if self._fault != (fault := f"Deposits are refused: {error}. Is the disk full?"):
                self.office.notify(f"Warning: {fault}")
            self._fault = fault
            return Refusal(refused=f"{error}. Tell its operator, and try again later."), b""

    def _too_often(self, caller: str) -> bool:
        now, whole = self.office.now(), BURST / PER_SECOND
        rested = min(max(self._rested.get(caller, now), now), now + whole)  # a clock may go back
        allowed = rested + 1 / PER_SECOND <= now + whole
        self._rested[caller] = rested + allowed / PER_SECOND
        return not allowed

    def _next_closing(self) -> int:
        return self.office.schedule.after(max(self.office.now(), self.store.closed))

    def _about_deposit(self, player: str, name: str, request: Message, share: bytes) -> Message:
        store, closing = self.store, self._next_closing()
        match request:
            case m.Look():
                return m.Account(
                    name=name,
                    market=store.market,
                    closing=closing,
                    versions=store.versions(closing, player),
                    closings=store.closings_of(player),
                )
            case m.Put() if request.closing != closing:
                return Refusal(refused=f"it takes deposits only for {utc_text(closing)} now.")
            case m.Put() if len(share) != self.size:
                return Refusal(refused=f"a share has {self.size:,} bytes, not {len(share):,}.")
            case m.Put():
                store.put(closing, player, request.version, share, request.held or "")
                self._fault = ""
            case m.Settle() if request.closing == closing:
                store.settle(closing, player, request.version)
            case m.Settle():
                pass  # it has closed, and the newest version that both hold counts anyway
            case _:
                return Refusal(refused="that request is for members of the committee.")
        return m.Stored()

    def _get(self, player: str, closing: int) -> tuple[m.Collection, bytes]:
        office, record = self.office, self.store.record(closing)
        entry = self.store.receipt(closing, player)
        version, receipt = entry or (None, None)
        if receipt is not None:
            facts = {
                key: getattr(record, key) for key in ("market", "attempt", "inputs", "present")
            }
            return m.Collection(phase=Phase.DONE, version=version, **facts), receipt
        phase = Phase.FAILED
        if entry is None and not self.store.versions(closing, player):
            kept = span_text(office.schedule.keep)
            reason = f"A server has had no deposit of yours for it, or deleted it after {kept}."
        elif record.phase is Phase.FAILED:
            reason = record.outcome
        elif entry is not None and version is None:
            reason = "Your deposit did not count: the servers did not both hold it and admit you."
        elif closing == self._next_closing():
            phase, reason = Phase.OPEN, "It is still to come. Your deposit is in."
        else:
            phase, reason = record.phase, f"It is not finished. {self._delay(closing)}".strip()
        return m.Collection(phase=phase, reason=reason[:2_000]), b""

    def _delay(self, closing: int) -> str:
        return self.office.progress.get(closing) or self.office.trouble

    def _status(self) -> m.Status:
        store, closing = self.store, self._next_closing()
        ended, oldest = store.last_ended(), store.unfinished()
        last = clearing = None
        if ended is not None:
            last = m.Summary(closing=ended.closing, phase=ended.phase, outcome=ended.outcome)
        if 0 < oldest < closing:
            phase, delay = store.record(oldest).phase, self._delay(oldest)[:2_000]
            clearing = m.Summary(closing=oldest, phase=phase, outcome=delay)
        return m.Status(
            market=store.market,
            closing=closing,
            deposits=store.count(closing),
            clearing=clearing,
            last=last,
            members=self._members(),
            trouble=(self.office.trouble or self._fault)[:2_000],
        )

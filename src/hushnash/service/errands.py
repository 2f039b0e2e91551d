"""A player's side: handing in and collecting.

An errand is a generator. It yields a request for each server, and is sent their two answers.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from hushnash.errors import InputError, PeerError
from hushnash.service import messages as m
from hushnash.service.messages import Message, Phase
from hushnash.service.schedule import utc_text

_LAST_NUMBER = 16**8 - 1


@dataclass(frozen=True)
class Ask:
    """One request to both servers, with bytes for each. Each answers (a `reply`, its bytes)."""

    request: Message
    reply: type[Message]
    bodies: Sequence[bytes] = (b"", b"")


type Errand[T] = Generator[Ask, Sequence[tuple[Any, bytes]], T]


class NotYet(PeerError):
    """Asking again may help, from the time of `closing` on."""

    def __init__(self, cause: str, closing: int = 0) -> None:
        super().__init__(cause)
        self.closing = closing


class NoResult(PeerError):
    """Asking again will not help."""


@dataclass(frozen=True)
class Deposit:
    """A share for each server, and 32 hexadecimal digits that no other deposit has."""

    label: str
    shares: Sequence[bytes]


@dataclass(frozen=True)
class Acknowledgement:
    closing: int
    version: str
    replaced: bool


@dataclass(frozen=True)
class Collected:
    closing: int
    facts: m.Collection
    receipts: tuple[bytes, bytes]


def _look(name: str, servers: Sequence[str]) -> Errand[list[m.Account]]:
    accounts = [account for account, _ in (yield Ask(m.Look(), m.Account))]
    for server, account in zip(servers, accounts, strict=True):
        if account.name != name:
            raise InputError(f"{server!r} knows this key as {account.name!r}, not as {name!r}.")
    return accounts


def hand_in(
    name: str, servers: Sequence[str], market: str, deposit_for: Callable[[int], Deposit]
) -> Errand[Acknowledgement]:
    """If this is cut short, the deposit that was last acknowledged counts, or else this one."""
    first, second = accounts = yield from _look(name, servers)
    for server, account in zip(servers, accounts, strict=True):
        if account.market != market:
            raise PeerError(
                f"The market file of {server!r} has other terms than yours: its game, protocol, "
                "quorum or schedule differs. Nothing was handed in. Ask for the current file."
            )
    if (closing := first.closing) != second.closing:
        raise NotYet(
            f"The servers disagree on the next closing: {utc_text(closing)} or "
            f"{utc_text(second.closing)}. Nothing was handed in. One of their clocks may be wrong."
        )
    deposit, earlier = deposit_for(closing), [*first.versions, *second.versions]
    number = min(int(max(earlier, default="0")[:8], 16) + 1, _LAST_NUMBER)
    version = f"{number:08x}{deposit.label}"
    held = max(set(first.versions) & set(second.versions), default=None)
    yield Ask(m.Put(closing=closing, version=version, held=held), m.Stored, deposit.shares)
    if earlier:  # or one server could bring an earlier version back, by denying this one
        yield Ask(m.Settle(closing=closing, version=version), m.Stored)
    return Acknowledgement(closing, version, held is not None)


def collect(name: str, servers: Sequence[str], closing: int | None) -> Errand[Collected]:
    """Without a `closing`, for the last that either server names, so neither gives an old one."""
    if closing is None:
        first, second = yield from _look(name, servers)
        closing = max(first.closings + second.closings, default=None)
    if closing is None:
        raise NoResult(
            "There is no result: the servers hold no deposit of yours, and no result that they "
            "still keep. Hand one in with `hushnash submit`."
        )
    (one, own), (other, others) = yield Ask(m.Get(closing=closing), m.Collection)
    lack = f"There is no result for the closing at {utc_text(closing)}"
    for each in (one, other):
        if each.phase is Phase.FAILED:
            raise NoResult(f"{lack}. {each.reason}")
    for each in (one, other):
        if each.phase is not Phase.DONE:
            raise NotYet(f"{lack} yet. {each.reason}", closing)
    if one != other:
        raise NoResult("The two servers give different results, so one of them has deviated.")
    return Collected(closing, one, (own, others))


def inquire() -> Errand[m.Status]:
    """For one member alone."""
    ((status, _),) = yield Ask(m.Inquire(), m.Status)
    return status

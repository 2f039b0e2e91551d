"""All that players and members say. A frame is one of these as JSON, and then any raw bytes."""

from enum import StrEnum
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from hushnash.errors import PeerError

MOST_VERSIONS = 8  # of one player's deposit that a server holds. Two do, unless submissions fail

Time = Annotated[int, Field(ge=0, lt=2**37)]  # up to the year 6300
Count = Annotated[int, Field(ge=0, lt=2**32)]
Words = Annotated[str, Field(max_length=2_000)]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{0,64}$")]
# Eight digits count a player's submissions, so that the newest sorts last. The rest is its own.
Version = Annotated[str, Field(pattern="^[0-9a-f]{40}$")]
Versions = Annotated[list[Version], Field(max_length=MOST_VERSIONS)]


class Phase(StrEnum):
    """How far a server is with a closing. It goes down this list, but may solve more than once."""

    OPEN = "open"  # it takes deposits, or has not yet agreed on them
    AGREED = "agreed"  # the deposits that count and the day's inputs are fixed
    SOLVED = "solved"  # its share of the result is on disk, and has gone nowhere
    OPENING = "opening"  # that share may have been sent, so it will never solve again
    DONE = "done"
    FAILED = "failed"


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class Look(Message):
    """A player asks where it stands, and is answered with an `Account`."""

    ask: Literal["look"] = "look"


class Account(Message):
    """`versions` are those held for the next `closing`, and `closings` all that had one."""

    name: Words
    market: Digest
    closing: Time
    versions: Versions
    closings: list[Time]


class Put(Message):
    """A share follows. Both servers hold the version `held`, so older ones are no longer needed."""

    ask: Literal["put"] = "put"
    closing: Time
    version: Version
    held: Version | None


class Settle(Message):
    """Both servers hold this version, which is to replace all before it."""

    ask: Literal["settle"] = "settle"
    closing: Time
    version: Version


class Stored(Message):
    """The request is on disk."""


class Get(Message):
    ask: Literal["get"] = "get"
    closing: Time


class Collection(Message):
    """A receipt follows if there is one. Otherwise `reason` says why not."""

    phase: Phase
    reason: Words = ""
    version: Version | None = None
    market: Digest = ""
    attempt: Digest = ""
    inputs: str = ""
    present: Count = 0


class Inquire(Message):
    ask: Literal["status"] = "status"


class Summary(Message):
    closing: Time
    phase: Phase
    outcome: Words


class Status(Message):
    """`members` says of each other member that it answers, or else what is wrong."""

    market: Digest
    closing: Time
    deposits: Count
    clearing: Summary | None
    last: Summary | None
    members: dict[Words, Words]
    trouble: Words


class Join(Message):
    """Another member offers this connection for meetings, and is answered with `Stored`."""

    ask: Literal["join"] = "join"
    market: Digest


class Refusal(Message):
    refused: Words


Request = Annotated[Look | Put | Settle | Get | Inquire | Join, Field(discriminator="ask")]


class Agenda(Message):
    """The last closing by a member's own clock, and the oldest that it has not finished, or 0."""

    due: Time
    unfinished: Time


class Position(Message):
    """What a server has of one closing. `inputs` are the day's tariff and base load, as JSON.

    `agreed` are the inputs that it has agreed on before, and `inputs` those in its files now. If
    it cannot read them, or if the closing has failed, `reason` says why.
    """

    phase: Phase = Phase.OPEN
    attempt: Digest = ""
    attempts: Count = 0
    holdings: dict[Digest, Versions] = Field(default={})
    agreed: str = ""
    inputs: str = ""
    reason: Words = ""


class Ready(Message):
    nonce: Digest


class Share(Message):
    """A server's share of the total and the limits' prices, in hexadecimal."""

    words: Annotated[str, Field(pattern="^([0-9a-f]{16})*$")]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def encoded(message: Message) -> bytes:
    return message.model_dump_json().encode()


def decoded(data: bytes, kind: Any, sender: str) -> Any:
    """A message of the kind that is due. A refusal is raised, in its sender's words."""
    refused = data.startswith(b'{"refused":')
    try:
        message = _adapter(Refusal if refused else kind).validate_json(data)
    except ValidationError:
        raise PeerError(f"{sender!r} sent a message that is malformed or out of turn.") from None
    if refused:
        raise PeerError(f"{sender!r} refuses: {message.refused}")
    return message

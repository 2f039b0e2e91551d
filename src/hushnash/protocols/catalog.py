"""The protocols by name, for commands and files."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from hushnash.errors import InputError, suggestion
from hushnash.protocols.consensus import Balanced, Plain
from hushnash.protocols.laplace import Laplace
from hushnash.protocols.masked import Masked
from hushnash.protocols.protocol import Protocol

PROTOCOLS: dict[str, Any] = {kind.name: kind for kind in (Masked, Balanced, Plain, Laplace)}


def settings_of(name: str) -> list[str]:
    """The names of the settings that a protocol takes."""
    if name not in PROTOCOLS:
        raise InputError(f"Unknown protocol {name!r}. {suggestion(name, PROTOCOLS)}")
    return [setting.name for setting in fields(PROTOCOLS[name])]


def build(name: str, **settings: Any) -> Protocol:
    """The named protocol. A setting of None takes its default; one that it lacks is an error."""
    known = settings_of(name)
    given = {key: value for key, value in settings.items() if value is not None}
    for key in given:
        if key not in known:
            others = " or ".join(other for other in PROTOCOLS if key in settings_of(other))
            remedy = f"It belongs to {others}." if others else suggestion(key, known)
            raise InputError(f"The {name} protocol has no setting {key!r}. {remedy}")
    return PROTOCOLS[name](**given)


def chosen(protocol: Protocol | str | None) -> Protocol:
    """A protocol from what a caller passed: an object, a name, or None for the default."""
    if protocol is None or isinstance(protocol, str):
        return build(protocol or Masked.name)
    if not isinstance(protocol, Protocol):
        raise InputError(f"protocol must be an object such as Masked(), not {protocol!r}.")
    return protocol

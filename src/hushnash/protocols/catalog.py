"""The protocols by name, for commands and files. Each is imported only once it is asked for."""

from importlib import import_module
from typing import Any

from hushnash.errors import InputError, suggestion
from hushnash.protocols.protocol import Protocol
from hushnash.protocols.settings import Setting

PROTOCOLS = {
    "masked": "hushnash.protocols.masked.protocol.Masked",
    "sealed": "hushnash.protocols.sealed.protocol.Sealed",
    "vault": "hushnash.protocols.vault.protocol.Vault",
    "gaussian": "hushnash.protocols.gaussian.protocol.Gaussian",
    "balanced": "hushnash.protocols.algorithms.balanced.Balanced",
    "plain": "hushnash.protocols.algorithms.plain.Plain",
    "laplace": "hushnash.protocols.algorithms.laplace.Laplace",
    "gossip": "hushnash.protocols.algorithms.gossip.Gossip",
    "trades": "hushnash.protocols.algorithms.trades.Trades",
    "weakening": "hushnash.protocols.algorithms.weakening.Weakening",
    "compressed": "hushnash.protocols.algorithms.compressed.Compressed",
}
DEFAULT = "masked"


def named(name: str) -> type[Protocol]:
    if name not in PROTOCOLS:
        raise InputError(f"Unknown protocol {name!r}. {suggestion(name, PROTOCOLS)}")
    module, _, kind = PROTOCOLS[name].rpartition(".")
    return getattr(import_module(module), kind)


def kinds() -> list[type[Protocol]]:
    return list(map(named, PROTOCOLS))


def settings_of(name: str) -> dict[str, Setting]:
    """The settings that a protocol takes."""
    return named(name).settings()


def build(name: str, **settings: Any) -> Protocol:
    """The named protocol. A setting of None takes its default; one that it lacks is an error."""
    known = settings_of(name)
    given = {key: value for key, value in settings.items() if value is not None}
    for key in given:
        if key not in known:
            others = " or ".join(other for other in PROTOCOLS if key in settings_of(other))
            remedy = f"It belongs to {others}." if others else suggestion(key, known)
            raise InputError(f"The {name} protocol has no setting {key!r}. {remedy}")
    return named(name)(**given)


def require_real(name: str) -> None:
    """Refuse a protocol that exists only for comparison."""
    if name in PROTOCOLS and named(name).simulated_only:
        others = ", ".join(kind.name for kind in kinds() if not kind.simulated_only)
        raise InputError(
            f"The {name} protocol is a baseline for the simulator only: use `hushnash solve` "
            f"without --networked. Real players can use {others}."
        )


def chosen(protocol: Protocol | str | None) -> Protocol:
    """A protocol from what a caller passed: an object, a name, or None for the default."""
    if protocol is None or isinstance(protocol, str):
        return build(protocol or DEFAULT)
    if not isinstance(protocol, Protocol):
        raise InputError(f"protocol must be an object such as Masked(), not {protocol!r}.")
    return protocol

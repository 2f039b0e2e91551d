"""Names for the protocols of a comparison or a study, which tell each from the others."""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from hushnash.protocols.protocol import Protocol


def spelt(value: Any) -> str:
    """A setting's value. A user's algorithm may have any kind, such as a function."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return format(value, ",.12g")
    if isinstance(value, tuple):
        return "+".join(map(spelt, value))
    if isinstance(value, str):
        return value
    return getattr(value, "__name__", None) or " ".join(str(value).split())


def changed(protocol: Protocol) -> dict[str, Any]:
    """The settings that are not at their defaults."""
    values = {key: getattr(protocol, key) for key in protocol.settings()}
    return {k: v for k, v in values.items() if spelt(v) != spelt(getattr(type(protocol), k, ...))}


def labels(grid: Sequence[tuple[Protocol, Mapping[str, Any]]]) -> list[str]:
    """Each protocol's name, with those of its given settings that others of that name lack."""
    seen: dict[tuple[str, str], set[str]] = {}
    for protocol, _ in grid:
        for key in protocol.settings():
            seen.setdefault((protocol.name, key), set()).add(spelt(getattr(protocol, key)))
    found, counts = [], Counter[str]()
    for protocol, given in grid:
        telling = (f"{k} {spelt(v)}" for k, v in given.items() if len(seen[protocol.name, k]) > 1)
        label = ", ".join([protocol.name, *telling])
        counts[label] += 1
        found.append(label if counts[label] == 1 else f"{label} ({counts[label]})")
    return found

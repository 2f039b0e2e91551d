"""The kinds of game that a file may state, and the module that declares each as `KIND`."""

from importlib import import_module

from hushnash.errors import InputError, suggestion
from hushnash.games.kind import Kind, Starter

KINDS = {
    "cournot": "hushnash.games.cournot.kind",
    "formula": "hushnash.games.formula.kind",
    "charging": "hushnash.games.charging.kind",
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"unknown kind of game {name!r}. {suggestion(name.lower(), KINDS)}")
    return import_module(KINDS[name]).KIND


def starters() -> dict[str, Starter]:
    """Every kind's examples, by the name that `init` takes."""
    return {name: each for kind in KINDS for name, each in kind_named(kind).starters.items()}

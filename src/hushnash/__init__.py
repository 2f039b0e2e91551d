"""Rivals compute the Nash equilibrium of an aggregate game without showing each other their costs.

The names below are the whole public interface. Each is imported on first use, so that the command
starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from hushnash.api.audit import audit as audit
    from hushnash.api.audit_result import Audit as Audit
    from hushnash.api.play import play as play
    from hushnash.api.result import Result as Result
    from hushnash.api.solve import solve as solve
    from hushnash.errors import HushnashError as HushnashError
    from hushnash.errors import InputError as InputError
    from hushnash.errors import PeerError as PeerError
    from hushnash.files.game_file import load as load
    from hushnash.games.charging import Charging as Charging
    from hushnash.games.cournot import Cournot as Cournot
    from hushnash.games.custom import Custom as Custom
    from hushnash.games.formula import Formula as Formula
    from hushnash.games.limits import Limit as Limit
    from hushnash.games.sets import Ball as Ball
    from hushnash.games.sets import Box as Box
    from hushnash.network.graph import Network as Network
    from hushnash.protocols.consensus import Balanced as Balanced
    from hushnash.protocols.consensus import Plain as Plain
    from hushnash.protocols.laplace import Laplace as Laplace
    from hushnash.protocols.masked import Masked as Masked

_HOMES = {
    "Audit": "api.audit_result",
    "Balanced": "protocols.consensus",
    "Ball": "games.sets",
    "Box": "games.sets",
    "Charging": "games.charging",
    "Cournot": "games.cournot",
    "Custom": "games.custom",
    "Formula": "games.formula",
    "HushnashError": "errors",
    "InputError": "errors",
    "Laplace": "protocols.laplace",
    "Limit": "games.limits",
    "Masked": "protocols.masked",
    "Network": "network.graph",
    "PeerError": "errors",
    "Plain": "protocols.consensus",
    "Result": "api.result",
    "audit": "api.audit",
    "load": "files.game_file",
    "play": "api.play",
    "solve": "api.solve",
}
__all__ = list(_HOMES)

# Python binds a subpackage to its name on first import only. Get that over with, so that
# `hushnash.audit` always means the function.
import_module("hushnash.audit")
del globals()["audit"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hushnash' has no attribute {name!r}")
    return getattr(import_module(f"hushnash.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

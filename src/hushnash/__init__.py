"""Rivals compute the Nash equilibrium of an aggregative game without showing their costs.

The names below are the whole public interface. Each is imported on first use, so that the command
starts quickly.
"""

from __future__ import annotations

import gc
from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from hushnash.api.audit import audit as audit
    from hushnash.api.audit_result import Audit as Audit
    from hushnash.api.compare import Runs as Runs
    from hushnash.api.compare import compare as compare
    from hushnash.api.play import play as play
    from hushnash.api.result import Result as Result
    from hushnash.api.serve import serve as serve
    from hushnash.api.solve import solve as solve
    from hushnash.api.study import Study as Study
    from hushnash.api.study import study as study
    from hushnash.api.submit import fetch as fetch
    from hushnash.api.submit import status as status
    from hushnash.api.submit import submit as submit
    from hushnash.api.verification import Verification as Verification
    from hushnash.api.verify import verify as verify
    from hushnash.errors import HushnashError as HushnashError
    from hushnash.errors import InputError as InputError
    from hushnash.errors import PeerError as PeerError
    from hushnash.files.game.game_file import load as load
    from hushnash.games.charging.game import Charging as Charging
    from hushnash.games.cournot.game import Cournot as Cournot
    from hushnash.games.custom.game import Custom as Custom
    from hushnash.games.formula.game import Formula as Formula
    from hushnash.games.game import Game as Game
    from hushnash.games.limits import Limit as Limit
    from hushnash.games.markets.game import Markets as Markets
    from hushnash.games.polytope import Polytope as Polytope
    from hushnash.games.sets import Ball as Ball
    from hushnash.games.sets import Box as Box
    from hushnash.network.graph import Network as Network
    from hushnash.network.links import Links as Links
    from hushnash.protocols.algorithms.algorithm import Algorithm as Algorithm
    from hushnash.protocols.algorithms.balanced import Balanced as Balanced
    from hushnash.protocols.algorithms.compressed import Compressed as Compressed
    from hushnash.protocols.algorithms.gossip import Gossip as Gossip
    from hushnash.protocols.algorithms.laplace import Laplace as Laplace
    from hushnash.protocols.algorithms.messages import Message as Message
    from hushnash.protocols.algorithms.plain import Plain as Plain
    from hushnash.protocols.algorithms.trades import Trades as Trades
    from hushnash.protocols.algorithms.weakening import Weakening as Weakening
    from hushnash.protocols.gaussian.protocol import Gaussian as Gaussian
    from hushnash.protocols.masked.protocol import Masked as Masked
    from hushnash.protocols.protocol import Protocol as Protocol
    from hushnash.protocols.sealed.protocol import Sealed as Sealed
    from hushnash.protocols.vault.protocol import Vault as Vault

_HOMES = {
    "Algorithm": "protocols.algorithms.algorithm",
    "Audit": "api.audit_result",
    "Balanced": "protocols.algorithms.balanced",
    "Ball": "games.sets",
    "Box": "games.sets",
    "Charging": "games.charging.game",
    "Compressed": "protocols.algorithms.compressed",
    "Cournot": "games.cournot.game",
    "Custom": "games.custom.game",
    "Formula": "games.formula.game",
    "Game": "games.game",
    "Gaussian": "protocols.gaussian.protocol",
    "Gossip": "protocols.algorithms.gossip",
    "HushnashError": "errors",
    "InputError": "errors",
    "Laplace": "protocols.algorithms.laplace",
    "Limit": "games.limits",
    "Links": "network.links",
    "Markets": "games.markets.game",
    "Masked": "protocols.masked.protocol",
    "Message": "protocols.algorithms.messages",
    "Network": "network.graph",
    "PeerError": "errors",
    "Plain": "protocols.algorithms.plain",
    "Polytope": "games.polytope",
    "Protocol": "protocols.protocol",
    "Result": "api.result",
    "Runs": "api.compare",
    "Sealed": "protocols.sealed.protocol",
    "Study": "api.study",
    "Trades": "protocols.algorithms.trades",
    "Vault": "protocols.vault.protocol",
    "Verification": "api.verification",
    "Weakening": "protocols.algorithms.weakening",
    "audit": "api.audit",
    "compare": "api.compare",
    "fetch": "api.submit",
    "load": "files.game.game_file",
    "play": "api.play",
    "serve": "api.serve",
    "solve": "api.solve",
    "status": "api.submit",
    "study": "api.study",
    "submit": "api.submit",
    "verify": "api.verify",
}
__all__ = list(_HOMES)


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hushnash' has no attribute {name!r}")
        # Imports make many objects and no garbage. Looking for some took a tenth of a node's start.
        if collecting := gc.isenabled():
            gc.disable()
        try:
            return getattr(import_module(f"hushnash.{_HOMES[name]}"), name)
        finally:
            if collecting:
                gc.enable()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

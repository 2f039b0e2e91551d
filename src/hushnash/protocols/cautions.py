"""What a user should be told before trusting a run to hide anything."""

from __future__ import annotations

import numpy as np

from hushnash.arrays import Indices
from hushnash.errors import listing
from hushnash.network.graph import Network

_ALWAYS = {
    "plain": "The plain protocol hides nothing: a neighbour can work out the players' costs.",
    "balanced": (
        "The balanced protocol leaks differences between costs at any noise level; "
        "`hushnash audit` shows the leak."
    ),
    "laplace": (
        "The laplace protocol is a baseline for comparison. Its epsilon covers the messages, not "
        "the total, and its noise leaves an error that more rounds do not remove."
    ),
}


def exposed_players(protocol: str, network: Network) -> Indices:
    """Those whose costs one other node can work out, as far as the links alone show it."""
    if network.players == 2 or (protocol == "plain" and network.size > 1):
        return np.arange(network.players)
    return np.flatnonzero((network.degrees[: network.players] == 1) & (protocol != "laplace"))


def cautions(protocol: str, network: Network) -> list[str]:
    """One line for each weakness that follows from the public settings."""
    found = [_ALWAYS[protocol]] if protocol in _ALWAYS else []
    exposed = exposed_players(protocol, network)
    if network.players == 2:
        found.append("With two players, each is exposed: the total gives away the other's action.")
    elif len(exposed) and protocol != "plain":
        found.append(
            f"Exposed to a single neighbour, who can work out their costs: "
            f"{listing(network.names[player] for player in exposed)}. Give each a second link."
        )
    return found

"""What is audited: a game, a network, a protocol, and a coalition with its powers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.privacy.graph.coalition import Split
from hushnash.privacy.view.view import Taps
from hushnash.protocols.protocol import Protocol

_NO_BOUND = {"lower": 0.0, "upper": float("inf")}


@dataclass(frozen=True, eq=False)
class Case:
    """`corrupt` holds node numbers, and leaves at least one honest player.

    `known` names the columns that the coalition knows for every player. If it is `probing`, it
    asks for trial totals of its own wherever the protocol lets one node choose them. It also reads
    the `tapped` ones of the network's arcs, as an eavesdropper.
    """

    game: Game
    network: Network
    protocol: Protocol
    corrupt: Indices
    running_total: bool = True
    seed: int = 0
    known: tuple[str, ...] = ()
    probing: bool = False
    tapped: tuple[int, ...] = ()

    @cached_property
    def split(self) -> Split:
        return Split.of(self.network, self.corrupt)

    @cached_property
    def taps(self) -> Taps:
        return Taps(self.network, self.corrupt, self.tapped)

    def knowledge(self, game: Game) -> dict[str, Floats]:
        """The columns that the coalition knows beforehand, with an entry a player.

        Besides those of `known`, it is told if nobody has a lower bound or nobody a capacity. Of
        firms with several plants it uses only their summed bounds, and the count "plants".
        """
        columns = {
            name: column
            for name, column in game.private_columns().items()
            if name in self.known or (name in _NO_BOUND and (column == _NO_BOUND[name]).all())
        }
        if game.rows == game.size:
            return columns
        sums = {name: columns[name] for name in _NO_BOUND if name in columns}
        sums["plants"] = np.ones(game.rows)
        return {name: game.per_player(each[:, None])[:, 0] for name, each in sums.items()}


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another game, which the coalition should be unable to tell from the true one.

    If it only reassigns the true game's players, `order` says whose secrets each one holds.
    """

    game: Game
    order: Indices | None = None

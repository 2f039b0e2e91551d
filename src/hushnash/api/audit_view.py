"""An adversary's view as callers see it, and the guesses that their own attacks make from it."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from hushnash.api.frames import data_frame
from hushnash.arrays import Floats
from hushnash.errors import InputError, listing, suggestion
from hushnash.privacy.case import Case
from hushnash.privacy.view import view as recorded
from hushnash.protocols import ring
from hushnash.protocols.algorithms.post import conditions

Attack = Callable[["View"], Mapping[Any, Mapping[str, float]]]


class View:
    """All that an audit's adversary has, and nothing of the honest players' secrets.

    `names` has the nodes, and `protocol` its settings. `game` is the public game with the corrupt
    players alone, and `known` the columns that it knows for everyone. `totals` is the running
    total from the start, or None if that is withheld.
    """

    def __init__(self, seen: recorded.View) -> None:
        self._seen = seen
        self.names, self.protocol, self.game = seen.network.names, seen.protocol, seen.own
        self.known = {name: column.copy() for name, column in seen.known.items()}
        self.totals = None if seen.play is None else seen.play.totals

    def __repr__(self) -> str:
        return f"<View of {self.protocol.name}, on {len(self._seen.taps.arcs):,} one-way links>"

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}

    def _node(self, name: Any) -> int:
        if str(name) not in self._places:
            raise InputError(f"There is no node {name!r}. {suggestion(str(name), self.names)}")
        return self._places[str(name)]

    def sent(self, sender: Any, receiver: Any = None) -> Floats:
        """What a node sent, in shape (rounds, numbers), with NaN where nothing was heard.

        Without a `receiver`, it is the mean of what was heard on all of its links.
        """
        taps, play = self._seen.taps, self._seen.play
        if play is None:
            raise InputError(f"{self.protocol.name} has no rounds of estimates. Use to_frame().")
        arcs = taps.senders == self._node(sender)
        if receiver is not None:
            arcs &= taps.receivers == self._node(receiver)
        messages = play.messages[:, arcs]
        with np.errstate(invalid="ignore"):
            return np.nansum(messages, axis=1) / (~np.isnan(messages)).sum(axis=1)

    def weights(self, k: int = 0) -> Floats:
        """The public matrix of round k: [i, j] is the weight that node i gives to node j."""
        found = conditions(self._seen.network, getattr(self.protocol, "delta", None))
        turn = found.turns[k % len(found.turns)]
        matrix = np.diag(turn.own)
        matrix[found.arcs[:, 1], found.arcs[:, 0]] = turn.weights
        return matrix

    def to_frame(self) -> Any:
        """A pandas DataFrame of round, sender, receiver and value, with a row for each number.

        Where a message has several, `coordinate` gives each one's place. A protocol of masked sums
        also has a column `kind`. Its round counts the sums, or else the messages of that kind.
        """
        taps, play = self._seen.taps, self._seen.play
        if play is None:
            keys = ("round", "sender", "receiver", "value", "coordinate", "kind")
            rows = [
                (*head, value, place, kind)
                for kind, *head, values in self._of_sums()
                for place, value in enumerate(values)
            ]
            return data_frame({key: [row[k] for row in rows] for k, key in enumerate(keys)})
        rounds, arcs, places = np.nonzero(~np.isnan(play.messages))
        names = np.array(self.names, dtype=object)
        ends = {"sender": names[taps.senders[arcs]], "receiver": names[taps.receivers[arcs]]}
        more = {"coordinate": places} if play.messages.shape[2] > 1 else {}
        values = play.messages[rounds, arcs, places]
        return data_frame({"round": rounds, **ends, "value": values, **more})

    def _of_sums(self) -> Iterator[tuple[str, int, str, str | None, Any]]:
        seen, names = self._seen, self.names
        tree, links = seen.network.tree, seen.network.links[seen.taps.links]
        for count, each in enumerate(seen.sums):
            for (giver, taker), mask in zip(links, each.masks, strict=True):
                yield "mask", count, names[giver], names[taker], ring.decode(mask)
            for node, share in zip(seen.taps.climbers, each.partial_sums, strict=True):
                if node != tree.root:
                    parent = names[tree.parent[node]]
                    yield "partial sum", count, names[node], parent, ring.decode(share)
        for count, numbers in enumerate(seen.announced):
            yield "announcement", count, names[tree.root], None, numbers
        if (end := seen.result) is not None:
            yield "result", 0, names[tree.root], None, [end.steps, *end.total, *end.multipliers]
        for count, told in enumerate(seen.told):
            yield "message", count, names[told.sender], names[told.receiver], [told.message]


def guesser(attack: Attack, case: Case) -> Callable[[recorded.View], dict[int, dict[str, float]]]:
    """The caller's attack, with its answer checked and its players given by number."""
    game, columns = case.game, case.game.private_columns()
    if not callable(attack):
        raise InputError(f"attack must be a function of the view, not {attack!r}.")
    if not columns or game.rows > game.size:
        raise InputError(
            "An attack is scored against the players' table, which needs one row a player. "
            "For this game, attack the audit's view yourself."
        )
    places = {name: player for player, name in enumerate(game.names)}

    def guess(seen: recorded.View) -> dict[int, dict[str, float]]:
        answer, found = attack(View(seen)), {}
        if not isinstance(answer, Mapping) or not all(
            isinstance(own, Mapping) for own in answer.values()
        ):
            example = {game.names[0]: {next(iter(columns)): 0.5}}
            raise InputError(f"attack must return columns by player, as in {example}.")
        if odd := [str(name) for name in answer if str(name) not in places]:
            raise InputError(f"The attack names {listing(odd)}. {suggestion(odd[0], places)}")
        for name, own in answer.items():
            for column, value in own.items():
                if column not in columns:
                    hint = suggestion(str(column), columns)
                    raise InputError(f"The attack guesses {column!r}, which is no column. {hint}")
                if np.size(value) != 1 or not isinstance(np.ravel(value)[0], Real):
                    raise InputError(f"The attack's {column} for {name!r} must be one number.")
            found[places[str(name)]] = {key: float(np.ravel(own[key])[0]) for key in own}
        return found

    return guess

"""The second game of a proof or a swap test."""

from collections.abc import Mapping, Sequence

import numpy as np

from hushnash.arrays import Indices
from hushnash.errors import InputError
from hushnash.games.game import Game
from hushnash.privacy.case import Alternative, Case

Swap = Sequence[int] | Mapping[int, int]

_CANDIDATES = 20  # for the default swap
_TOTALS = (1e-2, 0.1, 0.5, 1.0, 2.0, 1e2)  # at which players are compared, in public sizes of one


def permutation(players: int, swap: Swap) -> Indices:
    """Whose secrets each player holds. In a list, each takes the next one's, round a circle."""
    if not isinstance(swap, Mapping):
        swap = dict(zip(swap, [*swap[1:], swap[0]], strict=True))
    order = np.arange(players)
    order[list(swap)] = list(swap.values())
    return order


def differing(first: Game, second: Game) -> Indices:
    """The players who answer some of a few totals otherwise in the second game."""
    differs, tilt = np.zeros(first.size, dtype=bool), np.linspace(1, 2, first.dimension)
    with np.errstate(all="ignore"):
        for total in first.facts.total_scale * np.outer(_TOTALS, tilt):
            one, other = (game.contributions(game.reply(total)) for game in (first, second))
            differs |= ~np.isclose(one, other, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    return np.flatnonzero(differs)


def swapped(case: Case, swap: Swap) -> Alternative:
    """The game after the swap. Known columns stay with their players, unless whole plants move."""
    game, order = case.game, permutation(case.game.size, swap)
    moved, known = game.select(order), case.knowledge(game)
    if game.rows > game.size or all((column[order] == column).all() for column in known.values()):
        return Alternative(moved, order)
    columns, limits = {**moved.private_columns(), **known}, moved.limits.parts
    try:
        return Alternative(game.with_columns(columns, game.names, limits))
    except InputError as error:
        raise InputError(
            f"These players cannot swap their other columns and keep the known ones. {error} "
            "Name another swap."
        ) from None


def default_swap(case: Case, sight: Indices | None) -> Swap | None:
    """The pair that is hardest to hide: from two groups, or else next to the coalition."""
    game, groups = case.game, case.split.groups
    near = np.intersect1d(groups[0], case.taps.receivers)[:_CANDIDATES].tolist()
    apart = [int(group[0]) for group in groups[1 : _CANDIDATES + 1]]
    first, *others = dict.fromkeys([*near, *groups[0][:_CANDIDATES].tolist()])
    if sight is not None:
        others.sort(key=lambda other: bool(sight[other] == sight[first]))
    pairs = [sorted((first, other)) for other in (*apart, *others)]
    for pair in pairs:
        if len(differing(*(game.select(np.array([player])) for player in pair))):
            return pair
    return pairs[0] if pairs else None

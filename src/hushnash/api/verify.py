"""`hushnash.verify`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hushnash.api.verification import Verification, verification_of
from hushnash.arrays import Floats
from hushnash.errors import InputError, listing
from hushnash.games.columns import floats
from hushnash.games.description import Reporter
from hushnash.games.deviation import Deviator
from hushnash.games.deviation.verdict import judge, prices_of
from hushnash.games.game import Game


def verify(
    game: Game,
    actions: ArrayLike | Mapping[str, ArrayLike],
    *,
    multipliers: Mapping[str, ArrayLike] | None = None,
    tol: float = 1e-4,
    units: ArrayLike | None = None,
) -> Verification:
    """Check `actions` against each player's best deviation, which is found from costs alone.

    `actions` is an array in the order of `game.names`, as in a Result, or a mapping by name. A
    deviation of up to `tol` of a player's own action is overlooked. With a result's `multipliers`
    the variational equilibrium is checked; without them, any generalized equilibrium passes.
    `units` gives each plant's output, as `Result.unit_outputs` does. Without it, firms are taken
    to run their plants at least cost.
    """
    if not isinstance(game, Game):
        raise InputError(
            f"Expected a game, such as Cournot(...), and got a {type(game).__name__}. "
            "For a file, use: game, network = hushnash.load(path)"
        )
    if not isinstance(tol, Real) or not 0 <= tol < math.inf:
        raise InputError(f"tol must be a number from 0 up, not {tol!r}.")
    given = _checked_actions(game, actions)
    prices = None if multipliers is None else prices_of(game.limits, multipliers)
    if game.units is None and Reporter.of(game).units is not None:
        units = None  # they are no decisions of the game, and follow from the actions
    outputs = None if units is None else _shaped("units", units, game.rows, game.width, "plant")
    deviator = Deviator.of(game)
    with np.errstate(all="ignore"):
        if outputs is None:
            charge = 0.0 if prices is None else game.limits.charge(prices)
            outputs = deviator.shared_out(given, charge + np.zeros((game.rows, game.width)))
        if game.cost(outputs, game.contributions(outputs).sum(axis=0)) is None:
            raise InputError(
                "verify compares costs, and this game has only a marginal_cost. Give it cost= too."
            )
        verdict = judge(deviator, outputs, prices, float(tol))
    return verification_of(game, given, outputs, verdict, prices is not None, float(tol))


def _shaped(name: str, values: Any, rows: int, width: int, each: str) -> Floats:
    array = floats(name, values)
    if array.shape not in ((rows, width), (rows,) if width == 1 else None):
        wanted = (rows,) if width == 1 else (rows, width)
        raise InputError(
            f"{name} has shape {array.shape}, and must have {wanted}: a row for each {each}."
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers.")
    return array.reshape(rows, width)


def _checked_actions(game: Game, actions: Any) -> Floats:
    if isinstance(actions, Mapping):
        named = {str(name): action for name, action in actions.items()}
        if unknown := sorted(named.keys() - set(game.names)):
            raise InputError(f"actions names {listing(unknown)}, and the game has no such player.")
        if missing := [name for name in game.names if name not in named]:
            raise InputError(f"actions has nothing for {listing(missing)}.")
        actions = [named[name] for name in game.names]
    if hasattr(actions, "multipliers"):
        raise InputError(
            "Pass a result's parts: verify(game, result.actions, multipliers=result.multipliers)."
        )
    return _shaped("actions", actions, game.size, game.width, "player")

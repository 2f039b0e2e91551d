"""Whether given decisions are an equilibrium, and who could gain if they are not.

With multipliers, each player pays them for its usage and is otherwise free: that tests the
variational equilibrium. Without, it may move only within the room that the others leave, so any
generalized equilibrium passes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError, listing
from hushnash.games.deviation import tolerance
from hushnash.games.deviation.deviator import Deviator
from hushnash.games.deviation.position import Position
from hushnash.games.deviation.tolerance import NOISE, STRAY, Sizes, any_of
from hushnash.games.limits import Limits

_NEARBY = 100  # times `tol`: the reach of a second look at a player who is at a tie


@dataclass(frozen=True, eq=False)
class Verdict:
    """Each player's `best` decisions and its `gain` by them, which is NaN if it is undefined.

    `gaining` and `astray` flag players. `broken` and `mispriced` flag multipliers: a limit is
    mispriced if it has a price though it does not bind, or a price of the wrong sign.
    """

    best: Floats
    gain: Floats
    gaining: Flags
    astray: Flags
    broken: Flags
    mispriced: Flags


@dataclass(frozen=True, eq=False)
class _Deviations:
    best: Floats
    gain: Floats
    gaining: Flags
    sizes: Sizes

    def unless(self, players: Flags, other: _Deviations, position: Position) -> _Deviations:
        """These, with the other's findings for the flagged players."""
        rows = players[position.game.owner, None]
        best, gain = np.where(rows, other.best, self.best), np.where(players, other.gain, self.gain)
        return _Deviations(best, gain, np.where(players, other.gaining, self.gaining), self.sizes)


def prices_of(limits: Limits, multipliers: object) -> Floats:
    """Multipliers by name, as a result gives them, checked and in the order of the limits."""
    if not isinstance(multipliers, Mapping):
        raise InputError("multipliers must map each limit's name to its price, as in a result.")
    prices = limits.unsigned(multipliers)
    if missing := [part.name for part in limits.parts if part.name not in multipliers]:
        raise InputError(f"There is no multiplier for {listing(missing)}. Give 0 for no price.")
    return prices


def judge(deviator: Deviator, given: Floats, multipliers: Floats | None, tol: float) -> Verdict:
    """The verdict on decisions of shape (rows, width). Moves of `tol` of an action are let pass."""
    game, limits = deviator.game, deviator.game.limits
    here = deviator.allowed(given)
    total = game.contributions(given).sum(axis=0) + game.contributions(here - given)
    position = Position(game, here, total, np.zeros_like(here))
    room = limits.bounds - limits.usage(here).sum(axis=0)
    mispriced = np.zeros(len(limits), dtype=bool)
    if multipliers is None:
        _, noise = tolerance.leeway(deviator, here, NOISE * tol * np.abs(here))
        left = np.where((room > noise) & ~limits.equalities, room, 0.0)
        found = _deviations(deviator, replace(position, room=left if limits else None), tol)
    else:
        charged = replace(position, charge=position.charge + limits.charge(multipliers))
        found = _deviations(deviator, charged, tol)
        # A price on a limit that does not bind is noise if the players do the same without it.
        _, met = tolerance.leeway(deviator, here, STRAY * tol * np.abs(here))
        _, sizeless = tolerance.leeway(deviator, here, _idle(here, found.sizes, tol))
        met = met + np.where(limits.bounds == 0, sizeless, 0.0)
        suspect = ~limits.equalities & (multipliers != 0) & ((room > met) | (multipliers < 0))
        if suspect.any():
            charge = position.charge + limits.charge(np.where(suspect, 0.0, multipliers))
            freed = _deviations(deviator, replace(position, charge=charge), tol)
            mispriced = suspect & (freed.gaining | found.gaining).any()
            found = found.unless(freed.gaining & ~found.gaining, freed, position)
    sizes = found.sizes
    astray = any_of(position, ~(np.abs(given - here) <= STRAY * tol * sizes.own + sizes.noise))
    played = np.where(astray[game.owner, None], given, here)
    broken = _broken(deviator, played, sizes, tol, priced=multipliers is not None)
    return Verdict(found.best, found.gain, found.gaining, astray, broken, mispriced)


def _deviations(
    deviator: Deviator, position: Position, tol: float, sizes: Sizes | None = None
) -> _Deviations:
    game, here = position.game, position.decisions
    best, first_look = deviator.best(position), sizes is None
    gain, rounding = position.cost(here) - position.cost(best), tolerance.rounding_of(position)
    sizes = sizes or Sizes.of(deviator, position, best, tol)
    noise = tolerance.idle_noise(deviator, position, best, sizes, tol)
    overlooked = tol * np.maximum(sizes.own, NOISE**3 * sizes.noise)  # an idle player has no size
    far = any_of(position, (np.abs(best - here) > overlooked) & ~noise)
    tied = far & (gain <= rounding + tolerance.explained(deviator, position, best, sizes, tol))
    stays = np.isfinite(gain) & (tied | (gain <= rounding))
    found = _Deviations(
        np.where(stays[game.owner, None], here, best),
        np.where(stays, 0.0, np.where(np.isfinite(gain), gain, np.nan)),
        ~np.isfinite(gain) | (far & ~tied),
        sizes,
    )
    if not (first_look and tied.any() and here.size > game.size):
        return found
    # A long move between tied decisions could hide a short one that does gain.
    nearby = replace(position, reach=_NEARBY * tol * sizes.own + sizes.noise)
    return found.unless(tied, _deviations(deviator, nearby, tol, sizes), position)


def _idle(decisions: Floats, sizes: Sizes, tol: float) -> Floats:
    """How far each decision that is only noise about 0 might as well move."""
    own = np.abs(decisions)
    return np.where(own <= sizes.noise + NOISE * tol * sizes.own, own + sizes.noise, 0.0)


def _broken(deviator: Deviator, decisions: Floats, sizes: Sizes, tol: float, priced: bool) -> Flags:
    """The limits that small moves of their users could not meet."""
    limits, own = deviator.game.limits, np.abs(decisions)
    excess = limits.usage(decisions).sum(axis=0) - limits.bounds

    def allowed(moves: Floats) -> Floats:
        fall, rise = tolerance.leeway(deviator, decisions, moves)
        return np.where(excess > 0, fall, rise)

    most = allowed(STRAY * tol * own)
    if not priced:  # nothing else would notice that a small user takes too much
        noise = allowed(NOISE * tol * own)
        usage = np.abs(deviator.game.per_player(limits.usage(decisions, offsets=False)))
        most = np.clip(tol * usage.min(axis=0, where=usage > noise, initial=np.inf), noise, most)
    idle = _idle(decisions, sizes, tol)
    most = most + np.where(limits.bounds == 0, allowed(idle), 0.0)  # such a limit has no size
    return np.asarray(np.where(limits.equalities, np.abs(excess), excess) > most)

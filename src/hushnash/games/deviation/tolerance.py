"""How much `verify` overlooks. Each player, coordinate and limit is judged by its own size."""

from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.games.deviation.deviator import Deviator
from hushnash.games.deviation.position import Position

# As parts of `tol`:
STRAY = 0.1  # how far an action may lie outside its set, or move to meet a limit
NOISE = 1e-3  # what another solver leaves in a total, a multiplier or an action of 0
_SPECK = 0.01  # a move so small that what it gains beside a tie is not counted

_ROUNDING = 4e-15  # of the terms of a cost
_SUMMED = 1e-13  # of the terms of a total or of a limit's usage
_STRAIGHT = 0.01  # the most that a cost bends over noise, as a part of its change
_PROBE = 1e-6  # of the total, to measure how a cost follows it


@dataclass(frozen=True, eq=False)
class Sizes:
    """For each decision, its player's `own` size in that coordinate, and the `noise` of a 0.

    `confirmed` says which players act, at about the size of their best deviation.
    """

    own: Floats
    noise: Floats
    confirmed: Flags

    @classmethod
    def of(cls, deviator: Deviator, position: Position, best: Floats, tol: float) -> Sizes:
        game, here = deviator.game, position.decisions
        own, wanted = game.per_player(np.abs(here)), game.per_player(np.abs(best))
        acting = (own > _SUMMED * own.sum(axis=0)) & (own < 2 * wanted) & (wanted < 2 * own)
        acting &= game.per_player(np.where(np.abs(here) > deviator.resolution, 1.0, 0.0)) > 0
        # A coordinate that a player hardly uses is measured by the ones that it does use.
        typical = np.exp(np.log(own, where=acting, out=0 * own).sum(axis=0) / acting.sum(axis=0))
        share = np.fmax.reduce(own / typical, axis=1, keepdims=True)
        sizes = np.maximum(own, np.fmin(share * typical, own.max(axis=1, keepdims=True)))
        # An idle player has no size, so it is measured by the smallest that acts. One that a limit
        # of 0 holds where it is does not count.
        barred = game.limits.charge(1.0 * (game.limits.bounds == 0)) != 0
        free = acting & (game.per_player(np.broadcast_to(1.0 * barred, here.shape)) == 0)
        smallest = np.min(own, axis=0, where=free, initial=np.inf)
        noise = tol * np.minimum(smallest, NOISE * own.sum(axis=0))
        used = free.any(axis=0)
        unused = noise[used].min() if used.any() else tol * NOISE * game.facts.total_scale
        noise, span = np.where(used, noise, unused), deviator.upper - deviator.lower
        noise = np.where(span > 0, np.minimum(noise, tol * span), noise)
        return cls(game.per_row(sizes), np.maximum(noise, deviator.resolution), acting.any(axis=1))


def any_of(position: Position, flags: Flags) -> Flags:
    """Whether any of each player's decisions is flagged."""
    return np.asarray(position.game.per_player(flags.astype(np.float64)).any(axis=1))


def rounding_of(position: Position) -> Floats:
    """How far a cost may be off, given that its terms in the total may cancel."""
    here = position.cost(position.decisions)
    probed = replace(position, total=position.total * (1 + _PROBE)).cost(position.decisions)
    return _ROUNDING * (np.abs(here) + np.nan_to_num(np.abs(probed - here) / _PROBE))


def idle_noise(
    deviator: Deviator, position: Position, best: Floats, sizes: Sizes, tol: float
) -> Flags:
    """The decisions that should be 0, and are too small to be anything but noise."""
    here, game = position.decisions, position.game
    small = (np.abs(best) <= tol * np.abs(here)) & (np.abs(here) <= sizes.noise)
    if position.room is not None:
        small |= _crowded_out(deviator, here, best, tol)[game.owner, None]
    move = small * (best - here)
    start, middle, end = (position.cost(here + part * move) for part in (0, 0.5, 1))
    bend = np.abs(start - 2 * middle + end)
    straight = ~(bend > _STRAIGHT * np.abs(end - start) + rounding_of(position))
    lost = np.abs(here) <= _SUMMED * np.abs(here).sum(axis=0)
    return small & (straight[game.owner, None] | lost)


def _crowded_out(deviator: Deviator, here: Floats, best: Floats, tol: float) -> Flags:
    """The players whom the others leave no room, so that they can only rearrange their noise."""
    game, span = deviator.game, deviator.upper - deviator.lower
    noise = tol * np.minimum(NOISE * np.abs(here).sum(), np.where(span > 0, span, np.inf))
    large = game.per_player(1.0 * (np.maximum(np.abs(here), np.abs(best)) > noise)).any(axis=1)
    usage = game.per_player(np.abs(game.limits.usage(here, offsets=False)))
    slight = (usage > 0) & (usage < tol * NOISE * usage.sum(axis=0))
    return np.asarray(~large & slight.any(axis=1))


def explained(
    deviator: Deviator, position: Position, best: Floats, sizes: Sizes, tol: float
) -> Floats:
    """The gain from a move to `best` that noise could account for.

    Where costs tie, an error in the last digits of a price makes a long move look worth while.
    """
    game, here = position.game, position.decisions
    move, added = best - here, np.abs(game.contributions(here))
    loose = (here != deviator.lower) & (here != deviator.upper)
    doubt = tol * NOISE * np.abs(game.contributions(here * loose)).sum(axis=0)
    own = tol * added.max(axis=1, keepdims=True)
    doubt = np.where(sizes.confirmed[:, None], np.minimum(doubt, own), doubt)
    doubt = doubt + _SUMMED * added.sum(axis=0)
    # The change of the gain is measured over a longer shift of the total, and scaled back.
    longer = np.fmax(np.fmin.reduce(_PROBE * added.sum(axis=0) / doubt, axis=1), 1.0)
    ways = np.where(game.contributions(move) < 0, -1.0, 1.0)
    shifted = replace(position, total=position.total + longer[:, None] * ways * doubt)
    gain = position.cost(here) - position.cost(best)
    priced = np.abs(shifted.cost(here) - shifted.cost(best) - gain) / longer
    charge = game.per_player(np.abs(position.charge * move)).sum(axis=1)
    # A limit that only just binds has a multiplier of 0, of which all that is left is noise.
    slight = charge <= tol * NOISE**2 * rounding_of(position) / _ROUNDING
    charged = np.where(slight, charge, tol * NOISE * charge)
    specks = np.abs(move) <= _SPECK * tol * sizes.own
    beside = np.abs(position.cost(best - specks * move) - position.cost(best))
    there = rounding_of(replace(position, decisions=best))
    return np.nan_to_num(priced) + charged + np.nan_to_num(beside) + np.nan_to_num(there)


def leeway(deviator: Deviator, decisions: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """How far each limit's usage could fall, and rise, by allowed moves of at most this size."""
    limits = deviator.game.limits
    down = np.clip(decisions - deviator.lower, 0.0, moves)
    up = np.clip(deviator.upper - decisions, 0.0, moves)
    rounding = _SUMMED * (np.abs(limits.bounds) + np.abs(limits.usage(decisions)).sum(axis=0))
    # With a and b the positive and negative parts of the weights, usage falls by a*down + b*up.
    if deviator.game.weighted:
        sizes = [np.abs(limits.charge(axis)) for axis in np.eye(len(limits))]
        either = np.array([(size * (down + up)).sum() for size in sizes])
    else:
        either = limits.absolute().usage(down + up, offsets=False).sum(axis=0)
    lean = limits.usage(down - up, offsets=False).sum(axis=0)
    return rounding + (either + lean) / 2, rounding + (either - lean) / 2

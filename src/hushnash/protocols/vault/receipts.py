"""What each server tells a node at the end, and what the node's players check for themselves.

A receipt has the public outcome, and for each of the node's players whether it took part and one
share of its decisions. Its length follows from the terms and the number of those players.
"""

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import PeerError, listing
from hushnash.games.game import Game
from hushnash.protocols import check
from hushnash.protocols.protocol import Outcome
from hushnash.protocols.vault import fixed
from hushnash.protocols.vault.clearing import Clearing
from hushnash.protocols.vault.terms import Terms
from hushnash.wording import counted

_HEAD = 4  # numbers: whether it converged, the steps, and the deposits that were kept and were not
_ALIKE = 1e-9  # each server turns the opened words into the game's units by its own floating point
_NOT_CONVERGED = (
    "The conditions did not hold after pass {passes}, so nothing was opened. The limits may be "
    "impossible to keep together. Or costs tie almost exactly: raise passes or tol, or add a "
    "little wear or quadratic cost. If a decision may be beyond {largest:g}, or all are below a "
    "thousandth of that, set largest."
)
_TOO_FEW = "Too few deposits passed the servers' check, so nothing was solved."
_LEFT_OUT = (
    "The servers left out {who}: a deposit was not convex, was beyond the public bounds, could not "
    "meet its own needs, or was written for another market file."
)
_NOT_BEST = (
    "The servers' action for {who} is not its best at the published prices. If all decisions are "
    "far below {largest:g}, lower largest. Otherwise a member of the committee has deviated."
)


def _public_count(terms: Terms) -> int:
    return _HEAD + terms.dimension + len(terms.published) + int(np.count_nonzero(terms.published))


def size(terms: Terms, players: int) -> int:
    """In bytes, for a node with so many players."""
    return 8 * (_public_count(terms) + players * (1 + terms.programme.structure.output.shape[0]))


def write(terms: Terms, clearing: Clearing, holder: int, deposits: slice) -> bytes:
    """The receipt for these deposits. `holder` is the server's row in its block: 0 on its own."""
    kept, lawful = np.count_nonzero(clearing.lawful), clearing.lawful[deposits]
    public = np.zeros(_public_count(terms))
    public[:_HEAD] = clearing.converged, clearing.steps, kept, len(clearing.lawful) - kept
    shares = np.zeros((len(lawful), terms.programme.structure.output.shape[0]), np.uint64)
    if clearing.opened is not None and clearing.actions is not None:
        public[_HEAD:], shares = clearing.opened, clearing.actions[holder, :, deposits].T
    return np.concatenate([public, lawful]).tobytes() + shares.tobytes()


def read(terms: Terms, game: Game, receipts: list[tuple[bytes, bytes]]) -> Outcome:
    """The outcome for a block, from both servers' receipts for each of its nodes, in order."""
    count, width = _public_count(terms), terms.programme.structure.output.shape[0]
    lawful, words = [], []
    for pair in receipts:
        players = (len(pair[0]) // 8 - count) // (1 + width)
        if players < 0 or any(len(each) != size(terms, players) for each in pair):
            raise PeerError("A server's receipt has the wrong length for this market.")
        first, second = (np.frombuffer(each, np.float64, count + players) for each in pair)
        if not (np.isfinite(first) & (np.abs(first - second) <= _ALIKE * np.abs(first))).all():
            raise PeerError("The two servers give different results, so one of them has deviated.")
        public = first[:count]
        lawful.append(first[count:] == 1)
        shares = [np.frombuffer(each, np.uint64, offset=8 * (count + players)) for each in pair]
        words.append(shares[0] + shares[1])
    units = fixed.decode(np.concatenate(words)).reshape(-1, game.width) * terms.largest
    return _outcome(terms, game, public, np.concatenate(lawful), units[terms.programme.places])


def _outcome(terms: Terms, game: Game, public: Floats, lawful: Flags, given: Floats) -> Outcome:
    converged, steps, kept, dropped = map(int, public[:_HEAD])
    notes = (_LEFT_OUT.format(who=counted(dropped, "player")),) if dropped else ()
    ends = np.cumsum([_HEAD, terms.dimension, len(terms.limits)])
    total, multipliers, published = np.split(public if converged else public * np.nan, ends)[1:]
    limits, usage = terms.limits, np.full(len(terms.limits), np.nan)
    usage[limits.public] = limits.on_total[limits.public] @ total
    usage[terms.published] = published
    decisions, reason = given * np.nan, ""
    if not lawful.all():
        reason = _LEFT_OUT.format(who=_names(game, ~lawful))
    if not converged:
        cause = _NOT_CONVERGED.format(passes=terms.passes, largest=terms.largest)
        reason = " ".join(filter(None, [cause if steps else _TOO_FEW, reason]))
    else:
        decisions, best = _own_check(terms, game, given, total, multipliers, kept)
        decisions = np.where(lawful[game.owner, None], decisions, np.nan)
        if (lawful & ~best).any():
            reason = _NOT_BEST.format(who=_names(game, lawful & ~best), largest=terms.largest)
    residual = 1.0 if reason else terms.tol
    return Outcome(
        not reason, steps, residual, total, multipliers, decisions, reason, notes=notes, usage=usage
    )


def _names(game: Game, players: Flags) -> str:
    return listing(game.names[player] for player in np.flatnonzero(players))


def _own_check(
    terms: Terms, game: Game, given: Floats, total: Floats, multipliers: Floats, players: int
) -> tuple[Floats, Flags]:
    """The nearest allowed decisions, and for whom they are the best at the published prices."""
    if not game.size:
        return given, np.ones(0, bool)
    decisions, grid = game.project(given), terms.largest * 2.0**-terms.grid_bits
    scale = check.action_scale(float(np.abs(total).sum()), max(players, 1), game.facts.total_scale)
    gaps = game.gaps(decisions, total, game.limits.charge(multipliers), scale)
    moved = game.per_player(np.abs(decisions - given)).max(axis=1)
    size = game.per_player(np.abs(decisions)).max(axis=1)
    near = moved <= terms.tol * size + grid * game.per_player(np.ones((game.rows, 1)))[:, 0]
    return decisions, near & (gaps <= terms.tol**2)

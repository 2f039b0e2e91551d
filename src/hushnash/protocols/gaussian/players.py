"""The players' side of `gaussian`: the only file of the protocol that touches secrets.

Nothing here raises once a run has begun, whatever total it is given, since an error would tell the
others something. What leaves has a public shape, and passes through `Mechanism.bounded`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import listing
from hushnash.games.game import FARTHEST, Charge, Game
from hushnash.protocols.gaussian.board import OVERFLOW_ROOM, OVERFLOW_UNIT, Board
from hushnash.protocols.gaussian.mechanism import Mechanism, norms

# A reply's proximal weight, in units of the step times the price's slope times the crowd. It keeps
# the first rounds from sending everyone into the same slots, and fades with the step.
_DAMPING = 2.0
_FRACTIONS = 0.5 ** np.arange(8)  # of the way to a reply, at which a saving is sought
_LONGEST_MOVE = 2.0  # clips: as far as two contributions that are summed whole can be apart
# The share of the crowd that a step of the check expects to move with the player. With all of it,
# the step would show only a third of a fleet's error, since few cars can move into any one slot.
_MOVERS = 0.25
_NUDGE = 1e-6  # of the total, for a difference quotient
_NOTICEABLE = 1e-3  # of the clip: less than this, left out of the sums, is not worth a warning
_ROUNDING = 1e-6  # of the clip: far more than the grid leaves out


class Players:
    """A block's `decisions`, each the running mean of its own replies."""

    def __init__(self, game: Game, board: Board, mechanism: Mechanism) -> None:
        self._game, self._board, self._mechanism = game, board, mechanism
        self.decisions = np.zeros((game.rows, game.width))
        if game.size:  # a mistake in a user's function shows here, before anything is sent
            self.decisions = game.project(self.decisions)
            game.marginal_cost(self.decisions, board.trial_total)
        self._told = np.zeros((game.size, board.width))  # the mean of what each has sent
        self._slope = 0.0 if game.facts.price_slope is None else game.facts.price_slope
        self._silent, self._failure = np.zeros(game.size, dtype=bool), ""

    def _safely(self, compute: Callable[[], Floats], shape: tuple[int, ...]) -> Floats:
        """What a function of the game gives, or NaN if it raises."""
        try:
            return compute() if self._game.size else np.zeros(shape)
        except Exception as error:
            self._failure = f"{type(error).__name__}: {error}"
            return np.full(shape, np.nan)

    def _summands(self, decisions: Floats) -> Floats:
        """Each player's part of the total, and then of each secret usage."""
        game, secret = self._game, self._board.secret
        if not len(secret):
            return game.contributions(decisions)
        usage = game.per_player(game.limits.usage(decisions))[:, secret]
        return np.hstack([game.contributions(decisions), usage])

    def _crowd(self, players: int) -> float:
        """The public count, unless the total shows that operators play for more."""
        return max(players, self._board.size / self._mechanism.clip, 1.0)

    def _reply(self, total: Floats, multipliers: Floats, proximal_weight: Charge) -> Floats:
        """The reply, drawn towards the player's own decisions."""
        game = self._game
        charge = game.limits.charge(multipliers) - proximal_weight * self.decisions
        weight: Any = proximal_weight  # a game with a slope for each market takes a weight for each
        return self._safely(lambda: game.reply(total, charge, weight), self.decisions.shape)

    def play(self, step: float, players: int) -> Floats:
        """Reply to the board, and return what to add to the round's sum."""
        game, board = self._game, self._board
        stiffness = self._slope * self._crowd(players)
        reply = self._reply(board.trial_total, board.prices.current, _DAMPING * step * stiffness)
        move = reply - self.decisions
        length = norms(game.contributions(move))[:, None]
        answered = np.isfinite(game.per_player(move).sum(axis=1, keepdims=True) + length)
        share = np.minimum(1.0, _LONGEST_MOVE * self._mechanism.clip / length)
        moved = self.decisions + game.per_row(step * share) * move
        self.decisions = np.where(game.per_row(answered), moved, self.decisions)
        self._silent = ~answered[:, 0]
        return self._tell(step)

    def _tell(self, step: float) -> Floats:
        """The reply, with what the clip cut from earlier rounds as far as there is room."""
        clip, told = self._mechanism.clip, self._told
        due = told * (1 - 1 / step)  # what would bring the mean of a player's messages to 0
        owed, overflow = due[:, :-1], due[:, -1]
        owed += self._summands(self.decisions) / step
        lengths = norms(owed)
        overflow += np.fmax(0, lengths - clip) / OVERFLOW_UNIT
        room = OVERFLOW_ROOM * clip
        np.maximum(np.minimum(overflow, room), -room, out=overflow)
        owed *= np.fmin(1, np.sqrt(clip**2 - overflow**2) / lengths)[:, None]
        sent = self._mechanism.bounded(due)
        told += step * (sent - told)
        return sent

    def _untold(self) -> Floats:
        """What the sums lack of each player."""
        return self._summands(self.decisions) - self._told[:, :-1]

    @property
    def clipped(self) -> Flags:
        """Whether the sums lack anything of each player."""
        return ~(norms(self._untold()) <= _ROUNDING * self._mechanism.clip)

    def overlong(self, room: float, rooms: Floats) -> float:
        """The longest part of a player that the sums lack too much of; or 0 if there is none.

        They may lack `room` of its part of the total, and `rooms` of its usages.
        """
        untold = self._untold()
        fits = norms(untold[:, : self._game.dimension]) <= room
        fits &= (self._board.usage_of(untold) <= rooms).all(axis=1)
        lengths = np.fmax(norms(self._summands(self.decisions)), self._mechanism.clip)
        return min(float(lengths[self.clipped & ~fits].max(initial=0.0)), FARTHEST)

    def _gradient_step(self, crowd: float) -> Floats:
        """The move of one projected gradient step, of a length that many could take at once."""
        game, decisions, total = self._game, self.decisions, self._board.trial_total
        size = float(np.linalg.norm(total)) or self._mechanism.clip
        marginal = game.marginal_cost(decisions, total)
        direction = np.cos(np.arange(game.dimension))  # parallel to no axis or diagonal
        nudged = total + _NUDGE * size * direction / np.linalg.norm(direction)
        coupling = norms(game.marginal_cost(decisions, nudged) - marginal) / (_NUDGE * size)
        movers = _MOVERS * crowd
        # One length for a whole row, or the projected step would not rest at an equilibrium.
        own = game.curvature(decisions, total, size / crowd).mean(axis=-1, keepdims=True)
        stiffness = own + movers * coupling[:, None]
        push = marginal + game.limits.charge(self._board.justified_prices)
        move = np.where(push == 0, 0.0, push / np.maximum(stiffness, norms(push)[:, None] / size))
        return game.project(decisions - move) - decisions

    def misses(self, players: int) -> Floats:
        """From 0 to 1: how far each player would still move, and how much of it the sums lack."""
        game, board, crowd = self._game, self._board, self._crowd(players)
        typical = board.size / crowd
        move = self._safely(lambda: self._gradient_step(crowd), self.decisions.shape)
        moved = np.sqrt(game.per_player(move * move).sum(axis=1))
        own = norms(game.per_player(self.decisions))
        whole, untold = norms(self._summands(self.decisions)), norms(self._untold())
        misses = moved / np.maximum(own, typical) + untold / np.maximum(whole, typical)
        charge = game.limits.charge(board.justified_prices)
        far_better = self._safely(
            lambda: game.profitable_deviation(self.decisions, board.trial_total, charge, typical),
            (game.size,),
        )
        return np.fmin(misses + far_better, 1.0)

    def savings(self) -> Floats | None:
        """What each player could still save at the published total, where its cost is known.

        Where the price is linear, the reply with its slope as the proximal weight is the best
        response. Elsewhere this is the best of some points on the way to the reply.
        """
        game, decisions, total = self._game, self.decisions, self._board.total
        charge = game.limits.charge(self._board.prices.mean)
        own_effect = 0.0 if game.price_taking else 1.0
        move = self._reply(total, self._board.prices.mean, own_effect * self._slope) - decisions

        def cost(fraction: float) -> Floats:
            moved = total + own_effect * fraction * game.contributions(move)
            paid = game.per_player(charge * fraction * move).sum(axis=1)
            costs = game.cost(decisions + fraction * move, moved)
            return np.full(game.size, np.nan) if costs is None else costs + paid

        here, *others = (self._safely(partial(cost, f), (game.size,)) for f in (0, *_FRACTIONS))
        return None if np.isnan(here).all() else here - np.fmin.reduce([here, *others])

    def notes(self) -> tuple[str, ...]:
        """What the block's players alone are told."""
        game, clip, notes = self._game, self._mechanism.clip, []
        clipped = np.flatnonzero(norms(self._untold()) > _NOTICEABLE * clip)
        if len(clipped):
            longest = norms(self._summands(self.decisions))[clipped].max()
            notes.append(
                f"The sums hold only a part of {listing(game.names[each] for each in clipped)}, "
                f"clipped from a norm of up to {longest:.3g} to {clip:g}."
            )
        if self._silent.any():
            names = listing(game.names[each] for each in np.flatnonzero(self._silent))
            notes.append(
                f"No reply to the last total was found for {names}. Check the cost and the range. "
                f"{self._failure}".strip()
            )
        return tuple(notes)

"""The players' side of `gaussian`: the only file of the protocol that touches secrets.

Nothing here raises once a run has begun, whatever total it is given, since an error would tell the
others something. What leaves has a public shape, and passes through `Mechanism.bounded`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.games.game import Game
from hushnash.protocols.gaussian.board import Board
from hushnash.protocols.gaussian.mechanism import Mechanism

_DAMPING = 1.0
_LONGEST_MOVE = 2.0  # clips: as far as two contributions that are summed whole can be apart
_NUDGE = 1e-6  # of the total, for a difference quotient
_NOTICEABLE = 1e-3  # of the clip: less than this, left out of the sums, is not called clipping


def _norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


class Players:
    """A block's `decisions`, each the running mean of its own replies."""

    def __init__(self, game: Game, board: Board, mechanism: Mechanism) -> None:
        self._game, self._board, self._mechanism = game, board, mechanism
        self.decisions = np.zeros((game.rows, game.width))
        if game.size:  # a mistake in a user's function shows here, before anything is sent
            self.decisions = game.project(self.decisions)
            game.marginal_cost(self.decisions, board.trial_total)
        self._told = np.zeros((game.size, len(board.mean)))  # the mean of what each has sent
        self._failure = ""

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
        if not secret.any():
            return game.contributions(decisions)
        usage = game.per_player(game.limits.usage(decisions))[:, secret]
        return np.hstack([game.contributions(decisions), usage])

    def _crowd(self, players: int) -> float:
        """The public count, unless the total shows that operators play for more."""
        return max(players, float(np.linalg.norm(self._board.total)) / self._mechanism.clip, 1.0)

    def _reply(self, multipliers: Floats, proximal_weight: float) -> Floats:
        """The reply to the board, drawn towards the player's own decisions."""
        game, total = self._game, self._board.trial_total
        charge = game.limits.charge(multipliers) - proximal_weight * self.decisions
        return self._safely(
            lambda: game.reply(total, charge, proximal_weight), self.decisions.shape
        )

    def play(self, step: float, players: int) -> Floats:
        """Reply to the board, and return what to add to the round's sum."""
        game = self._game
        stiffness = (game.facts.price_slope or 0.0) * self._crowd(players)
        move = self._reply(self._board.prices, _DAMPING * step * stiffness) - self.decisions
        length = _norms(game.contributions(move))[:, None]
        answered = np.isfinite(game.per_player(move).sum(axis=1, keepdims=True) + length)
        share = np.minimum(1.0, _LONGEST_MOVE * self._mechanism.clip / length)
        moved = self.decisions + game.per_row(step * share) * move
        self.decisions = np.where(game.per_row(answered), moved, self.decisions)
        # What the clip cut from earlier rounds is sent now, as far as there is room.
        owed = self._told + (self._summands(self.decisions) - self._told) / step
        sent = self._mechanism.bounded(owed)
        self._told += step * (sent - self._told)
        return sent

    def _untold(self) -> Floats:
        """The length of what the sums lack of each player."""
        return _norms(self._summands(self.decisions) - self._told)

    def _gradient_step(self, crowd: float) -> Floats:
        """The move of one projected gradient step, of a length that all could take at once."""
        game, decisions, total = self._game, self.decisions, self._board.trial_total
        size = float(np.linalg.norm(total)) or self._mechanism.clip
        marginal = game.marginal_cost(decisions, total)
        direction = np.cos(np.arange(game.dimension))  # parallel to no axis or diagonal
        nudged = total + _NUDGE * size * direction / np.linalg.norm(direction)
        coupling = _norms(game.marginal_cost(decisions, nudged) - marginal) / (_NUDGE * size)
        stiffness = game.curvature(decisions, total, size / crowd) + crowd * coupling[:, None]
        push = marginal + game.limits.charge(self._board.multipliers)
        move = np.where(push == 0, 0.0, push / np.maximum(stiffness, _norms(push)[:, None] / size))
        return game.project(decisions - move) - decisions

    def misses(self, players: int) -> Floats:
        """From 0 to 1: how far each player would still move, and how much of it the sums lack."""
        game, board, crowd = self._game, self._board, self._crowd(players)
        typical = float(np.linalg.norm(board.total)) / crowd
        move = self._safely(lambda: self._gradient_step(crowd), self.decisions.shape)
        moved = np.sqrt(game.per_player(move * move).sum(axis=1))
        own = _norms(game.per_player(self.decisions))
        whole = _norms(self._summands(self.decisions))
        misses = moved / np.maximum(own, typical) + self._untold() / np.maximum(whole, typical)
        charge = game.limits.charge(board.multipliers)
        far_better = self._safely(
            lambda: game.profitable_deviation(self.decisions, board.trial_total, charge, typical),
            (game.size,),
        )
        return np.fmin(misses + far_better, 1.0)

    def notes(self) -> tuple[str, ...]:
        """What the block's players alone are told."""
        game, clip, notes = self._game, self._mechanism.clip, []
        clipped = np.flatnonzero(self._untold() > _NOTICEABLE * clip)
        if len(clipped):
            longest = _norms(self._summands(self.decisions))[clipped].max()
            notes.append(
                f"Clipped: {listing(game.names[each] for each in clipped)}. The longest has a norm "
                f"of {longest:.3g}, and the clip is {clip:g}."
            )
        return tuple(notes)

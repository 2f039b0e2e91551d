"""Running the real protocol with the coalition's taps on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.games.game import Game
from hushnash.privacy.view.copies import Copies, joined
from hushnash.privacy.view.view import SeenPlay, SeenSum, Taps, View
from hushnash.protocols.channel import Channel
from hushnash.protocols.gradient_play.base import GradientPlay, Play
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Hooks, Outcome, Protocol, Watcher

Adder = Callable[[Channel], MaskedSum]


class _Tapped(Copies):
    """Keeps what passes the taps, and nothing else."""

    def __init__(self, taps: Taps, copies: int, seed: int | None) -> None:
        super().__init__(taps.network, copies, seed)
        self.taps = taps
        self.seen: list[Floats] = []
        self._tapped = self.arcs[:, taps.arcs]

    def exchange(self, values: Floats) -> Floats:
        self.seen.append(values.take(self._tapped, axis=0))
        return super().exchange(values)

    def hand_over(self, masks: Limbs) -> Limbs:
        self.masks = masks[self.taps.links]
        return super().hand_over(masks)

    def partial_sums(self, shares: Limbs) -> Limbs:
        sums = super().partial_sums(shares)
        self.climbed = sums[self.taps.climbers]
        return sums


class _Observer(Watcher):
    """Notes the running total, and the corrupt players' actions."""

    def __init__(self, game: Game, channel: _Tapped) -> None:
        self.game, self.channel = game, channel
        self._own = channel.nodes[:, channel.taps.players]
        self.actions: list[Floats] = []
        self.totals: list[Floats] = []

    def next_round(self, done: int) -> int:
        return done + 1

    def see(self, done: int, decisions: Floats, residual: float | None = None) -> None:
        actions = self.game.per_player(decisions)
        self.actions.append(actions.take(self._own, axis=0))
        self.totals.append(self.channel.totals(actions))

    def plays(self, running_total: bool) -> list[SeenPlay]:
        """What the coalition of each copy saw."""
        parts = (np.array(self.channel.seen), np.array(self.actions), np.array(self.totals))
        return [
            SeenPlay(messages, actions, totals if running_total else None)
            for messages, actions, totals in zip(*(p.swapaxes(0, 1) for p in parts), strict=True)
        ]


def _blank_view(game: Game, protocol: Protocol, taps: Taps) -> View:
    return View(protocol, taps, game.select(taps.players), game.rows > game.size)


def record(
    game: Game,
    protocol: Protocol,
    taps: Taps,
    seed: int | None,
    *,
    running_total: bool = True,
    adder: Adder = MaskedSum,
    advance: Callable[[Play, int], None] | None = None,
) -> tuple[View, Outcome]:
    """The view of one whole run, and its outcome, which is for scoring only."""
    channel, view = _Tapped(taps, 1, seed), _blank_view(game, protocol, taps)
    inner = adder(channel)

    class Noted(MaskedSum):
        def add(self, values: Floats, announce: Callable[[Limbs], Floats], length: int) -> Floats:
            heard = inner.add(values, announce, length)
            view.sums.append(SeenSum(values[taps.players], channel.masks, channel.climbed, heard))
            return heard

    if not isinstance(protocol, GradientPlay):
        return view, protocol.run(game, channel, Hooks(adder=Noted))
    observer = _Observer(game, channel)
    outcome = protocol.run(game, channel, Hooks(observer, Noted, advance))
    return replace(view, play=observer.plays(running_total)[0]), outcome


def record_plays(
    games: Sequence[Game], protocol: GradientPlay, taps: Taps, seed: int, running_total: bool
) -> list[View]:
    """The views of the rounds of independent runs, on games that differ in honest players only."""
    game, channel = joined(games), _Tapped(taps, len(games), seed)
    observer = _Observer(game, channel)
    with np.errstate(all="ignore"):
        play = protocol.begin(game, channel)
        observer.see(0, play.decisions)
        while play.done < protocol.rounds:
            play.play_round()
            observer.see(play.done, play.decisions)
    blank = _blank_view(games[0], protocol, taps)
    return [replace(blank, play=seen) for seen in observer.plays(running_total)]

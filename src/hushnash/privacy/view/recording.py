"""Running the real protocol with the coalition's taps on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hushnash.arrays import Flags, Floats, Indices, Limbs
from hushnash.games.game import Game
from hushnash.privacy.view.copies import Copies
from hushnash.privacy.view.view import SeenPlay, SeenSum, Taps, Told, View
from hushnash.protocols.algorithms.gradient_play import GradientPlay, Play
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked_sum import Additions, MaskedSum
from hushnash.protocols.protocol import Hooks, Outcome, Protocol, Watcher


class MasksOff(MaskedSum):
    """The control: the same protocol with every mask zero."""

    def draw_masks(self, count: int) -> Limbs:
        return np.zeros_like(super().draw_masks(count))


class _Tapped(Copies):
    """Keeps what passes the taps, and nothing else."""

    def __init__(self, taps: Taps, copies: int, seed: int | None) -> None:
        super().__init__(taps.network, copies, seed)
        self.taps = taps
        self.seen: list[Floats] = []
        self.sums: list[SeenSum] = []
        self.announced: list[Floats] = []
        self.told: list[Told] = []
        self._tapped = self.arcs[:, taps.arcs]
        self.listener = self._overhear

    def _overhear(self, arcs: Indices, values: Floats, arriving: Flags) -> None:
        """A message that is lost is known only to its sender and to an eavesdropper."""
        taps = self.taps
        known = arriving | taps.corrupt[self.network.arcs[arcs, 0]]
        if taps.tapped.any():
            known |= taps.tapped[arcs]
        rows = np.full((len(self.network.arcs), values.shape[1]), np.nan)
        rows[arcs[known]] = values[known]
        self.seen.append(rows[self._tapped])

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

    def broadcast(self, numbers: Floats | None, length: int) -> Floats:
        heard = super().broadcast(numbers, length)
        self.announced.append(heard.copy())
        if self.sums and not len(self.sums[-1].heard):
            self.sums[-1] = replace(self.sums[-1], heard=self.announced[-1])
        return heard

    def tell(self, sender: int, receiver: int, message: bytes) -> None:
        """What a node hears is what it was told, so this one tap serves both ends."""
        if self.taps.corrupt[[sender, receiver]].any():
            self.told.append(Told(sender, receiver, message))
        super().tell(sender, receiver, message)

    def noting(self, adder: type[MaskedSum]) -> type[MaskedSum]:
        """The adder, made to note each sum as the coalition sees it."""
        channel, taps = self, self.taps

        class Noting(adder):  # type: ignore[misc, valid-type]
            def gather(self, values: Floats, additions: Additions | None = None) -> Limbs | None:
                total = super().gather(values, additions)
                own = {n: limbs.copy() for n, limbs in (additions or {}).items() if taps.corrupt[n]}
                seen = values[taps.players], own, channel.masks, channel.climbed, np.empty(0)
                channel.sums.append(SeenSum(*seen))
                return total

        return Noting

    def view(self, game: Game, protocol: Protocol, play: SeenPlay | None = None) -> View:
        own, plants = game.select(self.taps.players), game.rows > game.size
        return View(protocol, self.taps, own, plants, play, self.sums, self.announced, self.told)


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
        seen, blank = self.channel.seen, np.empty((0, *self.channel._tapped.shape, 1))
        if len(widths := {each.shape[2] for each in seen}) > 1:
            ends = [((0, 0), (0, 0), (0, max(widths) - each.shape[2])) for each in seen]
            seen = [np.pad(*pair, constant_values=np.nan) for pair in zip(seen, ends, strict=True)]
        parts = (np.array(seen) if seen else blank, np.array(self.actions), np.array(self.totals))
        return [
            SeenPlay(messages, actions, totals if running_total else None)
            for messages, actions, totals in zip(*(p.swapaxes(0, 1) for p in parts), strict=True)
        ]


def record(
    game: Game,
    protocol: Protocol,
    taps: Taps,
    seed: int | None,
    *,
    adder: type[MaskedSum] = MaskedSum,
    watcher: Watcher | None = None,
    run: Callable[[Game, Channel, Hooks], Outcome] | None = None,
) -> tuple[View, Outcome]:
    """The view of one whole run. Its outcome and the watcher are for scoring only.

    `run` stands for the protocol's own, where a proof or a control must put in other randomness.
    """
    channel = _Tapped(taps, 1, seed)
    hooks = Hooks(watcher or Watcher(), channel.noting(adder))
    outcome = (run or protocol.run)(game, channel, hooks)
    return channel.view(game, protocol), outcome


def record_play(
    game: Game,
    protocol: Protocol,
    taps: Taps,
    seed: int | None,
    *,
    running_total: bool = True,
    advance: Callable[[Play, int], None] | None = None,
) -> tuple[View, Outcome]:
    """The same for an algorithm, whose view has the rounds too."""
    channel = _Tapped(taps, 1, seed)
    observer = _Observer(game, channel)
    outcome = protocol.run(game, channel, Hooks(observer, channel.noting(MaskedSum), advance))
    return channel.view(game, protocol, observer.plays(running_total)[0]), outcome


def record_plays(
    games: Sequence[Game], protocol: GradientPlay, taps: Taps, seed: int, running_total: bool
) -> list[View]:
    """The views of the rounds of independent runs, on games that differ in honest players only."""
    game = games[0].joined(games) if len(games) > 1 else games[0]
    channel = _Tapped(taps, len(games), seed)
    observer = _Observer(game, channel)
    with np.errstate(all="ignore"):
        play = protocol.begin(game, channel)
        observer.see(0, play.decisions)
        while play.done < protocol.rounds:
            play.play_round()
            observer.see(play.done, play.decisions)
    blank = channel.view(games[0], protocol)
    return [replace(blank, play=seen) for seen in observer.plays(running_total)]

"""What the parts of a node share: its time, its timers, and the actions that it will return."""

import heapq
import math
from collections.abc import Callable
from itertools import count

from hushnash.peer.machine.events import Action, Wake


class Agenda:
    """`now` leaves out the time for which the process stood still, which counts against nobody.

    A process has stood still if it is more than `slack` seconds late for a timer.
    """

    def __init__(self, random: Callable[[int], bytes]) -> None:
        self.random, self.numbers = random, count()
        self.now, self.slack, self.longest_still = 0.0, math.inf, 0.0
        self._still, self._alarm, self.woke_at = 0.0, math.inf, -math.inf
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._actions: list[Action] = []
        self.do = self._actions.append

    def after(self, seconds: float, call: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (self.now + seconds, next(self.numbers), call))

    def advance(self, time: float) -> None:
        now = time - self._still
        if now > self._alarm + self.slack:
            late = now - self._alarm
            self._still, self.longest_still = self._still + late, max(self.longest_still, late)
            self.woke_at = now = max(self._alarm, self.now)
        if now > self.now:
            self.now = now

    def ring(self) -> None:
        """Call the timers that are due."""
        if self._alarm < math.inf:  # a driver may wake a moment early
            self.now, self._alarm = max(self.now, self._alarm), math.inf
        while self._timers and self._timers[0][0] <= self.now:
            heapq.heappop(self._timers)[2]()

    def cancel_timers(self) -> None:
        self._timers.clear()

    def take_actions(self) -> list[Action]:
        if self._timers and self._timers[0][0] < self._alarm:
            self._alarm = self._timers[0][0]
            self.do(Wake(self._alarm + self._still))
        actions = self._actions.copy()
        self._actions.clear()
        return actions

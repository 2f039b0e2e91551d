"""`gaussian`: fictitious play on noisy sums.

In round k, with a public step t_k, the running mean s of the published sums and the limits' prices,

    each player      x_i += t_k * (reply_i(s, prices) - x_i), and sends that reply, clipped
    each member      adds a full dose of noise to its own share of the masked sum
    every node       s += t_k * (published sum - s)

So s is the sum of the x_i plus the mean of the noise. The last few releases are the check. Every
node counts the releases itself, and no message can ask for another.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError
from hushnash.games.columns import number
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols import committee, ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.gaussian import check
from hushnash.protocols.gaussian.board import RISK, Board
from hushnash.protocols.gaussian.mechanism import Mechanism
from hushnash.protocols.gaussian.players import Players
from hushnash.protocols.gaussian.schedule import FEWEST_RELEASES, Schedule
from hushnash.protocols.protocol import Hooks, Outcome, Protocol
from hushnash.protocols.settings import setting
from hushnash.wording import counted

# Within these, the grid and the noise fit the ring and the sampler's 64 bits.
_RANGES = {
    "epsilon": (1e-3, 1e12),
    "dp_delta": (1e-30, 0.5),
    "clip": (1e-9, 1e12),
    "rounds": (FEWEST_RELEASES, 1e6),
}
_USUAL_CLIP = 12.0  # for a game whose public part suggests no size
_TYPICAL_SHARE = 1 / 3  # of the clip: what a player adds to the total's norm, as in evening fleets
_ROUNDING_UP = 1.05  # so that a count of players is enough even when rounded to two digits
_MOST_PLAYERS = 1e9  # behind operators, who keep the number to themselves
_IMPOSSIBLE = (
    "A published sum was larger than the players and the noise can make, so the root or another "
    "node broke the protocol. That sum was not used. Do not act on this result."
)


@dataclass(frozen=True, kw_only=True)
class Gaussian(Protocol):
    """An approximate equilibrium, (`epsilon`, `dp_delta`)-differentially private for each player.

    It opens `rounds` sums and nothing else. Each player's part is scaled down to the Euclidean norm
    `clip` if it is longer, and each member of the `committee` adds noise; one honest member is
    enough. The error falls as 1 / players: see `expected_error`. By default the clip follows from
    the game's public part, and is 12 for a fleet over 24 slots.
    """

    name: ClassVar[str] = "gaussian"
    reveals: ClassVar[str] = "noisy sums"
    format: ClassVar[int] = 2
    strength: ClassVar[int] = 2
    committee_library: ClassVar[str] = "opendp"
    plays_every_round: ClassVar[bool] = True
    through_sums: ClassVar[bool] = True
    survives_loss: ClassVar[bool] = True
    _spent: ClassVar[int] = 0  # releases of earlier attempts; `after` sets it on a copy

    epsilon: float = setting(1.0, float, "E", "the privacy budget")
    dp_delta: float = setting(1e-6, float, "D", "the chance that the budget does not hold")
    clip: float | None = setting(None, float, "C", "the largest norm of a player's part in a sum")
    rounds: int = setting(200, int, "K", "the number of noisy sums")
    committee: Sequence[str] | None = setting(None, tuple, "A,B,C", "the nodes that add noise")
    tol: float = setting(0.1, float, "T", "the relative error that counts as converged")

    def __post_init__(self) -> None:
        self._require_rounds_and_tol()
        object.__setattr__(self, "committee", committee.checked_names(self.committee))
        for key, (least, most) in _RANGES.items():
            value = getattr(self, key)
            if (value is not None or key != "clip") and not least <= number(key, value) <= most:
                raise InputError(f"{key} must be from {least:g} to {most:g}, not {value!r}.")

    def require_game(self, game: Game) -> None:
        if game.limits.equalities.any():
            raise InputError(
                "The gaussian protocol cannot meet a limit with `equals`, since it knows the usage "
                "only up to noise. Give at_least or at_most, or use the masked protocol."
            )

    def prepare(self, game: Game, network: Network) -> Network:
        network = super().prepare(game, network)
        name, reserve, bound = self._tightest(game, network)
        if reserve >= bound:
            raise InputError(
                f"The limit {name!r} has no room under gaussian: to allow for the noise, the run "
                f"must stay {check.figure(reserve)} inside its bound of {bound:,g}. Raise epsilon, "
                "lower the clip, or use an exact protocol."
            )
        return network

    def _tightest(self, game: Game, network: Network) -> tuple[str, float, float]:
        """The limit that loses the largest share of its bound to the noise: name, reserve, bound.

        A bound that allows no usage or demands some says nothing of how much room there is.
        """
        limits = game.limits
        if not (limits.bounds > 0).any():
            return "", 0.0, math.inf
        reserves = Board(game, self.schedule(game, network)).reserves
        row = int(np.argmax(reserves / np.where(limits.bounds > 0, limits.bounds, np.inf)))
        name = next(p.name for p, s in zip(limits.parts, limits.spans, strict=True) if row < s.stop)
        return name, float(reserves[row]), float(limits.bounds[row])

    def committee_of(self, network: Network) -> tuple[int, ...]:
        if self.committee is not None:
            return committee.named(network, self.committee)
        if network.hubs:
            return tuple(range(network.players, network.size))
        try:
            return committee.trio(network)
        except InputError:  # the members never talk to each other, so any three will do
            return tuple(network.tree.order[: committee.TRIO].tolist())

    def exposed(self, network: Network) -> Indices:
        """A single neighbour sees a player's part before any noise, unless it adds its own."""
        lone = np.flatnonzero(network.degrees[: network.players] == 1)
        return np.setdiff1d(lone, self.committee_of(network))

    def after(self, spent: int) -> Self:
        """The protocol for a retry: the same noise, and only the releases that are left."""
        if not 0 <= spent <= self.rounds - FEWEST_RELEASES:
            raise InputError(
                f"The privacy budget is spent: earlier attempts used {spent:,} of the "
                f"{self.rounds:,} releases. Another run would cost each player a further epsilon."
            )
        rest = copy.copy(self)
        object.__setattr__(rest, "_spent", spent)
        return rest

    def schedule(self, game: Game, network: Network) -> Schedule:
        """The noise and the releases of a run."""
        clip = self.clip or _suggested_clip(game, network) or _USUAL_CLIP
        members = len(self.committee_of(network))
        return self._schedule(float(np.clip(clip, *_RANGES["clip"])), members)

    def _schedule(self, clip: float, members: int) -> Schedule:
        mechanism = Mechanism(float(self.epsilon), float(self.dp_delta), clip, self.rounds)
        return Schedule(mechanism, members, self.rounds - self._spent)

    def expected_error(self, players: int, dimension: int = 1, members: int = 2) -> float:
        """The noise on the total, relative to the total, to expect before a run.

        `dimension` is the number of slots or markets, and `members` the size of the committee. It
        assumes that a player adds a third of the clip to the total's norm.
        """
        for key, value in {"players": players, "dimension": dimension, "members": members}.items():
            number(key, value, positive=True)
        noise = self._schedule(1.0, members).standard_error * math.sqrt(dimension)
        return noise / (_TYPICAL_SHARE * players)

    def _relative_error(self, game: Game, network: Network) -> float:
        """As `expected_error`. A clip that is wider than the game suggests only adds noise."""
        schedule, players = self.schedule(game, network), max(network.players, 1)
        clip = schedule.mechanism.clip
        waste = clip / min(clip, _suggested_clip(game, network) or clip)
        return waste * self.expected_error(players, game.dimension, schedule.members)

    def forecast(self, game: Game, network: Network) -> str:
        schedule, error = self.schedule(game, network), self._relative_error(game, network)
        return (
            f"With {counted(network.players, 'player')}, epsilon {self.epsilon:g} and clip "
            f"{check.figure(schedule.mechanism.clip)}, expect noise of "
            f"{check.figure(schedule.standard_error)} on each number of the total, which is about "
            f"{check.percent(error)} of it. {self._margins(game, network)}"
        ).strip()

    def _margins(self, game: Game, network: Network) -> str:
        if not game.limits:
            return ""
        name, reserve, bound = self._tightest(game, network)
        if not name:
            return "The limits' margins come on top of that."
        return (
            f"On top of that, the margin takes {check.percent(reserve / bound)} of the limit "
            f"{name!r}. If that limit binds, the total may be off by as much again."
        )

    def unsuited(self, game: Game, network: Network) -> str:
        return self._clip_unknown(game, network) or self._too_noisy(game, network)

    def _clip_unknown(self, game: Game, network: Network) -> str:
        if self.clip is None and _suggested_clip(game, network) is None:
            return (
                f"Nothing public suggests a clip for this game, and {_USUAL_CLIP:g} may not suit "
                "its units. Set clip to about the size of a large player's action."
            )
        return ""

    def _too_noisy(self, game: Game, network: Network) -> str:
        error, players = self._relative_error(game, network), max(network.players, 1)
        worst = check.likely_residual(self.schedule(game, network), players, error, game.dimension)
        if worst <= self.tol:
            _, reserve, bound = self._tightest(game, network)
            if reserve <= self.tol * bound:
                return ""
            return f"The margins may keep the check from passing. {self.forecast(game, network)}"
        harm = "will swamp the answer" if error > self.tol else "may keep the check from passing"
        enough = check.figure(_ROUNDING_UP * players * worst / self.tol, 2)
        return (
            f"The noise {harm}. {self.forecast(game, network)} To vouch for "
            f"{check.percent(self.tol)} takes about {enough} players, or a larger epsilon."
        )

    def cautions(self, game: Game, network: Network) -> list[str]:
        found, members = super().cautions(game, network), self.committee_of(network)
        if len(members) == 1:
            found.append(
                f"Only {network.names[members[0]]} adds noise, so it can see the exact sums. "
                "Add a second hub, or name a larger committee."
            )
        doubts = self._clip_unknown(game, network), self._too_noisy(game, network)
        return found + list(filter(None, doubts))

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        schedule, adder = self.schedule(game, channel.network), hooks.adder(channel)
        mechanism, board = schedule.mechanism, Board(game, schedule)
        members = [node for node in self.committee_of(channel.network) if channel.holds(node)]
        crowd, impossible = _MOST_PLAYERS if channel.operators else channel.players, []

        def release(rows: Floats) -> Floats:
            width = rows.shape[1]
            total = adder.gather(rows, {node: mechanism.dose(channel, width) for node in members})
            sums = channel.broadcast(None if total is None else ring.decode(total), width)
            if board.possible(sums, crowd):
                return sums
            # Nobody can tell who is to blame, so the run goes on to its end without this sum.
            impossible.append(sums)
            return np.zeros(width)

        with np.errstate(all="ignore"):
            players = Players(game, board, mechanism)
            for done, step in enumerate(schedule.steps.tolist(), 1):
                board.post(release(players.play(step, channel.players)), step)
                hooks.watcher.see(done, players.decisions)
            votes = check.votes(players.misses(channel.players), players.clipped, schedule)
            finding = check.Finding.of(np.array(list(map(release, votes))), game, board, schedule)
            hooks.watcher.see(schedule.releases, players.decisions, finding.residual)
            notes, savings = players.notes(), players.savings()
            overlong = players.overlong(*finding.shares(board, self.tol))
        moved = round(finding.displacement, 4)  # it is only an estimate
        privacy = {
            "epsilon": mechanism.epsilon,
            "dp_delta": mechanism.dp_delta,
            "clip": mechanism.clip,
            "releases": mechanism.releases,
            "sigma": mechanism.sigma,
            "standard_error": schedule.standard_error,
            "expected_error": finding.noise,
            "clipped_share": board.clipped_share,
            "clipped_at_most": math.ceil(finding.most_clipped),
        } | ({"limit_risk": RISK, "margin_error": moved} if game.limits else {})
        reason = _IMPOSSIBLE if impossible else finding.reason(self.tol, mechanism.clip, overlong)
        return Outcome(
            converged=not reason,
            rounds=schedule.releases,
            residual=finding.residual,
            total=board.total,
            multipliers=board.prices.mean,
            decisions=players.decisions,
            reason=reason,
            privacy=privacy,
            notes=(*_warnings(board), *notes),
            savings=savings,
        )


def _suggested_clip(game: Game, network: Network) -> float | None:
    return game.default_clip(max(network.players, 1))


def _warnings(board: Board) -> tuple[str, ...]:
    if not board.clipped_share:
        return ()
    return (
        f"Clipping cut about {check.percent(board.clipped_share)} from the published total. The "
        "replies and the limits allow for that, but only roughly. A larger clip avoids it.",
    )

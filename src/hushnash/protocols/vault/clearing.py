"""The committee's whole run: check the deposits, solve, check the conditions, and open the result.

A *pass* goes through a public ladder of penalties, since no one penalty suits all games. What is
opened: one bit for each deposit, one bit after each pass, and only if that says that the conditions
hold, the total and the limits' prices. These are first rounded to a public grid, which removes the
last digits in which the path could show.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import InputError
from hushnash.protocols.vault import fixed
from hushnash.protocols.vault.arithmetic import WholeRows
from hushnash.protocols.vault.dealing import Committee, Ring
from hushnash.protocols.vault.deposits import Players, lawful
from hushnash.protocols.vault.fixed import joined, parted
from hushnash.protocols.vault.geometry import RELAXATION
from hushnash.protocols.vault.splitting import Splitting, Step
from hushnash.protocols.vault.terms import MOST_PLAYERS, WELL_INSIDE
from hushnash.protocols.vault.usage import FACTOR_BITS

# Times the base penalty. A high one settles who is at a bound and the limits' prices, and a low one
# moves along costs that nearly tie. Most games are done after one or two passes, so
# only the third goes far each way. Each ends at the base, where the conditions are checked.
_LADDERS = ((16, 4, 1 / 4, 1), (64, 8, 1 / 2, 1), (256, 16, 1 / 64, 1 / 8, 1), (32, 4, 1 / 4, 1))
_FIRST_RUNG = 100  # steps. It doubles after every second pass, as slower swings need longer means
_MOST_DOUBLINGS = 4
_ROUGH_STEPS = 200  # after which few games are near enough for a short comparison to matter
# The residual that the rounding of the steps leaves, whatever the decisions' size.
_NOISE = 2.0**-35
# Of `tol`: how far inside its bound a limit is aimed, so that rounding cannot break it. The last of
# four passes or more aims at the bound itself, in case that is all that the players can meet.
_MARGIN, _MANY_PASSES = 1e-3, 4
# Of a price over 2^FACTOR_BITS, and of a scaled usage, so that what is opened stays in range.
_LARGEST_PRICE, _LARGEST_USAGE = 1.0, 2.0**6


@dataclass(frozen=True, eq=False)
class Clearing:
    """What a member holds at the end. `lawful` says which deposits took part.

    Only servers hold the rest, and only if it converged. `shares` are of the total, the multipliers
    and the published usage, in `units`, and `opened` has them once they are opened. `actions` are
    shares of shape (holders, decisions, deposits).
    """

    converged: bool
    steps: int
    lawful: Flags
    shares: Ring | None = None
    units: Floats | None = None
    actions: Ring | None = None
    opened: Floats | None = None

    def open(self, committee: Committee) -> Clearing:
        """Until this, no member has learnt anything of the result."""
        if self.shares is None or self.units is None or not committee.servers:
            return self
        return replace(self, opened=fixed.decode(committee.open(self.shares))[0] * self.units)


class Observer:
    """Looks on as a member clears. This one does nothing."""

    def rung_done(self, steps: int, splitting: Splitting, point: Ring) -> None:
        """After so many steps in all."""


def schedule(passes: int) -> Iterator[tuple[tuple[float, ...], int]]:
    """Each pass's ladder, and the steps on each of its rungs."""
    for number in range(passes):
        yield _LADDERS[number % len(_LADDERS)], _FIRST_RUNG << min(number // 2, _MOST_DOUBLINGS)


def clear(deposits: Players, quorum: int = 1, observer: Observer | None = None) -> Clearing:
    """Nothing is solved if fewer than `quorum` deposits are lawful."""
    terms, on, observer = deposits.terms, deposits.on, observer or Observer()
    if deposits.count > MOST_PLAYERS:
        raise InputError(
            f"vault takes {MOST_PLAYERS:,} players at most. Use the gaussian protocol."
        )
    kept = lawful(deposits) if deposits.count else np.zeros(0, bool)
    if kept.sum() < max(quorum, 1):
        return Clearing(False, 0, kept)
    splitting, steps = Splitting(Players(terms, on, deposits.words[:, :, kept])), 0
    geometry, judge = splitting.geometry, _Judge(splitting)

    def penalty(times: float) -> float:
        return max(times * geometry.penalty, geometry.least_penalty)

    splitting.set_penalty(penalty(_LADDERS[0][0]))
    state = point = splitting.first_state()
    for number, (ladder, length) in enumerate(schedule(terms.passes)):
        if number:
            state, point = splitting.adapted(state, point)
        splitting.aim(_MARGIN * terms.tol * (number + 1 < max(terms.passes, _MANY_PASSES)))
        for times in ladder:
            state = splitting.carried(state, point, penalty(times))
            state, point = splitting.rung(splitting.step(state), length, steps < _ROUGH_STEPS)
            steps += length
            observer.rung_done(steps, splitting, point)
        last = splitting.step(state)
        if judge.holds(last):
            shares, units, own = judge.result(last)
            actions = np.zeros((*own.shape[:2], len(kept)), np.uint64)
            actions[:, :, kept] = own
            return Clearing(True, steps, kept, shares, units, actions)
    return Clearing(False, steps, kept)


class _Judge:
    """The conditions and the result, from one exact step.

    A step's point is within every bound and has prices that support it. If the step hardly moves,
    the point also meets the equations and the limits, and those prices are the market's. That holds
    for any state within range, however it was reached.
    """

    def __init__(self, splitting: Splitting) -> None:
        self.splitting, self.on, self.terms = splitting, splitting.on, splitting.terms
        geometry = self.geometry = splitting.geometry
        self._shared = self.on.map_of(geometry.shared * geometry.to_mean)

    def _mean_shared(self, step: Step) -> tuple[Ring, Ring]:
        """The mean of what the players add to the total, and of their usage without offsets."""
        sums = self.on.summed(self.splitting.parts(step.point)[0], self.geometry.shift)
        means = self.on.mapped(self._shared, sums[:, :, None])[:, :, 0]
        return means[:, : self.terms.dimension], means[:, self.terms.dimension :]

    def _excess(self, step: Step) -> Ring:
        return self.splitting.parts(step.state - step.point)[1]

    def holds(self, step: Step) -> bool:
        on, splitting, geometry, terms = self.on, self.splitting, self.geometry, self.terms
        sizes = on.size(splitting.parts(step.point)[0][:, geometry.pairs :])
        decisions = on.summed(sizes[:, geometry.reach == 1], geometry.shift)
        # The factor is split in two, since it is too small to keep its digits in one.
        typical = on.scaled(on.largest(decisions[:, None]), terms.residual**0.5 * geometry.to_mean)
        longest = on.scaled(typical, terms.residual**0.5) + on.public(np.array([_NOISE]))
        rows = np.maximum(np.concatenate([geometry.size[geometry.sources], geometry.size]), 1.0)
        rows = np.concatenate([np.repeat(rows, geometry.players), np.ones(len(terms.limits))])
        longest = longest * np.ceil(RELAXATION * rows).astype(np.uint64)
        usage = self._mean_shared(step)[1]
        prices = on.product(
            self._excess(step), on.scaled(splitting.usage.factors, 2.0**-FACTOR_BITS)
        )
        within = [
            (step.move, longest),
            (joined(step.state, step.point), on.public(np.array([splitting.farthest]))),
            (prices, on.public(np.array([_LARGEST_PRICE]))),
            (usage[:, terms.published], on.public(np.array([_LARGEST_USAGE]))),
        ]
        margins = [most + sign * values for values, most in within for sign in (1, ~np.uint64(0))]
        margins.append(on.public(WELL_INSIDE * geometry.reach[:, None]) - sizes)
        kept = splitting.usage.rooms(splitting.margin / 2) - usage + on.public(np.array([_NOISE]))
        margins.append(
            kept[:, (splitting.margin * terms.limits.bounds != 0) & ~terms.limits.equalities]
        )
        return bool(on.committee.announce(on.all_hold(joined(*margins)[:, None]))[0])

    def result(self, step: Step) -> tuple[Ring, Floats, Ring]:
        """Shares of what is to be opened, its units, and shares of each player's decisions."""
        on, splitting, terms, players = self.on, self.splitting, self.terms, self.geometry.players
        total, usage = self._mean_shared(step)
        usage = on.product(usage, splitting.usage.inverse_factors) + splitting.usage.offsets
        public = joined(
            total,
            on.product(self._excess(step), splitting.usage.factors),
            usage[:, terms.published],
        )
        output = WholeRows(self.geometry.in_order(terms.programme.structure.output))
        own = output @ splitting.parts(step.point)[0]
        public, own = parted(on.rounded(joined(public, own), terms.grid_bits), public, own)
        units = [
            np.full(terms.dimension, players * terms.largest),
            splitting.price_per_excess() * terms.price / terms.usage_units,
            (players * terms.largest * terms.usage_units)[terms.published],
        ]
        return public, np.concatenate(units), on.committee.refreshed(own)

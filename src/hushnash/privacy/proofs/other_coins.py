"""The proof for `sealed`, run: other masks, pads and coins that give another game the same view.

Masks are shifted so that every share stays as it was. Where the sums differ, an honest pad holder
shifts its pad by as much, so the root's padded sum stays too. An honest root, which shows its
padded sum to nobody, can simply end with another. A corrupt judge would notice the other pad, so
the coins are solved for as well: any two pairs of numbers whose sums have the same sign can give
the very same two messages.
"""

from collections.abc import Sequence

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.games.game import Game
from hushnash.privacy.case import Alternative, Case
from hushnash.privacy.proofs.witness import (
    UNLIKE,
    ViewsDiffer,
    Witness,
    masked_difference,
    shifting,
    true_values,
)
from hushnash.privacy.view.recording import record
from hushnash.privacy.view.view import View
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome
from hushnash.protocols.sealed.comparison import Coins, from_pad_holder, from_root
from hushnash.protocols.sealed.messages import FIELD, write_coins
from hushnash.protocols.sealed.protocol import Sealed
from hushnash.protocols.sealed.signs import Rule, Signs

_OTHER_SIGNS = "the two games' totals do not agree to the 13 digits or more that everyone learns"


def coins_for(padded: Limbs, pads: Limbs, coins: Coins, other_pads: Limbs) -> Coins:
    """Coins with which `other_pads` give the two messages that `pads` give with `coins`."""
    c, r, other = map(ring.to_bits, (padded, pads, other_pads))
    first, second = from_root(FIELD, c, coins), from_pad_holder(FIELD, r, coins)
    agreeing = (first.codes == second.codes).all(axis=0)
    agree = agreeing.any(axis=1)
    # The highest place at which a = 2 low(c) + 1 and the other b differ, and whether a is the less.
    differing = np.insert(c[:, :-1] != other[:, :-1], 0, True, axis=1)
    highest = ring.BITS - 1 - differing[:, ::-1].argmax(axis=1)
    less = (highest > 0) & (c[np.arange(len(c)), highest - 1] == 0)
    rotation = np.where(agree, (highest - agreeing.argmax(axis=1)) % ring.BITS, coins.rotation)
    zeros, ones = np.zeros_like(coins.shifts), np.zeros_like(coins.scales)
    ones[0] = 1
    bare = Coins((less != agree).astype(int), second.parity ^ other[:, -1], rotation, ones, zeros)
    said = first, second, from_root(FIELD, c, bare), from_pad_holder(FIELD, other, bare)
    sent, answered, ours, theirs = (FIELD.to_integers(message.codes) for message in said)
    scales, apart = FIELD.to_integers(coins.scales), ours != theirs
    inverses = [pow(gap, -1, FIELD.prime) for gap in (ours - theirs)[apart]]
    scales[apart] = (sent - answered)[apart] * np.array(inverses, dtype=object)
    return bare._replace(
        scales=FIELD.from_integers(scales), shifts=FIELD.from_integers(sent - scales * ours)
    )


def _total(values: Floats) -> np.ndarray:
    return ring.add(ring.encode(values)).astype(np.int64)


def other_coins(
    case: Case, protocol: Sealed, committee: Sequence[int], view: View, other: Alternative
) -> Witness:
    """Run the other game with the randomness that should give the view of the true one."""
    (root, holder, judge), corrupt = committee, case.taps.corrupt
    truth, absorber = true_values(case, other), None
    if corrupt[list(committee)].sum() <= 1:
        absorber = root if corrupt[holder] else holder

    class Steered(Signs):
        def __call__(self, values: Floats, public: Floats, rule: Rule) -> int:
            true = _total(truth(self.rounds, values))
            self.shift = (true - _total(values)) * (absorber == holder)
            self.true = true + ring.encode(public)
            ruling = super().__call__(values, public, rule)
            if ruling != view.announced[self.rounds - 1][0]:
                raise ViewsDiffer(_OTHER_SIGNS)
            return ruling

        def draw_pads(self, count: int) -> Limbs:
            self.drawn = super().draw_pads(count)
            self.pads = ring.carry(self.drawn + self.shift)
            return self.pads

        def draw_coins(self, count: int) -> tuple[Coins, bytes]:
            drawn, data = super().draw_coins(count)
            if not corrupt[judge] or absorber is None:
                return drawn, data
            solved = coins_for(ring.carry(self.true + self.drawn), self.drawn, drawn, self.pads)
            return solved, write_coins(solved)

    def run(game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        signs = Steered(channel, hooks.adder(channel), committee)
        return protocol.search(game, signs, hooks.watcher)

    adder = shifting(case, truth, absorber)
    again, outcome = record(other.game, protocol, case.taps, case.seed, adder=adder, run=run)
    if (difference := masked_difference(view, again)) == UNLIKE:
        raise ViewsDiffer("the judge sees a sign that differs between the two games")
    return Witness(difference, outcome.rounds)

"""What a coalition's members of the committee of `sealed` can take off a round.

The root holds the padded sum c, and the pad holder the pad r. Each also has the coins, and with
those the judge can read the other's number out of its message. So any two have c - r.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.privacy.attacks.unmask import numbered, unmasked
from hushnash.privacy.view.view import SeenSum, View
from hushnash.protocols import ring
from hushnash.protocols.sealed.comparison import Coins, Message
from hushnash.protocols.sealed.messages import FIELD, read_coins, read_message


@dataclass(frozen=True, eq=False)
class Round:
    """`padded` and `pads` are None unless the coalition has them."""

    seen: SeenSum
    padded: Limbs | None
    pads: Limbs | None

    def opened(self) -> Floats | None:
        """The sums whose signs were compared."""
        if self.padded is None or self.pads is None:
            return None
        return ring.decode(ring.carry(self.padded.astype(np.int64) - self.pads))


def _numbers(message: Message, coins: Coins, of_root: bool) -> Iterator[int]:
    """The code of the lowest place holds all the bits above it."""
    rows, lowest = np.arange(len(coins.flip)), -coins.rotation % ring.BITS
    parts = message.codes, coins.shifts, coins.scales
    tops = (message.parity ^ coins.veil ^ (coins.flip * of_root)).tolist()
    at_lowest = (FIELD.to_integers(part[:, rows, lowest]) for part in parts)
    for top, sent, shift, scale in zip(tops, *at_lowest, strict=True):
        code = (sent - shift) * pow(scale, -1, FIELD.prime)
        low = (code + 1) % FIELD.prime // 3  # the place's own bit and the step add -1, 0 or 1
        yield top << ring.BITS - 1 | low


def rounds_of(view: View, committee: Sequence[int]) -> Iterator[Round]:
    root, holder, judge = committee
    corrupt = view.taps.corrupt

    def between(sender: int, receiver: int) -> list[bytes]:
        return [t.message for t in view.told if (t.sender, t.receiver) == (sender, receiver)]

    coins, said = between(holder, root), {node: between(node, judge) for node in (root, holder)}

    def read(node: int, k: int) -> Limbs | None:
        if not (corrupt[judge] and coins):
            return None
        message = read_message(said[node][k])
        return ring.from_integers(_numbers(message, read_coins(coins[k]), node == root))

    place = np.searchsorted(view.taps.climbers, root)
    for k, seen in enumerate(view.sums):
        padded = seen.partial_sums[place] if corrupt[root] else read(root, k)
        yield Round(seen, padded, seen.additions[holder] if corrupt[holder] else read(holder, k))


def by_group(view: View, committee: Sequence[int], this: Round, public: Floats) -> Floats:
    """Each honest group's sums, with a row a group; NaN for a group that a pad or mask covers."""
    (root, holder, _), taps = committee, view.taps
    part = numbered(taps, view.split.part)
    pads = None if this.pads is None else {holder: this.pads}
    sums = unmasked(taps, this.seen, part, len(public), pads)
    if this.pads is None:
        sums[part[holder]] = np.nan
    if not taps.corrupt[root]:
        sums[part[root]], opened = 0.0, this.opened()
        others = public + this.seen.values.sum(axis=0) + sums.sum(axis=0)
        sums[part[root]] = np.nan if opened is None else opened - others
    return sums[part[[group[0] for group in view.split.groups]]]

"""One round of `sealed`: the judge learns the sign of some sums, and all hear its ruling.

    everyone     sends its share of a masked sum up the tree
    pad holder   adds a uniform pad to its share, so that the root ends with a uniform number;
                 then sends fresh coins to the root, and its message to the judge
    root         sends its message to the judge
    judge        finds the signs, and tells the root one small number that follows from them
    root         sends that number down the tree
    everyone     makes sure that its neighbours have heard the same number

Without the last step, a root could send all firms but one to totals at which they make nothing,
and the signs would be about that one firm. With it, two honest neighbours who differ keep back
their next shares, and without those the sum stays masked.

The root and the pad holder together could take off the pad, and the judge could read a number
from either's message if the other gave it the coins. So at most one of the three may be corrupt.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hushnash.arrays import Floats, Limbs
from hushnash.errors import PeerError
from hushnash.protocols import ring
from hushnash.protocols.channel import Channel
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.sealed import comparison, messages
from hushnash.protocols.sealed.comparison import Coins
from hushnash.protocols.sealed.messages import COINS_BYTES, FIELD, MESSAGE_BYTES

Rule = Callable[[list[bool]], int]  # from whether each sum is negative, to a ruling


class Signs:
    """The rounds of one run. `committee` holds the root, the pad holder and the judge."""

    def __init__(self, channel: Channel, adder: MaskedSum, committee: Sequence[int]) -> None:
        self.channel, self.adder = channel, adder
        self.root, self.pad_holder, self.judge = committee
        self.rounds = 0

    def __call__(self, values: Floats, public: Floats, rule: Rule) -> int:
        """The ruling on the signs of `public` + the sum of `values` over all players.

        A ruling is a whole number from 0 to the number of sums.
        """
        channel, count = self.channel, len(public)
        additions, pads = {}, None
        if channel.holds(self.root):
            additions[self.root] = ring.encode(public)
        if channel.holds(self.pad_holder):
            additions[self.pad_holder] = pads = self.draw_pads(count)
        padded = self.adder.gather(values, additions)
        if pads is not None:
            self._as_pad_holder(pads)
        if padded is not None:
            self._as_root(padded)
        if channel.holds(self.judge):
            self._as_judge(count, rule)
        ruled = None
        if padded is not None:
            ruled = np.array([*channel.hear(self.judge, self.root, 1)], dtype=np.float64)
        (ruling,) = channel.broadcast(ruled, 1)
        if ruling not in range(count + 1):
            raise PeerError("The committee announced a ruling that this round does not have.")
        channel.agree()
        self.rounds += 1
        return int(ruling)

    def draw_pads(self, count: int) -> Limbs:
        return ring.from_words(self.channel.random_words(count * ring.WORDS))

    def draw_coins(self, count: int) -> tuple[Coins, bytes]:
        def draw(size: int) -> bytes:
            return self.channel.random_words(size // 8 + 1).astype("<u8").tobytes()[:size]

        return messages.draw_coins(draw, count)

    def _as_pad_holder(self, pads: Limbs) -> None:
        coins, data = self.draw_coins(len(pads))
        self.channel.tell(self.pad_holder, self.root, data)
        said = comparison.from_pad_holder(FIELD, ring.to_bits(pads), coins)
        self.channel.tell(self.pad_holder, self.judge, messages.write_message(said))

    def _as_root(self, padded: Limbs) -> None:
        data = self.channel.hear(self.pad_holder, self.root, len(padded) * COINS_BYTES)
        said = comparison.from_root(FIELD, ring.to_bits(padded), messages.read_coins(data))
        self.channel.tell(self.root, self.judge, messages.write_message(said))

    def _as_judge(self, count: int, rule: Rule) -> None:
        second, first = (
            messages.read_message(self.channel.hear(sender, self.judge, count * MESSAGE_BYTES))
            for sender in (self.pad_holder, self.root)
        )
        negative = comparison.is_negative(first, second).tolist()
        self.channel.tell(self.judge, self.root, bytes([rule(negative)]))

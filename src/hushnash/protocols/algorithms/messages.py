"""What an algorithm sends, and what it finds in its inbox."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError
from hushnash.protocols.algorithms.post import FULL, Delivery, Post, add_rows


@dataclass(frozen=True, eq=False)
class Message:
    """What `send` may return in place of a bare `value`, to say more about it.

    Each of its numbers is counted as `bits` bits. They travel as they are, so round them first.
    `where` has a flag for each row of the value, and only those rows are sent.
    """

    value: Any
    bits: int = FULL
    where: Any = None

    def __post_init__(self) -> None:
        if not (isinstance(self.bits, Integral) and self.bits >= 1):
            raise InputError(f"bits must be a whole number from 1 up, not {self.bits!r}.")


class Parcel:
    """A value, or a tuple of them, as one array: a row for each node, or for each link."""

    per_link = _several = False
    where: Flags | None = None
    _shapes: Sequence[tuple[int, ...]] = ()

    def __init__(self, sent: Any, post: Post) -> None:
        if type(sent) is np.ndarray and sent.ndim == 2 and len(sent) == post.size:  # as a rule
            self.rows, self.bits = sent.astype(float), FULL * sent.shape[1]
            return
        value, bits, where = sent, FULL, None
        if isinstance(sent, Message):
            value, bits, where = sent.value, int(sent.bits), sent.where
        self._several = isinstance(value, tuple)
        parts = _arrays(value)
        nodes, links = post.size, len(post.senders)
        rows = parts[0].shape[0] if parts and parts[0].ndim else None
        if rows not in (nodes, links) or any(part.shape[:1] != (rows,) for part in parts):
            found = " and ".join(f"shape {part.shape}" for part in parts if part.ndim)
            raise InputError(
                f"send must return numbers with a row for each of the {nodes:,} players, or for "
                f"each of their {links:,} links. It returned {found or format(repr(value), '.40')}."
            )
        self._shapes = [part.shape[1:] for part in parts]
        self.rows = _side_by_side(parts)
        # Every node has a link, so if the two counts are equal, both readings are too.
        self.per_link, self.bits = rows != nodes, bits * self.rows.shape[1]
        if where is not None:
            if np.shape(where) not in ((rows,), (rows, 1)):
                raise InputError(f"where needs a flag for each of the value's {rows:,} rows.")
            self.where = np.ravel(where).astype(bool)

    def unpacked(self, rows: Floats) -> Any:
        """Rows of numbers in the form that was sent."""
        if not self._shapes:
            return rows
        if not self._several:
            return rows.reshape(len(rows), *self._shapes[0])
        parts, end = [], 0
        for shape in self._shapes:
            start, end = end, end + int(np.prod(shape))
            parts.append(rows[:, start:end].reshape(len(rows), *shape))
        return tuple(parts)


def _arrays(value: Any) -> list[Floats]:
    """Copies, since the algorithm may go on to change its own."""
    try:
        return [np.array(part, float) for part in (value if isinstance(value, tuple) else [value])]
    except TypeError, ValueError:
        return []


def _side_by_side(parts: list[Floats]) -> Floats:
    if len(parts) == 1 and parts[0].ndim == 2:
        return parts[0]
    return np.hstack([part.reshape(len(part), int(np.prod(part.shape[1:]))) for part in parts])


class Inbox:
    """What came to a block of players in one round.

    `values`, `senders`, `receivers`, `weights` and `ages` have a row for each message. A receiver
    is a row of `me`, and an age is the number of rounds that the message took.
    """

    def __init__(self, post: Post, parcel: Parcel, came: Callable[[], Delivery], whole: bool):
        self._post, self._parcel, self._fetch, self._whole = post, parcel, came, whole

    @classmethod
    def after(cls, parcel: Parcel, post: Post) -> Inbox:
        """Send the parcel."""
        if post.punctual and not parcel.per_link and parcel.where is None:
            return cls(post, parcel, post.carry_all(parcel.rows, parcel.bits), True)
        rows, where = parcel.rows, parcel.where
        if not parcel.per_link:
            rows, where = rows[post.senders], None if where is None else where[post.senders]
        came = post.carry(rows, parcel.bits, where)
        return cls(post, parcel, lambda: came, False)

    @cached_property
    def _came(self) -> Delivery:
        return self._fetch()

    def mix(self, own: Any = None) -> Any:
        """The weighted mean of what came and the player's `own` value, by default what it sent.

        The weight of a message that did not come goes to the own value. Where each link got its
        own value, the default is their mean.
        """
        post, parcel = self._post, self._parcel
        if own is not None:
            given = Parcel(own, post)
            if given.rows.shape != (post.size, parcel.rows.shape[1]):
                raise InputError("mix needs an own value of a message's size for each player.")
            kept = given.rows
        elif self._whole:
            matrix, rows = post.matrices[post.turn], parcel.rows
            # SciPy takes a vector much sooner than a column.
            mixed = (matrix @ rows.ravel())[:, None] if rows.shape[1] == 1 else matrix @ rows
            return parcel.unpacked(mixed)
        elif parcel.per_link:
            kept = add_rows(post.senders, parcel.rows, post.size)
            kept /= np.maximum(np.bincount(post.senders, minlength=post.size), 1)[:, None]
        else:
            kept = parcel.rows
        return parcel.unpacked(post.mix(self._came, kept))

    def sum(self) -> Any:
        """The plain sum of what came, without the player's own value."""
        return self._parcel.unpacked(add_rows(self.receivers, self._came.values, self._post.size))

    @property
    def count(self) -> Indices:
        """How many messages came to each player, as a column."""
        return np.bincount(self.receivers, minlength=self._post.size)[:, None]

    @property
    def values(self) -> Any:
        return self._parcel.unpacked(self._came.values.copy())

    @property
    def senders(self) -> Indices:
        return self._post.senders[self._came.arcs]

    @property
    def receivers(self) -> Indices:
        return self._post.receivers[self._came.arcs]

    @property
    def weights(self) -> Floats:
        return self._came.weights.copy()

    @property
    def ages(self) -> Indices:
        return self._came.ages.copy()

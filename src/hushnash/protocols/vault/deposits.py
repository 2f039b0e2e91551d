"""A player's deposit: how its own host writes it, and how the servers check it on the shares.

A deposit has the secrets of the player's programme, and a point that the programme allows. The
servers find that it is convex, within the public bounds and met by that point, or leave it out. So
whatever a player sends, it can do no more than lie about its own costs, ranges and usage.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import RowError
from hushnash.games.game import Game
from hushnash.games.programme.data import FIELDS
from hushnash.games.programme.solver import Solver
from hushnash.protocols.vault import fixed
from hushnash.protocols.vault.arithmetic import WholeRows
from hushnash.protocols.vault.dealing import Ring, Stream
from hushnash.protocols.vault.fixed import Fixed
from hushnash.protocols.vault.terms import Terms, power_of_two

# By how much the point may miss an equation: the rounding of its terms, and well below a residual
# that counts as converged. A player that misses by more could keep the others from converging.
_SLACK, _SLACK_PER_TERM = 2.0**-35, 2.0**-39
_WORDS_AT_A_TIME = 1 << 18  # that are checked together, which bounds a server's memory
_WHAT = {"quadratic": "a quadratic cost", "linear": "a cost per unit"}


def plain_words(terms: Terms, game: Game) -> Ring:
    """Each player's deposit before it is split. A RowError says what is out of bounds."""
    programme, structure = terms.programme, terms.programme.structure
    words = np.empty((game.size, terms.words), np.uint64)
    if not game.size:
        return words
    _require_small_decisions(terms, game)
    words[:, 0] = terms.digest
    for field in FIELDS:
        places = terms.places(field)
        values, most = (
            programme.secrets[field] / terms.unit(field)[places],
            terms.most(field)[places],
        )
        if field in ("lower", "upper"):
            values = np.clip(values, -most, most)
        _refuse(game, ~(np.abs(values) <= most), lambda at: _excess(terms, field, values, most, at))  # noqa: B023
        words[:, terms.spans[field]] = fixed.encode(values)
    point = programme.feasible() if programme.feasible else Solver(programme).feasible_point()
    point = np.clip(point, programme.lower, programme.upper)
    missed = np.abs(structure.equations.times(programme.with_pairs(point))) / terms.largest
    unmet = "has needs that its own ranges cannot meet. Lower them a little, or widen the ranges."
    _refuse(game, ~(missed <= _slack(terms) / 2), lambda _: unmet)
    beyond = np.abs(point) / structure.reach
    _refuse(game, beyond > terms.largest, lambda at: _too_large(terms, beyond[at]))
    words[:, terms.spans["point"]] = fixed.encode(point / terms.largest)
    return words


def _refuse(game: Game, faulty: Flags, cause: Callable[[tuple[int, ...]], str]) -> None:
    if faulty.any():
        at = tuple(np.argwhere(faulty)[0].tolist())
        raise RowError(f"Player {game.names[at[0]]!r} {cause(at)}", int(game.first_rows[at[0]]))


def decision_bounds(terms: Terms) -> Floats:
    """For each player, the size of each finite bound that `largest` must cover."""
    programme, scale = terms.programme, terms.programme.scale
    lower, upper = programme.lower, programme.upper
    if scale.natural and terms.largest >= scale.largest:  # a range only matters where it forces
        lower, upper = np.maximum(lower, 0.0), np.minimum(upper, 0.0)
    sizes = np.maximum(*(np.where(np.isfinite(end), np.abs(end), 0.0) for end in (lower, upper)))
    return sizes * (programme.structure.reach == 1)


def _require_small_decisions(terms: Terms, game: Game) -> None:
    sizes = decision_bounds(terms)
    _refuse(game, sizes > terms.largest, lambda at: _too_large(terms, sizes[at[0]].max()))


def _too_large(terms: Terms, size: float) -> str:
    return (
        f"has a decision that may reach {size:g}, and the market's public bound is "
        f"{terms.largest:g}. Set largest to {power_of_two(size):g} or more, for all players "
        "alike, or narrow the player's range."
    )


def _excess(terms: Terms, field: str, values: Floats, most: Floats, at: tuple[int, ...]) -> str:
    times = abs(values[at]) / most[at[1]]
    if field in _WHAT:
        return (
            f"has {_WHAT[field]} {times:.3g} times what the market's public scale allows. Set "
            f"price_scale to {power_of_two(times * terms.price):g} or more, for all players alike, "
            "or leave out a plant that is too dear ever to run."
        )
    return (
        f"has a usage of a limit {times:.3g} times what the limit's bound allows. Check their "
        "units. If the bound is 0, state the usage in a larger unit; if it is nearly 0, write 0."
    )


def _slack(terms: Terms) -> Floats:
    equations = terms.programme.structure.equations
    sizes = np.bincount(equations.row, np.abs(equations.value), equations.shape[0])
    return _SLACK + _SLACK_PER_TERM * sizes


def split(words: Ring, seed: bytes, stream: type[Stream] = Stream) -> tuple[bytes, bytes]:
    """What one player sends to each server. The seed must be fresh, and known to it alone."""
    return seed, (words - stream(seed).stretched(words.nbytes).view(np.uint64)).tobytes()


def shares_of(
    terms: Terms, server: int, deposits: Sequence[bytes], stream: type[Stream] = Stream
) -> Ring:
    """One server's shares, in a column for each deposit. One of a wrong length is all zeros."""
    shares, size = np.zeros((terms.words, len(deposits)), np.uint64), terms.deposit_bytes[1]
    for column, data in zip(shares.T, deposits, strict=True):
        if len(data) == terms.deposit_bytes[server]:
            column[:] = np.frombuffer(
                data if server else stream(data).stretched(size).data, np.uint64
            )
    return shares


@dataclass(frozen=True, eq=False)
class Players:
    """Deposits on shares, of shape (holders, words, players)."""

    terms: Terms
    on: Fixed
    words: Ring

    @property
    def count(self) -> int:
        return self.words.shape[2]

    def field(self, name: str) -> Ring:
        """Shares of a field in all its places, public ones included."""
        terms, column = self.terms, self.terms.programme.structure.columns[name]
        most, secret = terms.most(name), column.index >= 0
        public = column.public / terms.unit(name)
        public = np.clip(public, -most, most) if name in ("lower", "upper") else public
        values = self.on.public(np.broadcast_to(public[:, None], (len(public), self.count)))
        values[:, secret] = self.words[:, terms.spans[name]][:, column.index[secret]]
        return values


def lawful(players: Players) -> Flags:
    """Whether each deposit passes. That one bit is all that is opened."""
    terms, on = players.terms, players.on
    equations = WholeRows(terms.programme.structure.equations)
    fields = (terms.most(field)[terms.places(field)] for field in FIELDS)
    most = np.concatenate([[0.0], *fields, terms.programme.structure.reach])
    least = -most
    least[terms.spans["quadratic"]] = 0.0
    ends = np.stack([fixed.encode(least), fixed.encode(most)])[:, :, None]
    ends[:, 0] = terms.digest
    verdicts, batch = [], max(_WORDS_AT_A_TIME // terms.words, 1)
    for start in range(0, players.count, batch):
        some = Players(terms, on, players.words[:, :, start : start + batch])
        point, slack = some.words[:, terms.spans["point"]], on.public(_slack(terms)[:, None])
        pairs = on.product(some.field("weights"), point[:, terms.programme.structure.sources])
        missed = equations @ np.concatenate([point, pairs], axis=1)
        # A word that is above one end and below the other lies between them, even in a ring.
        margins = [some.words - on.constant(ends[0]), on.constant(ends[1]) - some.words]
        margins += [point - some.field("lower"), some.field("upper") - point]
        margins += [slack - missed, slack + missed]
        verdicts.append(on.all_hold(np.concatenate(margins, axis=1).swapaxes(1, 2)))
    return on.committee.announce(np.concatenate(verdicts, axis=1))

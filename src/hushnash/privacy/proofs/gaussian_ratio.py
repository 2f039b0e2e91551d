"""The likelihood-ratio test between two games under `gaussian`.

A player's messages follow from its secrets and the published sums. So an attacker who is told both
games can replay the sums to each, and see which leaves the likelier noise. Here it is simply told
what all players but the *suspects* sent, since it could work that out.

The trials leave out the masks, which cancel within each connected honest part and hide all else.
"""

from collections.abc import Sequence

import numpy as np

from hushnash.arrays import Floats, Indices, Limbs
from hushnash.games.game import Game
from hushnash.privacy.attacks.unmask import numbered
from hushnash.privacy.case import Case
from hushnash.protocols import ring
from hushnash.protocols.gaussian.protocol import Gaussian
from hushnash.protocols.masked_sum import Additions, MaskedSum
from hushnash.protocols.protocol import Hooks
from hushnash.simulator.channel import SimulatedChannel


class _Replay(MaskedSum):
    """Answers each release with the given sum, and keeps what the players sent."""

    def __init__(self, published: Sequence[Limbs]) -> None:
        self._published = iter(published)
        self.sent: list[Floats] = []

    def gather(self, values: Floats, additions: Additions | None = None) -> Limbs:
        self.sent.append(values)
        return next(self._published)


class _Trial(MaskedSum):
    """Keeps each published sum, and each honest part's sum less what the attacker is told."""

    def __init__(self, part: Indices, suspects: Indices, noisy: Sequence[int], noise: bool) -> None:
        """`noisy` are the members whose doses the coalition cannot take off."""
        self._part, self._suspects, self._noisy = part, suspects, noisy
        self.published: list[Limbs] = []
        self.unexplained: list[Floats] = []
        self._noise = noise

    def gather(self, values: Floats, additions: Additions | None = None) -> Limbs:
        doses = dict(additions or {}) if self._noise else {}
        sums = _by_part(self._part, self._suspects, values[self._suspects])
        for member in self._noisy:
            sums[self._part[member]] += ring.decode(doses[member])
        self.unexplained.append(sums)
        self.published.append(ring.add(np.stack([ring.encode(values.sum(0)), *doses.values()])))
        return self.published[-1]


def _by_part(part: Indices, players: Indices, values: Floats) -> Floats:
    sums = np.zeros((part.max() + 1, values.shape[1]))
    np.add.at(sums, part[players], values)
    return sums


class LikelihoodRatio:
    """The test between two games that differ in honest players. Without `noise`, its control."""

    def __init__(
        self, case: Case, protocol: Gaussian, games: tuple[Game, Game], *, noise: bool
    ) -> None:
        self._network, self._protocol, self._games = case.network, protocol, games
        self._noise, self._part = noise, numbered(case.taps, case.split.part)
        members = protocol.committee_of(case.network)
        self._noisy = [member for member in members if noise and not case.taps.corrupt[member]]
        self._doses = np.bincount(self._part[self._noisy], minlength=self._part.max() + 1)

        # The suspects are those who answer a run of the attacker's own differently in the games.
        published = self._trial(games[0], np.empty(0, dtype=np.intp), 0).published
        first, second = (self._replay(game, published) for game in games)
        differ = np.any([(a != b).any(axis=1) for a, b in zip(first, second, strict=True)], axis=0)
        self._suspects = np.intersect1d(np.flatnonzero(differ), case.taps.honest_players)
        self._guessed = [game.select(self._suspects) for game in games]

    def _run(self, game: Game, adder: MaskedSum, seed: int) -> None:
        channel = SimulatedChannel(self._network, seed)
        self._protocol.run(game, channel, Hooks(adder=lambda _: adder))

    def _trial(self, game: Game, suspects: Indices, seed: int) -> _Trial:
        trial = _Trial(self._part, suspects, self._noisy, self._noise)
        self._run(game, trial, seed)
        return trial

    def _replay(self, game: Game, published: Sequence[Limbs]) -> list[Floats]:
        replay = _Replay(published)
        self._run(game, replay, 0)
        return replay.sent

    def _misfits(self, guess: Game, trial: _Trial) -> Floats:
        """For each part, the sum of the squares of the noise that this guess would imply."""
        rounds = zip(trial.unexplained, self._replay(guess, trial.published), strict=True)
        left = [seen - _by_part(self._part, self._suspects, sent) for seen, sent in rounds]
        return np.square(np.hstack(left)).sum(axis=1)

    def evidence(self, coin: int, seed: int) -> float:
        """Play the coin's game. The result is above 0 if its view is likelier under the second.

        Where noise covers every suspect, it is the logarithm of the likelihood ratio.
        """
        trial = self._trial(self._games[coin], self._suspects, seed)
        first, second = (self._misfits(guess, trial) for guess in self._guessed)
        bare = self._doses == 0
        if exact := float((first - second)[bare].sum()):
            return exact
        sigma = self._protocol.schedule(self._games[0], self._network).mechanism.sigma
        return float(((first - second)[~bare] / self._doses[~bare]).sum() / (2 * sigma**2))

"""Learning to tell two games apart from sample views, with no knowledge of the algorithm.

The rounds are cut into spells that grow in length. For each spell there are three scores: one from
the mean of each series, one from their spreads, and Fisher's linear discriminant. The last allows
for noise that is correlated across links, such as noise that sums to zero. Half of the samples
fit the scores. The other half weigh them, so that a score that fits only noise counts for nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices

FEWEST_SAMPLES = 8  # of each game: four to fit, and four to weigh
_GROWTH = 1.6  # of the spells
_ROUNDING = 1e-9  # a smaller relative difference is no evidence
_CLEAR = 2.5  # standard errors between the games, for a score to be used beside the best one


def filled(series: Floats) -> Floats:
    """Where nothing was heard, the last number that was; before that, 0."""
    heard = np.isfinite(series)
    if heard.all():
        return series
    last = np.maximum.accumulate(np.where(heard, np.arange(len(series))[:, None], 0), axis=0)
    return np.take_along_axis(np.where(heard, series, 0.0), last, axis=0)


def _spells(rounds: int) -> Indices:
    """The first round of each."""
    starts = [0]
    while (following := max(starts[-1] + 1, int(starts[-1] * _GROWTH))) < rounds:
        starts.append(following)
    return np.array(starts)


class _Sketch:
    """What is kept of a view, whose shape is (rounds, series). `first` fixes shape and units."""

    def __init__(self, first: Floats) -> None:
        self.shape, self.starts = first.shape, _spells(len(first))
        self.lengths = np.diff(self.starts, append=len(first))[:, None]
        sizes = np.maximum.reduceat(np.abs(filled(first)), self.starts)
        self.units = np.where(sizes > 0, sizes, 1.0).repeat(self.lengths[:, 0], axis=0)

    def scaled(self, series: Floats) -> Floats:
        """A run that diverged is shorter than others, and its messages may be of another size."""
        whole, (rounds, width) = np.full(self.shape, np.nan), np.minimum(self.shape, series.shape)
        whole[:rounds, :width] = series[:rounds, :width]
        return np.clip(filled(whole) / self.units, -1 / _ROUNDING, 1 / _ROUNDING)

    def __call__(self, scaled: Floats) -> Floats:
        """The mean and the log of the spread: shape (2, spells, series)."""
        steps = np.diff(scaled, axis=0, prepend=scaled[:1])
        means, squares = (
            np.add.reduceat(x, self.starts) / self.lengths for x in (scaled, steps**2)
        )
        # Beside the offset, the rounding of a number no longer shows in the logarithm.
        return np.array([means, np.log(squares + _ROUNDING**0.5)])


def _contrast(samples: Floats) -> tuple[Floats, Floats]:
    """The second game's mean less the first's, and the variance within a game."""
    gap = samples[1].mean(axis=0) - samples[0].mean(axis=0)
    variance = samples.var(axis=1, ddof=1).mean(axis=0) + _ROUNDING**2
    return np.where(np.abs(gap) > _ROUNDING, gap, 0.0), variance


@dataclass(frozen=True, eq=False)
class Discriminant:
    """Called with a view, it says whether that looks more like the second game."""

    sketch: _Sketch
    directions: Floats  # (3, spells, series)
    weights: Floats  # (3, spells)
    threshold: float

    def __call__(self, series: Floats) -> bool:
        scores = _scores(self.sketch(self.sketch.scaled(series)), self.directions)
        return bool((self.weights * scores).sum() > self.threshold)


def _scores(sketches: Floats, directions: Floats) -> Floats:
    return (sketches[..., [0, 1, 0], :, :] * directions).sum(axis=-1)


def learn(sample: Callable[[int], Floats], count: int) -> Discriminant:
    """`sample(game)` gives a fresh view of game 0 or 1. It is called `count` times for each."""
    sketch, half = _Sketch(sample(0)), max(count, FEWEST_SAMPLES) // 2
    spells, width = len(sketch.starts), sketch.shape[1]
    sketches, scatter = np.empty((2, 2 * half, 2, spells, width)), np.zeros((spells, width, width))
    for game in (0, 1):
        previous = None
        for run in range(2 * half):
            scaled = sketch.scaled(sample(game))
            sketches[game, run] = sketch(scaled)
            if previous is not None and run < half:  # two runs of one game differ by noise alone
                for spell, noise in enumerate(np.split(scaled - previous, sketch.starts[1:])):
                    scatter[spell] += noise.T @ noise / (len(noise) * half)
            previous = scaled
    gap, variance = _contrast(sketches[:, :half])
    ridge = _ROUNDING * np.trace(scatter, axis1=1, axis2=2) / width + _ROUNDING**2
    fisher = np.linalg.solve(scatter + ridge[:, None, None] * np.eye(width), gap[0, :, :, None])
    directions = np.array([*(gap / variance), fisher[:, :, 0]])
    lengths = np.linalg.norm(directions, axis=2, keepdims=True)
    directions /= np.where(lengths > 0, lengths, 1.0)

    scores = _scores(sketches[:, half:], directions)
    gap, variance = _contrast(scores)
    clarity = gap / np.sqrt(2 * variance / half)
    weights = np.where(clarity >= min(_CLEAR, clarity.max()), np.maximum(gap, 0) / variance, 0.0)
    return Discriminant(sketch, directions, weights, float((weights * scores.mean((0, 1))).sum()))

"""The leak that the paper's proof misses: the running total echoes the coalition's own noise.

In a Cournot market with slope b, let q_i = 2 * quadratic_i + b, and let H_k be the honest players'
total. While all of them are inside their ranges,

    S_k = -(H_{k+1} - H_k) / a_k - b * N * (sum of their mixed estimates) = sum_i q_i * x_i + const
    -(S_{k+1} - S_k) / (a_k^2 * b * N * delta) = sum_i q_i * (noise into i in round k) + ...

where the rest was settled before round k. A corrupt node's noise is independent of all that, so a
regression on it is unbiased. It sums to zero, so only differences between the q_i come out. Signal
and disturbance both grow with the bound. A player at a bound does not answer its noise, which
shows in S_k itself, one power of the step sooner, and drowns the rest.
"""

from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.form import Form
from hushnash.privacy.attacks.findings import Difference, Findings
from hushnash.privacy.attacks.traces import surrounded
from hushnash.privacy.view.view import View

_LAGS = 3
_MOST_SENDERS = 6
_MOST_NEIGHBOURS = 12
_MOST_CONTROLS = 30
_FEWEST_ROUNDS = 100
_MOST_ROUNDS = 50_000
_NO_PAIR = "it needs a corrupt node with two honest players for neighbours"


@dataclass(frozen=True, eq=False)
class _Echo:
    """For each round, the two differences of S, and each tapped message's offset over the step."""

    first: Floats
    second: Floats
    noise: Floats


def _echo(view: View, slope: float) -> _Echo:
    play, taps, steps, nodes = view.play, view.taps, view.steps, view.network.size
    assert play is not None and play.totals is not None
    totals = play.totals[:, 0]
    noise = play.messages[:, :, 0] - totals[:-1, None] / nodes
    mixed = totals[:-1].copy()
    for node in np.flatnonzero(taps.corrupt).tolist():
        estimates, own_mixed = surrounded(view, node)
        mixed -= own_mixed[:, 0]
        noise[:, taps.senders == node] = play.messages[:, taps.senders == node, 0] - estimates
    honest = totals - play.actions[:, :, 0].sum(axis=1)
    weighted = -np.diff(honest) / steps - slope * nodes * mixed
    change = np.diff(weighted) / (slope * nodes * view.schedule.mixing_weight)
    first = np.concatenate([[0.0], change]) / steps
    return _Echo(first[:-1], -change / steps[:-1] ** 2, (noise / steps[:, None])[:-1])


def _contrasts(
    series: Floats, noise: Floats, arcs: Indices, others: Indices, start: int
) -> tuple[Floats, Floats]:
    """The effect of the noise on each of `arcs` less that on the first, and their covariance.

    Earlier rounds and the `others` arcs only take out disturbance. The covariance is White's.
    """
    start = max(start, _LAGS, len(series) - _MOST_ROUNDS)
    others = others[: max((len(series) - start) // (8 * (_LAGS + 1)) - len(arcs), 0)]
    every = noise[:, np.concatenate([arcs, others])]
    past = np.hstack([every, series[:, None]])
    common = noise[start:, arcs].sum(axis=1, keepdims=True)
    if np.abs(common).max() < 1e-6 * np.abs(every[start:, 0]).max():  # these are all its arcs
        common = common[:, :0]
    lagged = [past[start - lag : -lag] for lag in range(1, _LAGS + 1)]
    design = np.hstack([every[start:, 1:], common, *lagged, np.ones((len(series) - start, 1))])
    lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    design /= lengths
    solver = np.linalg.pinv(design.T @ design, rcond=1e-11, hermitian=True) @ design.T
    values = solver @ series[start:]
    misses = (series[start:] - design @ values) * (1 - design.shape[1] / len(design)) ** -0.5
    wanted = slice(len(arcs) - 1)
    influence = np.vstack([0 * misses, solver[wanted] * misses / lengths[wanted, None]])
    return np.concatenate([[0.0], values[wanted] / lengths[wanted]]), influence @ influence.T


def _settled(echo: _Echo, bound: float) -> int | None:
    """The round from which no honest player seems to touch a bound, if enough rounds are left."""
    late = len(echo.second) // 2
    if echo.first[late:].std() > 0.15 * bound:  # one node's noise is at least twice this
        return None
    usual = 1.5 * np.median(np.abs(echo.second[late:]))
    start = int(np.flatnonzero(np.abs(echo.second) > 5 * usual).max(initial=0)) + 2 * _LAGS
    return max(start, late // 10) if start <= 1.5 * late else None


def _obstacle(view: View) -> str:
    assert view.play is not None
    if view.play.totals is None:
        return "it needs the running total"
    if not Form.of(view.own).quadratic_costs or view.own.facts.price_slope is None:
        return "it is written for Cournot markets with linear demand, and the swap test is not"
    if len(view.steps) < _FEWEST_ROUNDS:
        return f"it needs {_FEWEST_ROUNDS} rounds or more"
    return "" if view.schedule.noise_bound > 0 else "there is no noise to correlate"


def correlate(view: View, findings: Findings) -> None:
    """Add the differences between neighbours' quadratic costs, and who is at a bound."""
    taps = view.taps
    to_honest = ~taps.corrupt[taps.receivers] & (taps.receivers < view.network.players)
    to_honest &= taps.corrupt[taps.senders]  # it does not know the noise on a tapped link
    senders = np.flatnonzero(np.bincount(taps.senders[to_honest]) > 1)[:_MOST_SENDERS]
    obstacle = _obstacle(view) or ("" if len(senders) else _NO_PAIR)
    if obstacle:
        findings.notes.append(f"The correlation attack was not run: {obstacle}.")
        return
    echo = _echo(view, float(view.own.facts.price_slope or 0.0))
    start = None if view.several_plants else _settled(echo, view.schedule.noise_bound)
    best: dict[tuple[int, int], Difference] = {}
    for sender in senders:
        arcs = np.flatnonzero(to_honest & (taps.senders == sender))[:_MOST_NEIGHBOURS]
        others = np.flatnonzero(
            ~taps.corrupt[taps.senders] | (to_honest & (taps.senders != sender))
        )
        players, others = taps.receivers[arcs].tolist(), others[:_MOST_CONTROLS]
        if start is None:
            answers, spread = _contrasts(echo.first, echo.noise, arcs, others, len(echo.first) // 2)
            freest = int(np.argmax(answers))
            errors = np.sqrt(
                np.abs(spread.diagonal() + spread[freest, freest] - 2 * spread[freest])
            )
            deaf = answers[freest] - answers > np.maximum(0.6, 5 * errors)
            findings.at_bound += [player for k, player in enumerate(players) if deaf[k]]
            continue
        values, spread = _contrasts(echo.second, echo.noise, arcs, others, start)
        for k, player in enumerate(players[1:], 1):
            found = Difference(player, players[0], values[k] / 2, float(spread[k, k] ** 0.5 / 2))
            known = best.setdefault((player, players[0]), found)
            best[player, players[0]] = min(known, found, key=lambda one: one.standard_error)
    findings.differences = list(best.values())
    if start is None:
        findings.notes.append(
            "The correlation attack gives no differences between quadratic costs here. They are "
            "drowned while an honest player touches a bound or has several plants, or a hub is "
            "honest, or the steps are still long."
        )

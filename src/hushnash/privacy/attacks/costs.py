"""From a player's trace to its costs, using only the public form of the game.

The largest and the smallest action of a trace may be bounds, where a move says nothing exact. They
count only if one set of coefficients fits every point, and each point is borne out by the others.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.form import Form
from hushnash.games.game import Game
from hushnash.privacy.attacks.findings import Learned
from hushnash.privacy.attacks.traces import Trace
from hushnash.privacy.view.view import View

_ROUNDING = 1e-12
_PRECISION = 1e-6  # relative; a coefficient that is known less well is not reported
_APART = 1e-5  # relative; nearer points are too alike to check each other
_MOST_SAMPLES = 48

_FEW = "Too few of its actions lie inside its range to fix its costs."
_PINNED = "It sits at a bound of its range, where its actions say little of its costs."
PLANTS = "It may have several plants, so there is no one pair of coefficients to fit."
_UNFIXED = "Its actions do not fix every column of its cost."
_NO_FAMILY = "The form of its cost is not public, so there are no coefficients to fit."
_NO_SET = "The shape of its set is not public, so its actions do not give its marginal cost."
_NO_WEAR = "Too few of its slots lie between nothing and full power to fix its wear cost."


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients, their `misses` and `jacobian`, and the size of the terms in each equation."""

    values: Floats
    misses: Floats
    jacobian: Floats
    sizes: Floats

    @property
    def redundant(self) -> bool:
        """Whether the other equations predict each one, so that a wrong one would show."""
        lengths = np.maximum(np.linalg.norm(self.jacobian, axis=0), 1e-300)
        basis, singular, _ = np.linalg.svd(self.jacobian / lengths, full_matrices=False)
        return bool(np.square(basis[:, singular > 1e-8]).sum(axis=1).max() < 1 - 1e-12)

    def firm(self, error: Floats | float) -> np.ndarray | None:
        """Which coefficients the equations fix, or None if these do not solve them."""
        allowed = error + _ROUNDING * self.sizes + 1e-300
        if not (np.isfinite(self.jacobian).all() and (np.abs(self.misses) <= allowed).all()):
            return None
        weighted = self.jacobian * (allowed.min() / allowed)[:, None]
        lengths = np.linalg.norm(weighted, axis=0)
        used, firm = lengths > 0, np.zeros(len(lengths), dtype=bool)
        square = np.vstack([weighted[:, used] / lengths[used], np.zeros((used.sum(),) * 2)])
        if used.any():
            _, singular, axes = np.linalg.svd(square, full_matrices=False)
            spread = np.linalg.norm(axes / np.maximum(singular, 1e-13)[:, None], axis=0)
            firm[used] = spread <= _PRECISION * np.linalg.norm(self.sizes / allowed)
        return firm


Fitter = Callable[[Floats, Floats, Floats], list[Fit]]  # of actions, totals and marginal costs


def _linear(columns: Floats, target: Floats, sizes: Floats) -> Fit:
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    values = np.linalg.lstsq(columns / lengths, target, rcond=None)[0] / lengths
    return Fit(values, columns @ values - target, columns, sizes + np.abs(target))


def _revenue(game: Game, actions: Floats, totals: Floats) -> Floats:
    revenue = Form.of(game).marginal_revenue(actions, totals)
    assert revenue is not None
    return revenue


def _quadratic(game: Game) -> Fitter:
    def fits(actions: Floats, totals: Floats, costs: Floats) -> list[Fit]:
        price = _revenue(game, 0 * totals, totals)
        fall = np.abs(price - _revenue(game, totals, totals))
        sizes = np.abs(price) + np.maximum(fall, np.abs((game.facts.price_slope or 0.0) * totals))
        return [_linear(np.stack([2 * actions, np.ones(len(actions))], axis=1), costs, sizes)]

    return fits


def _any_form(game: Game) -> Fitter:
    """For the columns that the marginal cost uses. Several starts bring out ambiguous signs."""
    from scipy.optimize import least_squares

    names, table = Form.of(game).cost_columns, game.private_columns()
    own = np.array([table[name][0] if game.size else 2.0 for name in names])
    own = np.where(np.isfinite(own) & (own != 0), own, 2.0)

    def fits(actions: Floats, totals: Floats, costs: Floats) -> list[Fit]:
        def misses(values: Floats) -> Floats:
            marginal = Form.of(game).marginal_cost_with(
                dict(zip(names, values, strict=True)), actions, totals
            )
            return np.nan_to_num(marginal - costs, nan=1e50).clip(-1e50, 1e50)

        found = []
        for start in (own, np.ones(len(own)), -own):
            best = least_squares(
                misses, start, "3-point", x_scale="jac", ftol=1e-15, xtol=1e-15, gtol=None
            )
            sizes = np.abs(best.jac) @ np.maximum(np.abs(best.x), np.abs(own)) + np.abs(costs)
            found.append(Fit(best.x, best.fun, best.jac, sizes))
        return found

    return fits


def _distinct(rows: Indices, points: Floats) -> Indices:
    """A few of these rows, early ones mostly, whose points lie apart."""
    kept: list[int] = []
    places = np.unique(np.geomspace(1, max(len(rows), 1), 2 * _MOST_SAMPLES).round().astype(int))
    for row in rows[places[: len(rows)] - 1].tolist():
        gaps = np.abs(points[kept] - points[row]).max(axis=1, initial=0.0)
        if (gaps > _APART * np.abs(points[row]).max()).all():
            kept.append(row)
    return np.array(kept[:_MOST_SAMPLES], dtype=np.intp)


def _choices(trace: Trace, samples: Floats) -> Iterator[tuple[Indices, bool]]:
    """Sets of rows to fit, and whether each is surely free of the bounds, as the last one is."""
    before, after = trace.before[:, 0], trace.after[:, 0]
    move = np.abs(after - before)
    # Near a singular cost, gradient play shortens a long move, and makes none if g is undefined.
    cut = np.abs(move - np.maximum(np.abs(before), 1.0)) <= trace.blur
    usable = np.isfinite(samples).all(axis=1) & ~cut
    if move.any():
        usable &= move > trace.blur
    top, bottom = after >= after.max() - trace.blur, after <= after.min() + trace.blur
    for doubtful in (np.zeros_like(top), top, bottom):
        yield _distinct(np.flatnonzero(usable & ~doubtful), samples[:, :2]), False
    yield _distinct(np.flatnonzero(usable & ~top & ~bottom), samples[:, :2]), True


def _fitted(trace: Trace, samples: Floats, names: list[str], fitter: Fitter | None) -> Learned:
    for rows, sure in _choices(trace, samples):
        if fitter is None or not names or len(rows) < len(names) + (not sure):
            continue
        judged = [(fit, fit.firm(trace.error[rows])) for fit in fitter(*samples[rows].T)]
        exact = [
            (f.values, firm) for f, firm in judged if firm is not None and (sure or f.redundant)
        ]
        if exact:
            values, firm = exact[0]
            for others, _ in exact:
                firm = firm & np.isclose(values, others, rtol=_PRECISION, atol=1e-9)
            found = {name: float(values[k]) for k, name in enumerate(names) if firm[k]}
            if found:
                return Learned(coefficients=found, samples=samples[rows])
    return Learned(samples=samples[rows] if len(rows) else None)


def _pinned(trace: Trace) -> bool:
    """Whether its output ends where it stayed while the total changed. A free firm's cannot."""
    stays = (np.abs(np.hstack([trace.before, trace.after]) - trace.after[-1]) <= trace.blur).all(1)
    totals = trace.totals[stays]
    return bool(stays[-1] and np.ptp(totals) > 1e3 * _PRECISION * np.abs(totals).max())


def _firm(game: Game, trace: Trace, several_plants: bool) -> Learned:
    costs = trace.push + _revenue(game, trace.before, trace.totals)
    names, fitter = ["quadratic", "linear"], _quadratic(game)
    learned = _fitted(trace, np.hstack([trace.before, trace.totals, costs]), names, fitter)
    pinned = _pinned(trace)
    if several_plants:
        # A firm with several plants moves to where this is its marginal cost, and one with a
        # single plant moves from there. Only the second is sure to have one line for its cost.
        later = _fitted(trace, np.hstack([trace.after, trace.totals, costs]), names, fitter)
        checked = learned.samples is not None and len(learned.samples) > len(names)
        if later.coefficients or not (learned.coefficients and checked):
            moved = np.abs(trace.after - trace.before).max() > 0
            vague = moved and (later.samples is None or len(later.samples) <= len(names))
            samples = None if vague else later.samples
            return Learned(samples=samples, at_bound=pinned, lacking=_PINNED if pinned else PLANTS)
    lacking = "" if len(learned.coefficients) == len(names) else _PINNED if pinned else _FEW
    return replace(learned, at_bound=pinned, lacking=lacking)


def _wear(game: Game, trace: Trace) -> dict[str, float]:
    """In the slots where a car is free, its marginal costs differ from its pushes by one amount."""
    before, after, totals, push = (
        part[:200] for part in (trace.before, trace.after, trace.totals, trace.push)
    )
    free = (after > trace.blur) & (after < trace.after.max() - trace.blur)
    if not free.any():
        return {}

    def centred(values: Floats) -> Floats:
        means = (values * free).sum(axis=1) / np.maximum(free.sum(axis=1), 1)
        return (values - means[:, None])[free]

    (name,) = Form.of(game).cost_columns
    without, with_one = (
        Form.of(game).marginal_cost_with({name: x}, before, totals) for x in np.eye(2)[:, 1:]
    )
    target, varies = centred(push - without), np.abs(centred(before)) > trace.blur
    effect = np.where(varies, centred(with_one - without), 0.0)
    fit = _linear(effect[:, None], target, np.full(len(target), np.abs(without).max()))
    firm = fit.firm(game.dimension * np.broadcast_to(trace.error[:200, None], free.shape)[free])
    # A battery that is full or empty parts its slots, and two slots alone would not show that.
    telling = np.abs(centred(before)).max() > _APART * after.max() and free.sum(axis=1).max() > 2
    return {name: float(fit.values[0])} if firm is not None and firm[0] and telling else {}


class Reader:
    """Reads the traces of one view."""

    def __init__(self, view: View) -> None:
        self.game, self.several_plants = view.own, view.several_plants

    def __call__(self, trace: Trace | None, action: Floats) -> Learned:
        """What follows from a player's last action, and from its trace if there is one."""
        with np.errstate(all="ignore"):
            return replace(self._costs(self.game, trace, action), action=action)

    def _costs(self, game: Game, trace: Trace | None, action: Floats) -> Learned:
        if Form.of(game).windows() is not None:
            wear = {} if trace is None else _wear(game, trace)
            found = {**Form.of(game).disclosed_by(action), **wear}
            return Learned(coefficients=found, lacking="" if wear else _NO_WEAR)
        if trace is None:
            return Learned(lacking="The view gives its action, and not its marginal cost.")
        if Form.of(game).quadratic_costs:
            return _firm(game, trace, self.several_plants)
        if game.dimension > 1 or game.weighted or self.several_plants:
            return Learned(lacking=_NO_SET)
        samples, names = (
            np.hstack([trace.before, trace.totals, trace.push]),
            [*Form.of(game).cost_columns],
        )
        if not names:
            return replace(_fitted(trace, samples, [], None), lacking=_NO_FAMILY)
        learned = _fitted(trace, samples, names, _any_form(game))
        return replace(learned, lacking="" if len(learned.coefficients) == len(names) else _UNFIXED)


def best_line(game: Game, trace: Trace) -> dict[str, float]:
    """The least-squares coefficients through every point, whether or not they fit."""
    with np.errstate(all="ignore"):
        costs = trace.push + _revenue(game, trace.before, trace.totals)
    samples = np.hstack([trace.before, trace.totals, costs])
    (fit,) = _quadratic(game)(*samples[np.isfinite(samples).all(axis=1)].T)
    return dict(zip(("quadratic", "linear"), fit.values.tolist(), strict=True))

"""From the sums of a group's replies to the costs of its players, where an action is one number."""

import math
from collections.abc import Mapping

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.form import Form
from hushnash.privacy.attacks.costs import PLANTS
from hushnash.privacy.attacks.findings import Findings, Learned, Unnamed
from hushnash.privacy.attacks.sums import fit, plants, regimes
from hushnash.privacy.attacks.sums.curve import Curve, Demand
from hushnash.privacy.attacks.sums.ramps import SAME, Ramp, ramps
from hushnash.privacy.view.view import View

Fixed = list[tuple[list[int], dict[str, float]]]  # coefficients, with whose they may be

_WELL_APART = 1e-5  # relative; slopes between nearer totals are too rough for a search
_NEAR = 30.0  # times the size of a total; a search on farther ones only loses digits
_NOT_TRIED = "No costs were fitted to the sums: {}. The sums may still give some away."
_NAMEPLATES = ("lower", "upper", "plants")
_TANGLED = "the corners of the summed supply are too many, or cannot be told apart"
_IN_PART = "The sums fix only a part of its cost."


def obstacle(view: View) -> str:
    """Why no cost can be fitted to the sums of this game, if that is so."""
    if view.own.dimension > 1:
        return "the search is written for actions of one number"
    traced = view.probed and Demand.of(view.own) and view.known.keys() >= {*_NAMEPLATES}
    if view.several_plants and not traced:
        return "firms with several plants take linear demand, --probing and --known lower,upper"
    return "" if Form.of(view.own).cost_columns else "the form of the costs is not public"


def _owners(known: Mapping[str, Floats], values: Mapping[str, float], count: int) -> list[int]:
    """The players whose known columns agree with these values."""
    agree = np.ones(count, dtype=bool)
    for name in known.keys() & values.keys():
        size = np.abs(known[name][np.isfinite(known[name])]).max(initial=0.0)
        agree &= np.isclose(known[name], values[name], rtol=0, atol=10 * SAME * size)
    return np.flatnonzero(agree).tolist()


def _from_ramp(ramp: Ramp, markdown: float, count: int, known: Mapping[str, Floats]) -> Fixed:
    """The linear cost is the price at which the ramp would be at zero, so it needs `lower`."""
    values = {"quadratic": max((1 / ramp.steepness - markdown) / 2, 0.0), "height": ramp.height}
    if {"lower", "upper"} <= known.keys() and not math.isnan(ramp.height):
        known = {**known, "height": known["upper"] - known["lower"]}
    owners = _owners(known, values, count)
    lowers = np.unique(known["lower"][owners]) if "lower" in known else np.empty(0)
    if len(lowers) == 1 and math.isfinite(ramp.start):
        values["linear"] = ramp.start - lowers[0] / ramp.steepness
        owners = _owners(known, values, count)
    del values["height"]
    return [(owners, values)] if owners else []


def _in_linear_market(
    view: View, curve: Curve, market: Demand, count: int, known: Mapping[str, Floats]
) -> Fixed:
    heights = known["upper"] - known["lower"] if {"lower", "upper"} <= known.keys() else None
    found = ramps(curve, market, count, heights) if view.probed else []
    fixed = [one for ramp in found for one in _from_ramp(ramp, market.markdown, count, known)]
    if fixed or count > regimes.MOST_FIRMS or not market.markdown:
        return fixed
    near = np.abs(curve.totals) <= _NEAR * curve.scale
    curve = Curve.of(curve.totals[near], curve.sums[near], curve.scale, curve.players, _WELL_APART)
    costs = regimes.fixed_costs(curve, market.intercept, market.slope, count, known)
    rows = [{name: column[firm] for name, column in known.items()} for firm in range(count)]
    alike = [[k for k, other in enumerate(rows) if other == row] for row in rows]
    return [pair for pair in zip(alike, costs, strict=True) if pair[1]]


def _fixed(view: View, players: Indices, totals: Floats, sums: Floats) -> Fixed | str:
    """What the sums fix, by each player's place in the group, or why they were not searched."""
    game, count = view.own, len(players)
    known = {name: column[players] for name, column in view.known.items()}
    scale, market = game.facts.total_scale, Demand.of(game)
    if market is None or not (market.markdown or view.probed):
        if count > fit.MOST_PLAYERS:
            return f"the search is written for up to {fit.MOST_PLAYERS} honest players"
        scale = float(np.median(np.abs(totals))) or scale
        curve = Curve.of(totals, sums, scale, view.network.players, _WELL_APART)
        return fit.fitted_costs(game, curve, count, known)
    try:
        curve = Curve.of(totals, sums, scale, view.network.players)
        fixed = _in_linear_market(view, curve, market, count, known)
    except regimes.GaveUp:
        return "they have too many explanations to try"
    if fixed or (count <= regimes.MOST_FIRMS and market.markdown):
        return fixed
    if view.probed:
        return _TANGLED
    return f"the search is written for up to {regimes.MOST_FIRMS} honest firms"


def _of_plants(
    view: View, players: Indices, totals: Floats, sums: Floats, found: Findings
) -> Fixed | str:
    """Adds points on marginal costs, since it fixes no coefficients."""
    curve = Curve.of(totals, sums, view.own.facts.total_scale, view.network.players)
    market, known = Demand.of(view.own), (view.known[name][players] for name in _NAMEPLATES)
    assert market is not None
    costs = plants.marginal_costs(curve, market, *known)
    for place, samples in costs.items():
        found.learned[int(players[place])] = Learned(samples=samples, lacking=PLANTS)
    return [] if costs else _TANGLED


def read_costs(view: View, players: Indices, totals: Floats, sums: Floats, found: Findings) -> None:
    """Add the coefficients that a group's summed replies to these totals fix."""
    with np.errstate(all="ignore"):
        fixed: Fixed | str = obstacle(view) or []
        if not fixed and len(totals):
            given = view, players, totals, sums
            fixed = _of_plants(*given, found) if view.several_plants else _fixed(*given)
    if isinstance(fixed, str):
        if (note := _NOT_TRIED.format(fixed)) not in found.notes:
            found.notes.append(note)
        return
    sought = [name for name in Form.of(view.own).cost_columns if name not in view.known]
    for places, values in fixed:
        costs = {name: float(values[name]) for name in sought if name in values}
        if costs and len(places) == 1:
            lacking = "" if len(costs) == len(sought) else _IN_PART
            found.learned[int(players[places[0]])] = Learned(coefficients=costs, lacking=lacking)
        elif costs:
            found.unnamed.append(Unnamed(players[places].tolist(), costs))

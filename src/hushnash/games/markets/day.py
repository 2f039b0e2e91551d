"""Markets that follow one another, as a day's hours do: prices, outputs and concentration."""

from dataclasses import replace

import numpy as np

from hushnash.games.cournot.outcome import MOST_NAMED, concentration
from hushnash.games.description import Chart, Curve, Description, Standing, stairs
from hushnash.games.markets.game import Markets

_MOST_FIRMS = 6  # that one picture can tell apart


def as_a_day(game: Markets, standing: Standing, plain: Description) -> Description:
    """Lead with the price and the output in each market."""
    actions, decisions, price = standing.actions, standing.decisions, game.price(standing.total)
    mean = {name: value for name, value in plain.headline.items() if name == "mean price"}
    headline = {**mean, "highest price": price.max(), **plain.headline}
    players, coordinates, rules = dict(plain.players), {"price": price}, plain.rules
    if standing.yardstick is not None:
        coordinates["competitive price"] = game.price(standing.yardstick.total)
    coordinates["total"] = plain.coordinates["total"]
    if standing.total.sum() > 0 and players["output"].min(initial=0.0) >= 0:
        players["share (%)"] = np.round(100 * players["output"] / standing.total.sum(), 1)
    if standing.whole:
        headline["HHI"] = concentration(actions.sum(axis=1, keepdims=True))[0]
        coordinates["HHI"] = concentration(actions)
    if game.dimension > MOST_NAMED:
        ends = ((f"{each.min():.6g}", f"{each.max():.6g}") for each in (game.intercept, game.slope))
        ranges = (" to ".join(dict.fromkeys(pair)) for pair in ends)
        curve = "price = intercept - slope * total, with intercepts of {} and slopes of {}"
        rules = {"demand": curve.format(*ranges)}
    units = {"output": decisions.sum(axis=1), "least": decisions.min(1), "most": decisions.max(1)}
    day = Description(headline, players, coordinates, rules, charts_first=True, units=units)
    return replace(day, charts=[_prices(game, day), _outputs(game, standing)])


def _chart(game: Markets, caption: str, y_label: str, curves: list[Curve]) -> Chart:
    return Chart(caption, "market", y_label, curves, dict(enumerate(game.markets)))


def _prices(game: Markets, day: Description) -> Chart:
    edges, caption = stairs(game.dimension), "The price in each market"
    curves = [Curve("price", edges, day.coordinates["price"], "result")]
    if (fair := day.coordinates.get("competitive price")) is not None:
        curves.append(Curve("competitive price", edges, fair, "contrast"))
        caption += ", and what it would be if all firms took it as given"
    return _chart(game, f"{caption}.", "price", curves)


def _outputs(game: Markets, standing: Standing) -> Chart:
    """Buyers would hide the sellers below them, so with any the firms are not stacked."""
    edges, actions = stairs(game.dimension), standing.actions
    largest = np.argsort(-np.abs(actions).sum(axis=1), kind="stable")
    few = standing.whole and game.size <= _MOST_FIRMS
    named = largest if few else largest[: _MOST_FIRMS - 1]
    outputs = [(game.names[firm], actions[firm]) for firm in named]
    if not few:
        others = "all others" if game.size else "all firms"
        outputs.append((others, standing.total - actions[named].sum(axis=0)))
    stacked = actions.min(initial=0.0) >= 0
    curves = [Curve(name, edges, own, "stack" if stacked else "each") for name, own in outputs]
    return _chart(game, "Output by firm.", "output", curves)

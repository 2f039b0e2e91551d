"""The pictures of a charging game, over its slots."""

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.charging.accounts import Accounts
from hushnash.games.charging.street import Street
from hushnash.games.description import Chart, Curve, Standing

_MOST_LIMITS = 8  # that are drawn: those with the highest prices
_MOST_TICKS = 8
_TICK_MINUTES = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1440)


def _chart(street: Street, caption: str, y_label: str, *curves: tuple[str, Floats, str]) -> Chart:
    hours = np.arange(street.slots + 1, dtype=np.float64) * street.slot_hours
    stairs = [Curve(label, hours, y, role) for label, y, role in curves]  # type: ignore[arg-type]
    if street.start is None:
        return Chart(caption, "hours from the start of slot 0", y_label, stairs)
    since = f"time, from {street.start:%a} {street.start.day} {street.start:%b %Y}"
    return Chart(caption, since, y_label, stairs, _ticks(street))


def _ticks(street: Street) -> dict[float, str]:
    """Round times of day, by their hours from the start."""
    assert street.start is not None
    minutes = street.slots * street.slot_hours * 60
    step = next((m for m in _TICK_MINUTES if minutes <= m * _MOST_TICKS), _TICK_MINUTES[-1])
    first = -(street.start.hour * 60 + street.start.minute) % step
    form = "%H:%M" if minutes <= 24 * 60 else "%a %H:%M" if minutes <= 7 * 24 * 60 else "%d %b"
    places = (np.arange(first, minutes + 0.5, step) / 60).tolist()
    return {hour: f"{street.time_of_slot(hour / street.slot_hours):{form}}" for hour in places}


def limit_charts(standing: Standing, at_once: Accounts) -> list[Chart]:
    """The usage of each limit that holds slot by slot, where it is known."""
    game, limits = at_once.game, at_once.game.limits
    usage = dict(standing.usage)
    for part in limits.parts:
        if part.factor is not None:  # anyone can work this out from the total
            usage.setdefault(part.name, part.sign * part.factor * standing.total)
    parts = [part for part in limits.parts if part.name in usage and not part.summed]
    if len(parts) > _MOST_LIMITS:
        parts.sort(key=lambda part: -np.abs(standing.multipliers[part.name]).max())
    before = limits.stated(limits.used(at_once.draws, game.owner).sum(axis=0))
    charts = []
    for part in parts[:_MOST_LIMITS]:
        curves = [("as planned", np.atleast_1d(usage[part.name]), "result")]
        if standing.whole:
            curves.append(("charging on arrival", np.atleast_1d(before[part.name]), "contrast"))
        curves.append((part.sense.replace("_", " "), part.sign * part.bounds, "limit"))
        caption = f"The load against the limit {part.name!r}."
        charts.append(_chart(game.street, caption, "load (kW)", *curves))
    return charts


def load_chart(standing: Standing, at_once: Accounts, who: str) -> Chart:
    """`who` is the word for a player."""
    game, base = at_once.game, at_once.game.street.base_load
    curves = [("base load", base, "background")] * bool(base.any() or who == "car")
    if standing.whole:
        curves.append(("charging on arrival", base + at_once.draws.sum(axis=0), "contrast"))
    chose = "as the fleet chose" if who == "car" else "as planned"
    curves.append((chose, base + standing.total, "result"))
    if game.size and not standing.whole:
        own = f"this {who}" if game.size == 1 else f"these {who}s"
        curves.append((f"with {own} alone", base + standing.actions.sum(axis=0), "own"))
    return _chart(game.street, "The load on the feeder.", "load (kW)", *curves)


def own_charts(accounts: Accounts) -> list[Chart]:
    """One household's devices, and the prices that it planned for."""
    game = accounts.game
    street, devices, meters = game.street, game.devices, game.meters
    curves = [("own load", meters.load[0], "background")] * bool(meters.load.any())
    for unit, powers in zip(devices.units or [""], accounts.powers, strict=True):
        curves += [(unit or "device", powers, "each")] * bool(powers.any())
    curves += [("solar", -meters.solar[0], "each")] * bool(meters.solar.any())
    curves += [("at the meter", accounts.draws[0], "own")] * (len(curves) != 1)
    price = street.price(accounts.total)
    charged = price + np.ravel(game.limits.charge(accounts.multipliers)) / street.slot_hours
    prices = [("a kWh drawn", price, "result")]
    prices += [("with limits", charged, "contrast")] * bool((charged != price).any())
    prices += [("a kWh sent out", price - street.spread, "own")] * bool(street.spread.any())
    return [
        _chart(street, "What each device draws. Below 0, power is given.", "power (kW)", *curves),
        _chart(street, "The prices for this player.", "price", *prices),
    ]

"""The game of a file's keys and rows: a plain fleet where that is enough, and else whole homes."""

from dataclasses import replace
from typing import Any

import numpy as np

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError, RowError
from hushnash.games.charging.devices import Devices
from hushnash.games.charging.game import Charging
from hushnash.games.charging.meters import Meters
from hushnash.games.charging.street import MOST_SLOTS, Street
from hushnash.games.game import Game
from hushnash.games.kind import Rows, Values
from hushnash.games.limits import Limit, Public

MAX_CAR_SLOTS = 200_000_000
_ON_THE_EDGE = 1e-6  # of a slot: the rounding of a time that is that of a slot's start
_DEFAULTS = {"discharge_power": 0.0, "battery": np.inf, "initial": 0.0, "reserve": 0.0}
_OF_HOMES = {"efficiency": 1.0, "value": np.inf}
_WRAPPED = (
    "The stay of {name!r} wraps past the last slot, and {key} is that of {day} alone. So its "
    "morning is priced by the morning before it arrives. To plan one night at its own prices, "
    "give `start` in [game], with `format = 3`."
)


def game_of(values: Values, rows: Rows, limits: list[Limit]) -> Game:
    street = _street(values)
    if len(rows.players) * street.slots > MAX_CAR_SLOTS:
        raise InputError(f"cars times slots is past the limit of {MAX_CAR_SLOTS:,}")
    columns, price_taking = _device_columns(rows, street), values.get("price_taking", False)
    game: Any
    if _is_plain(rows, street):
        keys = {**street.public_numbers(), **columns, "price_taking": price_taking}
        game = Charging(**keys, players=rows.players, limits=limits).among(rows.format >= 3)
    else:
        from hushnash.games.charging.homes import Homes

        for name, default in _OF_HOMES.items():
            columns[name] = _filled(rows, name, default)
        devices = Devices(street, _DEFAULTS | columns, rows.players, rows.units)
        limits = [_of_homes(limit, devices) for limit in limits]
        game = Homes(devices, _meters(rows, devices), limits, price_taking)
        game.require_feasible()
    first, last = game.devices.windows.T
    for row in np.flatnonzero(first > last)[:1]:
        name, days = rows.players[row], list(rows.price_days.items())[:1]
        game.warnings = tuple(_WRAPPED.format(name=name, key=key, day=day) for key, day in days)
    return game


def _is_plain(rows: Rows, street: Street) -> bool:
    """Whether the closed forms of `Charging` will do."""
    given = (~np.isnan(rows.numbers.get(name, np.nan)) for name in (*_OF_HOMES, "fuse"))
    profiles = any(each is not None for column in rows.profiles.values() for each in column)
    homes = rows.units is not None or profiles or any(np.any(cells) for cells in given)
    return street.slope > 0 and street.export_price is None and not homes


def _street(values: Values) -> Street:
    names = ("base_load", "intercept", "export_price")
    lengths = {name: len(values[name]) for name in names if isinstance(values.get(name), list)}
    slots = values.get("slots", next(iter(lengths.values()), None))
    if slots is None:
        raise InputError("slots is missing, and no list or file gives their number.")
    if "slots" in values and not 1 <= slots <= MOST_SLOTS:
        raise InputError(f"slots must be from 1 to {MOST_SLOTS:,}, not {slots:,}.")
    for name, length in lengths.items():
        if "slots" in values and length != slots:
            raise InputError(
                f"{name} has {length:,} numbers, and slots is {slots:,}. Give one a slot."
            )
    base_load = values.get("base_load", 0.0)
    return Street.checked(
        values["slot_hours"],
        base_load if "base_load" in lengths else np.full(slots, base_load),
        *(values.get(name) for name in ("intercept", "slope", "export_price", "start")),  # type: ignore[arg-type]
    )


def _filled(rows: Rows, name: str, default: Floats | float) -> Floats:
    cells = rows.numbers.get(name, np.full(len(rows.players), np.nan))
    return np.where(np.isnan(cells), default, cells)


def _refuse(rows: Rows, faulty: Flags, cause: str) -> None:
    if faulty.any():
        row = int(np.argmax(faulty))
        raise RowError(f"Player {rows.players[row]!r}: {cause}", row)


def _device_columns(rows: Rows, street: Street) -> dict[str, Any]:
    """With each stay as a window: the whole slots within it. Without one, a device is idle."""
    columns = {name: rows.numbers[name] for name in ("wear", *_DEFAULTS) if name in rows.numbers}
    energy, power = (_filled(rows, name, np.nan) for name in ("energy", "max_power"))
    gives = _filled(rows, "discharge_power", 0.0) > 0
    _refuse(rows, np.isnan(energy) & (power > 0) & ~gives, "energy is missing. Give the kWh.")
    _refuse(rows, np.isnan(power) & ((energy > 0) | gives), "max_power is missing. Give the kW.")
    energy, power = _filled(rows, "energy", 0.0), _filled(rows, "max_power", 0.0)
    arrival, departure = (_filled(rows, name, np.nan) for name in ("arrival", "departure"))
    for time, slot in (("arrival", "first_slot"), ("departure", "last_slot")):
        both = ~np.isnan(_filled(rows, time, np.nan) + _filled(rows, slot, np.nan))
        _refuse(rows, both, f"it has both {time} and {slot}. Keep one.")
    first = _filled(rows, "first_slot", np.fmax(np.ceil(arrival - _ON_THE_EDGE), 0))
    last = _filled(rows, "last_slot", np.fmin(np.floor(departure + _ON_THE_EDGE), street.slots) - 1)
    away = (first > last) & ~(np.isnan(arrival) & np.isnan(departure))
    if away.any():
        edges = (f"{street.time_of_slot(slot):%Y-%m-%d %H:%M}" for slot in (0, street.slots))
        _refuse(
            rows,
            away & (energy != 0) & (np.isinf(_filled(rows, "value", np.inf)) | (energy < 0)),
            f"its stay holds no whole slot from {' to '.join(edges)}. Correct its times, make its "
            "energy 0, or give it a `value`, which lets it go short.",
        )
        first, last, power = first * ~away, last * ~away, power * ~away
        columns["discharge_power"] = _filled(rows, "discharge_power", 0.0) * ~away
    return columns | {"energy": energy, "max_power": power, "first_slot": first, "last_slot": last}


def _by_home(devices: Devices, cells: Floats, given: Flags, what: str) -> tuple[Indices, Floats]:
    """The homes that give a value on some of their rows, and that value."""
    rows = np.flatnonzero(given)
    homes, firsts, place = np.unique(devices.owner[rows], return_index=True, return_inverse=True)
    differs = np.zeros(devices.rows, dtype=bool)
    differs[rows] = (cells[rows] != cells[rows[firsts]][place]).any(axis=1)
    cause = f"{what} is the whole home's, and differs from an earlier row's. Give it on one row."
    devices.refuse_home(differs, lambda row: cause)
    return homes, cells[rows[firsts]]


def _meters(rows: Rows, devices: Devices) -> Meters:
    count, slots = len(set(rows.players)), devices.street.slots
    profiles = {name: np.zeros((count, slots)) for name in ("load", "solar")}
    for name, column in rows.profiles.items():
        cells = np.array([np.zeros(slots) if each is None else each for each in column])
        given = np.array([each is not None for each in column], dtype=bool)
        homes, found = _by_home(devices, cells.reshape(-1, slots), given, name)
        profiles[name][homes] = found
    fuses, fuse = _filled(rows, "fuse", np.nan), np.full((count, 1), np.inf)
    devices.refuse_home(fuses <= 0, lambda row: f"fuse is {fuses[row]:g}. It must be above 0 kW.")
    homes, found = _by_home(devices, fuses[:, None], ~np.isnan(fuses), "fuse")
    fuse[homes] = found
    return Meters(profiles["load"], profiles["solar"], fuse)


def _of_homes(limit: Limit, devices: Devices) -> Limit:
    """A limit's x is a home's net draw, so each home has one usage."""
    what, every = f"the usage of the limit {limit.name!r}", np.ones(devices.rows, dtype=bool)
    usage, offset = (
        term if isinstance(term, Public) else _by_home(devices, np.c_[term], every, what)[1][:, 0]
        for term in (limit.usage, limit.offset)
    )
    return replace(limit, usage=usage, offset=offset)

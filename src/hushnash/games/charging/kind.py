"""`kind = "charging"` in a game file: cars, and batteries that also discharge."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

from hushnash.errors import InputError
from hushnash.games.kind import PRICE_TAKING, Column, Key, Kind, Rows, Starter, Values

if TYPE_CHECKING:
    from hushnash.games.game import Game
    from hushnash.games.limits import Limit

_CHARGING = Starter(
    about="""\
# Cars spread their charging over a day, and a slot's price rises with its load.
# A car needs energy (kWh), at up to max_power (kW), from first_slot to last_slot inclusive.
# Slots count from 0, and a window wraps past midnight when last_slot < first_slot.
""",
    game="""\
[game]
kind = "charging"
slot_hours = 2
base_load = [22, 18, 17, 24, 33, 35, 36, 34, 40, 52, 47, 32]    # kW a slot, or a file's name
intercept = 0.10           # price per kWh = intercept + slope * (base load + the cars' load)
slope = 0.004

# A limit that all share: the cars' load in each slot is at most at_most (a number or a list).
# [[game.limits]]
# name = "feeder"
# usage = "x"
# at_most = 9
""",
    players="""\
player,energy,max_power,first_slot,last_slot,wear
commuter,24,7.4,9,2,0.002
van,40,11,10,3,0.001
taxi,30,11,1,4,0.002
office,12,3.7,4,8,0.003
visitor,8,7.4,6,9,0.002
""",
)

_BATTERIES = Starter(
    about="""\
# Cars and home batteries charge when power is cheap, and may sell it back when it is dear.
# Each draws up to max_power and gives up to discharge_power (kW), from first_slot to last_slot.
# Its stored energy starts at initial, stays between reserve and battery, and ends energy higher.
""",
    game="""\
[game]
kind = "charging"
slot_hours = 2
base_load = [22, 18, 17, 24, 33, 35, 36, 34, 40, 52, 47, 32]    # kW a slot, or a file's name
intercept = "tariff.csv"   # price per kWh = the slot's tariff + slope * (base load + their load)
slope = 0.004
# price_taking = true      # if each ignores its own effect on the price

# A limit that all share, with at_most, at_least or equals: here, on what they feed back.
# [[game.limits]]
# name = "export"
# usage = "x"
# at_least = -6
""",
    players="""\
player,energy,max_power,discharge_power,first_slot,last_slot,battery,initial,reserve,wear
commuter,24,7.4,7.4,9,2,60,25,15,0.004
van,40,11,0,10,3,75,20,0,0.001
cottage,0,3,3,0,11,10,4,1,0.005
bakery,0,5,5,0,11,14,7,2,0.004
office,12,3.7,3.7,4,8,40,16,10,0.003
""",
    format=2,
    files={
        "tariff.csv": "slot,tariff\n"
        + "".join(
            f"{slot},{tariff}\n"
            for slot, tariff in enumerate([0.06] * 3 + [0.12] * 5 + [0.2] * 3 + [0.12])
        )
    },
)

MAX_CAR_SLOTS = 200_000_000


class ChargingKind(Kind):
    keys: ClassVar = {
        "slot_hours": Key(float),
        "base_load": Key(list[float] | str, file="loads"),
        "intercept": Key(
            float | list[float] | str,
            format=lambda value: 1 if isinstance(value, float) else 2,
            file="prices",
        ),
        "slope": Key(float),
        **PRICE_TAKING,
    }
    columns: ClassVar = {
        "energy": Column(unit="kWh"),
        "max_power": Column(unit="kW"),
        "first_slot": Column(),
        "last_slot": Column(),
        "wear": Column(0.0),
        "discharge_power": Column(0.0, "kW", format=2),
        "battery": Column(math.inf, "kWh", format=2),
        "initial": Column(0.0, "kWh", format=2),
        "reserve": Column(0.0, "kWh", format=2),
    }
    starters: ClassVar = {"charging": _CHARGING, "batteries": _BATTERIES}

    def build(self, values: Values, rows: Rows, limits: list[Limit]) -> Game:
        from hushnash.games.charging.game import Charging

        if len(rows.players) * len(values["base_load"]) > MAX_CAR_SLOTS:
            raise InputError(f"cars times slots is past the limit of {MAX_CAR_SLOTS:,}")
        keys: dict[str, Any] = {**values, **rows.numbers}
        return Charging(**keys, players=rows.players, limits=limits)


KIND = ChargingKind()

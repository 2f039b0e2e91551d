"""A small example of each kind of game, to edit into one's own."""

from __future__ import annotations

from pathlib import Path

from hushnash.errors import InputError, suggestion
from hushnash.files.atomic import PathLike, refuse_existing, write_text

_HEAD = """\
format = 1
players = "players.csv"    # CSV, TSV or xlsx; paths are relative to this file
"""

_NETWORK = """
# Who talks to whom. The default stays connected when any two players are removed.
# [network]
# file = "links.csv"       # a table with the header from,to; or kind = "ring", "complete", ...
"""

_COURNOT = """\
# Firms choose outputs x, and the price falls as the total rises.
# A row of the table is a plant that costs quadratic * x^2 + linear * x, for lower <= x <= upper.
# Rows with the same player and a different unit are one firm's plants.
{head}
[game]
kind = "cournot"
intercept = 100            # price = intercept - slope * total
slope = 0.5

# A limit that all share: the sum of usage over the rows is at most at_most.
# [[game.limits]]
# name = "emissions"
# usage = "intensity * x"
# at_most = 60
"""

_COURNOT_PLAYERS = """\
player,unit,quadratic,linear,lower,upper,intensity
north,coal,0.10,18,0,60,0.9
north,gas,0.15,24,0,40,0.4
south,gas,0.12,22,0,50,0.4
east,hydro,0.02,5,0,25,0
west,oil,0.20,35,0,30,0.7
harbour,gas,0.16,26,5,inf,0.4
"""

_FORMULA = """\
# Each player chooses x, for lower <= x <= upper, to make its cost least.
# Here herders share a pasture, whose yield falls as the total herd grows.
{head}
[game]
kind = "formula"
# In x, total, the constants and the table's columns, with + - * / ^ exp log sqrt.
cost = "upkeep * x + effort * x^2 - value * x * (1 - total / capacity)"
constants = {{ value = 50, capacity = 200 }}

# A limit that all share: the sum of usage over the players is at most at_most.
# [[game.limits]]
# name = "water"
# usage = "2 * x"
# at_most = 150
"""

_FORMULA_PLAYERS = """\
player,upkeep,effort,lower,upper
north,8,0.10,0,inf
south,10,0.05,0,inf
east,12,0.08,0,15
west,9,0.20,0,inf
hill,15,0.04,2,inf
"""

_CHARGING = """\
# Cars spread their charging over a day, and a slot's price rises with its load.
# A car needs energy (kWh), at up to max_power (kW), from first_slot to last_slot inclusive.
# Slots count from 0, and a window wraps past midnight when last_slot < first_slot.
{head}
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
"""

_CHARGING_PLAYERS = """\
player,energy,max_power,first_slot,last_slot,wear
commuter,24,7.4,9,2,0.002
van,40,11,10,3,0.001
taxi,30,11,1,4,0.002
office,12,3.7,4,8,0.003
visitor,8,7.4,6,9,0.002
"""

_STARTERS = {
    "cournot": (_COURNOT, _COURNOT_PLAYERS),
    "formula": (_FORMULA, _FORMULA_PLAYERS),
    "charging": (_CHARGING, _CHARGING_PLAYERS),
}


def write_starter(kind: str, folder: PathLike) -> list[Path]:
    """Write game.toml and players.csv into `folder`, replacing neither, and return their paths."""
    if kind not in _STARTERS:
        raise InputError(f"unknown kind of game {kind!r}. {suggestion(kind.lower(), _STARTERS)}")
    game, players = _STARTERS[kind]
    files = {
        Path(folder, "game.toml"): game.format(head=_HEAD) + _NETWORK,
        Path(folder, "players.csv"): players,
    }
    refuse_existing(files)
    for path, text in files.items():
        write_text(path, text, overwrite=False)
    return list(files)

"""Writes the made-up evening fleets in this folder: python studies/fleets/make.py

The base load and the price's slope are in proportion to the fleet, so only the noise's share of the
load changes with its size.
"""

from pathlib import Path

import numpy as np

SIZES = (100, 300, 1_000, 3_000, 10_000)
HOURS = np.arange(24)
HOUSEHOLD = 0.9 + 0.5 * np.exp(-(((HOURS - 19) / 3) ** 2)) - 0.4 * np.exp(-(((HOURS - 3) / 3) ** 2))
FEEDER = 1.05  # kW a car; the equilibrium without it peaks at 1.35


def write_cars(path: Path, cars: int) -> None:
    draw = np.random.default_rng(cars)
    columns = {
        "player": np.arange(1, cars + 1),
        "energy": draw.integers(5, 26, cars),
        "max_power": draw.choice([3.7, 7.4, 11], cars),
        "first_slot": draw.integers(16, 23, cars),
        "last_slot": draw.integers(5, 9, cars),
        "wear": draw.integers(1, 6, cars) / 1000,
    }
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%g", ",", header=",".join(columns), comments="")


def game(cars: int) -> str:
    return (
        f'players = "{cars}.csv"\n\n[network]\nhubs = ["north", "south"]\n\n[game]\n'
        f'kind = "charging"\nslot_hours = 1\nintercept = 0.1\nslope = {0.1 / cars:.4g}\n'
        f"base_load = {np.rint(cars * HOUSEHOLD).astype(int).tolist()}\n"
    )


if __name__ == "__main__":
    folder = Path(__file__).parent
    for cars in SIZES:
        write_cars(folder / f"{cars}.csv", cars)
        (folder / f"{cars}.toml").write_text(game(cars))
    limit = f'[[game.limits]]\nname = "feeder"\nusage = "x"\nat_most = {FEEDER * SIZES[-1]:g}\n'
    (folder / "feeder.toml").write_text(f"{game(SIZES[-1])}\n{limit}")

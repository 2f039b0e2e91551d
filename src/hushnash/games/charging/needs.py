"""Refusing a car whose need cannot be met, with the cause."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.columns import Columns

_ROUNDING = 1e-9  # of an energy: a need that fills its window exactly is not refused


def require_sensible(cars: Columns, slots: int) -> None:
    """Each column by itself."""
    energy = cars["energy"]
    cars.refuse(
        (energy < 0) & (cars["discharge_power"] == 0),
        lambda row: f"energy is {energy[row, 0]:g}. It must be 0 or more, unless it can discharge.",
    )

    def require(name: str, faulty: Callable[[Floats], np.ndarray], rule: str) -> None:
        cars.refuse(faulty(cars[name]), lambda row: f"{name} is {cars[name][row, 0]:g}{rule}")

    for name in ("max_power", "discharge_power", "battery", "initial", "reserve", "wear"):
        why = ", so the cost is not convex" if name == "wear" else ""
        require(name, lambda column: column < 0, f"{why}. It must be 0 or more.")
    for name in ("first_slot", "last_slot"):
        require(
            name,
            lambda column: (column != np.floor(column)) | (column < 0) | (column >= slots),
            f", and must be a whole number from 0 to {slots - 1}.",
        )


def require_reachable(cars: Columns, most: Floats, least: Floats) -> None:
    """`most` and `least` are the energies that a car's window and powers allow.

    If a car starts and ends within its battery's range, a steady power keeps it there.
    """
    energy, battery = cars["energy"], cars["battery"]
    initial, reserve = cars["initial"], cars["reserve"]
    final, slack = initial + energy, _ROUNDING * (initial + np.abs(energy))

    def refuse(faulty: np.ndarray, cause: str, *amounts: Floats) -> None:
        cars.refuse(faulty, lambda row: cause.format(*(f"{a[row, 0]:g} kWh" for a in amounts)))

    cause = "it needs {}, but its window and max_power allow at most {}. "
    remedy = "Lower its energy, widen its window or raise its power."
    refuse(energy > most * (1 + _ROUNDING), cause + remedy, energy, most)
    cause = "it must give back {}, but its window and discharge_power allow at most {}. "
    remedy = "Raise its energy, widen its window or raise its discharge_power."
    refuse(energy < least * (1 + _ROUNDING), cause + remedy, -energy, -least)
    cause = "its reserve of {} is more than its battery of {}. Correct one of them."
    refuse(reserve > battery, cause, reserve, battery)
    cause = "its initial {} is more than its battery of {}. Both are in kWh; correct one of them."
    refuse(initial > battery, cause, initial, battery)
    cause = "its initial {} is below its reserve of {}. Raise initial, or lower the reserve."
    refuse(initial < reserve, cause, initial, reserve)
    cause = "it starts with {} and needs {} more, but its battery holds {}. Lower its energy."
    refuse(final > battery + slack, cause, initial, energy, battery)
    cause = "it starts with {} and must give back {}, which leaves less than its reserve of {}. "
    refuse(final < reserve - slack, cause + "Raise its energy.", initial, -energy, reserve)

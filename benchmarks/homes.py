"""A street of whole homes behind nested feeders, over a day of quarter hours.

`run` times masked in the simulator beside two central solvers at their defaults. `live` times vault
over mutual TLS on loopback, from launching the processes until the last has ended. Errors are from
a tight solve by Clarabel, untimed.

    python -m benchmarks.homes run|live [HOMES] | seeded [STREETS]
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import hushnash as hn
from benchmarks.measure import PATIENCE, measure
from benchmarks.night import play_words, side_by_side
from hushnash.api.networked import reserved_ports
from hushnash.files.game.game_file import load_parts
from hushnash.files.market.trial import listeners, nodes_of, write_trial
from tests import streets

SLOTS, OPERATORS = 96, 3
HUBS = ["left", "right", "dealer"]


@cache
def _street(homes: int) -> dict[str, Any]:
    return streets.street(homes, SLOTS, room=2.0)


@cache
def _exact(homes: int) -> np.ndarray:
    return streets.central(_street(homes), **streets.TIGHT)[0]


def _game(street: dict[str, Any]) -> hn.Game:
    with tempfile.TemporaryDirectory(prefix="hushnash-") as folder:
        return hn.load(streets.write(street, Path(folder)))[0]


def _problem(homes: int) -> dict[str, Any]:
    return {"street": _street(homes), "game": _game(_street(homes))}


def _masked(data: dict[str, Any]) -> tuple[np.ndarray, int]:
    """On a copy of the game, which has kept nothing from an earlier run."""
    result = hn.solve(data["game"].select(np.arange(data["game"].size)), seed=0)
    assert result.converged
    return result.actions, result.rounds


def _central(data: dict[str, Any], solver: str) -> tuple[np.ndarray, int]:
    draws, _, _, problem = streets.central(data["street"], solver)
    return draws, problem.solver_stats.num_iters


def run(homes: int = 300) -> Iterator[dict[str, str]]:
    others = {
        f"cvxpy + {name}": partial(_central, solver=name.upper()) for name in ("Clarabel", "OSQP")
    }
    for name, solver in {"masked": _masked, **others}.items():
        row = {"homes": f"{homes:,}", "solver": name, "seconds": f"no answer in {PATIENCE}"}
        row |= dict.fromkeys(("largest error (kW)", "peak GB", "rounds or steps"), "")
        if found := measure(solver, _problem, homes, min(homes, 20)):
            error = np.abs(found.actions - _exact(homes)).max()
            cells = (
                f"{found.seconds:.3g}",
                f"{error:.0e}",
                f"{found.gigabytes:.2f}",
                str(found.count),
            )
            row |= dict(zip(list(row)[2:], cells, strict=True))
        yield row


def seeded(count: int = 40, under_vault: int = 8) -> Iterator[dict[str, str]]:
    """Streets of 5 to 30 homes over 24 slots. All have some wear, so their answers are unique."""
    for protocol, seeds in ((hn.Masked(), count), (hn.Vault(), min(count, under_vault))):
        rounds, errors, excesses = [], [], []
        for seed in range(seeds):
            slope, room = [0.02, 0.002, 0][seed % 3], [1.3, 2.2][seed % 2]
            keys = {"slope": slope, "room": room, "dated": seed % 4 < 3, "feeders": seed % 5}
            street = streets.street(5 + 7 * seed % 26, 24, seed, **keys)
            load = streets.central(street, **streets.TIGHT)[0].sum(axis=0)
            result = hn.solve(_game(street), protocol=protocol, seed=0)
            if result.converged:
                rounds.append(result.rounds)
                errors.append(np.abs(result.total - load).max() / np.abs(load).max())
                excesses.append(_excess(street, result.actions))
        yield {
            "protocol": protocol.name,
            "converged": f"{len(rounds)} of {seeds}",
            "most rounds": f"{max(rounds):,}",
            "load's worst error": f"{max(errors):.0e}",
            "most over a limit (kW)": f"{max(excesses):.0e}",
        }


def _excess(street: dict[str, Any], draws: np.ndarray) -> float:
    return float(
        max((on @ draws - bound).max() for on, bound in street["limits"].values() if on.any())
    )


def live(homes: int = 300) -> Iterator[dict[str, str]]:
    """Three hubs are the committee, and operators hand in a deposit for each of their homes."""
    street = _street(homes)
    for device in street["devices"]:
        device["operator"] = f"operator{device['home'] % OPERATORS}"
    with tempfile.TemporaryDirectory(prefix="hushnash-") as folder:
        path = streets.write(street, Path(folder))
        path.write_text(f"{path.read_text()}\n[network]\nhubs = {HUBS}\n")
        loaded = load_parts(path)
        protocol = hn.Vault().fitted(loaded.game)
        with reserved_ports(len(listeners(nodes_of(loaded, "operator")[0]))) as ports:
            parts = write_trial(loaded, protocol, folder, ports, operators="operator")
            seconds, ends = side_by_side([play_words(part, "--timeout", "600") for part in parts])
    result, exact = ends[0].report, _exact(homes).sum(axis=0)
    row = {"homes": f"{homes:,}", "seconds": f"{seconds:.0f}", "steps": str(result["rounds"])}
    row["a server's peak MB"] = f"{max(end.megabytes for end in ends[OPERATORS:]):.0f}"
    if not result["converged"]:
        yield row | {"load's error": "not converged", "most over a limit (kW)": ""}
        return
    actions = {name: action for end in ends for name, action in end.report["actions"].items()}
    draws = np.array([actions[name] for name in loaded.game.names])
    error = np.abs(draws.sum(axis=0) - exact).max() / np.abs(exact).max()
    excess = _excess(street, draws)
    yield row | {"load's error": f"{error:.0e}", "most over a limit (kW)": f"{excess:.0e}"}


if __name__ == "__main__":
    for each in globals()[sys.argv[1]](*map(int, sys.argv[2:])):
        print(json.dumps(each, indent=1))

"""`vault` on real nodes over TLS, with three hubs as its committee; and SPU on the same steps.

Each firm has a process, and a fleet has three operators. A time is the slowest node's, from writing
its deposit to checking its action, among nodes that are already connected.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import hushnash as hn
from benchmarks.isolated import ENV, isolated, reports_of, require_isolation
from benchmarks.relay import BEHIND, start_relays
from hushnash.protocols.vault.geometry import RELAXATION, Geometry
from tests import oracles

HUBS = ["first", "second", "dealer"]
_FIRST_PORT = 21_000
_HERE = Path(__file__).parent
Written = tuple[dict[str, Any], dict[str, Any]]  # a [game] section, and the players' columns


def run() -> list[dict[str, str]]:
    return isolated("benchmarks.vault", mpyc=False)


def capped_market() -> Written:
    """Ten firms with two plants each, whose costs are linear, under a cap that binds."""
    draw = np.random.default_rng(0)
    plants = {"player": np.arange(20) // 2, "unit": np.arange(20), "co2": draw.uniform(0, 1, 20)}
    plants |= {"linear": draw.uniform(5, 80, 20), "upper": draw.uniform(50, 800, 20)}
    plants |= {"quadratic": np.zeros(20)}
    cap = {"name": "cap", "usage": "co2 * x", "at_most": 800.0}
    return {"kind": "cournot", "intercept": 300.0, "slope": 0.08, "limits": [cap]}, plants


def fleet(cars: int, slots: int) -> Written:
    """Cars behind a feeder that binds in the night."""
    data = oracles.fleet(cars, slots=slots)
    rules = {key: np.asarray(data.pop(key)).tolist() for key in ("base_load", "intercept", "slope")}
    feeder = {"name": "feeder", "usage": "x", "at_most": 1.3 * cars}
    data |= {"energy": data["energy"] * 24 / slots, "player": np.arange(cars)}
    game = {"kind": "charging", "slot_hours": 24 / slots, **rules, "limits": [feeder]}
    return game, data | {"site": [f"site{car % 3}" for car in range(cars)]}


def _write(folder: Path, written: Written) -> Path:
    game, columns = written
    with open(folder / "players.csv", "w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    content = {"format": 3, "players": "players.csv", "game": game, "network": {"hubs": HUBS}}
    (folder / "game.toml").write_text(tomli_w.dumps(content))
    return folder / "game.toml"


def _nodes(folder: Path, first: int, behind: int, operators: bool) -> Iterator[list[str]]:
    split = ["split", "game.toml", "--out", ".", "--protocol", "vault", "--base-port", str(first)]
    command = [sys.executable, "-m", "hushnash", *split, *["--operators", "site"] * operators]
    subprocess.run(command, cwd=folder, env=ENV, capture_output=True, check=True)
    market = tomllib.loads((folder / "market.toml").read_text())
    for node in (node for key in ("hubs", "players", "operators") for node in market.get(key, [])):
        port = int(node["address"].split(":")[1]) + behind if "address" in node else None
        words = [folder, node["name"], *([f"127.0.0.1:{port}"] if port else [])]
        yield [sys.executable, str(_HERE / "vault_node.py"), *map(str, words)]


def _error(total: Any, exact: Any) -> str:
    return f"{np.abs(np.subtract(total, exact)).max() / np.abs(exact).max():.0e}"


def _spu(folder: Path, game: hn.Game, steps: int, protocol: str) -> dict[str, Any] | None:
    """The same maps, at the base penalty alone, in units of a kW."""
    terms = hn.Vault().fitted(game).terms(game)
    programme, geometry = terms.programme, Geometry(terms, game.size)
    (of_mean,), constant = geometry.of_mean(geometry.penalty)
    of_mean[:, : geometry.rows] /= geometry.to_mean
    curvature = (programme.quadratic / terms.unit("quadratic"))[:, geometry.entries]
    np.savez(
        folder / "steps.npz",
        gains=1 / (1 + curvature * geometry.size**2 / geometry.penalty),
        lower=programme.lower[:, geometry.entries],
        upper=programme.upper[:, geometry.entries],
        bounds=game.limits.bounds / game.size,
        projection=RELAXATION
        * (np.eye(geometry.rows) - geometry.correction @ geometry.equations.dense()),
        of_mean=RELAXATION * of_mean,
        constant=RELAXATION * constant * terms.largest,
        relaxation=RELAXATION,
        total=geometry.shared[: game.dimension],
        steps=steps,
    )
    python = os.environ.get("SPU_PYTHON", sys.executable)
    words = [python, str(_HERE / "vault_spu.py"), str(folder / "steps.npz"), protocol]
    done = subprocess.run(words, capture_output=True, text=True, env=ENV | {"PYTHONPATH": ""})
    return None if done.returncode else json.loads(done.stdout.splitlines()[-1])


def _rows(
    title: str, written: Written, first: int, round_trip: float = 0.0, spu: bool = False
) -> Iterator[dict[str, str]]:
    """Errors are from `masked`, which is exact to rounding."""
    if round_trip:
        start_relays(range(first, first + 20), round_trip / 2)
    with tempfile.TemporaryDirectory() as name:
        folder, operators = Path(name), "site" in written[1]
        game, _ = hn.load(_write(folder, written))
        reports = reports_of(list(_nodes(folder, first, BEHIND * bool(round_trip), operators)))
        server, dealer, exact = reports[1], reports[2], hn.solve(game).total
        row = {
            "game": title,
            "seconds": f"{max(report['seconds'] for report in reports):.3g}",
            "members' processor seconds": ", ".join(f"{r['processor']:.3g}" for r in reports[:3]),
            "steps": f"{server['rounds']:,}" + " (not converged)" * (not server["converged"]),
            "error of the total": _error(server["total"], exact) if server["converged"] else "",
            "one-way trips": f"{server['trips']:,}",
            "MB from a server": f"{server['bytes'] / 1e6:,.0f}",
            "MB from the dealer": f"{dealer['bytes'] / 1e6:,.0f}",
            "a member's peak GB": f"{max(report['peak'] for report in reports[:3]) / 1e9:.2f}",
        }
        yield row
        for protocol in ("SEMI2K", "ABY3") if spu else ():
            found = _spu(folder, game, server["rounds"], protocol)
            peer = dict.fromkeys(row, "") | {"game": f"the same on SPU, {protocol}"}
            if found is None:
                yield peer | {"seconds": "skipped: SPU_PYTHON has no SPU"}
                continue
            error = _error(found["total"], exact)
            yield peer | {"seconds": f"{found['seconds']:.3g}", "error of the total": error}


CASES = {
    "firms": lambda port: _rows("ten firms under a cap", capped_market(), port),
    "far": lambda port: _rows("the same, 20 ms apart", capped_market(), port, 0.020),
    "spu": lambda port: _rows("200 cars, 24 slots", fleet(200, 24), port, spu=True),
    "street": lambda port: _rows("300 cars, 96 slots", fleet(300, 96), port),
    "town": lambda port: _rows("10,000 cars, 24 slots", fleet(10_000, 24), port),
}

if __name__ == "__main__":
    require_isolation()
    chosen = os.environ.get("VAULT_CASES", " ".join(CASES)).split()
    tables = (CASES[name](_FIRST_PORT + 100 * k) for k, name in enumerate(chosen))
    print(json.dumps([row for table in tables for row in table]))

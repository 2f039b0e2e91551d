"""`vault` at its default settings on 200 seeded games of every kind that it takes."""

import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import hushnash as hn
from benchmarks.jobs import Rows

GAMES, HUBS = 200, ("first", "second", "dealer")


def _played(seed: int) -> tuple[str, int | None, bool, float]:
    """The kind, the steps if it converged, whether it did so wrongly, and the total's error."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))  # the oracles import each other
    from protocols.vault.mixed import mixed

    kind, game, total = mixed(seed)
    result = hn.solve(game, hn.Network.with_hubs(game.size, HUBS), hn.Vault(), seed=seed)
    if not result.converged:
        return kind, None, False, 0.0
    rows = result.actions if result.unit_outputs is None else result.unit_outputs
    over = game.limits.usage(rows.reshape(game.rows, -1)).sum(axis=0) > game.limits.bounds
    right = hn.verify(
        game, result.actions, multipliers=result.multipliers, units=result.unit_outputs
    )
    wrong = not right or bool((over & ~game.limits.equalities).any())
    return kind, result.rounds, wrong, np.abs(result.total - total).max() / np.abs(total).max()


def run() -> Rows:
    """A run is wrong if `verify` refuses it, or if it passes a limit by anything at all."""
    kinds = defaultdict(list)
    with ProcessPoolExecutor(2) as pool:
        for kind, *found in pool.map(_played, range(GAMES)):
            kinds[kind.replace("_", " ")].append(found)
    kinds["all"] = [found for own in kinds.values() for found in own]
    for kind, found in kinds.items():
        steps, wrong, errors = zip(*found, strict=True)
        done = [each for each in steps if each]
        yield {
            "games": kind,
            "converged": f"{len(done)} of {len(found)}",
            "wrongly": str(sum(wrong)),
            "median steps": f"{statistics.median(done):,.0f}",
            "most steps": f"{max(done):,}",
            "largest error of the total": f"{max(errors):.0e}",
        }

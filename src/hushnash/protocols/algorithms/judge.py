"""The simulator's verdict on an algorithm's actions, from outside the network and at no traffic."""

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.game import Game
from hushnash.protocols import check
from hushnash.protocols.protocol import Outcome


def judged(game: Game, decisions: Floats, multipliers: Floats, rounds: int, tol: float) -> Outcome:
    """Whether the equilibrium conditions hold. A limit with room to spare gets no price."""
    sums, limits = check.tally(game, decisions).sum(axis=0), game.limits
    total, size, violation = sums[:-1], float(sums[-1]), 0.0
    scale = check.action_scale(size, game.size, game.facts.total_scale)
    if limits:
        usage = limits.usage(decisions)
        extent = np.abs(limits.bounds) + np.abs(usage).sum(axis=0)
        # A bound of 0 that is met has no size of its own, so a typical action's usage gives one.
        extent = np.maximum(extent / 2, scale * limits.weights().max(axis=0))
        excess = (usage.sum(axis=0) - limits.bounds) / np.where(extent > 0, extent, 1.0)
        violation = float(np.fmin(np.where(limits.equalities, abs(excess), excess), 1.0).max())
        priced = limits.equalities | ((excess >= -tol) & (multipliers > 0))
        multipliers = np.where(priced, multipliers, 0.0)
    evidence = check.evidence(game, decisions, total, limits.charge(multipliers), scale)
    found = check.Finding.of(evidence.sum(axis=0), size, game.size, violation)
    if found.holds(tol):
        reason = ""
    elif found.residual <= tol:
        reason = check.NOT_CONVEX if found.profitable_deviation else check.RUNAWAY
    else:
        reason = f"The residual is still above {tol:g}. Run more rounds, or try other settings."
    return Outcome(not reason, rounds, found.residual, total, multipliers, decisions, reason)

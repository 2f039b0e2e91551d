"""What `verify` found, as callers see it."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hushnash.arrays import Flags, Floats
from hushnash.errors import listing
from hushnash.games.deviation.tolerance import STRAY
from hushnash.games.deviation.verdict import Verdict
from hushnash.games.game import Game

_JSON_KEYS = (
    *("format", "equilibrium", "largest_gain", "gains", "infeasible", "broken_limits"),
    *("checked", "able_to_gain", "mispriced_limits"),
)
_CHECKED = {
    "nash": None,
    "variational": (
        "This checked the variational equilibrium, at which all pay one price for each limit."
    ),
    "generalized": (
        "Without multipliers, this checked only the weaker, generalized equilibrium: that no "
        "player gains within the room that the others leave."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """Whether some actions are an `equilibrium`, of the kind that was `checked`.

    `gains` gives what each player would save by its best deviation, or None where its cost is
    undefined, and `best` holds those deviations in the shape of the actions. `able_to_gain` names
    the players whose deviation is beyond the tolerance, and `infeasible` those whose actions are
    not allowed. A limit is mispriced if it has a price without binding, or one of the wrong sign.
    """

    equilibrium: bool
    checked: Literal["nash", "variational", "generalized"]
    largest_gain: float | None
    gains: dict[str, float | None]
    able_to_gain: list[str]
    infeasible: list[str]
    broken_limits: list[str]
    mispriced_limits: list[str]
    best: Floats
    format: int = 1

    def __bool__(self) -> bool:
        return self.equilibrium

    def __repr__(self) -> str:
        verdict = "an equilibrium" if self.equilibrium else "not an equilibrium"
        gain = "undefined" if self.largest_gain is None else f"{self.largest_gain:.3g}"
        return f"<Verification: {verdict} ({self.checked}), largest gain {gain}>"

    def __str__(self) -> str:
        outside = set(self.infeasible)
        undefined = [name for name, gain in self.gains.items() if gain is None]
        faults = {
            "Outside their allowed actions": self.infeasible,
            "Without a finite cost or best action": [n for n in undefined if n not in outside],
            "Able to gain by deviating": [n for n in self.able_to_gain if n not in outside],
            "Limits exceeded": self.broken_limits,
            "Limits with a price that they should not have": self.mispriced_limits,
        }
        verdict = "An equilibrium: no player gains by deviating."
        lines = [
            verdict if self.equilibrium else "Not an equilibrium.",
            *(f"{fault}: {listing(names)}." for fault, names in faults.items() if names),
            _CHECKED[self.checked],
        ]
        return "\n".join(filter(None, lines))

    def to_dict(self) -> dict[str, Any]:
        """The findings as `hushnash verify --json` prints them."""
        return {key: getattr(self, key) for key in _JSON_KEYS}


def verification_of(
    game: Game, actions: Floats, decisions: Floats, verdict: Verdict, priced: bool, tol: float
) -> Verification:
    """A verdict by name. A firm whose plants do not add up to its action is infeasible."""

    def players(flags: Flags) -> list[str]:
        return [game.names[player] for player in np.flatnonzero(flags)]

    def limits(flags: Flags) -> list[str]:
        named = game.limits.named(flags.astype(np.float64))
        return [name for name, own in named.items() if np.any(own)]

    sizes = game.per_player(np.abs(decisions)).max(axis=1, keepdims=True)
    apart = np.abs(game.per_player(decisions) - actions) > (STRAY * tol + 1e-14) * sizes
    astray, best = verdict.astray | apart.any(axis=1), game.per_player(verdict.best) + 0.0
    gains = [gain if math.isfinite(gain) else None for gain in verdict.gain.tolist()]
    return Verification(
        equilibrium=not ((verdict.gaining | astray).any() or verdict.broken.any()),
        checked="nash" if not game.limits else "variational" if priced else "generalized",
        largest_gain=None if None in gains else float(verdict.gain.max(initial=0.0)),
        gains=dict(zip(game.names, gains, strict=True)),
        able_to_gain=players(verdict.gaining & np.isfinite(verdict.gain)),
        infeasible=players(astray),
        broken_limits=limits(verdict.broken),
        mispriced_limits=limits(verdict.mispriced),
        best=best[:, 0] if game.scalar else best,
    )

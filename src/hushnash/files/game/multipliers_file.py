"""The prices of shared limits, as `result.json` holds them."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.text import read_text
from hushnash.games.deviation.verdict import prices_of

if TYPE_CHECKING:
    from hushnash.games.game import Game


def read_multipliers(path: Path, game: Game) -> dict[str, Any]:
    """From a result, or from a JSON object that gives each limit's price by name."""
    content = _read_object(path)
    if isinstance(content.get("multipliers"), dict):
        content = content["multipliers"]
    return _checked(content, game, path)


def multipliers_beside(actions_file: Path, game: Game, actions: Floats) -> dict[str, Any] | None:
    """Those of the `result.json` in the same folder, if it converged on these very actions."""
    path = actions_file.with_name("result.json")
    try:
        result = _read_object(path)
        same = result.get("actions") == dict(zip(game.names, actions.tolist(), strict=True))
        if not (same and result.get("converged") is True):
            return None
        return _checked(result.get("multipliers"), game, path)
    except InputError:  # nobody asked for this file, so its faults are no error
        return None


def _read_object(path: Path) -> dict[str, Any]:
    remedy = 'Give a result.json, or the prices as {"name of a limit": 1.5}.'
    try:
        content = json.loads(read_text(path), parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"is not JSON ({error.msg}). {remedy}", path, error.lineno) from None
    except RecursionError:
        content = None
    if not isinstance(content, dict):
        raise InputError(f"holds no multipliers. {remedy}", path)
    return content


def _checked(multipliers: Any, game: Game, path: Path) -> dict[str, Any]:
    try:
        prices_of(game.limits, multipliers)
    except InputError as error:
        raise InputError(error.cause, path) from None
    return dict(multipliers)

"""What the files that `solve` and `play` leave beside their actions say of those actions."""

import json
from pathlib import Path
from typing import Any

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.market.run_record import FAILURE, RESULT
from hushnash.files.text import read_text

_ACTIONS = "actions.csv"


def doubts_about(actions: PathLike, allow_unconverged: bool = False) -> list[str]:
    """Refuse actions that are outdated or unconverged. Returns the lesser doubts."""
    path = Path(actions)
    if path.name != _ACTIONS or not (result := _read(path.with_name(RESULT))):
        return []
    if path.with_name(FAILURE).exists():
        raise InputError(
            f"these actions are from an earlier run: {FAILURE} beside them says that the latest "
            "did not finish. To use them all the same, copy the file to another folder.",
            path,
        )
    doubts, run = [], result.get("run")
    if result.get("converged") is False:
        if not allow_unconverged:
            raise InputError(
                f"the run did not converge, as {RESULT} beside these actions explains, so they may "
                "break a shared limit. To use them all the same, give --allow-unconverged.",
                path,
            )
        doubts.append("These actions' run did not converge, so they may break a shared limit.")
    if isinstance(run, dict) and run.get("confirmed") is False:
        doubts.append("These actions' run is unconfirmed, so the other nodes may have no result.")
    return doubts


def closing_of(actions: PathLike) -> str | None:
    """The closing for which `fetch` brought these actions. A dated market starts then."""
    path = Path(actions)
    result = _read(path.with_name(RESULT)) if path.name == _ACTIONS else {}
    run = result.get("run")
    closing = result.get("closing", run.get("closing") if isinstance(run, dict) else None)
    return closing if isinstance(closing, str) else None


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except ValueError:  # which includes a file that is not there
        return {}
    return content if isinstance(content, dict) else {}

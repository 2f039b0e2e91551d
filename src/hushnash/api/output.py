"""A result as a folder of files."""

import json
from pathlib import Path

from hushnash.api.result import Result
from hushnash.files.atomic import write_text
from hushnash.files.game.actions_file import write_actions, write_units


def write_result(result: Result, folder: Path) -> list[Path]:
    """Write result.json, actions.csv and report.html, and units.csv if firms have plants."""
    written = [folder / "result.json", folder / "actions.csv"]
    write_text(written[0], json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n")
    if result._blank:  # an earlier run's actions must not pass for this one's
        for stale in (written.pop(), folder / "units.csv"):
            stale.unlink(missing_ok=True)
    else:
        write_actions(written[1], result.game, result.actions)
    if result.unit_outputs is not None and not result._blank:
        written.append(folder / "units.csv")
        write_units(written[-1], result.game, result.unit_outputs)
    written.append(folder / "report.html")
    write_text(written[-1], result.to_html())
    return written

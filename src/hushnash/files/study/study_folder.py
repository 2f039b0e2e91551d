"""A study's output folder: a file for each finished run, from which all else is made.

A run's file is named by a digest of all that its numbers depend on. So a run is reused exactly when
nothing that matters to it has changed, and no change to a study destroys a run.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from hushnash.errors import InputError
from hushnash.files.atomic import refuse_existing, write_text
from hushnash.files.text import note, read_bytes
from hushnash.privacy.auditors.catalog import has_auditor
from hushnash.studies.plan import VERSION, Plan, digest
from hushnash.studies.work import Record

FORMAT = 1
_PLOTS = ("error", "error-[0-9]", "error-[0-9][0-9]", "comparison", "slowdown", "sizes")
_DERIVED = (
    *("runs.csv", "curves.csv", "summary.csv", "report.html"),
    *(f"{plot}.{kind}" for plot in _PLOTS for kind in ("png", "pdf")),
)


def _read_json(path: Path) -> dict[str, Any]:
    """A file of this folder. Raises ValueError if it is damaged, or InputError if it is newer."""
    try:
        content = json.loads(read_bytes(path))
    except RecursionError:
        raise ValueError from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise ValueError
    if content["format"] != FORMAT:
        raise InputError(f"this hushnash reads format {FORMAT} only. Upgrade it.", path)
    return content


class StudyFolder:
    """The folder at `path`, as the home of `plan`."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self._plan = path, plan

    def _derived(self) -> list[Path]:
        return [file for pattern in _DERIVED for file in self.path.glob(pattern)]

    def claim(self) -> bool:
        """Mark the folder as this study's, and return whether it held a different one.

        The tables and plots of a different one go at once, lest they be taken for this one's.
        """
        plan, marker, before = self._plan, self.path / "study.json", None
        runs = ((job.key, job.case.network) for job in plan.jobs)
        now = digest(plan.predict, *runs)
        if marker.exists():
            try:
                before = _read_json(marker)["study"]
            except InputError:
                raise
            except ValueError, KeyError:
                raise InputError(
                    "is damaged, or was not written by a study. Choose another folder.", marker
                ) from None
        else:
            refuse_existing(self._derived())
        if before not in (None, now):
            for file in self._derived():
                try:
                    file.unlink()
                except OSError as error:
                    raise InputError(f"cannot be replaced: {error.strerror}", file) from None
        content = {"format": FORMAT, "hushnash": VERSION, "title": plan.title, "study": now}
        write_text(marker, json.dumps(content, indent=1) + "\n")
        return before not in (None, now)

    def _run_file(self, key: str) -> Path:
        return self.path / "runs" / f"{key}.json"

    def save(self, key: str, record: Record) -> None:
        write_text(self._run_file(key), json.dumps({"format": FORMAT, **asdict(record)}) + "\n")

    def finished(self) -> dict[str, Record]:
        """The plan's runs that need not be done again. Those that failed are tried anew."""
        records, adapter = {}, TypeAdapter(Record)
        for job in self._plan.jobs:
            if not (file := self._run_file(job.key)).exists():
                continue
            try:
                record = adapter.validate_python(_read_json(file))
                if record.failure:
                    continue
                swap = job.case.swap if has_auditor(job.case.protocol) else None
                points, views = len(record.curve), swap.views if swap else ()
                whole = len(record.residuals) == points > 0 and len(record.errors) in (0, points)
                if not whole or len(record.correct) != len(views):
                    raise ValueError
                records[job.key] = record
            except ValueError:
                note(file, "cannot be read, so its run is done again.")
        return records

"""Each device's power in each slot, with its times, as a table for any other system."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, refuse_existing, write_text
from hushnash.files.exporters.cars import Fleet
from hushnash.files.exporters.clock import slot_edges
from hushnash.files.exporters.ocpp import clock_warnings
from hushnash.files.exporters.schedule import energies_of, schedule_of
from hushnash.files.tables.table import format_table
from hushnash.files.text import read_bytes
from hushnash.games.charging.street import later

HEADER = ("start", "end", "player", "unit", "kw")
_OURS = re.compile(rb'start,end,player,unit,kw\s|\[\s*\{"start": "[^"]*", "end": "[^"]*", "player"')
_DECIMALS = 6  # of a kW; the rest is the solver's rounding


def export_schedule(fleet: Fleet, start: datetime, path: PathLike) -> tuple[int, list[str]]:
    """Write CSV or JSON, by the suffix. Returns the number of rows, and warnings.

    The slots of a window that wraps come on the next day. The file replaces only a schedule.
    """
    file, street = Path(path), fleet.street
    if file.suffix.lower() not in (".csv", ".json"):
        raise InputError("--out must end in .csv or .json.", file)
    edges = slot_edges(start, street.slot_hours, 2 * street.slots, street.start is not None)
    times = [later(start, timedelta(seconds=edge)).isoformat() for edge in edges]
    rows = []
    for car in fleet.cars:
        energies, _ = energies_of(car, street.slot_hours, edges, 1000 * car.max_power)
        joules, first = dict(zip(car.window, energies, strict=True)), car.window.stop - street.slots
        for slot in range(max(first, 0), max(first, 0) + street.slots):
            if seconds := edges[slot + 1] - edges[slot]:
                kw = round(joules.get(slot, 0.0) / seconds / 1000, _DECIMALS) + 0.0
                rows.append((times[slot], times[slot + 1], car.player or car.name, car.unit, kw))
    if not (file.is_file() and _OURS.match(read_bytes(file))):
        refuse_existing([file])
    if file.suffix.lower() == ".csv":
        write_text(file, format_table(HEADER, rows))
    else:
        records = (json.dumps(dict(zip(HEADER, row, strict=True))) for row in rows)
        write_text(file, "[\n" + ",\n".join(records) + "\n]\n")
    schedules = {car.name: schedule_of(car, street.slot_hours, edges, 0) for car in fleet.cars}
    wraps = (
        "A market file has no windows, so a stay past the last slot is put on the first morning."
    )
    unknown = [f"{wraps} Give --private FILE."] * (not fleet.windows_known)
    return len(rows), unknown + clock_warnings(fleet, schedules)

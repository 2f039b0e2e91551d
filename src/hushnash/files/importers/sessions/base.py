"""The other load on a fleet's feeder, on the same clock as the cars."""

from datetime import date, timedelta

from hushnash.arrays import Floats
from hushnash.files.atomic import PathLike
from hushnash.files.importers.sessions.form import LogFormat
from hushnash.files.importers.sessions.moments import Times
from hushnash.files.loads.day import one_day
from hushnash.files.loads.options import Request, SeriesOptions
from hushnash.files.loads.readings import read_readings


def base_load(
    path: PathLike,
    options: SeriesOptions,
    form: LogFormat,
    times: Times,
    slots: int,
    day: date | None,
) -> tuple[Floats, str]:
    """The kW in each slot of one day, and a remark on how the file was read."""
    in_utc = times.zone is None and times.offsets == {timedelta(0)}
    zone = form.timezone or (str(times.zone) if times.zone else "UTC" if in_utc else None)
    options = options.model_copy(update={"timezone": zone, "date_order": form.date_order})
    readings = read_readings(path, form.encoding, Request(options, day=day))
    read, line = one_day(readings, slots, zoned=times.offsets != {None}), readings.timeline
    remarks = [f"Base load: {read.account}; peaking at {read.values.max():g} kW.", *read.remarks]
    if line and in_utc != line.zone.endswith("UTC"):
        remarks.append("The cars may be on another clock: if so, give --timezone.")
    return read.values, " ".join(remarks)

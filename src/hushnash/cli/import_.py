"""`hushnash import`: games from the files that users already have."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from hushnash.cli.console import say
from hushnash.errors import InputError

if TYPE_CHECKING:
    from hushnash.files.importers.imported import Imported

app = typer.Typer(help="Make a game from a grid case or a charging log.", no_args_is_help=True)

Out = Annotated[Path, Option(metavar="DIR", help="Where to write game.toml and its tables.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace those files if they exist.")]
Number = float | None
Text = str | None
Encoding = Annotated[Text, Option(help="The code page of tables that are not Unicode.")]


@app.command()
def matpower(
    case: Annotated[Path, Argument(metavar="CASE.m", help="A MATPOWER case with costs.")],
    out: Out,
    intercept: Annotated[Number, Option(help="Price = intercept - slope * total.")] = None,
    slope: Annotated[Number, Option(help="Goes with --intercept.")] = None,
    price: Annotated[
        Number, Option(help="Or calibrate: the price at the case's load (default 50).")
    ] = None,
    elasticity: Annotated[Number, Option(help="Demand's elasticity there (default 0.5).")] = None,
    owners: Annotated[
        Path | None, Option(help="A table of generator (or bus) and owner, to make firms.")
    ] = None,
    lines: Annotated[
        bool, Option("--lines", help="Keep the grid: flows, line ratings and prices by bus.")
    ] = False,
    profile: Annotated[
        Path | None, Option(metavar="FILE", help="The load by hour, in MW: a market an hour.")
    ] = None,
    profile_column: Annotated[
        Text, Option(metavar="COLUMN", help="Which of its columns is the load; or A+B.")
    ] = None,
    ramp: Annotated[
        Number, Option(metavar="SHARE", help="The share of its range that a unit may move hourly.")
    ] = None,
    encoding: Encoding = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a Cournot market of a grid case's generators."""
    from hushnash.files.importers.matpower.market import Demand, import_case
    from hushnash.files.importers.matpower.profile import Profile

    if profile_column is not None and profile is None:
        raise InputError("--profile-column goes with --profile")
    size = None if elasticity is None else abs(elasticity)  # economists write it with either sign
    demand = Demand(intercept, slope, price, size)
    hours = None if profile is None else Profile(profile, profile_column, encoding)
    imported = import_case(case, demand, owners, encoding, lines=lines, profile=hours, ramp=ramp)
    _write(imported, out, overwrite)


@app.command()
def sessions(
    log: Annotated[
        Path, Argument(metavar="SESSIONS.csv", help="A table or JSON, one session a row.")
    ],
    out: Out,
    day: Annotated[
        datetime | None,
        Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="Only this day's arrivals. Otherwise all days are folded into one.",
        ),
    ] = None,
    start: Annotated[
        Text, Option(metavar="TIME", help="Or dated slots from this time, in which no stay wraps.")
    ] = None,
    slots: Annotated[int | None, Option(metavar="N", help="How many (default: a day's).")] = None,
    prices: Annotated[
        Text, Option(metavar="FILE", help="Their prices, in place of --intercept.")
    ] = None,
    value: Annotated[
        Number, Option(help="What a missing kWh costs. With it, no request is capped or dropped.")
    ] = None,
    slot_minutes: Annotated[int, Option(help="The length of a slot.")] = 60,
    power: Annotated[
        Text,
        Option(
            metavar="KW|COLUMN",
            help="A car's greatest power (default: the log's, or at least 6.6 kW).",
        ),
    ] = None,
    power_unit: Annotated[
        Text, Option(metavar="W|kW|MW", help="If the column's header does not say.")
    ] = None,
    unmet: Annotated[
        str, Option(metavar="cap|drop", help="What to do with requests that cannot be met.")
    ] = "cap",
    base_load: Annotated[
        Path | None, Option(metavar="FILE", help="The other load, as a meter exports it.")
    ] = None,
    base_load_column: Annotated[
        Text, Option(metavar="COLUMN", help="Which column is the load.")
    ] = None,
    base_load_time: Annotated[
        Text, Option(metavar="COLUMN", help="Its time; or DATE+TIME.")
    ] = None,
    base_load_rows: Annotated[
        Text, Option(metavar="TEXT", help="Only rows with this text.")
    ] = None,
    base_load_unit: Annotated[
        Text, Option(metavar="UNIT", help="W, kW, MW, Wh, kWh or MWh.")
    ] = None,
    base_load_readings: Annotated[
        Text,
        Option(metavar="interval|running", help="Each interval's own, or a meter's count so far."),
    ] = None,
    base_load_stamps: Annotated[
        Text, Option(metavar="start|end", help="Which end of its interval a time marks.")
    ] = None,
    base_load_minutes: Annotated[
        int | None, Option(metavar="N", help="The length of a row.")
    ] = None,
    base_load_day: Annotated[
        Text,
        Option(metavar="YYYY-MM-DD|mean", help="The day to take (default --day, or the mean)."),
    ] = None,
    base_load_timezone: Annotated[
        Text, Option(metavar="ZONE", help="The zone of its times, if not the chargers'.")
    ] = None,
    intercept: Annotated[float, Option(help="Price per kWh = intercept + slope * load.")] = 0.1,
    slope: Annotated[Number, Option(help="By default, scaled to the number of cars.")] = None,
    wear: Annotated[float, Option(help="Each car's cost per hour and kW squared.")] = 0.001,
    arrival: Annotated[
        Text, Option(metavar="COLUMN", help="When a car arrives; or DATE+TIME.")
    ] = None,
    departure: Annotated[Text, Option(metavar="COLUMN", help="When it leaves.")] = None,
    duration: Annotated[Text, Option(metavar="COLUMN", help="Or how long it stays.")] = None,
    energy: Annotated[
        Text, Option(metavar="COLUMN", help="What it needs; or two meter readings, as STOP-START.")
    ] = None,
    player: Annotated[Text, Option(metavar="COLUMN", help="Its name (default car1, ...).")] = None,
    energy_unit: Annotated[
        Text, Option(metavar="Wh|kWh|MWh", help="If the header does not say.")
    ] = None,
    date_order: Annotated[
        Text, Option(metavar="dmy|mdy", help="For dates like 01/02/2024.")
    ] = None,
    timezone: Annotated[Text, Option(help="The chargers' zone, such as Europe/Berlin.")] = None,
    encoding: Encoding = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a charging game of a log of arrivals, departures and energy."""
    from hushnash.files.importers.sessions.fleet import Fleet, import_log
    from hushnash.files.importers.sessions.log import LogFormat
    from hushnash.files.loads.options import from_flags
    from hushnash.files.tables.numbers import parse_number

    kilowatts = None if power is None else parse_number(power)
    form = LogFormat(
        arrival,
        departure,
        energy,
        energy_unit,
        date_order,
        timezone,
        encoding,
        duration,
        power_unit,
    )
    fleet = Fleet(
        day=day.date() if day else None,
        slot_minutes=slot_minutes,
        power=power if kilowatts is None else kilowatts,
        player=player,
        unmet=unmet,
        base_load=base_load,
        intercept=intercept,
        slope=slope,
        wear=wear,
        start=start,
        slots=slots,
        prices=prices,
        value=value,
        base_load_options=from_flags(
            column=base_load_column,
            time=base_load_time,
            rows=base_load_rows,
            unit=base_load_unit,
            readings=base_load_readings,
            stamps=base_load_stamps,
            minutes=base_load_minutes,
            day=base_load_day,
            file_timezone=base_load_timezone,
        ),
    )
    _write(import_log(log, form, fleet), out, overwrite)


def _write(imported: Imported, folder: Path, overwrite: bool) -> None:
    game = imported.write(folder, overwrite=overwrite)
    for remark in imported.remarks:
        say(remark)
    tables = "tables" if imported.tables else "table"
    say(f"Wrote {game} and its {tables}. Next: hushnash solve {shlex.quote(str(game))}")

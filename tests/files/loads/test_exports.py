"""One load, 10 kW with 50 kW from 18:00 to 20:00, in the layouts that meters export."""

import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.game.base_load import read_series
from hushnash.files.importers.sessions.fleet import Fleet, import_log
from hushnash.files.importers.sessions.log import LogFormat
from hushnash.files.loads.options import SeriesFile, SeriesOptions

CURVE = [10] * 18 + [50, 50] + [10] * 4
MARCH_5, HOUR = datetime(2024, 3, 5), timedelta(hours=1)
BERLIN, DENVER = "Europe/Berlin", "America/Denver"


def export(header, row, minutes=60, start=MARCH_5, hours=24, zone=None, order=1, curve=CURVE):
    """`row` is a format of the interval's start s and end e, and of its load in several forms."""
    step, lines, count = timedelta(minutes=minutes), [], 33_400
    first = start.replace(tzinfo=ZoneInfo(zone or "UTC")).astimezone(UTC)
    for k in range(hours * 60 // minutes):
        s, e = ((first + n * step).astimezone(ZoneInfo(zone or "UTC")) for n in (k, k + 1))
        kw = curve[s.hour]
        kwh, sun = kw * minutes / 60, 3 * (10 < s.hour < 15)
        fields = {"s": s, "e": e, "last": e - timedelta(minutes=1), "u": s.astimezone(UTC)}
        fields |= {"kw": kw, "w": kw * 1000, "mw": kw / 1000, "kwh": kwh, "wh": round(kwh * 1000)}
        fields |= {"comma": f"{kwh:.4f}".replace(".", ","), "count": count, "after": count + kwh}
        fields |= {"sun": sun, "k": k, "n": k % (1440 // minutes) + 1, "m": k + 1, "odd": k % 7 + 2}
        fields |= {"epoch": int(s.timestamp())}
        fields |= {"serial": (s.replace(tzinfo=None) - datetime(1899, 12, 30)) / (24 * HOUR)}
        lines.append(row.format(**fields))
        count += kwh
    return "\n".join([header, *lines[::order]]).lstrip("\n") + "\n"


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loads")

    def run(text, zone=None, day=None, slot=60, log="2024-03-05 17:00,2024-03-06 07:00", **options):
        (folder / "log.csv").write_text(f"arrival,departure,energy_kwh\n{log},20\n")
        path = folder / "load.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        if "on" in options:
            options["day"] = options.pop("on")
        fleet = Fleet(day, slot, base_load=path, base_load_options=SeriesOptions(**options))
        result = import_log(folder / "log.csv", LogFormat(timezone=zone), fleet)
        return result.section.base_load, next(r for r in result.remarks if r.startswith("Base"))

    run.path = folder / "load.csv"
    return run


S, E, D = "{s:%Y-%m-%d %H:%M}", "{e:%Y-%m-%d %H:%M}", "{s:%d.%m.%Y}"
ISO = "{s:%Y-%m-%dT%H:%M:%S%z}"
SPRING, AUTUMN = datetime(2024, 3, 31), datetime(2024, 10, 27)
GREEN = 'Name,A\nAddress,"1 Elm St, X"\nAccount Number,55414114\nService,Service 1\n\n'
ENEDIS = "Identifiant PRM;Date de debut;Grandeur;Unite;Pas\n123456;05/03/2024;Puissance;W;30\n"
FLUVIUS = "{s:%d-%m-%Y;%H:%M:%S};{e:%d-%m-%Y;%H:%M:%S};541448860004107822;"
HALVES = [f"{k // 2 % 24}:{k % 2 * 30:02}" for k in range(1, 49)]

EXPORTS = {
    "two days, from and to": export(
        "Datum von;Datum bis;Energie in kWh",
        "{s:%d.%m.%Y %H:%M};{e:%d.%m.%Y %H:%M};{kw}",
        hours=48,
        order=-1,
    ),
    "newest first": export("Date/Time,Load (kW)", S + ",{kw}", order=-1),
    "from noon": export("Time (CET),Load (kW)", S + ",{kw}", start=MARCH_5 + 12 * HOUR),
    "running reading": export("time,Import kWh", S + ",{count}"),
    "running reading, newest first": export("Zeit;1.8.0", S + ";{count}", 15, hours=72, order=-1),
    "a failed reading": export("t,kWh", S + ",{count}").replace("33450.0", "0"),
    "a reading that dips": export("t,kWh", S + ",{count}", 15, hours=48).replace("33450.0", "7"),
    "reading at the end": export("von;bis;Stand kWh", f"{S};{E};" + "{after}", hours=48),
    "unit column": export("time,load,unit", "{s:%H:%M},{kwh},kWh", 15),
    "solar beside it": export("time,Consumption,PV power", "{s:%H:%M},{kw},{sun}"),
    "export beside it": export("Zeit;Einspeisung kWh;Bezug kWh", S + ";{sun};{comma}", 15),
    "weather beside it": export("t,Temp °C,Verbrauch W,Preis", S + ",{odd},{w},0.{odd}"),
    "23 hours": export("time,load_kw", ISO + ",{kw}", start=SPRING, hours=23, zone=BERLIN),
    "25 hours": export("time,kWh", ISO + ",{kwh}", 15, AUTUMN, 25, BERLIN),
    "23 hours, no offsets": export("Zeit,kWh", S + ",{kwh}", 15, SPRING, 23, BERLIN),
    "25 hours, no offsets": export("Zeit,kWh", S + ",{kwh}", 15, AUTUMN, 25, BERLIN, -1),
    "25 hours, from and to": export("a,b,kWh", f"{S},{E}," + "{kwh}", 15, AUTUMN, 25, BERLIN),
    "25 hours of readings": export("Zeit,kWh", S + ",{count}", 15, AUTUMN, 25, BERLIN),
    "23 numbered hours": export("Data;Ora;kWh", D + ";{m};{kw}", 60, SPRING, 23, BERLIN),
    "25 periods": export("Day;SP;MWh", D + ";{m};{mw}", 60, AUTUMN, 25, BERLIN),
    "ends by their values": export("Aika;Kulutus kWh", E + ";{comma}", 15),
    "ends by their header": export("Interval End,kW", E + ",{kw}", 30, MARCH_5 + 7 * HOUR),
    "00:00 closes its date": export("Datum;Zeit;kWh", D + ";{e:%H:%M};{comma}", 15, hours=48),
    "last minutes": export("when,Wh", "{last:%Y-%m-%d %H:%M},{wh}", 15),
    "Green Button": export(
        GREEN + "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        "Electric usage,{s:%m/%d/%Y,%I:%M %p},{last:%I:%M %p},{kwh},kWh,$0.{odd},",
        15,
        hours=72,
    ),
    "French, unit above": export(ENEDIS + "Horodate;Valeur", "{e:%Y-%m-%dT%H:%M}+01:00;{w}", 30),
    "Spanish, numbered hours": export(
        "CUPS;Fecha;Hora;Consumo_kWh;Metodo", "ES0021RK;{s:%d/%m/%Y};{n};{comma};R", hours=48
    ),
    "British periods": export("Day,SP,Wh", "{s:%d/%m/%Y},{n},{wh}", 30, hours=48, order=-1),
    "Belgian, four time columns": export(
        "Van Datum;Van Tijdstip;Tot Datum;Tot Tijdstip;EAN;Register;Volume;Eenheid",
        FLUVIUS + "Afname;{comma};kWh",
        15,
    ),
    "span in a cell": export(
        '"Time (CET/CEST)","Actual Total Load [MW]"',
        '"{s:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}","{mw}"',
        15,
    ),
    "span of times": export("Dato;Tid;Forbruk (kWh)", D + ";{s:%H:%M}-{e:%H:%M};{comma}", 30),
    "span of hours": export("Tid;kWh", "{s:%H}-{e:%H};{kw}", order=-1),
    "Japanese": export("日付,時刻,使用量(kWh)", "{s:%Y年%m月%d日,%H:%M},{kwh}", 30, order=-1),
    "Russian": export("Дата;Время;Мощность, кВт", D + ";{s:%H:%M};{kw}", 30, order=-1),
    "unreadable dates": export("t,kW", "{s:%d} marca {s:%H:%M} CST,{kw}", hours=48, order=-1),
    "ten thousand kW": export("DATE,TIME,実績(万kW)", "{s:%Y/%m/%d,%H:%M},0.00{kw}"),
    "a register named for its tariff": export("t;Tarif 1 kWh;Export kWh", S + ";{kw};0"),
    "header repeated": export("Zeit;W", S + ";{w}", hours=6)
    + export("Zeit;W", S + ";{w}", 60, MARCH_5 + 6 * HOUR),
    "no header": export("", S + ",{kw}", order=-1),
    "row of units": export("Zeit;Leistung\n;W", S + ";{w}", 15),
    "short row of units": export("Tag;Zeit;Nr;Leistung\n;;;[W]", D + ";{s:%H:%M};7;{w}"),
    "units in cells": export("Zeit;Wert", S + ";{wh} Wh", 15),
    "sum below": export("Report\n\nZeit;kWh", S + ";{comma}", 15) + "Summe;320\n",
    "row numbers": export(",stamp,P_kW", "{k}," + S + ",{kw}", order=-1),
    "spreadsheet's days": export("Zeit,kW", "{serial:.6f},{kw}", 15, order=-1),
    "compact stamps": export("Zeit,kW", "{s:%Y%m%d%H%M},{kw}", 15, order=-1),
    "compact date and time": export("d,t,kW", "{s:%Y%m%d,%H%M},{kw}", 30, order=-1),
    "year, month, day, hour": export("Y,M,D,Hour,Load", "{s:%Y,%m,%d,%H},{kw}", hours=48),
    "hours from noon": export("godzina,moc kW", "{s:%H},{kw}", start=MARCH_5 + 12 * HOUR),
    "hours with a word": export("Zeit;kWh", "{s:%H} Uhr;{kw}", start=MARCH_5 + 12 * HOUR),
    "dotted times": export("Dato;Kl;kWh", D + ";{s:%H.%M};{comma}", 15, order=-1),
    "dates with hours": export("t,kWh", "{s:%Y%m%d%H},{kw}", hours=48, order=-1),
    "dates alone": export("Datum;kWh", D + ";{comma}", hours=48),
    "no times": export("kWh", "{kwh}", 15),
    "UTC and local": export(
        "HourUTC;HourDK;kWh", "{u:%Y-%m-%d %H:%M};" + S + ";{kw}", zone="Europe/Copenhagen"
    ),
    "time of download": export("saved,at,kW", "2024-04-01 09:31," + S + ",{kw}", order=-1),
    "one row a day": f"Meter,Date,Unit,{','.join(HALVES)},Total\n"
    + "".join(
        f"77,2024-03-0{day},kWh,{','.join(str(CURVE[k // 2] / 2) for k in range(48))},320\n"
        for day in (5, 6)
    ),
    "JSON": json.dumps(
        {"results": [{"kwh": CURVE[h], "start": f"2024-03-05T{h:02}:00+01:00"} for h in range(24)]}
    ),
    "step changes": export("Zeit,kWh", S + ",{kwh}", 15)
    + export("", S + ",{kwh}", 60, MARCH_5 + 24 * HOUR),
    "overlapping downloads": export("Zeit,kWh", S + ",{kwh}") + export("", S + ",{kwh}", hours=48),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_gives_the_load_in_an_import_and_in_a_game_file(imported, name):
    assert imported(EXPORTS[name])[0] == pytest.approx(CURVE)
    if name != "no times":
        assert read_series(
            imported.path, "base_load", None, 1.0, version=2
        ).values == pytest.approx(CURVE)


UTC_ROW = "{u:%Y-%m-%dT%H:%M:%SZ},{kw}"
TWO_SERIES = export(
    "MPRN,Read Value,Read Type,Read Date and End Time",
    "1030837569,{kw},Active Import Interval (kW),{e:%d-%m-%Y %H:%M}\n"
    "1030837569,{sun},Active Export Interval (kW),{e:%d-%m-%Y %H:%M}",
    30,
    order=-1,
)
# What is refused, the flag that the message must name, and the options that then settle it.
DOUBTS = {
    "UTC": (export("timestamp,load_kw", UTC_ROW, zone=DENVER), "--timezone", {"zone": DENVER}),
    "epoch": (export("ts,W", "{epoch}000,{w}", 15, zone=DENVER), "--timezone", {"zone": DENVER}),
    "UTC in the header": (
        export("Zeit (UTC),kW", "{u:%d.%m.%Y %H:%M},{kw}", zone=BERLIN),
        "--timezone",
        {"zone": BERLIN},
    ),
    "UTC in a title": (
        export("Time zone: UTC\nZeit,kW", "{u:%d.%m.%Y %H:%M},{kw}", zone=BERLIN),
        "--timezone",
        {"zone": BERLIN},
    ),
    "two series": (TWO_SERIES, "--base-load-rows", {"rows": "import"}),
    "day and night rates": (
        "t;HT kWh;NT kWh\n"
        + "".join(
            f"{h}:00;{kw * (6 < h < 22)};{kw * (not 6 < h < 22)}\n" for h, kw in enumerate(CURVE)
        ),
        "--base-load-column",
        {"column": "HT kWh+NT kWh"},
    ),
    "two loads": (
        export("Zeit,Haus kW,Wind kW", S + ",{kw},{odd}"),
        "--base-load-column",
        {"column": "haus kw"},
    ),
    "a unit on the wrong column": (
        export("Zeit,Verbrauch,Wind (kW)", S + ",{kw},{odd}"),
        "--base-load-column",
        {"column": "Verbrauch"},
    ),
    "solar that says consumption": (
        export("time,PV self consumption,Haus", S + ",{sun},{kw}"),
        "--base-load-column",
        {"column": "Haus"},
    ),
    "minutes of two days": (
        "Minute,kW\n" + "".join(f"{60 * h},{CURVE[h % 24]}\n" for h in range(48)),
        "--base-load-minutes",
        {"minutes": 60},
    ),
    "kW or kWh": (export("Zeit,Wert", S + ",{kwh}", 15), "--base-load-unit", {"unit": "kwh"}),
    "kW or W": (export("Zeit,Wert", S + ",{w}"), "--base-load-unit", {"unit": "W"}),
    "two units": (export("t,kW,unit", S + ",{wh},Wh", 15), "--base-load-unit", {"unit": "Wh"}),
    "a count from zero": (
        "t,kWh\n" + "".join(f"{h}:00,{sum(CURVE[:h])}\n" for h in range(25)),
        "--base-load-readings",
        {"readings": "running"},
    ),
    "two clocks": (
        export("a,b,kW", S + ",{u:%Y-%m-%d %H:%M},{kw}", zone=DENVER),
        "--base-load-time",
        {"time": "a"},
    ),
    "unreadable times": (
        export("t,kW", "{s:%j/%Hh%M},{kw}", hours=48),
        "--base-load-minutes",
        {"minutes": 60},
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_is_refused_and_the_named_option_settles_it(imported, name):
    text, flag, options = DOUBTS[name]
    with pytest.raises(InputError, match=flag):
        imported(text)
    assert imported(text, **options)[0] == pytest.approx(CURVE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (export("t,kW", S + ",{kw}", hours=20), "20:00 to 00:00 is missing"),
        (export("t,kW", S + ",{kw}").replace("07:00,10", "07:00,"), "line 9: .*07:00 to 08:00"),
        (export("t,kW", S + ",{kw}") + "2024-03-05 03:00,11\n", "line 26: .*repeated from line 5"),
        (export("Day,kWh", D + ",{odd}", 1440, hours=240), "no column gives the time of day"),
        (export("t,kvarh", S + ",{kw}"), "--base-load-column"),
        ("t,kW\n", "no rows"),
        ("<?xml version='1.0'?><feed/>", "is XML"),
    ],
    ids=lambda value: value[:14],
)
def test_what_is_no_whole_day_of_load_is_refused(imported, text, message):
    with pytest.raises(InputError, match=message):
        imported(text)


def test_the_remark_names_the_column_the_unit_and_the_day(imported):
    said = imported(EXPORTS["running reading"])[1]
    for part in ("running reading 'Import kWh' in kWh", "'time'", "2024-03-05", "23:00 to 00:00"):
        assert part in said
    assert "'Consumption' in kW, assumed" in imported(EXPORTS["solar beside it"])[1]
    assert "clocks go forward" in imported(EXPORTS["23 hours"])[1]
    assert "line 100" in imported(EXPORTS["sum below"])[1]


def test_a_longer_file_gives_the_day_that_is_asked_for_or_the_mean(imported):
    text = export("t,kW", S + ",{kw}") + export("", S + ",4", start=MARCH_5 + 24 * HOUR)
    mean, said = imported(text)
    assert mean == [(kw + 4) / 2 for kw in CURVE] and "mean day of 2 days" in said
    chosen, said = imported(text, day=MARCH_5.date())
    assert chosen == CURVE and "the day 2024-03-05" in said
    assert imported(text, day=MARCH_5.date(), on=date(2024, 3, 6))[0] == [4] * 24
    elsewhen = {"day": date(2024, 5, 1), "log": "2024-05-01 08:00,2024-05-01 18:00"}
    with pytest.raises(InputError, match=r"2024-03-05 to 2024-03-06. Give --base-load-day"):
        imported(text, **elsewhen)
    assert imported(text, on="mean", **elsewhen)[0] == mean
    assert imported(EXPORTS["from noon"], **elsewhen)[0] == CURVE


def test_the_load_follows_the_clock_of_the_cars(imported):
    log = "2024-03-05T17:00Z,2024-03-06T07:00Z"
    local = export("t,kW", ISO + ",{kw}", zone=BERLIN)
    assert imported(local, log=log)[0] == [*CURVE[1:], 10]
    assert "another clock" in imported(EXPORTS["newest first"], log=log)[1]
    unmarked = export("t,kW", "{u:%Y-%m-%d %H:%M},{kw}", zone=BERLIN)
    assert imported(unmarked, BERLIN, file_timezone="UTC")[0] == CURVE


def test_a_day_of_utc_is_not_taken_for_stamps_that_mark_ends(imported):
    assert imported(export("t,kW", UTC_ROW, start=MARCH_5 + HOUR, zone=BERLIN), BERLIN)[0] == CURVE


def test_a_power_that_is_logged_on_change_holds_until_the_next(imported):
    times = ["00:00:00", "03:17:41", "11:02:09", "18:00:00", "18:44:10", "20:00:00", "23:10:00"]
    text = "".join(f"2024-03-05 {at},{CURVE[int(at[:2])]}\n" for at in times)
    assert imported("t,kW\n" + text)[0] == CURVE
    with pytest.raises(InputError, match="no steady step"):
        imported("t,kWh\n" + text)


def test_a_workbook_with_dates_and_times_apart_is_read(imported, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Kunde", 12345])
    sheet = book.create_sheet("Werte")
    for row in (["Lastgang"], [], ["Datum", "Uhrzeit", "Wirkarbeit [kWh]"]):
        sheet.append(row)
    for k in reversed(range(96)):
        sheet.append([MARCH_5, (MARCH_5 + k * HOUR / 4).time(), CURVE[k // 4] / 4])
    book.save(tmp_path / "load.xlsx")
    assert imported((tmp_path / "load.xlsx").read_bytes())[0] == CURVE


UNITS = {"W": "{w}", "kW": "{kw}", "MW": "{mw}", "Wh": "{wh}", "kWh": "{kwh}", "count": "{count}"}
STAMPS = [S, ISO, "{u:%Y-%m-%dT%H:%MZ}", "{epoch}", "{s:%d.%m.%Y;%H:%M}", f"{S};{E}", "ends"]


@settings(max_examples=40)
@given(
    curve=st.permutations([12 * k for k in range(1, 25)]),
    minutes=st.sampled_from([10, 15, 30, 60]),
    slot=st.sampled_from([15, 60, 120]),
    zone=st.sampled_from([BERLIN, DENVER, "Asia/Kolkata", "Australia/Sydney"]),
    start=st.sampled_from([MARCH_5, SPRING, AUTUMN, datetime(2024, 3, 10), datetime(2024, 4, 7)]),
    late=st.integers(0, 23),
    stamp=st.sampled_from(STAMPS),
    unit=st.sampled_from(list(UNITS)),
    order=st.sampled_from([1, -1, "shuffled"]),
    random=st.randoms(use_true_random=False),
)
def test_one_curve_comes_back_from_any_order_step_zone_and_unit(
    imported, curve, minutes, slot, zone, start, late, stamp, unit, order, random
):
    header = "bis" if stamp == "ends" else ";".join("ab"[: stamp.count(";") + 1])
    if unit == "count":
        stamp = stamp.replace(f";{E}", "").replace("ends", S)
        header = ";".join("ab"[: stamp.count(";") + 1])
    ambiguous = stamp not in STAMPS[1:4] and start != MARCH_5  # a repeated hour needs its order
    row = f"{stamp.replace('ends', E)};{UNITS[unit]}".replace("{mw}", "{mw:.4f}")
    first = start - late * HOUR
    header, *rows = export(
        f"{header};x [{unit.replace('count', 'kWh')}]", row, minutes, first, 50, zone, curve=curve
    ).splitlines()
    if order == "shuffled" and not ambiguous:
        random.shuffle(rows)
    text = "\n".join([header, *(rows[::-1] if order == -1 else rows)])
    expected = [
        sum(curve[m // 60] for m in range(k, k + slot)) / slot for k in range(0, 1440, slot)
    ]
    assert imported(text, zone, slot=slot)[0] == pytest.approx(expected)


def test_a_game_file_s_options_settle_its_load(save):
    path = save("load.csv", TWO_SERIES)
    with pytest.raises(InputError, match=r"base_load = \{file.*rows = .*under format = 2"):
        read_series(path, "base_load", None, 1.0)
    options = SeriesFile(file="load.csv", rows="Import")
    assert read_series(path, "base_load", None, 1.0, options, 2).values.tolist() == CURVE

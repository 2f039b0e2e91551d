from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.game.game_file import load
from hushnash.files.importers.sessions.fleet import Fleet, import_log
from hushnash.files.importers.sessions.log import LogFormat

HEADER = "arrival,departure,energy\n"


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.csv"

    def run(rows, header=HEADER, fleet=None, **form):
        path.write_text(header + rows)
        return import_log(path, LogFormat(**form), fleet or Fleet(power=10))

    return run


def cars(result):
    return [(pytest.approx(row[1]), row[3], row[4]) for row in result.rows]


BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("row", "form", "car"),
    [
        ("2024-01-05 08:30,2024-01-05 12:00,5", {}, (5, 8, 11)),
        ("2024-01-05 22:10,2024-01-06 06:10,5", {}, (5, 22, 6)),
        ("2024-01-05 08:10,2024-01-05 08:25,5", {}, (2.5, 8, 8)),
        ("2024-01-05 08:30,2024-01-06 08:10,5", {}, (5, 0, 23)),
        ("2024-01-05 08:00,2024-01-08 09:00,500", {"energy_unit": "kWh"}, (240, 0, 23)),
        ("22:00,06:00,5", {}, (5, 22, 5)),
        ("2024-07-05T06:00Z,2024-07-05T08:00Z,5", BERLIN, (5, 8, 9)),
        ("2024-03-31 01:00,2024-03-31 04:00,99", BERLIN, (20, 1, 3)),
        ("2024-03-31 01:00+01:00,2024-03-31 04:00+02:00,99", {}, (20, 1, 3)),
        ("2024-10-27 02:45+02:00,2024-10-27 02:15+01:00,99", {}, (5, 2, 2)),
        ("2024-10-27 02:45,2024-10-27 02:15,99", BERLIN, (5, 2, 2)),
        ("01/02/2024 23:00,02/02/2024 01:00,5", {"date_order": "dmy"}, (5, 23, 0)),
        ("01/12/2024 23:00,01/13/2024 01:00,5", {}, (5, 23, 0)),
        ("01.02.2024 23:00,02.02.2024 01:00,5", {}, (5, 23, 0)),
        ("08:00,10:00,5000", {"energy_unit": "Wh"}, (5, 8, 9)),
    ],
)
def test_a_stay_becomes_an_energy_and_a_window(imported, row, form, car):
    assert cars(imported(row, **form)) == [car]


def test_headers_give_the_columns_the_unit_and_the_zone(imported):
    header = "Export\nStart Time (UTC);End Time (UTC);Energy (Wh)\n"
    result = imported("2024-07-05 06:00;2024-07-05 08:00;5.000,0", header, **BERLIN)
    assert cars(result) == [(5, 8, 9)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Energy K Wh", 5), ("kWhDelivered", 5), ("energy_wh", 5000), ("Energy [MWh]", 0.005)],
)
def test_the_unit_of_energy_comes_from_its_header(imported, header, cell):
    assert cars(imported(f"8:00,9:00,{cell}", f"arrival,departure,{header}\n")) == [(5, 8, 8)]


def test_columns_can_be_named(imported):
    fleet = Fleet(power="kW", player="id", slot_minutes=15)
    result = imported(
        "x,8:00,9:00,9,3.7",
        "id,in,out,need,kW\n",
        fleet,
        arrival="in",
        departure="out",
        energy="need",
    )
    assert result.rows[0][:5] == ["x", 3.7, 3.7, 32, 35]


def test_unmet_requests_are_counted_and_capped_or_dropped(imported):
    rows = "8:00,9:00,10\n8:00,9:00,14\n"
    for unmet, energies in (("cap", [10, 10]), ("drop", [10])):
        result = imported(rows, fleet=Fleet(power=10, unmet=unmet))
        assert [row[1] for row in result.rows] == energies
        assert "1 request cannot be met, by 4.0 kWh in all (line 3)" in result.remarks[-1]


def test_unusable_rows_are_reported_by_line(imported):
    result = imported("8:00,9:00,1\n8:00,NaT,NA\n8:00,9:00,0\n8:00,8:00,1\n")
    assert len(result.rows) == 1
    assert [remark[-8:-2] for remark in result.remarks if "Left out" in remark] == [
        "line 3",
        "line 4",
        "line 5",
    ]


def test_one_day_can_be_chosen(imported):
    rows = "2024-01-05 08:00,2024-01-05 09:00,1\n2024-01-06 10:00,2024-01-06 11:00,2\n"
    assert cars(imported(rows, fleet=Fleet(day=date(2024, 1, 6)))) == [(2, 10, 10)]
    with pytest.raises(InputError, match="runs from 2024-01-05 to 2024-01-06"):
        imported(rows, fleet=Fleet(day=date(2024, 1, 7)))


@pytest.mark.parametrize(("minutes", "load_kw"), [(360, [1, 1, 3, 3]), (1440, [2])])
def test_the_base_load_is_spread_over_the_slots(imported, save, minutes, load_kw):
    fleet = Fleet(slot_minutes=minutes, base_load=save("load.csv", "hour,kwh\n0,12\n12,36\n"))
    assert imported("8:00,9:00,1", fleet=fleet).section.base_load == load_kw


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024 08:00,01/02/2024 09:00,5", "line 2: .*ambiguous.*--date-order"),
        ("13/02/2024 08:00,02/14/2024 09:00,5", "no one order"),
        ("8:00,9:00,5000", "--energy-unit"),
        ("8:00,soon,5", "line 2: 'soon' .* not a date and time"),
        ("2024-01-05 08:00,9:00,5", "no date, while others have"),
        ("2024-01-05 08:00-08:00,2024-01-05 18:00Z,5", "--timezone"),
        ("", "no usable session"),
    ],
)
def test_an_ambiguous_log_is_refused(imported, rows, message):
    with pytest.raises(InputError, match=message):
        imported(rows)


@given(st.integers(0, 1439), st.integers(1, 3000), st.sampled_from([5, 20, 60, 90]))
def test_a_car_may_charge_in_just_the_slots_that_its_stay_touches(imported, start, length, slot):
    arrival = datetime(2024, 1, 1) + timedelta(minutes=start)
    row = f"{arrival},{arrival + timedelta(minutes=length)},290"
    result = imported(row, fleet=Fleet(slot_minutes=slot, power=6.6))
    game, _ = load(result.write(result.source.parent, overwrite=True))
    touched = {minute % 1440 // slot for minute in range(start, start + length)}
    assert set(game.upper[0].nonzero()[0]) == touched
    assert game.energy.item() == pytest.approx(6.6 * min(length, 1440) / 60)


NIGHT = (5, 22, 6)


@pytest.mark.parametrize(
    ("header", "row", "form"),
    [
        ("StartDate,StartTime,EndDate,EndTime,Energy", "2017-06-10,22:10,2017-06-11,06:10,5", {}),
        (
            "Start Date,Start Time,End Date,End Time,Total kWh",
            "2017-06-10T00:00:00,22:10,2017-06-11T00:00:00,06:10,5",
            {},
        ),
        (
            "StartDate,StartTime,EndDate,EndTime,Energy",
            "2017-06-10,22:10,2017-06-11,06:10,5",
            {"arrival": "starttime", "departure": "EndDate"},
        ),
        (
            "a,b,c,d,kWh",
            "2017-06-10,22:10,2017-06-11,6:10,5",
            {"arrival": "a+b", "departure": "c+d"},
        ),
        ("date,arrival,departure,energy", "10.06.2017,22:10,06:10,5", {}),
        (
            "Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours",
            "10.06.2017 22:10;22;11.06.2017 06:10;6;5,0;8",
            {},
        ),
        (
            "plugin_time;plugout_time;connection_time;energy_session",
            "2017-06-10 22:10;2017-06-11 06:10;8,0;5",
            {},
        ),
        ("kwhTotal,created,ended,price per kWh", "5,2017-06-10 22:10,2017-06-11 06:10,1", {}),
        ("start,Total Duration (hh:mm:ss),kWh", "2017-06-10 22:10,8:00:00,5", {}),
        ("start,duration (min),kWh", "2017-06-10 22:10,480,5", {}),
        ("start,parkedHrs,kWh", "2017-06-10 22:10,8,5", {"duration": "parkedHrs"}),
        (
            "connectionTime,disconnectTime,kWhDelivered,timezone",
            '"Sun, 11 Jun 2017 05:10 GMT","Sun, 11 Jun 2017 13:10 GMT",5,America/Los_Angeles',
            {},
        ),
        (
            "Start Date,Start Time Zone,End Date,End Time Zone,Energy (kWh)",
            "2017-06-10 22:10,CEST,2017-06-11 04:10,UTC,5",
            BERLIN,
        ),
    ],
)
def test_one_night_reads_the_same_in_every_layout(imported, header, row, form):
    fleet = Fleet(day=date(2017, 6, 10))
    assert cars(imported(row, header + "\n", fleet, **form)) == [NIGHT]


def test_a_duration_is_time_that_passed_whatever_the_clocks_did(imported):
    result = imported("2024-03-31 01:00,2:00,99", "start,duration,energy\n", **BERLIN)
    assert cars(result) == [(20, 1, 3)]


@given(st.integers(1, 5000))
def test_a_duration_and_a_departure_give_the_same_car(imported, minutes):
    arrival, length = datetime(2024, 1, 1, 8, 20), timedelta(minutes=minutes)
    expected = imported(f"{arrival},{arrival + length},99").rows
    for cell in (f'"{length}"', f"{minutes // 60}:{minutes % 60:02}"):
        assert imported(f"{arrival},{cell},99", "arrival,duration,energy\n").rows == expected


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("start,duration,kWh", "8:00,90,5", "hours, minutes or seconds"),
        ("start,duration,kWh", "8:00,1:75,5", "line 2: '1:75'"),
        ("start,length,kWh", "8:00,1:15,5", "--departure.*--duration"),
        ("start,end,Battery capacity (kWh)", "8:00,9:00,60", "no energy column"),
        ("start,end,kWh", "24-03-05 22:00,24-03-06 06:00,5", "line 2: .*four digits"),
        ("start,end,End Time Zone,kWh", "2024-03-05 8:00,2024-03-05 19:00,UTC,5", "--timezone"),
    ],
)
def test_a_doubtful_layout_is_refused(imported, header, row, message):
    with pytest.raises(InputError, match=message):
        imported(row, header + "\n")


@pytest.mark.parametrize("header", ["max_power", "Max Power (kW)", "MaxPower"])
def test_a_power_column_is_found_by_its_header(imported, header):
    result = imported("8:00,9:00,9,3.7", f"start,end,kWh,{header}\n", Fleet())
    assert cars(result) == [(3.7, 8, 8)]


def test_watts_are_not_taken_for_kilowatts(imported):
    result = imported("8:00,9:00,9,3700", "start,end,kWh,max_power\n", Fleet())
    assert result.rows[0][2] == 3.7 and "power in W, assumed" in " ".join(result.remarks)


@pytest.mark.parametrize(
    "text",
    [
        "time,kW\n12:00,3\n18:00,4\n00:00,1\n06:00,2\n",
        "time,kW\n12:00 AM,1\n6:00 AM,2\n12:00 PM,3\n6:00 PM,4\n",
        "hour,kW\n6,1\n12,2\n18,3\n24,4\n",
    ],
)
def test_the_base_load_starts_at_midnight(imported, save, text):
    fleet = Fleet(slot_minutes=360, base_load=save("load.csv", text))
    assert imported("8:00,9:00,1", fleet=fleet).section.base_load == [1, 2, 3, 4]


def test_a_base_load_of_two_days_is_not_squeezed_into_one(imported, save):
    path = save(
        "load.csv", "hour,kW\n" + "".join(f"{k % 24},{k % 3 + k // 24}\n" for k in range(48))
    )
    load_kw = imported("8:00,9:00,1", fleet=Fleet(base_load=path)).section.base_load
    assert load_kw == [0.5, 1.5, 2.5] * 8

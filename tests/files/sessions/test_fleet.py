from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.game_file import load
from hushnash.files.sessions.fleet import Fleet, import_log
from hushnash.files.sessions.log import LogFormat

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
    result = imported(row, fleet=Fleet(slot_minutes=slot))
    game, _ = load(result.write(result.source.parent, overwrite=True))
    touched = {minute % 1440 // slot for minute in range(start, start + length)}
    assert set(game.upper[0].nonzero()[0]) == touched
    assert game.energy.item() == pytest.approx(6.6 * min(length, 1440) / 60)

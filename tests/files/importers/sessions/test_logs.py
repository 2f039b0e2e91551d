"""Charging logs in the shapes that networks export."""

import json

import pytest

from hushnash.errors import InputError
from hushnash.files.importers.sessions.fleet import Fleet, import_log
from hushnash.files.importers.sessions.log import LogFormat


@pytest.fixture
def imported(save):
    """Each car's energy, power, first slot and last slot; and the remarks."""

    def run(text, power=None, unmet="cap", **form):
        fleet = Fleet(power=power, unmet=unmet)
        result = import_log(save("log.csv", text), LogFormat(**form), fleet)
        return [pytest.approx(tuple(row[1:5])) for row in result.rows], "\n".join(result.remarks)

    return run


FAST = "2024-03-05 10:00,2024-03-05 10:30,30000{}\n2024-03-05 12:00,2024-03-05 12:20,20000{}\n"
DAYS = "2024-03-05 08:00,2024-03-05 12:00,{}\n2024-03-05 09:00,2024-03-05 15:00,{}\n"
TWO_CARS = [(9, 6.6, 8, 11), (20, 6.6, 9, 14)]


def test_delivered_energy_proves_the_power_unless_one_is_given(imported):
    log = "Arrival,Departure,Energy (Wh)\n" + FAST.format("", "")
    cars, said = imported(log)
    assert cars == [(30, 60, 10, 10), (20, 60, 12, 12)] and "cannot be met" not in said
    cars, said = imported(log, power=6.6)
    assert cars == [(3.3, 6.6, 10, 10), (2.2, 6.6, 12, 12)]
    assert "89% of the energy" in said and "give --power" in said


def test_a_request_proves_nothing(imported):
    header = "start,end,kWh requested,kWh delivered\n"
    assert imported(header + "8:00,10:00,50,22")[0] == [(22, 11, 8, 9)]
    assert imported("start,end,kWh requested\n8:00,10:00,50")[0] == [(13.2, 6.6, 8, 9)]


def test_a_dropped_request_is_lost_whole(imported):
    said = imported("start,end,kWh\n8:00,9:00,1\n8:00,9:00,3", power=2, unmet="drop")[1]
    assert "75% of the energy" in said


@pytest.mark.parametrize("header", ["Pmax (W)", "Spitzenleistung [W]", "max_power"])
@pytest.mark.parametrize("named", [False, True])
def test_a_power_in_watts_is_converted(imported, header, named):
    log = f"Arrival,Departure,Energy (Wh),{header}\n" + FAST.format(",120000", ",90000")
    assert imported(log, header if named else None)[0] == [(30, 120, 10, 10), (20, 90, 12, 12)]


def test_a_mean_power_is_no_greatest_power(imported):
    assert imported("start,end,kWh,Avg kW\n" + DAYS.format("9,2.25", "20,3.33"))[0] == TWO_CARS


@pytest.mark.parametrize("unit", [None, "W"])
def test_a_power_of_zero_is_left_out_by_line(imported, unit):
    log = "Started,Ended,TotalEnergy,MaxPower\n" + DAYS.format("9000,3500", "20000,11000")
    log += "2024-03-05 10:00,2024-03-05 10:05,50,0\n"
    cars, said = imported(log, energy_unit="Wh", power_unit=unit)
    assert cars == [(9, 3.5, 8, 11), (20, 11, 9, 14)]
    assert "'MaxPower' that is not a positive number, as '0': 1 session (line 4)" in said
    assert "33% of the sessions and under 1% of the energy" in said


@pytest.mark.parametrize(
    "row",
    [
        "2023-02-29 07:30:00,2023-02-29 09:00:00,5",
        "2024-03-05 07:30,2024-03-05 09:00,error",
        "2024-03-05 07:30",
        "Total,,29",
    ],
)
def test_a_bad_row_is_left_out_by_line(imported, row):
    cars, said = imported("arrival,departure,energy_kwh\n" + DAYS.format(9, 20) + row)
    assert cars == TWO_CARS and "1 session (line 4)" in said


def test_many_bad_rows_are_a_misread_column(imported):
    rows = "".join(f"{day}/03/2024 8:00,{day}/03/2024 9:00,1\n" for day in range(1, 20))
    with pytest.raises(InputError, match="line 14: '13/03/2024 8:00'"):
        imported("start,end,kWh\n" + rows, date_order="mdy")


OCPP = (
    "transaction_pk,start_timestamp,start_value,stop_timestamp,stop_value\n"
    "1,2024-03-05T18:10:00.000Z,100000,2024-03-06T06:40:00.000Z,112500\n"
    "2,2024-03-06T08:10:00.000Z,112500,2024-03-06T16:40:00.000Z,120500\n"
)


@pytest.mark.parametrize(
    "form",
    [{}, {"energy": "stop_value", "energy_unit": "Wh"}, {"energy": "stop_value-start_value"}],
)
def test_two_meter_readings_give_the_energy(imported, form):
    cars, said = imported(OCPP, **form)
    assert cars == [(12.5, 6.6, 18, 6), (8, 6.6, 8, 16)]
    assert "'stop_value' minus 'start_value' in Wh" in said


LAYOUTS = {
    "meterStart": "start,stop,meterStart,meterStop\n" + DAYS.format("0,9000", "0,20000"),
    "readings in kWh": "Von,Bis,Zähler alt (kWh),Zähler neu (kWh)\n"
    + DAYS.format("5000.5,5009.5", "731,751"),
    "energy beside readings": "start,end,Meter start (Wh),Meter end (Wh),Energie (kWh)\n"
    + DAYS.format("1,9001,9", "9001,29001,20"),
    "state of charge": "start,end,SoC start value,SoC end value,kWh\n"
    + DAYS.format("10,30,9", "30,80,20"),
    "French": "Rapport;mars\n\nDébut;Fin;Durée;Énergie (Wh);Prix (€)\n"
    "15/03/2024 08:00;15/03/2024 12:00;4:00;9000;2,5\n"
    "15/03/2024 09:00;15/03/2024 15:00;6:00;20000;6,1\n",
    "end before start": "Loppu,Alku,Määrä\n2024-03-05 12:00,2024-03-05 08:00,9 kWh\n"
    "2024-03-05 15:00,2024-03-05 09:00,20 kWh\n",
    "one date": "Datum;Von;Bis;Menge;Einheit\n15.03.2024;08:00;12:00;9000;Wh\n"
    "15.03.2024;09:00;15:00;20000;Wh\n",
    "two dates": "Fecha inicio,Hora inicio,Fecha fin,Hora fin,Consumo kWh\n"
    "15/03/2024,08:00,15/03/2024,12:00,9\n15/03/2024,09:00,15/03/2024,15:00,20\n",
    "row of units": "start,end,charged\nhh:mm,hh:mm,Wh\n" + DAYS.format(9000, 20000),
    "Japanese": "開始,終了,充電量(kWh)\n" + DAYS.format(9, 20),
    "epoch": "a,b,wh\n1709625600,1709640000,9000\n1709629200,1709650800,20000\n",
    "JSON on one line": json.dumps(
        [
            {"start": f"2024-03-05T{a}:00Z", "stop": f"2024-03-05T{b}:00Z", "total": {"kwh": kwh}}
            for a, b, kwh in (("08", "12", 9), ("09", "15", 20))
        ]
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_two_sessions_read_the_same_in_every_layout(imported, name):
    assert imported(LAYOUTS[name])[0] == TWO_CARS


@pytest.mark.parametrize(
    ("log", "option"),
    [
        ("a,b,c,kWh\n2024-03-05 8:00,2024-03-05 9:00,2024-03-05 10:00,5", "--arrival"),
        ("start,end,AC kWh,DC kWh\n8:00,9:00,5,4", "--energy"),
        ("start,end,net kWh,gross kWh\n8:00,9:00,9.8,10", "--energy"),
        ("start,end,Menge\n8:00,9:00,5", "--energy"),
        ("start,end,kWh,Pmax (kW)\n8:00,9:00,5,11000", "--power-unit"),
    ],
)
def test_a_doubtful_column_is_refused_with_its_option(imported, log, option):
    with pytest.raises(InputError, match=option):
        imported(log)


def test_what_was_delivered_stands_in_for_a_missing_request(imported):
    rows = "".join(f"{h}:00,17:00,{h},{'12' * (h == 9)}\n" for h in (6, 7, 8, 9))
    log = "connectionTime,disconnectTime,kWhDelivered,kWhRequested\n" + rows
    cars, said = imported(log)
    assert cars == [(6, 6.6, 6, 16), (7, 6.6, 7, 16), (8, 6.6, 8, 16), (12, 6.6, 9, 16)]
    assert "'kWhDelivered' in kWh: 3 sessions" in said
    assert "--energy 'kWhDelivered'" in imported(log, energy="kWhRequested")[1]


def test_javascript_s_dates_are_read(imported):
    at = "Tue Mar 05 2024 {}:00 GMT+0100 (CET)".format
    log = f"start;end;energy (Wh)\n{at('18:10')};{at('22:40')};12500\n"
    assert imported(log)[0] == [(12.5, 6.6, 18, 22)]


def test_acn_data_s_json_is_read_on_its_site_s_clock(imported):
    session = {
        "connectionTime": "Tue, 05 Mar 2024 16:00:00 GMT",
        "disconnectTime": "Tue, 05 Mar 2024 22:00:00 GMT",
        "doneChargingTime": None,
        "kWhDelivered": 6.5,
        "timezone": "America/Los_Angeles",
        "userInputs": None,
    }
    asked = {
        "WhPerMile": 400,
        "milesRequested": 20,
        "requestedDeparture": session["disconnectTime"],
    }
    claimed = session | {"userInputs": [asked | {"kWhRequested": kwh} for kwh in (4, 8)]}
    text = json.dumps({"_meta": {"site": "x"}, "_items": [session, claimed]}, indent=2)
    assert imported(text)[0] == [(6.5, 6.6, 8, 13), (8, 6.6, 8, 13)]


def test_stays_of_weeks_are_listed_by_line(imported):
    log = (
        "Start Date,Start Time,End Date,End Time,Total kWh\n"
        "2024-02-03T00:00:00,23:45,2024-03-03T00:00:00,00:15,3\n"
        "2024-03-20T00:00:00,10:00,2024-03-20T00:00:00,12:00,6\n"
    )
    assert "Longer than a week: 1 stay (line 2)" in imported(log)[1]

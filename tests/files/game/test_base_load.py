"""The files that a charging game names, for its base load and its tariff."""

import logging

import pytest

from hushnash.errors import InputError
from hushnash.files.game.game_file import load

CURVE = [10] * 18 + [50, 50] + [10] * 4
NOON = [*range(12, 36)]


@pytest.fixture
def game(save):
    def read(text, version=2, hours=1, base='"f.csv"', intercept="0.1"):
        save("f.csv", text)
        save("p.csv", "player,energy,max_power,first_slot,last_slot\na,1,3,0,1\n")
        head = f'format = {version}\nplayers = "p.csv"\n[game]\nkind = "charging"\nslope = 1\n'
        keys = f"slot_hours = {hours}\nbase_load = {base}\nintercept = {intercept}\n"
        return load(save("g.toml", head + keys))[0]

    return read


def rows(header, hours, row="2024-03-{day:02} {hour:02}:00,{kw}"):
    lines = (row.format(day=5 + h // 24, hour=h % 24, kw=CURVE[h % 24], h=h) for h in hours)
    return "\n".join([header, *lines])


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "text",
    [
        rows("Time (CET),Load (kW)", NOON),
        rows("Date/Time,Load (kW)", range(23, -1, -1)),
        rows("Zeit,W", range(24), "{hour}:00,{kw}000\n{hour}:30,{kw}000"),
        rows("time,Consumption,PV power", range(24), "{hour}:00,{kw},0"),
        "time,Import kWh\n" + "".join(f"{h}:00,{8000 + sum(CURVE[:h])}\n" for h in range(24)),
    ],
    ids=["from noon", "newest first", "half hours", "solar", "running"],
)
def test_a_meter_s_day_is_placed_by_its_clock_in_either_format(game, text, version):
    assert game(text, version).base_load.tolist() == CURVE


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (rows("time,load", NOON, "{hour}:00,{kw}"), NOON),
        (rows("hour,load", NOON, "{hour},{kw}"), NOON),
        (rows("time,load", range(48)), range(48)),
    ],
    ids=["times of day", "hours", "two days"],
)
def test_slots_that_are_listed_in_order_stay_so_under_format_1(game, text, hours):
    listed = [CURVE[hour % 24] for hour in hours]
    assert game(text, 1).base_load.tolist() == listed
    assert game(text, 2).base_load.tolist() == CURVE
    assert game(text, base='{file = "f.csv", day = "all"}').base_load.tolist() == listed


LOADS = [20, 15, 31, 37, 49, 30]


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("slot", ["start", 1, 2, 3, 4, 5], 4),
        ("slot", [0, 1, "", 3, 4, 5], 4),
        ("hour", [0, "#REF!", 8, 12, 16, 20], 4),
        ("time", ["00:00", "04:00", "", "12:00", "16:00", "20:00"], 4),
        ("t", [18, 22, 2, 6, 10, 14], 4),
        ("hour", range(0, 144, 24), 24),
        ("start", [f"2024-03-{day}T00:00" for day in range(11, 17)], 24),
    ],
)
def test_under_format_1_a_row_is_a_slot_whatever_its_label(game, header, labels, hours):
    text = f"{header},load\n" + "".join(f"{a},{b}\n" for a, b in zip(labels, LOADS, strict=True))
    assert game(text, 1, hours).base_load.tolist() == LOADS


@pytest.mark.parametrize(
    ("labels", "cause"), [("0,1,2,3,4,Total", "is a sum"), ("0,1,,4,5,6", "a row is missing")]
)
def test_under_format_1_a_sum_or_a_missing_slot_is_still_refused(game, labels, cause):
    pairs = zip(labels.split(","), LOADS, strict=True)
    with pytest.raises(InputError, match=cause):
        game("slot,load\n" + "".join(f"{a},{b}\n" for a, b in pairs), 1, 4)


def test_a_load_that_rises_gently_opens_under_format_1_with_a_doubt(game, caplog):
    text = "slot,base_load\n" + "".join(f"{h},{500 + h}\n" for h in range(24))
    with caplog.at_level(logging.WARNING):
        assert game(text, 1).base_load.tolist() == [*range(500, 524)]
    assert "running reading" in caplog.text
    with pytest.raises(InputError, match="running reading"):
        game(text, 2)


def test_a_night_is_its_own_slots(game):
    assert game(rows("t,kW", range(18, 30))).base_load.tolist() == [50, 50] + [10] * 10
    with pytest.raises(InputError, match="1 h apart"):
        game(rows("t,kW", range(18, 30)), hours=0.5)


def test_an_empty_feeder_is_not_passed_over_for_another_column(game):
    assert not game(rows("hour,kW,humidity", range(24), "{h},0,{kw}")).base_load.any()


def test_a_rising_load_is_not_taken_for_a_running_reading(game):
    assert game(rows("load,note", range(24), "{h},x"), 1).base_load.tolist() == [*range(24)]


def test_options_count_under_format_2_and_the_note_says_what_was_read(game, caplog):
    text = rows("t,a,b", range(7, 79), "2024-03-{day:02}T{hour:02}:00Z,{kw},{h}")
    options = '{file = "f.csv", column = "a", unit = "kWh", day = 2024-03-06, timezone = "UTC+1"}'
    with caplog.at_level(logging.WARNING):
        assert game(text, base=options).base_load.tolist() == [10, *CURVE[:-1]]
    assert "'a' in kWh" in caplog.text and "the day 2024-03-06" in caplog.text
    with pytest.raises(InputError, match="needs format 2"):
        game(text, 1, base=options)
    with pytest.raises(InputError, match=r"in UTC.*timezone ="):
        game(text, base='{file = "f.csv", column = "a"}')


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(str(kw / 100) for kw in CURVE),
        rows("slot,tariff", range(24), "{h},0.{kw}"),
        rows(
            "Zeit;Menge MWh;Preis [EUR/MWh]", NOON[::-1], "{day:02}.03.2024 {hour}:00;{h};{kw}0,0"
        ),
        rows("start,rate", range(24), "{hour}:00,$0.{kw}\n{hour}:30,$0.{kw}"),
        rows("t,value,unit", NOON, "{hour}:00,{kw}0,EUR/MWh"),
        "from,price\n00:00,0.1\n18:00,0.5\n20:00,0.1\n",
        "from,to,price\n18:00,20:00,0.5\n20:00,18:00,0.1\n",
        "time,price\n18:00,0.5\n20:00,0.1\n",
    ],
    ids=range(8),
)
def test_a_tariff_is_placed_by_its_clock_and_priced_per_kwh(game, text):
    prices = game(text, base=str(CURVE), intercept='"f.csv"').intercept
    assert prices.tolist() == pytest.approx([kw / 100 for kw in CURVE])


def test_of_two_prices_one_must_be_chosen(game):
    text = rows("t,buy price,sell price", range(24), "{hour}:00,0.{kw},0.0{h}")
    with pytest.raises(InputError, match=r"intercept = \{file = .*column"):
        game(text, base=str(CURVE), intercept='"f.csv"')

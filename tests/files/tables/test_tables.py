import contextlib
import csv
import io
import math
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushnash.errors import InputError
from hushnash.files.tables import cells, workbook
from hushnash.files.tables.numbers import parse_number
from hushnash.files.tables.table import format_table, parse_table, read_table
from hushnash.files.text import MAX_BYTES

CLEAN = "player,linear,upper\nMüller,0.5,1200\nNA,2.25,inf\n007,-3,7\nA#2,1e-3,8\n"
ROWS = [["Müller", 0.5, 1200], ["NA", 2.25, math.inf], ["007", -3, 7], ["A#2", 1e-3, 8]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def table_of(content, encoding=None):
    data = content if isinstance(content, bytes) else content.encode()
    return parse_table(data, "t.csv", ["player", "linear", "upper"], encoding)


def rows_of(content):
    table = table_of(content)
    columns = table.text("player"), table.numbers("linear"), table.numbers("upper")
    return [list(row) for row in zip(*columns, strict=True)]


def xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": GERMAN,
    "thousands by point": GERMAN.replace("1200", "1.200"),
    "thousands by comma": CLEAN.replace("1200", '"1,200"'),
    "thousands by space": GERMAN.replace("1200", "1\u202f200,00"),
    "thousands by apostrophe": CLEAN.replace("1200", "1'200"),
    "typographic minus": CLEAN.replace(",-3", ",\u22123"),
    "full-width digits": CLEAN.replace("2.25", "\uff12\uff0e\uff12\uff15"),
    "sep line": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "title": '"Costs; 2024, draft\nPlayer\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "comment row": CLEAN + "# checked in May\n",
    "case and spaces": CLEAN.replace("player,linear,upper", " Player , LINEAR,Upper\xa0"),
    "padded quotes": CLEAN.replace("NA,", ' "NA" , '),
    "extra columns": "".join(f"note,{line},,\n" for line in CLEAN.splitlines()),
    "trailing delimiters": CLEAN.replace("7\n", "7,,\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(form):
    assert rows_of(FORMS[form]) == ROWS


def test_a_workbook_reads_as_it_looks():
    rows = [["Costs"], [], ["Player", "linear", "upper"], *map(list, ROWS)]
    rows[4][2], rows[5][0] = "inf", 7
    book = xlsx([["Read me"]], rows)
    book.worksheets[1]["A6"].number_format = "000"
    assert rows_of(saved(book)) == ROWS
    assert table_of(saved(book)).line(0) == 4


def test_a_stored_number_keeps_its_point_beside_typed_decimal_commas():
    data = saved(xlsx([["player", "upper"], ["a", 1.234], ["b", "0,5"]]))
    assert table_of(data).numbers("upper").tolist() == [1.234, 0.5]


def test_a_formula_gives_its_saved_result_and_is_never_taken_for_an_empty_cell():
    data = saved(xlsx([["player", "upper"], ["a", 1], ["b", "=2*3"]]))
    with pytest.raises(InputError, match=r"line 3.*save the workbook"):
        table_of(data).numbers("upper", math.inf)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v(></v| ?/)>", b"</f><v>6</v>", old.read(name)))
    assert table_of(out.getvalue()).numbers("upper").tolist() == [1, 6]


def test_a_guessed_code_page_is_reported_and_can_be_given(caplog):
    data = "player\nЩи\n".encode("cp1251")
    assert table_of(data, "cp1251").text("player") == ["Щи"]
    assert not caplog.text
    table_of(data)
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("player;upper\na;1.200\n", "line 2: '1.200' .* ambiguous.* Write 1200 or 1.2000"),
        ('player,upper\na,"1,200"\n', "ambiguous"),
        ('player,upper,buses\na,1.200,"1,2"\n', "ambiguous"),
        ("player,upper\na,0,5\n", "line 2: has 3 cells"),
        ("player,upper\na,1\nb\n", "line 3: the row ends before column 'upper'"),
        ('player,upper\n"a\nb",1\nc,5 MW\n', "line 4: '5 MW' .* not a number"),
        ("player,upper\na,nan\n", "not a number"),
        ("player,upper\na,1e999\n", "not a number"),
        ("player,upper\na,1_0\n", "not a number"),
        ("player,upper\na,\n", "line 2: .* is empty"),
        ("player,upper,upper\na,1,2\n", "2 columns are named 'upper'"),
        ("player,uppr\na,1\n", "no column 'upper'.*'uppr'"),
        ('player,upper,note\na,1,"open\nb,2,\n', "line 2: .*unclosed quote"),
        ("", "is empty"),
        ("player,upper\né,1\n".encode() + b"\xe9,2\n", "line 3: is UTF-8 only in part"),
        (b"\x89PNG\0\0\0\1\xff", "not a text file"),
        (b"PK\x03\x04 damaged", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        table_of(content).numbers("upper")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_table(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (cells, "MAX_ROWS", CLEAN),
        (cells, "MAX_CELLS", CLEAN),
        (cells, "MAX_COLUMNS", CLEAN),
        (workbook, "MAX_UNPACKED_BYTES", saved(xlsx([["player"]]))),
    ],
    ids=["rows", "cells", "columns", "unpacked"],
)
def test_each_limit_is_enforced(monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="limit"):
        table_of(content)


names = st.text(st.sampled_from("=+-@'\",;#\t\n a1é|"), min_size=1).filter(
    lambda name: name == name.rstrip()
)


@given(st.lists(st.tuples(names, st.floats(allow_nan=False) | st.just(1.234)), min_size=1))
def test_a_written_table_reads_back_exactly_and_holds_no_formula(rows):
    text = format_table(["player", "upper"], rows)
    table = table_of(text)
    assert list(zip(table.text("player"), table.numbers("upper"), strict=True)) == rows
    assert not any(row[0].lstrip()[0] in "=+-@" for row in csv.reader(io.StringIO(text)))


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1),
    st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]),
)
def test_numbers_keep_their_value_in_every_locale(hundredths, marks):
    style = str.maketrans(",.", marks)
    text = "player;upper\n" + "".join(f"a;{n / 100:,.2f}\n".translate(style) for n in hundredths)
    assert table_of(text).numbers("upper").tolist() == [n / 100 for n in hundredths]


@given(st.binary() | st.text(',;"\n\r\t 1.e-').map("player,upper\n".__add__))
def test_any_content_gives_numbers_or_a_message(content):
    with contextlib.suppress(InputError):
        table = table_of(content)
        assert len(table.numbers("upper", 0)) == len(table)


def outcome(content):
    try:
        table = table_of(content)
        return table.header, list(table.lines), table.text("player"), [*table.numbers("upper", 0)]
    except InputError as error:
        return str(error)


@settings(max_examples=300)
@given(st.lists(st.sampled_from(["a,1\n", "b, 2\r\n", ",", " ", "\n", "\r", "#", "3"])))
def test_the_fast_split_agrees_with_the_csv_reader(pieces):
    rows = "".join(pieces)
    assert outcome("Costs\nplayer,upper\n" + rows) == outcome('Costs\n"player",upper\n' + rows)


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(["1", "234", "0", *".,' -e", "Inf"]), max_size=5)))
def test_a_whole_column_reads_as_its_cells_do(pieces):
    column = ["0,5", *map("".join, pieces)]
    expected = [parse_number(cell, ",") if cell.strip() else 0 for cell in column]
    found = outcome("player;upper\n" + "".join(f"a;{cell}\n" for cell in column))
    assert (
        (None in expected or "ambiguous" in found) if type(found) is str else found[3] == expected
    )


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_line_past_the_limit_is_refused_by_its_number(monkeypatch, end):
    monkeypatch.setattr(cells, "MAX_LINE", 20)
    text = CLEAN.replace("\n", end)
    assert len(rows_of(f"{text}{'a' * 16},1,2{end}")) == 5
    with pytest.raises(InputError, match="line 6: is longer than the limit of 20"):
        rows_of(f"{text}{'a' * 17},1,2{end}")

from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnash.files.tables.stamps import parse_stamp

LOCAL = datetime(2024, 3, 5, 18, 0)
PACIFIC = LOCAL.replace(tzinfo=timezone(timedelta(hours=-8)))


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("2024-03-05T18:00:00.000Z", LOCAL.replace(tzinfo=UTC)),
        ("Tue, 05 Mar 2024 18:00:00 GMT", LOCAL.replace(tzinfo=UTC)),
        ("1709661600", LOCAL.replace(tzinfo=UTC)),
        ("1709661600000", LOCAL.replace(tzinfo=UTC)),
        ("2024-03-05 18:00-08:00", PACIFIC),
        ("2024/3/5 6:00 PM PST", PACIFIC),
        ("2024-03-05 18:00 UTC-8", PACIFIC),
        ("March 5, 2024 6:00 p.m.", LOCAL),
        ("45356.75", LOCAL),
        ("2024-03-04 24:00", datetime(2024, 3, 5)),
        ("2024-03-05", None),
        ("2024-02-30 18:00", None),
        ("2024-03-05 18:00 CST", None),
        ("2024-03-05 18:00 PM", None),
        ("2024-03-05 18:61", None),
    ],
)
def test_a_stamp_is_read_or_declined(cell, moment):
    assert parse_stamp(cell) == moment


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S"]
    ),
)
def test_any_moment_reads_back(moment, form):
    order = "mdy" if form.startswith("%m") else "dmy"
    assert parse_stamp(moment.strftime(form), order) == moment.replace(microsecond=0)


@given(st.text("0123456789:-/ .TZapm+"))
def test_text_without_a_time_or_a_count_is_no_stamp(cell):
    assert parse_stamp(cell) is None or ":" in cell or cell[:5].isdigit()

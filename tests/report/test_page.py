import math

import pytest

from hushnash.report.page import Page, shown

MARKUP = '"><script>alert(1)</script><img src=//example.invalid>&amp;'


def test_no_part_of_a_page_reads_text_as_markup(read):
    page = Page(MARKUP)
    page.verdict(MARKUP, MARKUP)
    for add in (page.warning, page.heading, page.paragraph, page.note):
        add(MARKUP)
    page.facts({MARKUP: MARKUP})
    page.table([MARKUP], [[MARKUP]])
    page.figure(lambda axes: axes.plot([1, 2]), MARKUP)
    found = read(page.html())
    assert "script" not in found.tags and len(found.sources) == 1
    assert found.texts == [MARKUP] * 13


def test_control_characters_are_spelt_out(read):
    assert read(Page("a\u202eb\x00").fragment()).texts == ["a\\u202eb\\x00"]


def test_a_long_table_counts_the_rows_that_it_leaves_out(read):
    page = Page("title")
    page.table(["n"], [[n] for n in range(1005)], most=5)
    assert read(page.fragment()).texts[-2:] == ["4", "And 1,000 more rows."]


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567, "1,234,567"), (-0.0, "0"), (1 / 3, "0.333333"), (math.nan, "\u2013"), (True, "yes")],
)
def test_numbers_are_shown_for_people(value, text):
    assert shown(value) == text

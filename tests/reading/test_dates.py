"""Dates as banks write them. Excel's serial 45688 is 31 January 2025, and is 1462 days later in the 1904 system."""

import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlcredit.errors import CellError
from xlcredit.tables.dates import read_dates

END_OF_JANUARY = dt.date(2025, 1, 31)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "31/01/2025",
            "1/31/2025",
            "31.01.25",
            "31-Jan-25",
            "31 January 2025",
            "Jan 31, 2025",
            "31st Jan 2025",
        ),
        *(
            "2025-01-31",
            "2025/1/31",
            "20250131",
            20250131,
            "31012025",
            "2025-01-31T00:00:00Z",
            "31JAN2025:00:00:00",
        ),
        *(
            "31/01/2025 11:59 PM",
            "31-JAN-25 12.00.00.000000 AM",
            "2025-01-31 00:00:00+03",
            "Friday, 31 January 2025",
        ),
        *("202501", 202501, "2025-01", "01/2025", "012025", "01.2025", "Jan-25", "January 2025", "2025M01"),
        *("٣١/٠١/٢٠٢٥", "31 يناير 2025", 45688, 45688.75, "45688", dt.datetime(2025, 1, 31, 23, 59)),
    ],
)
def test_a_spelling_of_a_date(cell):
    assert read_dates([cell]).values == [END_OF_JANUARY]


def test_the_1904_system():
    assert read_dates([45688 - 1462], system_1904=True).values == [END_OF_JANUARY]


def test_quarters_years_and_period_numbers():
    cells = ["2025Q1", "Q2 2025", 2025, 7, "0", None]
    assert read_dates(cells).values == [
        dt.date(2025, 3, 31),
        dt.date(2025, 6, 30),
        dt.date(2025, 12, 31),
        7,
        0,
        None,
    ]


@pytest.mark.parametrize(
    "cell", ["31/02/2025", "2025-13-01", "soon", "31-Jan", "Ma 2025", 202513, 1.5, True, "-"]
)
def test_what_is_no_date_is_refused(cell):
    assert "is not a date" in read_dates([cell]).values[0].message


def test_one_clear_date_settles_the_order_for_its_column():
    day_first = read_dates(["01/02/2025", "31/01/2025"])
    assert (day_first.values[0], day_first.note) == (dt.date(2025, 2, 1), "dates read day first")
    assert read_dates(["01/02/2025", "01/31/2025"]).values[0] == dt.date(2025, 1, 2)


@pytest.mark.parametrize(
    "cells", [["01/02/2025", "01/03/2025"], ["25/01/31", "25/02/28"], ["31/01/2025", "01/31/2025"]]
)
def test_an_order_that_cannot_be_told_is_asked_for(cells):
    assert "date_order" in read_dates(cells).values[0].message


def test_the_setting_settles_the_order():
    assert read_dates(["01/02/2025"], "mdy").values == [dt.date(2025, 1, 2)]
    assert read_dates(["25/01/31"], "ymd").values == [END_OF_JANUARY]


def test_dates_that_excel_half_converted_are_refused():
    """An American Excel opens 01/02/2025 and 15/02/2025 as 2 January and as text."""
    assert "swapped" in read_dates([dt.date(2025, 1, 2), "15/02/2025"]).values[0].message
    assert read_dates([END_OF_JANUARY, "15/02/2025"]).values == [END_OF_JANUARY, dt.date(2025, 2, 15)]


FORMS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%d%m%Y", "%Y-%m-%d %H:%M:%S"]


@given(st.lists(st.dates(dt.date(1950, 1, 1), dt.date(2049, 12, 31)), min_size=1), st.sampled_from(FORMS))
def test_any_dates_in_any_form_are_read_rightly_or_asked_about(days, form):
    for day, found in zip(days, read_dates([day.strftime(form) for day in days]).values, strict=True):
        assert found == day or (isinstance(found, CellError) and "date_order" in found.message)

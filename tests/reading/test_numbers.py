"""Numbers as people write them. Each expected value is read off the text by eye."""

import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlcredit._measures import AMOUNT, COUNT, DAYS, FRACTION, INTEREST, MONTHS, NUMBER, YEARS
from xlcredit.errors import CellError, InputError
from xlcredit.tables.arrow import ArrowColumn
from xlcredit.tables.cells import tidy
from xlcredit.tables.columns import CellColumn
from xlcredit.tables.numbers import read_number
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Table


def from_file(name, cells):
    return ArrowColumn(name, pa.array(cells, pa.string()))


@pytest.fixture(params=[CellColumn, from_file], ids=["cells", "file"])
def read(request):
    def read(cells, measure=AMOUNT, name="x", beside=(), separator=",", **conventions):
        columns = [request.param(name, cells), *([request.param("other", beside)] if beside else [])]
        table = Table("t", columns, np.arange(len(cells)) + 2, Conventions(**conventions), separator)
        return table.try_numbers(columns[0], measure)

    return read


@pytest.mark.parametrize(
    ("text", "measure", "number"),
    [
        ("13.5%", FRACTION, 0.135),
        ("13,5 %", FRACTION, 0.135),
        ("%13.5", FRACTION, 0.135),
        ("١٣٫٥٪", FRACTION, 0.135),
        ("120%", INTEREST, 1.2),
        (" 36 months", MONTHS, 36),
        ("3 yrs", MONTHS, 36),
        ("18 months", YEARS, 1.5),
        ("45 Days", DAYS, 45),
        ("KSh 1,200.50", AMOUNT, 1200.5),
        ("Kshs. 1,200", AMOUNT, 1200),
        ("KSh.1,200", AMOUNT, 1200),
        ("1,200/=", AMOUNT, 1200),
        ("KD 12.500", AMOUNT, 12.5),
        ("12.500 د.ك", AMOUNT, 12.5),
        ("KD 1,234.500", AMOUNT, 1234.5),
        ("(1,200)", AMOUNT, -1200),
        ("(KSh 1,200.50)", AMOUNT, -1200.5),
        ("KSh (1,200.50)", AMOUNT, -1200.5),
        ("1,200.50-", AMOUNT, -1200.5),
        ("1,200.50 CR", AMOUNT, -1200.5),
        ("1,200.50 DR", AMOUNT, 1200.5),
        ("−5", AMOUNT, -5),
        ("1 200,50", AMOUNT, 1200.5),
        ("1\u202f200,50\u00a0€", AMOUNT, 1200.5),
        ("1.200,50", AMOUNT, 1200.5),
        ("1'200.50", AMOUNT, 1200.5),
        ("12,34,567", AMOUNT, 1234567),
        ("0,125", AMOUNT, 0.125),
        ("-", AMOUNT, 0),
        ("KSh -", AMOUNT, 0),
        ("0.00", AMOUNT, 0),
        ("١٢٣٤٫٥", AMOUNT, 1234.5),
        ("\u200f١٬٢٠٠", AMOUNT, 1200),
        ("۱۲۳", AMOUNT, 123),
        ("'1200", AMOUNT, 1200),
        ("1.2E+03", AMOUNT, 1200),
        ("$1e0", AMOUNT, 1),
        ("KSh 1,234,567,890,123,456.75", AMOUNT, 1234567890123456.75),
    ],
)
def test_a_spelling_is_the_same_number_alone_and_in_a_column(read, text, measure, number):
    assert read_number(tidy(text), measure) == number
    assert read([text], measure).values.tolist() == [number]


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3",
        "12 34",
        "1.2.3",
        "--5",
        "(5",
        "5 kg",
        "1,200.50.3",
        "inf",
        "0x10",
        "1_000",
        "$5 €",
        "²",
        "1e999",
        "TRUE",
    ],
)
def test_what_is_no_number_is_refused_in_its_own_row(read, text):
    assert isinstance(read_number(text, AMOUNT), CellError)
    numbers = read(["7", text])
    assert list(numbers.faults) == [1]
    assert numbers.values[0] == 7


@pytest.mark.parametrize(
    ("text", "measure", "code", "words"),
    [
        ("2.5", FRACTION, "#NUM!", "write 0.025 or 2.5%"),
        ("-0.1", FRACTION, "#NUM!", "0 or more"),
        ("45", FRACTION, "#NUM!", "45 is above 100%. For 45 percent, write 0.45 or 45%."),
        ("145%", FRACTION, "#NUM!", "145% is too high"),
        ("2.5", COUNT, "#NUM!", "not a whole number"),
        ("13.5%", AMOUNT, "#VALUE!", '"13.5%" is not an amount'),
        ("3 months", DAYS, "#VALUE!", "not a number of days"),
        ("#DIV/0!", AMOUNT, "#DIV/0!", "Mend it at its source"),
    ],
)
def test_a_fault_says_how_to_mend_it(read, text, measure, code, words):
    for fault in (read_number(text, measure), read([text], measure).faults[0]):
        assert fault.code == code
        assert words in fault.message


def test_a_blank_or_null_is_never_zero(read):
    numbers = read(["5", "", " ", "NULL", "n/a", "\\N"])
    assert numbers.blank.tolist() == [False] + [True] * 5


@pytest.mark.parametrize(
    ("cells", "options", "numbers"),
    [
        (["1.200", "950,5"], {}, [1200, 950.5]),
        (["1.200", "950.5"], {}, [1.2, 950.5]),
        (["1,200", "1,200,000"], {}, [1200, 1_200_000]),
        (["1,200", "950"], {}, [1200, 950]),
        (["1.200", "950"], {"beside": ["0,5", "0,25"]}, [1200, 950]),
        (["1.200", "950"], {"decimal": ","}, [1200, 950]),
        (["1,200", "950"], {"decimal": ","}, [1.2, 950]),
        (["12.500", "950"], {"name": "Balance (KD)"}, [12.5, 950]),
        (["12.500", "950"], {"currency": "KWD"}, [12.5, 950]),
        (["1.200"] * 1500 + ["1.5"], {}, [1.2] * 1500 + [1.5]),
    ],
)
def test_clear_cells_settle_those_that_read_two_ways(read, cells, options, numbers):
    assert read(cells, **options).values.tolist() == numbers


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["12.500", "950"], {}),
        (["1,200", "950"], {"separator": ";"}),
        (["1,200", "950"], {"currency": "KWD"}),
        (["1,200", "1.5", "1,5"], {}),
        (["1.200", "30"], {"measure": DAYS}),
        (["€ 1.200"], {}),
    ],
)
def test_a_column_that_reads_two_ways_is_asked_about(read, cells, options):
    assert 'decimal = "."' in read(cells, **options).faults[0].message


def test_euros_with_three_decimals_are_refused_in_a_cell_too():
    assert "could be 1.2 or 1200" in read_number("€ 1.200", AMOUNT).message


def test_a_second_currency_or_unit_is_refused(read):
    assert "is not in KES" in read(["KSh 100", "USD 100"]).faults[1].message
    assert "is not in months" in read(["36 months", "3 years"], NUMBER).faults[1].message


@pytest.mark.parametrize(
    ("header", "text", "measure", "number"),
    [
        ("LGD %", "45", FRACTION, 0.45),
        ("LGD (%)", "45", FRACTION, 0.45),
        ("LGD (%)", "45%", FRACTION, 0.45),
        ("pd_pct", "0.03", FRACTION, 0.0003),
        ("PD (bps)", "250", FRACTION, 0.025),
        ("Balance (KSh '000)", "12", AMOUNT, 12_000),
        ("Balance KShs.000", "12", AMOUNT, 12_000),
        ("balance_000s", "1,200.5", AMOUNT, 1_200_500),
        ("Balance in millions", "1.5", AMOUNT, 1_500_000),
        ("Balance (KSh M)", "1.5", AMOUNT, 1_500_000),
        ("Balance (KSh '000,000)", "1.5", AMOUNT, 1_500_000),
        ("Balance over 100,000", "12", AMOUNT, 12),
        ("Balance over 100 000", "12", AMOUNT, 12),
        ("Balance over 5 million", "12", AMOUNT, 12),
        ("Balance 2000", "12", AMOUNT, 12),
        ("Remaining term (years)", "3", MONTHS, 36),
        ("Remaining term (years)", "18 months", MONTHS, 18),
        ("Remaining term (days)", "365", MONTHS, pytest.approx(12)),
        ("DPD in last 12 months", "30", DAYS, 30),
    ],
)
def test_a_header_gives_the_unit(read, header, text, measure, number):
    assert read([text], measure, header).values.tolist() == [number]


def test_arrears_in_months_are_not_taken_for_days(read):
    with pytest.raises(InputError, match="counts months, but days are needed"):
        read(["3"], DAYS, "Overdue (months)")


def test_settings_overrule_a_header(read):
    assert read(["0.45"], FRACTION, "LGD %", fraction_columns=("lgd %",)).values == [0.45]
    assert read(["45"], FRACTION, "LGD", percent_columns=("lgd",)).values == [0.45]


def test_notes_show_the_form_but_not_the_figure(read):
    assert read(["KSh 1,205.50", "NULL"]).notes == [
        'numbers written like "KSh 9,999.99"',
        "NULL or N/A read as blank",
    ]


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (np.float32(0.1), 0.1),
        (np.longdouble(2), 2),
        (Decimal("sNaN"), None),
        (Decimal("12.50"), 12.5),
        (math.nan, None),
        ("half \ud83d", "half \ufffd"),
    ],
)
def test_python_values_become_plain_cells(value, cell):
    assert tidy(value) == cell


STYLES = [
    lambda n: f"{n:.2f}",
    lambda n: f"KSh {n:,.2f}",
    lambda n: f"({-n:,.2f})" if n < 0 else f"{n:,.2f} ",
    lambda n: f"{n:,.2f}".replace(",", " ").replace(".", ","),
    lambda n: f"{n:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda n: f"{n:,.2f}".translate(str.maketrans("0123456789,.", "٠١٢٣٤٥٦٧٨٩٬٫")),
]


@given(st.lists(st.integers(-(10**17), 10**17), min_size=1), st.sampled_from(STYLES))
def test_any_amounts_in_any_style_read_back_exactly(cents, style):
    amounts = [Decimal(cent) / 100 for cent in cents]
    column = from_file("x", [style(amount) for amount in amounts])
    table = Table("t", [column], np.arange(len(cents)))
    assert table.numbers(column, AMOUNT).tolist() == [float(amount) for amount in amounts]


PIECES = [*"0019.,-+()% 'e٣", "000", "KSh", "KD", "/=", "months", "CR", "NULL", "#N/A", "\n"]


@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=7).map("".join), min_size=1, max_size=30),
    st.sampled_from([AMOUNT, FRACTION, MONTHS, COUNT, NUMBER]),
    st.sampled_from(["x", "x %", "x '000"]),
)
def test_reading_by_patterns_agrees_with_reading_cell_by_cell(texts, measure, header):
    by_cell, by_pattern = (
        Table("t", [column], np.arange(len(texts))).try_numbers(column, measure)
        for column in (CellColumn(header, texts), from_file(header, texts))
    )
    np.testing.assert_allclose(by_pattern.values, by_cell.values, rtol=1e-14, atol=1e-15)
    assert by_pattern.faults == by_cell.faults

"""Currencies, statuses and units that stand outside their own column. The amounts at stake are added by hand."""

import openpyxl
import pytest

from tests.reading.exports import HEADER, LOANS, TOTALS, beside, load, load_rows
from xlcredit.errors import InputError

LAST_TWO = "2 loans with a balance of 1,000,000.00"


def in_sections(first, second):
    return [HEADER, [first, "", ""], *LOANS[:3], [second, "", ""], *LOANS[3:]]


def with_formats(folder, *formats):
    book = openpyxl.Workbook()
    for row in (["Loan listing"], [], HEADER, *LOANS):
        book.active.append(row)
    for row, code in enumerate(formats, 4):
        book.active.cell(row, 2).number_format = code
    book.save(folder / "loans.xlsx")
    return folder / "loans.xlsx"


@pytest.mark.parametrize(
    ("first", "second", "said", "cure"),
    [
        ("Currency: KES", "Currency: USD", "in USD", {"columns": {"currency": "none"}}),
        ("Shilling loans", "Euro loans", "in EUR", {"columns": {"currency": "none"}}),
        ("Kenya shillings", "Uganda shillings", "in UGX", {"columns": {"currency": "none"}}),
        ("Local book", "Foreign currency book", "foreign currency", {"columns": {"currency": "none"}}),
        ("Active loans", "Written-off loans", "written off", {"columns": {"status": "none"}}),
        ("Thika branch", "Accounts charged off in 2024", "written off", {"columns": {"status": "none"}}),
        ("Open accounts", "Closed accounts", "closed", {"columns": {"status": "none"}}),
        ("Retail loans", "Corporate loans (KSh '000)", "unit", {"amount_unit": 1}),
        ("Retail loans", "Corporate loans, in lakhs", "unit", {"amount_unit": 1}),
    ],
)
def test_a_heading_that_says_more_than_was_read_is_a_doubt(tmp_path, first, second, said, cure):
    rows = in_sections(first, second)
    warnings = load_rows(tmp_path, rows).warnings
    assert said in warnings
    assert "row 6" in warnings
    assert LAST_TWO in warnings
    with pytest.raises(InputError, match=said):
        load_rows(tmp_path, rows, strict=True)
    assert load_rows(tmp_path, rows, strict=True, **cure).totals == TOTALS


@pytest.mark.parametrize(("first", "second"), [("KES", "USD"), ("active", "written off")])
def test_a_total_speaks_for_the_loans_that_it_closes(tmp_path, first, second):
    rows = [
        HEADER,
        *LOANS[:3],
        [f"Total {first}", 710_000, ""],
        *LOANS[3:],
        [f"Total {second}", 1_000_000, ""],
    ]
    assert LAST_TWO in load_rows(tmp_path, rows).warnings


def test_blocks_with_their_own_title_and_header(tmp_path):
    rows = [["Currency: KES"], HEADER, *LOANS[:3], [], ["Currency: USD"], HEADER, *LOANS[3:]]
    assert LAST_TWO in load_rows(tmp_path, rows).warnings


def test_a_second_header_in_another_currency_is_not_passed_over(tmp_path):
    kes, usd = (["Loan No", f"Balance ({code})", "DPD"] for code in ("KES", "USD"))
    with pytest.raises(InputError):
        load_rows(tmp_path, [kes, *LOANS[:3], [], usd, *LOANS[3:]], strict=True)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Thika branch", "ALL OTHER BRANCHES"),
        ("KES term loans", "Shilling overdrafts"),
        ("Performing loans", "Non-performing loans"),
        ("Loans excluding write-offs", "Approved by: Credit Committee"),
        ("Loans under USD 5,000", "Loans above KSh 1 million"),
        ("Local loans", "USD loans, converted to shillings"),
    ],
)
def test_harmless_headings(tmp_path, first, second):
    assert load_rows(tmp_path, in_sections(first, second), strict=True).totals == TOTALS


@pytest.mark.parametrize(
    ("usual", "other"),
    [("[$KES] #,##0", "[$USD] #,##0"), ("General", "#,##0.00\\ [$€-407]"), ('"KSh"#,##0', '"$"#,##0.00')],
)
def test_number_formats_in_two_currencies(tmp_path, usual, other):
    warnings = load(with_formats(tmp_path, *[usual] * 3, other, other)).warnings
    assert "number formats" in warnings
    assert LAST_TWO in warnings


@pytest.mark.parametrize("code", ["[$KES] #,##0", '"$"#,##0.00', "[$-409]#,##0;[Red]-#,##0"])
def test_one_number_format_is_harmless(tmp_path, code):
    assert load(with_formats(tmp_path, *[code] * 5), strict=True).totals == TOTALS


@pytest.mark.parametrize(
    ("header", "usual", "other"),
    [
        ("Product", "Term loan KES", "Term loan USD"),
        ("Scheme", "Mortgage", "Dollar mortgage"),
        ("GL", "LOANS_KES", "LOANS_EUR"),
    ],
)
def test_products_in_two_currencies(tmp_path, header, usual, other):
    rows = beside(header, *[usual] * 3, other, other)
    assert LAST_TWO in load_rows(tmp_path, rows).warnings
    rows[0][1] = "Balance (LCY)"
    assert load_rows(tmp_path, rows, strict=True).totals == TOTALS


@pytest.mark.parametrize(
    "cells",
    [
        ("Name", "Euro Motors", "Dollar Store", "Sterling Ltd", "Ann Rand", "BOB OTIENO"),
        ("Branch", "NBO", "SAR", "MSA", "KSM", "NBO"),
        ("Product", "CAD facility", "Term loan KES", "SDG loan", "ALL purpose", "Car"),
        ("Currency", *["Shillings"] * 5),
    ],
)
def test_harmless_words(tmp_path, cells):
    assert load_rows(tmp_path, beside(*cells), strict=True).totals == TOTALS


@pytest.mark.parametrize("header", ["Currency", "Money"])
def test_currencies_in_words_are_read(tmp_path, header):
    rows = beside(header, "Shillings", "Shillings", "Shillings", "Dollars", "Euro")
    with pytest.raises(InputError, match=r"exchange_rates\.EUR"):
        load_rows(tmp_path, rows)
    exposure, _ = load_rows(tmp_path, rows, exchange_rates={"USD": 100, "EUR": 200}).totals
    assert exposure == 710_000 + 41_000_000 + 118_000_000


def test_a_first_heading_that_is_only_a_code(tmp_path):
    assert "3 loans with a balance of 710,000.00" in load_rows(tmp_path, in_sections("USD", "KES")).warnings


def test_currencies_by_number_under_denomination(tmp_path):
    rows = beside("Denom", 404, 404, 404, 840, 840)
    assert load_rows(tmp_path, rows, exchange_rates={"USD": 100}).totals[0] == 100_710_000
